//! Decides whether a reply is right.
//!
//! One Memcached thread applies SETs in the order in which they were sent. A GET may then return any
//! version from the newest that a client had seen when the GET was sent, to the newest sent when its
//! reply arrives. Several threads keep no such order, and an [`UnorderedHistory`] decides instead.

use super::history::{Moment, UnorderedHistory};
use super::items::{Items, Rank, Version};
use std::collections::HashMap;

const HOT_KEYS: u32 = 1024;

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Get { rank: Rank, oldest_allowed: Version, sent: Moment },
    Set { rank: Rank, version: Version, sent: Moment },
}

#[derive(Clone, Copy, Debug, Default)]
struct History {
    sent: Version,
    /// The newest that a reply has shown to be stored, if the server keeps the order.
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
    /// For the most popular keys, the GET and the reply that was last expected. Spelling them takes
    /// as long as a fast NIC's model does.
    hot_gets: Vec<String>,
    hot_replies: Vec<(Version, String)>,
    /// Of the keys that were set. `None` if the server keeps the order.
    unordered: Option<HashMap<Rank, UnorderedHistory>>,
    now: Moment,
}

impl Oracle {
    pub fn new(items: Items, keys: u32, keeps_order: bool) -> Self {
        let unordered = (!keeps_order).then(HashMap::new);
        let histories = vec![History::default(); keys as usize];
        let hot_gets = (0..keys.min(HOT_KEYS)).map(|rank| items.get_command(rank)).collect();
        let hot_replies =
            (0..keys.min(HOT_KEYS)).map(|rank| (0, items.get_reply(rank, 0))).collect();
        Self { items, histories, hot_gets, hot_replies, unordered, now: 0 }
    }

    pub fn start_get(&mut self, rank: Rank) -> Operation {
        self.now += 1;
        Operation::Get { rank, oldest_allowed: self.histories[rank as usize].seen, sent: self.now }
    }

    pub fn start_set(&mut self, rank: Rank) -> Operation {
        self.now += 1;
        if let Some(unordered) = &mut self.unordered {
            unordered.entry(rank).or_default();
        }
        let history = &mut self.histories[rank as usize];
        history.sent += 1;
        Operation::Set { rank, version: history.sent, sent: self.now }
    }

    pub fn command(&self, operation: Operation) -> String {
        match operation {
            Operation::Get { rank, .. } => self
                .hot_gets
                .get(rank as usize)
                .cloned()
                .unwrap_or_else(|| self.items.get_command(rank)),
            Operation::Set { rank, version, .. } => self.items.set_command(rank, version),
        }
    }

    pub fn check(&mut self, operation: Operation, reply: &[u8]) -> Result<(), Mismatch> {
        let (Operation::Get { rank, sent, .. } | Operation::Set { rank, sent, .. }) = operation;
        let version = match operation {
            Operation::Set { version, .. } => (reply == b"STORED\r\n").then_some(version),
            Operation::Get { .. } => {
                (0..=self.histories[rank as usize].sent).rfind(|&it| self.shows(reply, rank, it))
            }
        };
        let Some(version) = version else {
            let (command, reply) = (self.command(operation), reply.to_vec());
            return Err(Mismatch::Unexpected { command, reply });
        };
        let unordered = self.unordered.as_mut().and_then(|it| it.get_mut(&rank));
        if let Operation::Get { oldest_allowed, .. } = operation
            && !unordered.as_ref().map_or(version >= oldest_allowed, |it| it.allows(version, sent))
        {
            return Err(Mismatch::Stale {
                command: self.command(operation),
                reply: reply.to_vec(),
            });
        }
        self.now += 1;
        match unordered {
            Some(history) => history.see(version, sent, self.now),
            None => {
                let seen = &mut self.histories[rank as usize].seen;
                *seen = version.max(*seen);
            }
        }
        Ok(())
    }

