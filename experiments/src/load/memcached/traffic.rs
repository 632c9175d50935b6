//! The load itself: makes requests, matches replies to them, and times the rest out.

use super::counts::HostCounts;
use super::datagram::{Datagram, Malformed, Tag};
use super::items::Items;
use super::oracle::{Mismatch, Operation, Oracle};
use super::settings::Settings;
use super::workload::{Request, Workload};
use crate::load::requests::{Record, Sent};
use kugel_simbricks_adapter::protocol::Time;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Request IDs have 16 bits, so each round of them uses the next of these ports.
const FIRST_PORT: u16 = 1 << 15;
/// A NIC picks a queue by the ports, so requests to a server with several threads take 256 in turn.
const SPREAD_BITS: u32 = 8;

#[derive(Debug, thiserror::Error)]
pub enum WrongReply {
    #[error("a frame was malformed: {0}")]
    MalformedFrame(Malformed),
    #[error("a reply was malformed: {0}")]
    MalformedDatagram(Malformed),
    #[error("no request was waiting for \"{}\"", .0.escape_ascii())]
    Unrequested(Vec<u8>),
    #[error("a reply promised more parts")]
    Incomplete,
    #[error(transparent)]
    Mismatch(Mismatch),
}

#[derive(Debug)]
enum Arrivals {
    Closed { outstanding: usize },
    Open { per_second: f64, next: Time },
}

#[derive(Debug)]
struct Pending {
    operation: Operation,
    sent: Sent,
    is_timed_out: bool,
}

#[derive(Debug)]
pub struct Outgoing {
    pub tag: Tag,
    pub command: String,
    /// Latency counts from here, even if the caller came late.
    pub due: Time,
}

#[derive(Debug)]
pub struct Traffic {
    workload: Workload,
    oracle: Oracle,
    arrivals: Arrivals,
    timeout: Time,
    serial: u32,
    spread_bits: u32,
    /// Requests stay here after their time-out, so that a late reply is still checked.
    unanswered: FxHashMap<Tag, Pending>,
    /// In the order of sending. May hold requests that have been answered since.
    deadlines: VecDeque<(Time, Tag)>,
    outstanding: usize,
    pub record: Record,
    pub host: HostCounts,
}

impl Traffic {
    /// For a server with one thread.
    pub fn new(settings: &Settings, now: Time) -> Self {
        Self::for_threads(1, settings, now)
    }

    pub fn for_threads(threads: u64, settings: &Settings, now: Time) -> Self {
        let mut workload = Workload::new(settings);
        let arrivals = match settings.rate.as_ref().map(|rate| rate.value()) {
            Some(per_second) => {
                Arrivals::Open { per_second, next: now + workload.next_gap(per_second) }
            }
            None => Arrivals::Closed { outstanding: settings.outstanding.unwrap_or(1) as usize },
        };
        Self {
            workload,
            oracle: Oracle::new(Items::new(settings), settings.keys, threads == 1),
            arrivals,
            timeout: settings.timeout.time(),
            serial: 0,
            spread_bits: if threads == 1 { 0 } else { SPREAD_BITS },
            unanswered: FxHashMap::default(),
            deadlines: VecDeque::new(),
            outstanding: 0,
            record: Record::new(now, settings.warm_up.time(), settings.duration.time()),
            host: HostCounts::default(),
        }
    }

    /// Does what is due. Returns when to call again, or `None` once every request is settled.
    pub fn poll(&mut self, now: Time, send: &mut dyn FnMut(Outgoing)) -> Option<Time> {
        self.expire(now);
        while let Some(request) = self.next_request(now) {
            send(request);
        }
        self.next_event(now)
    }

    /// The next request that is due, which must then be sent.
    pub fn next_request(&mut self, now: Time) -> Option<Outgoing> {
        let due = if now < self.record.window.end { self.take_arrival(now) } else { None };
        due.map(|due| self.start_request(due, now))
    }

    /// When something is next due, or `None` once every request is settled.
    pub fn next_event(&self, now: Time) -> Option<Time> {
        let end = self.record.window.end;
        let next_arrival = match self.arrivals {
            _ if now >= end && self.outstanding == 0 => return None,
            _ if now >= end => Time::NEVER,
            Arrivals::Open { next, .. } => next.min(end),
            Arrivals::Closed { .. } => end,
        };
        Some(
            self.deadlines
                .front()
                .map_or(next_arrival, |(deadline, _)| next_arrival.min(*deadline)),
        )
    }

    /// How much of an open loop's schedule has not been sent.
    pub fn unsent(&self) -> Time {
        match self.arrivals {
            Arrivals::Open { next, .. } => self.record.window.end - next,
            Arrivals::Closed { .. } => Time::ZERO,
        }
    }

    pub fn on_delivery_to_host(&mut self, tag: Tag) {
        if let Some(Pending { sent, .. }) = self.unanswered.get_mut(&tag) {
            sent.reached_host = true;
            self.host.of(sent.is_read).delivered += 1;
        }
    }

    pub fn on_reply(&mut self, reply: &Datagram, now: Time) {
        let Some(Pending { operation, sent, is_timed_out }) = self.unanswered.remove(&reply.tag)
        else {
            return self.record.wrong_reply(WrongReply::Unrequested(reply.text.to_vec()));
        };
        self.outstanding -= usize::from(!is_timed_out);
        self.host.of(sent.is_read).answered += u64::from(sent.reached_host);
        match self.oracle.check(operation, reply.text) {
            Err(cause) => self.record.wrong_reply(WrongReply::Mismatch(cause)),
            Ok(()) if reply.parts != 1 => self.record.wrong_reply(WrongReply::Incomplete),
            Ok(()) if is_timed_out => {}
            Ok(()) => self.record.right_reply(sent, now),
        }
    }

    pub fn expire(&mut self, now: Time) {
        while let Some(&(deadline, tag)) = self.deadlines.front() {
            if let Some(pending) = self.unanswered.get_mut(&tag) {
                if deadline > now {
                    break;
                }
                pending.is_timed_out = true;
                self.outstanding -= 1;
                self.record.time_out(pending.sent, now);
            }
            self.deadlines.pop_front();
        }
    }

    fn take_arrival(&mut self, now: Time) -> Option<Time> {
        match &mut self.arrivals {
            Arrivals::Closed { outstanding } => (self.outstanding < *outstanding).then_some(now),
            Arrivals::Open { next, .. } if *next > now => None,
            Arrivals::Open { per_second, next } => {
                Some(std::mem::replace(next, *next + self.workload.next_gap(*per_second)))
            }
        }
    }

    fn start_request(&mut self, due: Time, now: Time) -> Outgoing {
        let operation = match self.workload.next_request() {
            Request::Get(rank) => self.oracle.start_get(rank),
            Request::Set(rank) => self.oracle.start_set(rank),
        };
        let (round, turn) = (self.serial >> 16, self.serial % (1 << self.spread_bits));
        let client_port = FIRST_PORT | (round << self.spread_bits | turn) as u16;
        let tag = Tag { client_port, request_id: self.serial as u16 };
        self.serial = self.serial.wrapping_add(1);
        let is_read = matches!(operation, Operation::Get { .. });
        let sent = Sent { due, is_read, reached_host: false };
        self.unanswered.insert(tag, Pending { operation, sent, is_timed_out: false });
        self.deadlines.push_back((now + self.timeout, tag));
        self.outstanding += 1;
        Outgoing { tag, command: self.oracle.command(operation), due }
    }
}
