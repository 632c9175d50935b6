use crate::{Captured, ReadError, Reader};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

/// The frames of several captures by time, each with the index of its reader. Equal times go in the
/// order of the readers, and a reader's own order is always kept.
pub struct Merged<'a> {
    readers: Vec<Reader<'a>>,
    /// The time, the reader and the bytes of each reader's next frame.
    heads: BinaryHeap<Reverse<(Duration, usize, Vec<u8>)>>,
}

impl<'a> Merged<'a> {
    /// Reads each reader's first frame. An error comes with the index of its reader.
    pub fn new(readers: Vec<Reader<'a>>) -> Result<Self, (usize, ReadError)> {
        let mut this = Self { readers, heads: BinaryHeap::new() };
        (0..this.readers.len()).try_for_each(|index| this.advance(index))?;
        Ok(this)
    }

    pub fn readers(&self) -> &[Reader<'a>] {
        &self.readers
    }

    /// Of the next frame.
    pub fn next_time(&self) -> Option<Duration> {
        self.heads.peek().map(|head| head.0.0)
    }

    fn advance(&mut self, index: usize) -> Result<(), (usize, ReadError)> {
        let next = self.readers[index].next().transpose().map_err(|error| (index, error))?;
        if let Some(Captured { time, bytes }) = next {
            self.heads.push(Reverse((time, index, bytes)));
        }
        Ok(())
    }
}

impl Iterator for Merged<'_> {
    type Item = Result<(usize, Captured), (usize, ReadError)>;

    fn next(&mut self) -> Option<Self::Item> {
        let Reverse((time, index, bytes)) = self.heads.pop()?;
        Some(self.advance(index).map(|()| (index, Captured::new(time, bytes))))
    }
}
