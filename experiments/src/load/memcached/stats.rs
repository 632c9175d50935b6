//! Asks Memcached for its own counters, over the same link as the load.

use super::counts::ServerCounts;
use super::datagram::{Datagram, Route, Tag};
use kugel_simbricks_adapter::protocol::Time;
use std::collections::BTreeMap;

/// No request of the load comes from this port.
pub const STATS_PORT: u16 = 1024;
const RETRY_PERIOD: Time = Time::from_ms(1);
pub const PATIENCE: Time = Time::from_ms(1_000);

#[derive(Clone, Copy, Debug)]
pub struct ServerStats {
    pub counts: ServerCounts,
    pub items: u64,
    pub threads: u64,
}

/// Repeats `stats` until one reply is whole, as the server may be starting or overloaded.
#[derive(Debug)]
pub struct StatsQuery {
    /// Replies with lower IDs answer an earlier query.
    first_id: u16,
    next_id: u16,
    next_attempt: Time,
    deadline: Time,
    parts: BTreeMap<u16, BTreeMap<u16, Vec<u8>>>,
}

impl StatsQuery {
    pub fn new(now: Time, first_id: u16) -> Self {
        let deadline = now + PATIENCE;
        Self { first_id, next_id: first_id, next_attempt: now, deadline, parts: BTreeMap::new() }
    }

    pub fn next_attempt(&self) -> Time {
        self.next_attempt
    }

    pub fn has_timed_out(&self, now: Time) -> bool {
        now >= self.deadline
    }

    /// The frame to send, if one is due.
    pub fn poll(&mut self, now: Time, route: &Route) -> Option<Vec<u8>> {
        (now >= self.next_attempt).then(|| {
            let tag = Tag { client_port: STATS_PORT, request_id: self.next_id };
            (self.next_id, self.next_attempt) = (self.next_id + 1, now + RETRY_PERIOD);
            route.request(tag, "stats\r\n")
        })
    }

    pub fn on_reply(&mut self, datagram: &Datagram) -> Option<ServerStats> {
        let id = Some(datagram.tag.request_id).filter(|&id| id >= self.first_id)?;
        let parts = self.parts.entry(id).or_default();
        parts.insert(datagram.part, datagram.text.to_vec());
        if parts.len() < datagram.parts.into() {
            return None;
        }
        let text = String::from_utf8(parts.values().flatten().copied().collect()).ok()?;
        let counter = |name| text.lines().find_map(|line| line.strip_prefix(name)?.parse().ok());
        let (gets, sets) = (counter("STAT cmd_get ")?, counter("STAT cmd_set ")?);
        Some(ServerStats {
            counts: ServerCounts { gets, sets },
            items: counter("STAT curr_items ")?,
            threads: counter("STAT threads ")?,
        })
    }
}
