//! What became of each generator's frames. Only a frame with several copies is remembered by itself.

use crate::Schedule;
use crate::backlog::Backlog;
use hdrhistogram::Histogram;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::tracking::{DropCause, Event, Fate, Place, Tag};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

const SIGNIFICANT_DIGITS: u8 = 3;

/// Simulators go by their indices in the scheduler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Receiver {
    Simulator(usize),
    /// The external peer at this simulator's port.
    Beyond(usize, usize),
}

/// One generator's. A frame counts once in the first three, by the best that became of any copy.
#[derive(Debug)]
pub struct Account {
    pub delivered: u64,
    pub lost: u64,
    pub dropped_by_program: u64,
    /// The frames of which no copy is left in the network.
    pub settled: u64,
    pub delivered_wire_bytes: u64,
    /// Made by switches, beyond the first of each frame.
    pub copies: u64,
    /// Copies that came after a later frame had reached the same receiver, as in RFC 4737.
    pub reordered: u64,
    /// Of every delivered copy, in nanoseconds.
    pub latencies: Histogram<u64>,
    pub least_latency: Time,
    pub most_latency: Time,
    pub total_latency_ps: u128,
    pub last_delivery: Time,
    /// The copies that each has taken, and the number of the frame that it expects next.
    pub receivers: FxHashMap<Receiver, (u64, u64)>,
    /// Of copies, by simulator.
    pub drops: BTreeMap<(usize, Place, DropCause), u64>,
    backlog: Option<Backlog>,
    /// By the frame's number.
    copied: FxHashMap<u64, Copies>,
}

#[derive(Clone, Copy, Debug)]
struct Copies {
    left: u32,
    is_delivered: bool,
    is_lost: bool,
}

impl Copies {
    const ONE: Self = Self { left: 1, is_delivered: false, is_lost: false };
}

#[derive(Debug, Default)]
pub struct Ledger {
    /// By generator.
    pub accounts: Vec<Account>,
}

impl Ledger {
    pub fn new(generators: usize) -> Self {
        Self { accounts: (0..generators).map(|_| Account::new()).collect() }
    }

    pub fn record(&mut self, simulator: usize, events: &[Event]) {
        for event in events {
            self.accounts[event.tag.generator()].record(simulator, event);
        }
    }

    /// By generator, the frames that are not yet delivered, from the tags that the network holds.
    pub fn in_flight(&self, held: &[Tag]) -> Vec<u64> {
        let mut counts = vec![0; self.accounts.len()];
        let frames: FxHashSet<_> = held.iter().map(|it| (it.generator(), it.sequence)).collect();
        for (generator, sequence) in frames {
            let copies = self.accounts[generator].copied.get(&sequence);
            counts[generator] += u64::from(copies.is_none_or(|it| !it.is_delivered));
        }
        counts
    }
}

impl Account {
    fn new() -> Self {
        Self {
            delivered: 0,
            lost: 0,
            dropped_by_program: 0,
            settled: 0,
            delivered_wire_bytes: 0,
            copies: 0,
            reordered: 0,
            latencies: Histogram::new(SIGNIFICANT_DIGITS).expect("3 digits are supported"),
            least_latency: Time::NEVER,
            most_latency: Time::ZERO,
            total_latency_ps: 0,
            last_delivery: Time::ZERO,
            receivers: FxHashMap::default(),
            drops: BTreeMap::new(),
            backlog: None,
            copied: FxHashMap::default(),
        }
    }

    pub fn watch_backlog(&mut self, Schedule { measured_from, stop, .. }: Schedule) {
        self.backlog = (stop < Time::NEVER).then(|| Backlog::new(measured_from..stop));
    }

    /// See [`Backlog::growth`].
    pub fn backlog_growth(&self) -> Option<f64> {
        self.backlog.as_ref()?.growth()
    }

    /// The copies that were dropped without a program's asking for it.
    pub fn lost_copies(&self) -> u64 {
        self.drops.iter().filter(|(key, _)| key.2 != DropCause::Program).map(|(_, it)| it).sum()
    }

