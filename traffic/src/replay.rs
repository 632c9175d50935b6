//! A capture's frames, read as they are sent.

use crate::wire_bytes;
use kugel_captures::{Captured, ReadError, ReadOptions, Reader, Remark};
use kugel_simbricks_adapter::protocol::Time;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

const SURVEYED_FRAMES: usize = 100_000;

#[derive(Debug, thiserror::Error)]
pub enum ReplayError {
    #[error("cannot read {}: {cause}", path.display())]
    Open { path: PathBuf, cause: std::io::Error },
    #[error("{} is not a regular file, and a generator reads its capture more than once", .0.display())]
    NoFile(PathBuf),
    #[error("in {}: {cause}", path.display())]
    Read { path: PathBuf, cause: ReadError },
    #[error("{} has no frames", .0.display())]
    Empty(PathBuf),
}

/// Of a capture's first frames.
#[derive(Clone, Copy, Debug)]
pub struct Survey {
    pub mean_wire_bytes: f64,
}

impl Survey {
    pub fn of(path: &Path) -> Result<Self, ReplayError> {
        let (mut frames, mut bytes) = (0, 0);
        for frame in open(path)?.take(SURVEYED_FRAMES) {
            let frame =
                frame.map_err(|cause| ReplayError::Read { path: path.to_owned(), cause })?;
            (frames, bytes) = (frames + 1, bytes + wire_bytes(frame.bytes.len()));
        }
        if frames == 0 {
            return Err(ReplayError::Empty(path.to_owned()));
        }
        Ok(Self { mean_wire_bytes: bytes as f64 / f64::from(frames) })
    }
}

fn open(path: &Path) -> Result<Reader<'static>, ReplayError> {
    let unreadable = |cause| ReplayError::Open { path: path.to_owned(), cause };
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(ReplayError::NoFile(path.to_owned()));
    }
    let reader = Reader::new(File::open(path).map_err(unreadable)?, ReadOptions::default());
    reader.map_err(|cause| ReplayError::Read { path: path.to_owned(), cause })
}

pub struct Replay {
    path: PathBuf,
    reader: Reader<'static>,
    is_looped: bool,
    line_bits_per_second: f64,
    round: Round,
    /// Those of the first round, once it is over.
    remarks: Option<Vec<Remark>>,
}

/// One reading of the file.
#[derive(Default)]
struct Round {
    start: Time,
    first_timestamp: Option<Duration>,
    /// From the first frame to the latest.
    span: Time,
    frames: u64,
    wire_bytes: u64,
}

impl Replay {
    pub fn new(
        path: &Path,
        is_looped: bool,
        line_bits_per_second: f64,
    ) -> Result<Self, ReplayError> {
        let (path, reader, round) = (path.to_owned(), open(path)?, Round::default());
        Ok(Self { path, reader, is_looped, line_bits_per_second, round, remarks: None })
    }

    /// With its time since the first frame. One that is out of order is due with the one before it.
    pub fn next_frame(&mut self) -> Result<Option<(Time, Vec<u8>)>, ReplayError> {
        let frame = self.reader.next().transpose();
        let frame = frame.map_err(|cause| ReplayError::Read { path: self.path.clone(), cause })?;
        let Some(Captured { time, bytes, .. }) = frame else {
            if !self.is_looped || self.round.frames == 0 {
                return Ok(None);
            }
            self.start_again()?;
            return self.next_frame();
        };
        let round = &mut self.round;
        let since = time.saturating_sub(*round.first_timestamp.get_or_insert(time));
        round.span = round.span.max(Time::from_ns(since.as_nanos().try_into().unwrap_or(u64::MAX)));
        round.frames += 1;
        round.wire_bytes += wire_bytes(bytes.len()) as u64;
        Ok(Some((round.start + round.span, bytes)))
    }

    pub fn remarks(&self) -> Vec<Remark> {
        self.remarks.clone().unwrap_or_else(|| self.reader.remarks())
    }

    /// The next round follows after the mean gap, and no sooner than the line allows.
    fn start_again(&mut self) -> Result<(), ReplayError> {
        let Round { start, span, frames, wire_bytes, .. } = self.round;
        let mean_gap = Time::from_ps(span.as_ps() / (frames - 1).max(1));
        let on_line = Time::from_seconds(8.0 * wire_bytes as f64 / self.line_bits_per_second);
        self.round = Round { start: start + (span + mean_gap).max(on_line), ..Round::default() };
        self.remarks = Some(self.remarks());
        self.reader = open(&self.path)?;
        Ok(())
    }
}
