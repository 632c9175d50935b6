//! What replies have shown of one key, on a server that may serve requests in any order.
//!
//! Each request must still take effect between its sending and its reply. So if one version was
//! seen before a request was sent that showed another, the other came later, and the first is stale
//! for every request that is sent once the other has been seen.

use super::items::Version;

/// Counts the client's sends and replies, and so orders them. The first is 1.
pub type Moment = u64;

#[derive(Clone, Copy, Debug, Default)]
struct Sighting {
    first_reply: Option<Moment>,
    /// When a version that replaced it was first seen.
    stale_from: Option<Moment>,
}

#[derive(Debug)]
pub struct UnorderedHistory {
    /// By version.
    sightings: Vec<Sighting>,
    /// Those that were seen, and are not known to be replaced.
    current: Vec<Version>,
}

impl Default for UnorderedHistory {
    fn default() -> Self {
        Self {
            sightings: vec![Sighting { first_reply: Some(0), stale_from: None }],
            current: vec![0],
        }
    }
}

impl UnorderedHistory {
    pub fn allows(&self, version: Version, sent: Moment) -> bool {
        let stale_from = self.sightings.get(version as usize).and_then(|it| it.stale_from);
        stale_from.is_none_or(|moment| sent < moment)
    }

    /// A request that was `sent` got a reply `now`, which showed that `version` was stored.
    pub fn see(&mut self, version: Version, sent: Moment, now: Moment) {
        let Self { sightings, current } = self;
        sightings.resize(sightings.len().max(version as usize + 1), Sighting::default());
        let first_reply = *sightings[version as usize].first_reply.get_or_insert_with(|| {
            current.push(version);
            now
        });
        current.retain(|&other| {
            let sighting = &mut sightings[other as usize];
            let is_replaced = other != version && sighting.first_reply < Some(sent);
            sighting.stale_from = is_replaced.then_some(first_reply);
            !is_replaced
        });
    }
}
