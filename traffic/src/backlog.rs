//! Finds a queue that grows, long before it overflows.
//!
//! A queue that keeps up empties now and then, so the least latency stays the same, whatever the
//! arrivals. One that is 1% too slow adds a hundredth of the time that passes to every frame's latency.
//! Each path is judged by itself, so that a free one cannot hide a congested one.

use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::tracking::Tag;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The least of fewer latencies says little.
const LEAST_FRAMES: u64 = 4;

#[derive(Debug)]
pub struct Backlog {
    /// The second and the last quarter of the measured time. In the first, queues and caches fill.
    spans: [Range<Time>; 2],
    /// By path and span: the frames, and their least latency.
    floors: FxHashMap<u32, [(u64, Time); 2]>,
}

impl Backlog {
    pub fn new(Range { start, end }: Range<Time>) -> Self {
        let at = |quarters| start + Time::from_ps((end - start).as_ps() / 4) * quarters;
        Self { spans: [at(1)..at(2), at(3)..end], floors: FxHashMap::default() }
    }

    #[inline]
    pub fn record(&mut self, tag: &Tag, latency: Time) {
        if let Some(span) = self.spans.iter().position(|span| span.contains(&tag.due)) {
            let floors = match self.floors.get_mut(&tag.path()) {
                Some(known) => known,
                None => self.floors.entry(tag.path()).or_insert([(0, Time::NEVER); 2]),
            };
            floors[span] = (floors[span].0 + 1, floors[span].1.min(latency));
        }
    }

    /// The rise of the least latency on the worst path, as a share of the time that passed. `None`
    /// if no path had enough frames.
    pub fn growth(&self) -> Option<f64> {
        let judged = self.floors.values().filter(|it| it.iter().all(|it| it.0 >= LEAST_FRAMES));
        let rise = judged.map(|[early, late]| late.1 - early.1).max()?;
        Some(rise.as_seconds() / (self.spans[1].start - self.spans[0].start).as_seconds())
    }
}
