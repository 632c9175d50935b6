//! The queues from the pipeline to the host: one for each receive ring, so that a ring without
//! buffers holds no other up.

use crate::queue::{FrameQueue, Full, QueueCounters, QueueMeter};
use crate::tracking::{Tag, TaggedFrame};
use kugel_simbricks_protocol::Time;

pub struct ReceiveQueues {
    queues: Vec<FrameQueue>,
    /// Of all of them, if there are several.
    total: Option<QueueMeter>,
}

impl ReceiveQueues {
    pub fn new(count: usize, bytes_each: usize) -> Self {
        Self {
            queues: (0..count).map(|_| FrameQueue::new(bytes_each)).collect(),
            total: (count > 1).then(|| QueueMeter::new(count * bytes_each)),
        }
    }

    pub fn push(&mut self, now: Time, queue: usize, mut frame: TaggedFrame) -> Result<(), Full> {
        let Some(total) = &mut self.total else { return self.queues[queue].push(now, frame) };
        frame.extend_path(queue);
        let bytes = frame.bytes.len();
        self.queues[queue].push(now, frame).inspect_err(|_| total.count_drop())?;
        total.count_arrival(now, bytes);
        Ok(())
    }

    pub fn front(&self, queue: usize) -> Option<&TaggedFrame> {
        self.queues[queue].front()
    }

    pub fn pop(&mut self, now: Time, queue: usize) -> Option<TaggedFrame> {
        let Some(total) = &mut self.total else { return self.queues[queue].pop(now) };
        let (arrival, frame) = self.queues[queue].pop_with_arrival(now)?;
        total.count_departure(now, arrival, frame.bytes.len());
        Some(frame)
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.total().bytes()
    }

    pub fn counters(&self) -> QueueCounters {
        self.total().counters()
    }

    /// Each after the name of what it feeds.
    pub fn meters(&mut self) -> impl Iterator<Item = (String, &mut QueueMeter)> {
        let has_several = self.total.is_some();
        let name =
            move |number| if has_several { format!("host queue {number}") } else { "host".into() };
        self.queues.iter_mut().enumerate().map(move |(number, it)| (name(number), &mut it.meter))
    }

    pub fn tags(&self) -> impl Iterator<Item = Tag> {
        self.queues.iter().flat_map(FrameQueue::tags)
    }

    #[inline]
    fn total(&self) -> &QueueMeter {
        self.total.as_ref().unwrap_or(&self.queues[0].meter)
    }
}
