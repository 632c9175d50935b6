//! A port's output queues: one for each priority, and the choice of the next frame.

use super::FRAMING_BYTES;
use super::headers::{ip_precedence, mark_congestion, priority_code_point};
use crate::queue::{FrameQueue, Full, QueueMeter};
use crate::tracking::{Tag, TaggedFrame};
use crate::{DEFAULT_MTU, longest_frame};
use kugel_simbricks_protocol::Time;

/// The field that gives a frame's priority, from 0 to 7.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Classifier {
    #[default]
    Dscp,
    Pcp,
}

#[derive(Clone, Debug)]
pub struct QueueDiscipline {
    /// A frame of a higher priority goes to the last queue.
    pub priorities: usize,
    pub classifier: Classifier,
    /// Of the lowest priorities, which share by deficit round robin what the others leave.
    pub weights: Vec<u32>,
    /// A frame that finds this many bytes in its queue is marked.
    pub ecn_bytes: Option<usize>,
}

impl Default for QueueDiscipline {
    fn default() -> Self {
        Self { priorities: 1, classifier: <_>::default(), weights: Vec::new(), ecn_bytes: None }
    }
}

/// The memory of all of a switch's output queues, under a dynamic threshold.
#[derive(Debug)]
pub struct SharedBuffer {
    /// A queue takes a frame while it holds less than this many times the free memory.
    alpha: f64,
    pub meter: QueueMeter,
}

impl SharedBuffer {
    pub fn new(capacity_bytes: usize, alpha: f64) -> Self {
        Self { alpha, meter: QueueMeter::new(capacity_bytes) }
    }

    fn admits(&self, queue: &FrameQueue, frame_bytes: usize) -> bool {
        let free = self.meter.capacity_bytes() - self.meter.bytes();
        frame_bytes <= free && (queue.bytes() as f64) < self.alpha * free as f64
    }
}

#[derive(Debug)]
pub struct OutputQueues {
    discipline: QueueDiscipline,
    /// From the lowest priority.
    pub by_priority: Vec<FrameQueue>,
    /// Of all the queues, if there are several.
    total: Option<QueueMeter>,
    /// For each weighted queue, the bytes that it gains a round, and those that it may still send.
    quanta: Vec<usize>,
    deficits: Vec<usize>,
    turn: usize,
}

impl OutputQueues {
    /// Each queue holds `queue_bytes`, and all together no more than `buffer_bytes`.
    pub fn new(discipline: QueueDiscipline, queue_bytes: usize, buffer_bytes: usize) -> Self {
        let QueueDiscipline { priorities, ref weights, .. } = discipline;
        assert!(priorities >= weights.len().max(1) && !weights.contains(&0));
        let least = weights.iter().min().map_or(1, |&it| it as usize);
        let least_quantum = longest_frame(DEFAULT_MTU) + FRAMING_BYTES;
        let all_bytes = queue_bytes.saturating_mul(priorities).min(buffer_bytes);
        Self {
            by_priority: (0..priorities).map(|_| FrameQueue::new(queue_bytes)).collect(),
            total: (priorities > 1).then(|| QueueMeter::new(all_bytes)),
            quanta: weights.iter().map(|&it| it as usize * least_quantum / least).collect(),
            deficits: vec![0; weights.len()],
            turn: 0,
            discipline,
        }
    }

    pub fn meter(&self) -> &QueueMeter {
        self.total.as_ref().unwrap_or(&self.by_priority[0].meter)
    }

    pub fn meter_mut(&mut self) -> &mut QueueMeter {
        self.total.as_mut().unwrap_or(&mut self.by_priority[0].meter)
    }

    pub fn tags(&self) -> impl Iterator<Item = Tag> {
        self.by_priority.iter().flat_map(FrameQueue::tags)
    }

    #[inline]
    pub fn push(
        &mut self,
        now: Time,
        mut frame: TaggedFrame,
        buffer: Option<&mut SharedBuffer>,
    ) -> Result<(), Full> {
        let (priority, length) = (self.priority_of(&frame.bytes), frame.bytes.len());
        frame.extend_path(priority);
        let queue = &mut self.by_priority[priority];
        let is_admitted = length <= queue.free_bytes()
            && buffer.as_ref().is_none_or(|buffer| buffer.admits(queue, length));
        let sums = self.total.iter_mut().chain(buffer.map(|it| &mut it.meter));
        if !is_admitted {
            sums.chain([&mut queue.meter]).for_each(QueueMeter::count_drop);
            return Err(Full(frame.tag));
        }
        let is_congested = self.discipline.ecn_bytes.is_some_and(|it| queue.bytes() >= it);
        let is_marked = is_congested && mark_congestion(&mut frame.bytes);
        for meter in sums {
            meter.count_arrival(now, length);
            if is_marked {
                meter.count_mark();
            }
        }
        if is_marked {
            queue.meter.count_mark();
        }
        queue.push(now, frame)
    }

    #[inline]
    pub fn pop(&mut self, now: Time, buffer: Option<&mut SharedBuffer>) -> Option<TaggedFrame> {
        let mut strict = self.quanta.len()..self.by_priority.len();
        let priority = strict.rfind(|&it| !self.by_priority[it].is_empty());
        let priority = priority.or_else(|| self.next_weighted())?;
        let queue = &mut self.by_priority[priority];
        let (arrival, frame) = queue.pop_with_arrival(now)?;
        if let Some(deficit) = self.deficits.get_mut(priority).filter(|_| queue.is_empty()) {
            *deficit = 0;
        }
        for meter in self.total.iter_mut().chain(buffer.map(|it| &mut it.meter)) {
            meter.count_departure(now, arrival, frame.bytes.len());
        }
        Some(frame)
    }

    #[inline]
    fn priority_of(&self, frame: &[u8]) -> usize {
        let priority = match (self.by_priority.len(), self.discipline.classifier) {
            (1, _) => 0,
            (_, Classifier::Dscp) => ip_precedence(frame),
            (_, Classifier::Pcp) => priority_code_point(frame),
        };
        usize::from(priority).min(self.by_priority.len() - 1)
    }

    /// Charges that queue for the time that its first frame takes on the wire.
    fn next_weighted(&mut self) -> Option<usize> {
        let weighted = &self.by_priority[..self.quanta.len()];
        weighted.iter().find(|queue| !queue.is_empty())?;
        loop {
            let cost = weighted[self.turn].front().map(|it| it.bytes.len() + FRAMING_BYTES);
            if let Some(cost) = cost.filter(|&cost| cost <= self.deficits[self.turn]) {
                self.deficits[self.turn] -= cost;
                return Some(self.turn);
            }
            self.turn = (self.turn + 1) % weighted.len();
            if !weighted[self.turn].is_empty() {
                self.deficits[self.turn] += self.quanta[self.turn];
            }
        }
    }
}
