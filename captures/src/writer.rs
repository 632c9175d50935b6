use crate::pcap::{MICROSECOND_MAGIC, NANOSECOND_MAGIC};
use crate::{Captured, LONGEST_FRAME};
use std::io::{self, BufWriter, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

const VERSION_2_4: u32 = 0x0004_0002;
const ETHERNET: u32 = 1;
const FILE_HEADER_BYTES: u64 = 24;
const BUFFER_BYTES: usize = 1 << 16;

/// Writes pcap in microseconds, which every tool reads, unless that would lose part of a time.
pub struct Writer<F: Write> {
    file: BufWriter<F>,
    frames: u64,
    has_nanoseconds: bool,
}

impl<F: Read + Write + Seek> Writer<F> {
    /// The file must be empty, and open for reading too.
    pub fn new(file: F) -> io::Result<Self> {
        Self::begin(file, false)
    }

    /// Never goes back in the file, and so uses nanoseconds from the start.
    pub fn for_pipe(file: F) -> io::Result<Self> {
        Self::begin(file, true)
    }

    fn begin(file: F, has_nanoseconds: bool) -> io::Result<Self> {
        let file = BufWriter::with_capacity(BUFFER_BYTES, file);
        let mut this = Self { file, frames: 0, has_nanoseconds };
        let magic = if has_nanoseconds { NANOSECOND_MAGIC } else { MICROSECOND_MAGIC };
        this.write_words([magic, VERSION_2_4, 0, 0, LONGEST_FRAME as u32, ETHERNET])?;
        Ok(this)
    }

    pub fn write(&mut self, Captured { time, bytes }: &Captured) -> io::Result<()> {
        let refusal = |text: String| io::Error::new(ErrorKind::InvalidInput, text);
        let seconds = u32::try_from(time.as_secs())
            .map_err(|_| refusal("pcap cannot hold a time after the year 2106".to_owned()))?;
        if bytes.len() > LONGEST_FRAME {
            return Err(refusal(format!("pcap cannot hold a frame of {} bytes", bytes.len())));
        }
        if !self.has_nanoseconds && !time.subsec_nanos().is_multiple_of(1000) {
            self.change_to_nanoseconds()?;
        }
        let ticks = if self.has_nanoseconds { time.subsec_nanos() } else { time.subsec_micros() };
        self.write_words([seconds, ticks, bytes.len() as u32, bytes.len() as u32])?;
        self.frames += 1;
        self.file.write_all(bytes)
    }

    /// How many have been written.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    pub fn finish(self) -> io::Result<F> {
        self.file.into_inner().map_err(io::IntoInnerError::into_error)
    }

    fn write_words<const N: usize>(&mut self, words: [u32; N]) -> io::Result<()> {
        self.file.write_all(words.map(u32::to_le_bytes).as_flattened())
    }

    /// Goes back over the records so far, since the unit is the whole file's.
    fn change_to_nanoseconds(&mut self) -> io::Result<()> {
        self.file.rewind()?;
        let file = self.file.get_mut();
        file.write_all(&NANOSECOND_MAGIC.to_le_bytes())?;
        let mut record = FILE_HEADER_BYTES;
        for _ in 0..self.frames {
            let mut fields = [[0; 4]; 2];
            file.seek(SeekFrom::Start(record + 4))?;
            file.read_exact(fields.as_flattened_mut())?;
            let [microseconds, length] = fields.map(u32::from_le_bytes);
            file.seek(SeekFrom::Start(record + 4))?;
            file.write_all(&(microseconds * 1000).to_le_bytes())?;
            record += 16 + u64::from(length);
        }
        self.has_nanoseconds = true;
        file.seek(SeekFrom::Start(record)).map(drop)
    }
}

/// A whole pcap file.
pub fn to_pcap(frames: &[Captured]) -> io::Result<Vec<u8>> {
    let mut writer = Writer::new(Cursor::new(Vec::new()))?;
    frames.iter().try_for_each(|frame| writer.write(frame))?;
    Ok(writer.finish()?.into_inner())
}
