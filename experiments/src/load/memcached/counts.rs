//! Sets Memcached's own counts of requests beside the clients' counts.

use crate::results::ServerCheck;
use std::ops::AddAssign;

/// One kind of request that went to the host, over the whole run.
#[derive(Clone, Copy, Debug, Default)]
pub struct HostCount {
    pub delivered: u64,
    pub answered: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct HostCounts {
    pub gets: HostCount,
    pub sets: HostCount,
}

/// Memcached's `cmd_get` and `cmd_set`, or how far they rose.
#[derive(Clone, Copy, Debug, Default)]
pub struct ServerCounts {
    pub gets: u64,
    pub sets: u64,
}

impl ServerCounts {
    pub fn since(self, earlier: Self) -> Self {
        Self {
            gets: self.gets.saturating_sub(earlier.gets),
            sets: self.sets.saturating_sub(earlier.sets),
        }
    }
}

impl AddAssign for ServerCounts {
    fn add_assign(&mut self, other: Self) {
        self.gets += other.gets;
        self.sets += other.sets;
    }
}

impl AddAssign for HostCounts {
    fn add_assign(&mut self, other: Self) {
        for (ours, theirs) in [(&mut self.gets, other.gets), (&mut self.sets, other.sets)] {
            ours.delivered += theirs.delivered;
            ours.answered += theirs.answered;
        }
    }
}

impl HostCount {
    pub fn beside(self, counted_by_memcached: u64) -> ServerCheck {
        let Self { delivered: delivered_to_host, answered: answered_by_host } = self;
        ServerCheck { delivered_to_host, counted_by_memcached, answered_by_host }
    }
}

impl HostCounts {
    pub fn of(&mut self, is_get: bool) -> &mut HostCount {
        if is_get { &mut self.gets } else { &mut self.sets }
    }

    /// For clients that saw what the NIC gave to its host.
    pub fn faults(self, server: ServerCounts) -> impl Iterator<Item = String> {
        let kinds = [("GETs", server.gets, self.gets), ("SETs", server.sets, self.sets)];
        // The three are equal unless something is dropped.
        let wrong = (kinds.into_iter())
            .filter(|(_, counted, host)| !(host.answered..=host.delivered).contains(counted));
        wrong.map(|(kind, counted, HostCount { delivered, answered })| {
            format!(
                "Memcached counted {counted} {kind}, but the host was given {delivered} and \
                 answered {answered}"
            )
        })
    }

    /// For clients that did not, and so counted every request as the host's. A NIC may answer any
    /// GET, but never a SET.
    pub fn faults_with_unseen_hits(self, server: ServerCounts) -> impl Iterator<Item = String> {
        let Self { gets, sets } = self;
        let kinds = [("GETs", server.gets, 0, gets), ("SETs", server.sets, sets.answered, sets)];
        kinds.into_iter().filter_map(|(kind, counted, least, HostCount { delivered, answered })| {
            let hint = if counted > delivered { "; has it other clients?" } else { "" };
            (!(least..=delivered).contains(&counted)).then(|| {
                format!(
                    "Memcached counted {counted} {kind}, but {delivered} were sent and \
                     {answered} answered{hint}"
                )
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: HostCount = HostCount { delivered: 10, answered: 9 };
    const OURS: HostCounts = HostCounts { gets: COUNT, sets: COUNT };

    #[test]
    fn the_servers_count_must_lie_between_ours() {
        let faults = |gets, sets| OURS.faults(ServerCounts { gets, sets }).count();
        assert_eq!([faults(9, 10), faults(8, 10), faults(9, 11)], [0, 1, 1]);
    }

    #[test]
    fn only_gets_can_be_unseen_hits() {
        let faults = |gets, sets| OURS.faults_with_unseen_hits(ServerCounts { gets, sets }).count();
        assert_eq!([faults(0, 9), faults(0, 8), faults(11, 9)], [0, 1, 1]);
    }
}
