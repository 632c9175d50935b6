//! Files that the real compressors made.

use crate::pcap::Form;
use crate::{assert_refused, frames_of, read, samples};
use kugel_captures::{ReadError, ReadOptions, Reader};
use std::io::{self, Read, Seek, Write};
use std::process::Command;

const COMPRESSORS: [&str; 4] = ["gzip", "zstd", "xz", "lz4"];

fn compressed(command: &str, contents: &[u8]) -> Vec<u8> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(contents).and_then(|()| file.rewind()).unwrap();
    let words: Vec<_> = command.split(' ').collect();
    let output = Command::new(words[0]).args(&words[1..]).arg("-c").stdin(file).output();
    let output = output.unwrap_or_else(|_| panic!("no `{command}`; `make set-up` installs it"));
    assert!(output.status.success(), "{command}");
    output.stdout
}

/// Gives a byte at a time, as a pipe may, and then fails or ends.
struct Trickle<'a>(&'a [u8], Option<io::Error>);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(&mut buffer[..1])? {
            0 => self.1.take().map_or(Ok(0), Err),
            count => Ok(count),
        }
    }
}

#[test]
fn each_format_is_known_by_its_content() {
    let frames = vec![samples([0; 3]); 200].concat();
    let variants = [
        "zstd --long",
        "pzstd -p2",
        "xz -T2 --block-size=64K -Csha256",
        "lz4 -B4 -BD -BX",
        "lz4 -l",
    ];
    for command in COMPRESSORS.into_iter().chain(variants) {
        for file in [Form::USUAL.pcap(&frames), Form::USUAL.pcapng(&frames)] {
            assert!(frames_of(&compressed(command, &file)) == frames, "{command}");
        }
    }
    assert_refused(b"BZh91AY&SY", "bzip2");
}

#[test]
fn members_are_joined_however_they_arrive() {
    let frames = samples([0; 3]);
    let file = Form::USUAL.pcap(&frames);
    for command in COMPRESSORS {
        let members = [&file[..50], &[], &file[50..], &file].map(|it| compressed(command, it));
        let padded = [members.concat(), vec![0; 8]].concat();
        assert_eq!(frames_of(&padded), [&frames[..], &frames].concat(), "{command}");
        let reader = Reader::new(Trickle(&padded, None), ReadOptions::default()).unwrap();
        assert_eq!(reader.map(Result::unwrap).count(), 6, "{command}");
        assert_refused(&[&padded[..], b"junk"].concat(), "followed by something else");
    }
}

#[test]
fn a_cut_or_altered_file_never_gives_other_frames() {
    let frames = samples([0; 3]);
    for command in COMPRESSORS {
        let whole = compressed(command, &Form::USUAL.pcap(&frames));
        for at in 0..whole.len() {
            assert!(read(&whole[..at]).is_err(), "{command}, cut at {at}");
            let mut altered = whole.clone();
            altered[at] ^= 0x10;
            assert!(read(&altered).ok().is_none_or(|it| it.0 == frames), "{command}, at {at}");
        }
        assert_refused(&whole[..whole.len() - 8], "truncated");

        let failing = Trickle(&whole[..whole.len() - 2], Some(io::Error::other("bad sector")));
        let outcome = Reader::new(failing, ReadOptions::default())
            .and_then(|mut reader| reader.try_for_each(|frame| frame.map(drop)));
        assert!(matches!(outcome, Err(ReadError::Io(_))), "{command}: {outcome:?}");
    }
}
