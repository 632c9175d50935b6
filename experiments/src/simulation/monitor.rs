//! Samples every queue, for its figures over the whole run, within a window, and over time.

use crate::results::{Hop, HopTimeline, WindowCounts};
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{FRAMING_BYTES, Usage};
use std::ops::Range;

/// When a timeline has this many slices, each pair becomes one, so memory does not grow.
const MOST_SLICES: usize = 160;

/// What one queue has done since it was last read. A network gives its own in a fixed order.
pub struct Reading {
    pub label: Label,
    pub usage: Usage,
    pub capacity_bytes: usize,
}

#[derive(Clone)]
pub struct Label {
    pub at: String,
    pub from: String,
    pub to: String,
    pub kind: QueueKind,
}

#[derive(Clone, Copy)]
pub enum QueueKind {
    /// With the side of the link that sends, and its rate.
    Link {
        side: usize,
        gbps: f64,
    },
    /// One of those of the link that was read last.
    Priority,
    Inside,
    /// A switch's, whose frames are also in its links' queues.
    Buffer,
}

struct Series {
    label: Label,
    capacity_bytes: usize,
    whole: Usage,
    in_window: Usage,
    /// The last is still open.
    slices: Vec<Usage>,
}

pub struct Monitor {
    series: Vec<Series>,
    sampled_at: Time,
    /// `None` is the whole run.
    window: Option<Range<Time>>,
    timeline_start: Time,
    slice: Time,
    closed_slices: usize,
}

impl Monitor {
    pub fn new(slice: Time) -> Self {
        let (sampled_at, timeline_start) = (Time::ZERO, Time::ZERO);
        Self {
            series: Vec::new(),
            sampled_at,
            window: None,
            timeline_start,
            slice,
            closed_slices: 0,
        }
    }

    /// Only the first call counts. What has been sampled already lies before the window.
    pub fn limit_to(&mut self, Range { start, end }: Range<Time>) {
        self.window.get_or_insert(start.max(self.sampled_at)..end);
    }

    /// Forgets the timeline up to the last sample.
    pub fn restart_timeline(&mut self, slice: Time) {
        (self.timeline_start, self.slice, self.closed_slices) = (self.sampled_at, slice, 0);
        self.series.iter_mut().for_each(|it| it.slices = vec![Usage::default()]);
    }

    /// It must get a sample then.
    pub fn next_sample(&self) -> Time {
        let edges = self.window.iter().flat_map(|window| [window.start, window.end]);
        edges.filter(|&edge| edge > self.sampled_at).fold(self.slice_end(), Time::min)
    }

    pub fn sample(&mut self, now: Time, readings: Vec<Reading>) {
        let is_in_window = self.window.as_ref().is_some_and(|it| it.contains(&self.sampled_at));
        let ends_slice = now >= self.slice_end();
        for (index, Reading { label, usage, capacity_bytes }) in readings.into_iter().enumerate() {
            if index == self.series.len() {
                let (whole, in_window, slices) =
                    (Usage::default(), Usage::default(), vec![Usage::default()]);
                self.series.push(Series { label, capacity_bytes, whole, in_window, slices });
            }
            let series = &mut self.series[index];
            series.whole += usage;
            if is_in_window {
                series.in_window += usage;
            }
            *series.slices.last_mut().expect("one is open") += usage;
            series.slices.extend(ends_slice.then(Usage::default));
        }
        self.sampled_at = now;
        self.closed_slices += usize::from(ends_slice);
        if self.closed_slices == MOST_SLICES {
            (self.slice, self.closed_slices) = (self.slice * 2, MOST_SLICES / 2);
            for series in &mut self.series {
                series.slices =
                    series.slices.chunks(2).map(|it| it.iter().copied().sum()).collect();
            }
        }
    }

    /// As far as the run has reached it. It is empty if the run has not.
    pub fn window(&self) -> Option<Range<Time>> {
        self.window.as_ref().map(|it| it.start.min(self.sampled_at)..it.end.min(self.sampled_at))
    }

    /// The queues on links in the order of their names, then the other queues; and the buffers.
    pub fn hops(&self) -> (Vec<Hop>, Vec<Hop>) {
        let (mut on_links, mut inside, mut buffers) = (Vec::new(), Vec::new(), Vec::new());
        for series in &self.series {
            let hop = self.hop(series);
            match series.label.kind {
                QueueKind::Link { side, .. } => on_links.push((side, hop)),
                QueueKind::Priority => {
                    on_links.last_mut().expect("it was read first").1.priorities.push(hop)
                }
                QueueKind::Inside => inside.push(hop),
                QueueKind::Buffer => buffers.push(hop),
            }
        }
        on_links.sort_by(|(a, one), (b, other)| (&one.at, a).cmp(&(&other.at, b)));
        (on_links.into_iter().map(|(_, hop)| hop).chain(inside).collect(), buffers)
    }

    fn slice_end(&self) -> Time {
        self.timeline_start + self.slice * (self.closed_slices as u64 + 1)
    }

    fn hop(&self, Series { label, capacity_bytes, whole, in_window, slices }: &Series) -> Hop {
        let Label { at, from, to, kind } = label.clone();
        let window = self.window().filter(|it| !it.is_empty());
        let (usage, time) =
            window.as_ref().map_or((whole, self.sampled_at), |it| (in_window, it.end - it.start));
        let Usage { accepted, dropped, marked, peak_bytes, .. } = *in_window;
        let slices = &slices[..self.closed_slices];
        Hop {
            at,
            from,
            to,
            accepted: whole.accepted,
            dropped: whole.dropped,
            marked: whole.marked,
            peak_bytes: whole.peak_bytes,
            capacity_bytes: *capacity_bytes,
            mean_bytes: mean_bytes(usage, time),
            busy_share: matches!(kind, QueueKind::Link { .. }).then(|| busy_share(usage, time)),
            gbps: Some(gbps(kind, usage, time)),
            mean_wait_ns: (usage.departed > 0)
                .then(|| usage.waited_picoseconds as f64 / usage.departed as f64 / 1e3),
            in_window: window.map(|_| WindowCounts { accepted, dropped, marked, peak_bytes }),
            priorities: Vec::new(),
            timeline: slices.iter().any(|it| it.accepted > 0).then(|| HopTimeline {
                start_s: self.timeline_start.as_seconds(),
                step_s: self.slice.as_seconds(),
                mean_bytes: slices.iter().map(|it| mean_bytes(it, self.slice) as f32).collect(),
                gbps: slices.iter().map(|it| gbps(kind, it, self.slice) as f32).collect(),
            }),
        }
    }
}

fn mean_bytes(usage: &Usage, time: Time) -> f64 {
    usage.byte_picoseconds as f64 / time.as_ps().max(1) as f64
}

fn busy_share(usage: &Usage, time: Time) -> f64 {
    usage.busy.as_ps() as f64 / time.as_ps().max(1) as f64
}

/// A link counts the bits that it has sent, and any other queue the whole frames that have left it.
fn gbps(kind: QueueKind, usage: &Usage, time: Time) -> f64 {
    if let QueueKind::Link { gbps, .. } = kind {
        return gbps * busy_share(usage, time);
    }
    let bits = 8 * (usage.departed_bytes + usage.departed * FRAMING_BYTES as u64);
    1e3 * bits as f64 / time.as_ps().max(1) as f64
}