    fn shows(&mut self, reply: &[u8], rank: Rank, version: Version) -> bool {
        let Some(expected) = self.hot_replies.get_mut(rank as usize) else {
            return self.items.get_reply(rank, version).as_bytes() == reply;
        };
        if expected.0 != version {
            *expected = (version, self.items.get_reply(rank, version));
        }
        expected.1.as_bytes() == reply
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load::memcached::settings::Settings;
    use rand::{Rng, SeedableRng};

    const STORED: &[u8] = b"STORED\r\n";

    fn oracle(keeps_order: bool) -> (Oracle, impl Fn(Rank, Version) -> Vec<u8>) {
        let items = Items::new(&Settings::default());
        let reply = move |rank, version| items.get_reply(rank, version).into_bytes();
        (Oracle::new(items, 2, keeps_order), reply)
    }

    fn get(oracle: &mut Oracle, reply: &[u8]) -> Result<(), Mismatch> {
        let get = oracle.start_get(0);
        oracle.check(get, reply)
    }

    #[test]
    fn a_get_that_overlaps_a_set_may_see_either_value() {
        for (version, keeps_order) in [(0, true), (1, true), (0, false), (1, false)] {
            let (mut oracle, reply) = oracle(keeps_order);
            let (set, get) = (oracle.start_set(0), oracle.start_get(0));
            oracle.check(set, STORED).unwrap();
            oracle.check(get, &reply(0, version)).unwrap();
        }
    }

    #[test]
    fn the_old_value_is_stale_once_any_reply_has_shown_the_new_one() {
        for [is_shown_by_set, keeps_order] in [[true; 2], [false; 2], [true, false], [false, true]]
        {
            let (mut oracle, reply) = oracle(keeps_order);
            let set = oracle.start_set(0);
            match is_shown_by_set {
                true => oracle.check(set, STORED).unwrap(),
                false => get(&mut oracle, &reply(0, 1)).unwrap(),
            }
            assert!(matches!(get(&mut oracle, &reply(0, 0)), Err(Mismatch::Stale { .. })));
        }
    }

    #[test]
    fn threads_may_apply_overlapping_sets_in_either_order_but_only_in_one() {
        for (last, keeps_order) in [(1, true), (1, false), (2, false)] {
            let (mut oracle, reply) = oracle(keeps_order);
            let sets = [oracle.start_set(0), oracle.start_set(0)];
            sets.into_iter().for_each(|set| oracle.check(set, STORED).unwrap());
            assert_eq!(get(&mut oracle, &reply(0, last)).is_ok(), !keeps_order);
            assert_eq!(get(&mut oracle, &reply(0, 3 - last)).is_ok(), keeps_order);
        }
    }

    /// Whether the oracle objects to a server that serves and answers in any order. With `lags`,
    /// it now and then gives the value that it had before.
    fn objects(seed: u64, keeps_order: bool, lags: bool) -> bool {
        let (mut oracle, reply) = oracle(keeps_order);
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let (mut open, mut stored) = (Vec::<(Operation, Option<Vec<u8>>)>::new(), [0, 0]);
        (0..2_000).any(|_| {
            let at = random.random_range(0..6);
            match open.get_mut(at) {
                None if random.random_bool(0.3) => open.push((oracle.start_set(0), None)),
                None => open.push((oracle.start_get(0), None)),
                Some((Operation::Set { version, .. }, answer @ None)) => {
                    (stored, *answer) = ([*version, stored[0]], Some(STORED.to_vec()));
                }
                Some((_, answer @ None)) => {
                    *answer = Some(reply(0, stored[usize::from(lags && random.random_bool(0.3))]));
                }
                Some(_) => {
                    let (operation, answer) = open.swap_remove(at);
                    // A tenth of the replies are lost.
                    return random.random_bool(0.9)
                        && oracle.check(operation, &answer.unwrap()).is_err();
                }
            }
            false
        })
    }

    #[test]
    fn a_server_that_reorders_passes_and_one_that_lags_does_not() {
        for seed in 0..50 {
            assert!(!objects(seed, false, false), "{seed}");
            assert!(objects(seed, false, true), "{seed}");
        }
        assert!((0..50).any(|seed| objects(seed, true, false)));
    }

    #[test]
    fn anything_but_the_exact_reply_is_wrong() {
        let (mut oracle, reply) = oracle(true);
        let trailing = [reply(0, 0), vec![0]].concat();
        for wrong in [reply(1, 0), reply(0, 1), trailing, b"END\r\n".into(), STORED.into()] {
            assert!(matches!(get(&mut oracle, &wrong), Err(Mismatch::Unexpected { .. })));
        }
        let set = oracle.start_set(1);
        assert!(oracle.check(set, b"SERVER_ERROR out of memory\r\n").is_err());
    }
}
