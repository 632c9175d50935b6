//! Decides whether a reply is right.
//!
//! A GET may return any version from the newest that a client had seen when the GET was sent, to
//! the newest sent when its reply arrives. This relies on the server applying SETs in the order in
//! which they were sent, which holds for one link and one Memcached thread.

use super::items::{Items, Rank, Version};

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Get { rank: Rank, oldest_allowed: Version },
    Set { rank: Rank, version: Version },
}

#[derive(Clone, Copy, Debug, Default)]
struct History {
    sent: Version,
    /// The newest that a reply has shown to be stored.
    seen: Version,
}

/// A reply to `command` that is not among those allowed.
#[derive(Debug, thiserror::Error)]
pub enum Mismatch {
    #[error("{command:?} got a stale value: \"{}\"", reply.escape_ascii())]
    Stale { command: String, reply: Vec<u8> },
    #[error("{command:?} got an unexpected reply: \"{}\"", reply.escape_ascii())]
    Unexpected { command: String, reply: Vec<u8> },
}

#[derive(Debug)]
pub struct Oracle {
    items: Items,
    histories: Vec<History>,
}

impl Oracle {
    pub fn new(items: Items, keys: u32) -> Self {
        Self { items, histories: vec![History::default(); keys as usize] }
    }

    pub fn start_get(&self, rank: Rank) -> Operation {
        Operation::Get { rank, oldest_allowed: self.histories[rank as usize].seen }
    }

    pub fn start_set(&mut self, rank: Rank) -> Operation {
        let history = &mut self.histories[rank as usize];
        history.sent += 1;
        Operation::Set { rank, version: history.sent }
    }

    pub fn command(&self, operation: Operation) -> String {
        match operation {
            Operation::Get { rank, .. } => self.items.get_command(rank),
            Operation::Set { rank, version } => self.items.set_command(rank, version),
        }
    }

    pub fn check(&mut self, operation: Operation, reply: &[u8]) -> Result<(), Mismatch> {
        let (rank, version) = match operation {
            Operation::Set { rank, version } => (rank, (reply == b"STORED\r\n").then_some(version)),
            Operation::Get { rank, oldest_allowed } => {
                let mut allowed = oldest_allowed..=self.histories[rank as usize].sent;
                (rank, allowed.find(|&version| self.shows(reply, rank, version)))
            }
        };
        let version = version.ok_or_else(|| self.mismatch(operation, reply))?;
        let seen = &mut self.histories[rank as usize].seen;
        *seen = version.max(*seen);
        Ok(())
    }

    fn shows(&self, reply: &[u8], rank: Rank, version: Version) -> bool {
        self.items.get_reply(rank, version).as_bytes() == reply
    }

    fn mismatch(&self, operation: Operation, reply: &[u8]) -> Mismatch {
        let is_stale = matches!(operation, Operation::Get { rank, oldest_allowed }
            if (0..oldest_allowed).rev().any(|version| self.shows(reply, rank, version)));
        let (command, reply) = (self.command(operation), reply.to_vec());
        match is_stale {
            true => Mismatch::Stale { command, reply },
            false => Mismatch::Unexpected { command, reply },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load::memcached::settings::Settings;

    fn oracle() -> (Oracle, impl Fn(Rank, Version) -> Vec<u8>) {
        let items = Items::new(&Settings::default());
        (Oracle::new(items, 2), move |rank, version| items.get_reply(rank, version).into_bytes())
    }

    #[test]
    fn a_get_that_overlaps_a_set_may_see_either_value() {
        for version in [0, 1] {
            let (mut oracle, reply) = oracle();
            let (set, get) = (oracle.start_set(0), oracle.start_get(0));
            oracle.check(set, b"STORED\r\n").unwrap();
            oracle.check(get, &reply(0, version)).unwrap();
        }
    }

    #[test]
    fn the_old_value_is_stale_once_any_reply_has_shown_the_new_one() {
        for is_shown_by_set in [true, false] {
            let (mut oracle, reply) = oracle();
            let (set, get) = (oracle.start_set(0), oracle.start_get(0));
            match is_shown_by_set {
                true => oracle.check(set, b"STORED\r\n").unwrap(),
                false => oracle.check(get, &reply(0, 1)).unwrap(),
            }
            let checked = oracle.check(oracle.start_get(0), &reply(0, 0));
            assert!(matches!(checked, Err(Mismatch::Stale { .. })));
        }
    }

    #[test]
    fn anything_but_the_exact_reply_is_wrong() {
        let (mut oracle, reply) = oracle();
        let trailing = [reply(0, 0), vec![0]].concat();
        for wrong in [reply(1, 0), reply(0, 1), trailing, b"END\r\n".into(), b"STORED\r\n".into()] {
            let checked = oracle.check(oracle.start_get(0), &wrong);
            assert!(matches!(checked, Err(Mismatch::Unexpected { .. })));
        }
        let set = oracle.start_set(1);
        assert!(oracle.check(set, b"SERVER_ERROR out of memory\r\n").is_err());
    }
}
