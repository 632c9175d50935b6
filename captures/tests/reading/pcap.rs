//! Capture files, byte by byte, so that they owe nothing to the library under test.

pub const ETHERNET: u32 = 1;
pub const SECOND: u64 = 1_000_000_000;

/// Nanoseconds, and a frame.
pub type Timed = (u64, Vec<u8>);

#[derive(Clone, Copy, Debug)]
pub struct Form {
    pub is_big_endian: bool,
    pub ticks_per_second: u64,
    pub link: u32,
    pub snap_length: usize,
}

impl Form {
    pub const USUAL: Self = Self {
        is_big_endian: false,
        ticks_per_second: 1_000_000,
        link: ETHERNET,
        snap_length: 65_535,
    };

    pub fn pcap(self, frames: &[Timed]) -> Vec<u8> {
        let magic = if self.ticks_per_second == SECOND { 0xa1b2_3c4d } else { 0xa1b2_c3d4 };
        let header = [(4, magic), (2, 2), (2, 4), (8, 0), (4, self.snap_length as u64)];
        let mut file = [self.fields(&header), self.fields(&[(4, self.link.into())])].concat();
        for (time, frame) in frames {
            let (kept, fraction) = (self.cut(frame), self.ticks(time % SECOND));
            file.extend(self.words(&[
                time / SECOND,
                fraction,
                kept.len() as u64,
                frame.len() as u64,
            ]));
            file.extend(kept);
        }
        file
    }

    pub fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &self.fields(&[(4, 0x1a2b_3c4d), (2, 1), (2, 0), (8, u64::MAX)]))
    }

    pub fn interface(self, options: &[(u64, Vec<u8>)]) -> Vec<u8> {
        let head = self.fields(&[(2, self.link.into()), (2, 0), (4, self.snap_length as u64)]);
        self.block(1, &[head, self.options(options)].concat())
    }

    /// Each is a code and a value.
    pub fn options(self, options: &[(u64, Vec<u8>)]) -> Vec<u8> {
        let option = |(code, value): &(u64, Vec<u8>)| {
            [self.fields(&[(2, *code), (2, value.len() as u64)]), padded(value)].concat()
        };
        options.iter().flat_map(option).chain([0; 4]).collect()
    }

    /// A section with one interface, which has these options besides its time unit.
    pub fn pcapng_head(self, options: &[(u64, Vec<u8>)]) -> Vec<u8> {
        let unit = match self.ticks_per_second {
            ticks if ticks.is_power_of_two() => 0x80 | ticks.ilog2(),
            ticks => ticks.ilog10(),
        };
        [self.section(), self.interface(&[&[(9, vec![unit as u8])], options].concat())].concat()
    }

    pub fn packet_block(self, (time, frame): &Timed, options: &[u8]) -> Vec<u8> {
        let (kept, ticks) = (self.cut(frame), self.ticks(*time));
        let header = self.words(&[0, ticks >> 32, ticks, kept.len() as u64, frame.len() as u64]);
        self.block(6, &[&header, &padded(kept), options].concat())
    }

    pub fn pcapng_frames(self, frames: &[Timed]) -> Vec<u8> {
        frames.iter().flat_map(|frame| self.packet_block(frame, &[])).collect()
    }

    pub fn pcapng(self, frames: &[Timed]) -> Vec<u8> {
        [self.pcapng_head(&[]), self.pcapng_frames(frames)].concat()
    }

    /// A pcapng block without a time.
    pub fn simple_block(self, frame: &[u8]) -> Vec<u8> {
        self.block(3, &[&self.words(&[frame.len() as u64]), self.cut(frame)].concat())
    }

    /// Each is a size in bytes, and a value.
    pub fn fields(self, fields: &[(usize, u64)]) -> Vec<u8> {
        let bytes = |&(size, value): &(usize, u64)| match self.is_big_endian {
            true => value.to_be_bytes()[8 - size..].to_vec(),
            false => value.to_le_bytes()[..size].to_vec(),
        };
        fields.iter().flat_map(bytes).collect()
    }

    pub fn words(self, words: &[u64]) -> Vec<u8> {
        words.iter().flat_map(|&word| self.fields(&[(4, word)])).collect()
    }

    pub fn block(self, kind: u64, body: &[u8]) -> Vec<u8> {
        let length = self.words(&[12 + padded(body).len() as u64]);
        [self.words(&[kind]), length.clone(), padded(body), length].concat()
    }

    fn ticks(self, time: u64) -> u64 {
        (u128::from(time) * u128::from(self.ticks_per_second) / u128::from(SECOND)) as u64
    }

    fn cut(self, frame: &[u8]) -> &[u8] {
        &frame[..frame.len().min(self.snap_length)]
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat()
}

pub fn with_fcs(frame: &[u8]) -> Vec<u8> {
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 0 { 0 } else { 0xedb8_8320 };
    let crc = frame.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    [frame, &(!crc).to_le_bytes()].concat()
}

/// Reads what `kugel run` writes.
pub fn read(path: &std::path::Path) -> Vec<Timed> {
    let file = std::fs::read(path).unwrap();
    let word = |at: usize| u32::from_le_bytes(file[at..at + 4].try_into().unwrap());
    let unit = match (word(0), word(20)) {
        (0xa1b2_c3d4, ETHERNET) => 1000,
        (0xa1b2_3c4d, ETHERNET) => 1,
        other => panic!("{other:x?}"),
    };
    let (mut at, mut frames) = (24, Vec::new());
    while at < file.len() {
        let (time, length) =
            (u64::from(word(at)) * SECOND + u64::from(word(at + 4)) * unit, word(at + 8));
        assert_eq!(length, word(at + 12));
        frames.push((time, file[at + 16..][..length as usize].to_vec()));
        at += 16 + length as usize;
    }
    frames
}
