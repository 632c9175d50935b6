//! A link between two simulators of one thread. The scheduler carries its frames across, and so it
//! needs no empty messages.

use crate::tracking::{Tag, TaggedFrame};
use kugel_simbricks_protocol::{LinkEnd, LinkError, Time};
use std::collections::VecDeque;
use std::time::Duration;

#[derive(Debug)]
pub struct WireEnd {
    /// The two ends share it.
    pub(crate) number: usize,
    pub(crate) latency: Time,
    /// The scheduler has handed over all that arrives before this time. It stays `NEVER` for a
    /// simulator that can be [woken](crate::Simulator::wake).
    pub(crate) known_until: Time,
    /// Both with the times of arrival.
    pub(crate) incoming: VecDeque<(Time, TaggedFrame)>,
    pub(crate) outgoing: VecDeque<(Time, TaggedFrame)>,
}

impl WireEnd {
    /// Each wire of one scheduler needs a `number` of its own.
    pub fn pair(number: usize, latency: Time) -> [Self; 2] {
        assert!(latency > Time::ZERO, "the latency is the scheduler's lookahead");
        let (known_until, none) = (Time::NEVER, VecDeque::new);
        [(); 2].map(|()| Self { number, latency, known_until, incoming: none(), outgoing: none() })
    }

    #[inline(always)]
    pub(super) fn take(&mut self, now: Time) -> Option<TaggedFrame> {
        self.incoming.pop_front_if(|(arrival, _)| *arrival <= now).map(|(_, frame)| frame)
    }

    #[inline(always)]
    pub(super) fn next_arrival(&self) -> Time {
        self.incoming.front().map_or(Time::NEVER, |(arrival, _)| *arrival).min(self.known_until)
    }

    pub(super) fn tags(&self) -> impl Iterator<Item = Tag> {
        self.incoming.iter().chain(&self.outgoing).filter_map(|(_, frame)| frame.tag)
    }
}

/// Nothing ever waits on a wire.
impl LinkEnd for WireEnd {
    fn peer(&self) -> &str {
        "a simulator of the same thread"
    }

    fn is_blocking(&self) -> bool {
        false
    }

    fn flush(&mut self) -> bool {
        false
    }

    fn wait(&mut self, _: Duration) -> Result<(), LinkError> {
        Ok(())
    }

    fn check_peer(&self) -> Result<(), LinkError> {
        Ok(())
    }
}