    #[inline]
    fn record(&mut self, simulator: usize, &Event { ref tag, time, fate }: &Event) {
        let latency = time - tag.due;
        let cause = match fate {
            Fate::Copied(more) => {
                self.copies += u64::from(more);
                return self.copied.entry(tag.sequence).or_insert(Copies::ONE).left += more;
            }
            Fate::Delivered => {
                self.record_latency(latency);
                self.record_arrival(Receiver::Simulator(simulator), tag, time);
                None
            }
            Fate::Exported(port) => {
                self.record_arrival(Receiver::Beyond(simulator, port), tag, time);
                None
            }
            Fate::Dropped(place, cause) => {
                *self.drops.entry((simulator, place, cause)).or_default() += 1;
                Some(cause)
            }
        };
        // A frame that a program drops has waited for the pipeline too.
        if let (Some(backlog), None | Some(DropCause::Program)) = (&mut self.backlog, cause) {
            backlog.record(tag, latency);
        }
        self.end_copy(tag, cause);
    }

    #[inline]
    fn record_latency(&mut self, latency: Time) {
        let nanoseconds = (latency + Time::from_ps(500)).as_ns();
        self.latencies.record(nanoseconds).expect("the histogram grows");
        self.least_latency = self.least_latency.min(latency);
        self.most_latency = self.most_latency.max(latency);
        self.total_latency_ps += u128::from(latency.as_ps());
    }

    #[inline]
    fn record_arrival(&mut self, receiver: Receiver, tag: &Tag, time: Time) {
        let (copies, expected) = match self.receivers.get_mut(&receiver) {
            Some(known) => known,
            None => self.receivers.entry(receiver).or_default(),
        };
        *copies += 1;
        // A second copy of the latest frame is a duplicate, and not out of order.
        self.reordered += u64::from(tag.sequence + 1 < *expected);
        *expected = (*expected).max(tag.sequence + 1);
        self.last_delivery = self.last_delivery.max(time);
    }

    /// Without a `cause`, it was delivered.
    #[inline]
    fn end_copy(&mut self, tag: &Tag, cause: Option<DropCause>) {
        let others = tag.is_copied().then(|| self.copied.remove(&tag.sequence));
        let mut copies = others.map_or(Copies::ONE, |it| it.expect("copying is recorded first"));
        copies.left -= 1;
        copies.is_lost |= cause.is_some_and(|cause| cause != DropCause::Program);
        if cause.is_none() && !std::mem::replace(&mut copies.is_delivered, true) {
            self.delivered += 1;
            self.delivered_wire_bytes += u64::from(tag.wire_bytes());
        }
        match copies {
            Copies { left: 1.., .. } => {
                self.copied.insert(tag.sequence, copies);
                return;
            }
            Copies { is_delivered: true, .. } => {}
            Copies { is_lost: true, .. } => self.lost += 1,
            Copies { .. } => self.dropped_by_program += 1,
        }
        self.settled += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_counts_once_by_the_best_of_its_copies() {
        let dropped = |cause| Fate::Dropped(Place::Forwarding, cause);
        let (full, chosen) = (dropped(DropCause::QueueFull), dropped(DropCause::Program));
        let (mut ledger, mut held) = (Ledger::new(1), Vec::new());
        for (sequence, fates) in (0..).zip([
            [full, Fate::Delivered, Fate::Delivered].map(Some),
            [chosen, full, chosen].map(Some),
            [chosen, chosen, chosen].map(Some),
            [Some(Fate::Delivered), None, None],
            [Some(full), None, None],
        ]) {
            let first = Tag::new(0, sequence, Time::ZERO, 84);
            let tag = first.copied();
            ledger.record(0, &[Event { tag: first, time: Time::ZERO, fate: Fate::Copied(2) }]);
            for fate in fates {
                match fate {
                    Some(fate) => ledger.record(1, &[Event { tag, time: Time::ZERO, fate }]),
                    None => held.push(tag),
                }
            }
        }
        let it = &ledger.accounts[0];
        assert_eq!([it.delivered, it.lost, it.dropped_by_program, it.settled], [2, 1, 1, 3]);
        assert_eq!([it.copies, it.lost_copies(), it.reordered], [10, 3, 0]);
        assert_eq!((ledger.in_flight(&held), it.copied.len()), (vec![1], 2));
    }
}
