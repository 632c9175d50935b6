//! What became of the requests. A request belongs to the moment at which it was due to be sent.

use crate::results::Latency;
use hdrhistogram::Histogram;
use kugel_simbricks_adapter::protocol::Time;
use std::error::Error;
use std::ops::Range;

const SLICES: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct Sent {
    pub due: Time,
    /// Whether a cache in the NIC may answer it.
    pub is_read: bool,
    /// The NIC wrote it to the host's memory. A read that is answered without this is a hit.
    pub reached_host: bool,
}

/// Right replies that came in time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub replies: u64,
    pub reads: u64,
    pub hits: u64,
}

#[derive(Clone, Debug)]
pub struct Record {
    /// The warm-up starts here.
    pub start: Time,
    /// The measured time.
    pub window: Range<Time>,
    pub halves: [Tally; 2],
    /// Equal parts of the warm-up and the window together.
    pub slices: [Tally; SLICES],
    /// In nanoseconds.
    pub nic_latency: Histogram<u64>,
    pub host_latency: Histogram<u64>,
    pub lost: u64,
    /// Includes requests from the warm-up that were still awaited in the window.
    pub was_any_lost: bool,
    /// The requests that were outstanding when the window started, and when it ended.
    pub backlog: [u64; 2],
    /// Over the whole run.
    pub wrong_replies: u64,
    pub first_wrong_reply: Option<String>,
}

impl Record {
    pub fn new(start: Time, warm_up: Time, duration: Time) -> Self {
        let histogram = Latency::histogram();
        Self {
            start,
            window: start + warm_up..start + warm_up + duration,
            halves: Default::default(),
            slices: Default::default(),
            nic_latency: histogram.clone(),
            host_latency: histogram,
            lost: 0,
            was_any_lost: false,
            backlog: [0; 2],
            wrong_replies: 0,
            first_wrong_reply: None,
        }
    }

    pub fn right_reply(&mut self, sent: Sent, now: Time) {
        count(&mut self.slices, &(self.start..self.window.end), sent);
        if self.window.contains(&sent.due) {
            count(&mut self.halves, &self.window, sent);
            let histogram =
                if sent.reached_host { &mut self.host_latency } else { &mut self.nic_latency };
            histogram.record((now - sent.due).as_ns()).expect("the histogram grows as needed");
        }
        for (backlog, edge) in self.backlog.iter_mut().zip([self.window.start, self.window.end]) {
            *backlog += u64::from((sent.due..now).contains(&edge));
        }
    }

    pub fn wrong_reply(&mut self, cause: impl Error) {
        self.wrong_replies += 1;
        self.first_wrong_reply.get_or_insert_with(|| cause.to_string());
    }

    pub fn time_out(&mut self, sent: Sent, now: Time) {
        self.lost += u64::from(self.window.contains(&sent.due));
        self.was_any_lost |= now >= self.window.start;
    }

    /// Adds another client that ran beside this one, for as long.
    pub fn absorb(&mut self, other: &Self) {
        let ours = self.halves.iter_mut().chain(&mut self.slices);
        for (ours, theirs) in ours.zip(other.halves.iter().chain(&other.slices)) {
            ours.replies += theirs.replies;
            ours.reads += theirs.reads;
            ours.hits += theirs.hits;
        }
        self.nic_latency += &other.nic_latency;
        self.host_latency += &other.host_latency;
        self.lost += other.lost;
        self.was_any_lost |= other.was_any_lost;
        self.backlog = [0, 1].map(|edge| self.backlog[edge] + other.backlog[edge]);
        self.wrong_replies += other.wrong_replies;
        self.first_wrong_reply = self.first_wrong_reply.take().or(other.first_wrong_reply.clone());
    }

    pub fn latency(&self) -> Histogram<u64> {
        self.nic_latency.clone() + &self.host_latency
    }
}

pub fn reads(tallies: &[Tally]) -> u64 {
    tallies.iter().map(|tally| tally.reads).sum()
}

/// Counts the reply in whichever equal part of `span` its request was due.
fn count(parts: &mut [Tally], span: &Range<Time>, sent: Sent) {
    let (offset, length) = ((sent.due - span.start).as_ps(), (span.end - span.start).as_ps());
    let tally = &mut parts[(offset * parts.len() as u64 / length) as usize];
    tally.replies += 1;
    tally.reads += u64::from(sent.is_read);
    tally.hits += u64::from(sent.is_read && !sent.reached_host);
}
