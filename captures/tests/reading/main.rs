mod compression;
mod containers;
mod frames;
#[expect(dead_code, reason = "the tests of `kugel run` share this file")]
mod pcap;
mod writing;

use kugel_captures::{ReadError, ReadOptions, Reader, Remark};
use pcap::Timed;

const EPOCH: u64 = 1_700_000_000 * pcap::SECOND;

fn read_with(file: &[u8], options: ReadOptions) -> Result<(Vec<Timed>, Vec<Remark>), ReadError> {
    let mut reader = Reader::new(file, options)?;
    let frames = reader.by_ref().map(|frame| frame.map(|it| (it.time.as_nanos() as u64, it.bytes)));
    Ok((frames.collect::<Result<_, _>>()?, reader.remarks()))
}

fn read(file: &[u8]) -> Result<(Vec<Timed>, Vec<Remark>), ReadError> {
    read_with(file, ReadOptions::default())
}

/// The frames of a file that must draw no remark.
#[track_caller]
fn frames_of(file: &[u8]) -> Vec<Timed> {
    let (frames, remarks) = read(file).unwrap();
    assert_eq!(remarks, []);
    frames
}

#[track_caller]
fn assert_refused(file: &[u8], phrase: &str) {
    let message = read(file).unwrap_err().to_string();
    assert!(message.contains(phrase), "no {phrase:?} in: {message}");
}

/// Three frames, at these nanoseconds past a second.
fn samples(fractions: [u64; 3]) -> Vec<Timed> {
    (0..3).map(|n| (EPOCH + fractions[n], vec![n as u8 + 1; [61, 14, 1514][n]])).collect()
}
