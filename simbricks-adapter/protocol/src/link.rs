//! Timestamps and clock synchronization.
//!
//! A message is also a promise that nothing earlier follows. An end answers a message with an
//! empty one if it has been silent for a whole interval. That suffices for a link that is in no
//! loop; others also need [`Link::keep_up`]. An end that [takes turns](Link::take_turns) answers
//! only when it can go no further. Empty messages change no other's timestamp, so runs repeat.

use crate::message::{Encoded, Incoming, Message};
use crate::ring::Ring;
use crate::{LinkError, Role, Time};
use nix::sys::socket::{MsgFlags, recv};
use std::collections::{BTreeMap, VecDeque};
use std::marker::PhantomData;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

const SYNC: u8 = 0x00;
const TERMINATE: u8 = 0x01;
/// The consumer does not signal that it has freed a slot.
const BACKLOG_RETRY: Duration = Duration::from_micros(50);
/// Longer than a turn, and shorter than the time for which a peer loses its core to other work.
const LONGEST_SPIN: Duration = Duration::from_millis(1);
/// More would cost the peer more stops than it gains in time.
const SHARED_PROMISES_AN_INTERVAL: u64 = 4;
/// Without synchronization, an end sleeps after this many fruitless polls, and for this long.
const POLLS_BEFORE_REST: u32 = 64;
const REST: Duration = Duration::from_micros(100);

/// How one end treats time. The handshake compares only `is_synchronized`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// Of what this end sends.
    pub latency: Time,
    /// How long this end may be silent; at most the latency. Without synchronization, how often it polls.
    pub interval: Time,
    /// Otherwise a message is taken as soon as it is seen, whatever its timestamp.
    pub is_synchronized: bool,
}

impl Timing {
    pub const fn synchronized(latency: Time) -> Self {
        Self { latency, interval: latency, is_synchronized: true }
    }

    pub const fn unsynchronized(latency: Time) -> Self {
        Self { latency, interval: latency, is_synchronized: false }
    }
}

/// What a scheduler needs of a link, whatever it carries.
pub trait LinkEnd {
    /// What messages call the other end.
    fn peer(&self) -> &str;
    /// Whether the last [`Link::receive`] gave [`Received::Unknown`].
    fn is_blocking(&self) -> bool;
    /// Sends what found the ring full earlier, and says whether there was any such message.
    fn flush(&mut self) -> bool;
    /// Sleeps until the peer sends something, for at most `limit`. Notices a peer that died.
    fn wait(&mut self, limit: Duration) -> Result<(), LinkError>;
    /// Fails if the peer died. One that said goodbye is noticed after its other messages.
    fn check_peer(&self) -> Result<(), LinkError>;
}

#[derive(Debug, PartialEq, Eq)]
pub enum Received<M> {
    Message(M),
    /// Nothing more arrives before this time, which is in the future.
    NothingUntil(Time),
    /// The peer has not yet got far enough to say. The clock must stand still.
    Unknown,
}

/// One end of a link. Only [`LinkEnd::wait`] blocks, so ends can share a thread.
#[derive(Debug)]
pub struct Link<R> {
    peer: String,
    /// Its upper protocol's part.
    pub(crate) peer_intro: Vec<u8>,
    socket: UnixStream,
    outgoing: Ring,
    incoming: Ring,
    timing: Timing,
    wants_turns: bool,
    is_blocking: bool,
    fruitless_polls: u32,
    last_sent: Time,
    last_arrival: Time,
    /// Messages that found the ring full, with their arrival times.
    backlog: VecDeque<(Time, Encoded)>,
    open_reads: BTreeMap<u64, usize>,
    role: PhantomData<R>,
}

impl<R: Role> Link<R> {
    pub(crate) fn new(
        socket: UnixStream,
        outgoing: Ring,
        incoming: Ring,
        timing: Timing,
    ) -> Result<Self, LinkError> {
        if timing.interval == Time::ZERO || timing.interval > timing.latency {
            let cause = "the synchronization interval must be above zero, and at most the latency";
            return Err(std::io::Error::other(cause).into());
        }
        let mut link = Self {
            peer: "the peer".to_owned(),
            peer_intro: Vec::new(),
            socket,
            outgoing,
            incoming,
            timing,
            wants_turns: false,
            is_blocking: false,
            fruitless_polls: 0,
            last_sent: Time::ZERO,
            last_arrival: Time::ZERO,
            backlog: VecDeque::new(),
            open_reads: BTreeMap::new(),
            role: PhantomData,
        };
        if timing.is_synchronized {
            link.post(Time::ZERO, Encoded::new(SYNC, &[], Vec::new()));
        }
        Ok(link)
    }

    #[must_use]
    pub fn with_peer(mut self, name: String) -> Self {
        self.peer = name;
        self
    }

    /// Whether the peer has sent a message, and that has shown it to be none of ours.
    pub fn has_foreign_peer(&self) -> bool {
        self.last_arrival > Time::ZERO && !self.incoming.producer_wakes()
    }

    /// From now on, if the peer is one of ours, this end runs as far as it can before it promises
    /// anything or wakes the peer. The two then switch once a round trip, which is the least that
    /// the protocol allows. [`LinkEnd::flush`] it before sleeping on anything else.
    pub fn take_turns(&mut self) {
        self.wants_turns = self.timing.is_synchronized;
    }

    /// Whether [`LinkEnd::wait`] spins for a moment before it sleeps, which pays if each end has a core
    /// to itself. A peer that is one of ours does the same from our next message on.
    pub fn set_spinning(&mut self, spins: bool) {
        self.outgoing.producer_spins = spins;
    }

    /// The most data that one outgoing message can carry.
    pub fn payload_capacity(&self) -> usize {
        self.outgoing.payload_capacity().min(u16::MAX.into())
    }

    /// `now` must never decrease.
    pub fn send(&mut self, now: Time, message: R::Sends) -> Result<(), LinkError> {
        let message = message.encode();
        let (length, capacity) = (message.payload.len(), self.payload_capacity());
        if length > capacity {
            let what = format!("has slots for {capacity} bytes of data, but {length} are needed");
            return Err(LinkError::violation(what));
        }
        self.open_reads.extend(message.read);
        self.post(now, message);
        Ok(())
    }

    /// The next message that has arrived by `now`.
    pub fn receive(&mut self, now: Time) -> Result<Received<R::Receives>, LinkError> {
        self.send_backlog();
        self.is_blocking = false;
        while let Some((kind, arrival)) = self.incoming.peek() {
            // A goodbye's timestamp means nothing.
            if kind == TERMINATE {
                return self.promise_after(now).ok_or(LinkError::Closed);
            }
            if self.timing.is_synchronized && self.last_arrival == Time::ZERO {
                self.check_latency(arrival)?;
            }
            if self.timing.is_synchronized && arrival < self.last_arrival {
                let what = format!("went back in time, from {} to {arrival}", self.last_arrival);
                return Err(LinkError::violation(what));
            }
            if self.timing.is_synchronized && arrival > now && !self.is_outdated(kind) {
                return Ok(Received::NothingUntil(arrival));
            }
            let slot =
                &mut Incoming { kind, ring: &self.incoming, open_reads: &mut self.open_reads };
            let message = (kind != SYNC).then(|| R::Receives::decode(slot)).transpose()?;
            self.incoming.pop();
            (self.last_arrival, self.fruitless_polls) = (arrival, 0);
            if !self.takes_turns() {
                self.keep_up(now);
            }
            if let Some(message) = message {
                return Ok(Received::Message(message));
            }
        }
        if let Some(promise) = self.promise_after(now) {
            return Ok(promise);
        }
        if !self.timing.is_synchronized
            && self.backlog.is_empty()
            && self.fruitless_polls < POLLS_BEFORE_REST
        {
            self.fruitless_polls += 1;
            return Ok(Received::NothingUntil(now + self.timing.interval));
        }
        self.hand_over(now);
        self.is_blocking = true;
        Ok(Received::Unknown)
    }

    /// Gives the peer its turn, if all that is left is a promise that it could now extend. Says
    /// whether it did; [`LinkEnd::wait`] then waits for the answer, and the promise holds without one.
    pub fn end_turn_early(&mut self, now: Time) -> bool {
        let Some((SYNC, promise)) = self.incoming.peek() else { return false };
        let can_grow = self.takes_turns()
            && (self.last_arrival..now + self.timing.latency * 2).contains(&promise);
        if can_grow {
            self.incoming.pop();
            self.last_arrival = promise;
            self.hand_over(now);
        }
        can_grow
    }

    /// Lets the peer go beyond `now`. Nothing earlier may be sent afterwards.
    pub fn keep_up(&mut self, now: Time) {
        if self.timing.is_synchronized && now - self.last_sent >= self.timing.interval {
            self.post(now, Encoded::new(SYNC, &[], Vec::new()));
        }
    }

    /// While this end [spins](Link::set_spinning), lets the peer work during this end's turn, by a few
    /// promises an interval. Nothing earlier than `now` may be sent afterwards.
    pub fn share_turn(&mut self, now: Time) {
        if self.outgoing.producer_spins
            && (now - self.last_sent) * SHARED_PROMISES_AN_INTERVAL >= self.timing.interval
        {
            self.hand_over(now);
        }
    }

    /// A peer's first message arrives after its latency, or later if its clock does not start at zero.
    /// The two ways may differ, but not as a nanosecond does from a picosecond.
    #[cold]
    fn check_latency(&self, theirs: Time) -> Result<(), LinkError> {
        let ours = self.timing.latency;
        let is_too_short = theirs > Time::ZERO && theirs.as_ps() <= ours.as_ps() / 500;
        if !is_too_short && theirs != ours * 1000 {
            return Ok(());
        }
        Err(LinkError::violation(format!(
            "has a latency of {} ps, and this end one of {} ps; one of the two was given \
             nanoseconds where it reads picoseconds, or the other way round",
            theirs.as_ps(),
            ours.as_ps()
        )))
    }

    /// What is left of a promise that [`Link::end_turn_early`] took out of the ring.
    fn promise_after(&self, now: Time) -> Option<Received<R::Receives>> {
        (self.timing.is_synchronized && self.last_arrival > now)
            .then_some(Received::NothingUntil(self.last_arrival))
    }

    fn hand_over(&mut self, now: Time) {
        if self.takes_turns() && now > self.last_sent {
            self.post(now, Encoded::new(SYNC, &[], Vec::new()));
        }
        self.outgoing.wake();
    }

    /// Whether the oldest message, of this type, only promises less than the one after it.
    fn is_outdated(&self, kind: u8) -> bool {
        kind == SYNC
            && self.takes_turns()
            && self.incoming.kinds().nth(1).is_some_and(|next| next != TERMINATE)
    }

    fn post(&mut self, now: Time, message: Encoded) {
        debug_assert!(now >= self.last_sent);
        self.last_sent = now;
        self.backlog.push_back((now + self.timing.latency, message));
        self.send_backlog();
    }
}

impl<R> Link<R> {
    /// Tells the peer that this end has finished. Dropping the link does the same.
    pub fn say_goodbye(&mut self) {
        self.flush();
        let (goodbye, at) = (Encoded::new(TERMINATE, &[], Vec::new()), self.last_sent);
        // If the ring is full, the closed socket tells the peer instead.
        self.outgoing.push(goodbye.kind, at + self.timing.latency, &goodbye.fields, &[]);
        self.outgoing.wake();
    }

    fn takes_turns(&self) -> bool {
        self.wants_turns && self.incoming.producer_wakes()
    }

    fn send_backlog(&mut self) {
        while let Some((arrival, Encoded { kind, fields, payload, .. })) = self.backlog.front()
            && self.outgoing.push(*kind, *arrival, fields, payload)
        {
            self.backlog.pop_front();
        }
        if !self.takes_turns() {
            self.outgoing.wake();
        }
    }
}

impl<R> LinkEnd for Link<R> {
    fn peer(&self) -> &str {
        &self.peer
    }

    fn is_blocking(&self) -> bool {
        self.is_blocking
    }

    fn flush(&mut self) -> bool {
        let had_backlog = !self.backlog.is_empty();
        self.send_backlog();
        self.outgoing.wake();
        had_backlog
    }

    fn wait(&mut self, mut limit: Duration) -> Result<(), LinkError> {
        if self.flush() {
            limit = limit.min(BACKLOG_RETRY);
        }
        if !self.timing.is_synchronized {
            (limit, self.fruitless_polls) = (limit.min(REST), 0);
        }
        let spins = self.outgoing.producer_spins || self.incoming.producer_spins;
        if !(spins && self.incoming.spin(limit.min(LONGEST_SPIN))) {
            self.incoming.wait(limit);
        }
        if self.incoming.peek().is_some() { Ok(()) } else { self.check_peer() }
    }

    fn check_peer(&self) -> Result<(), LinkError> {
        match recv(self.socket.as_raw_fd(), &mut [0], MsgFlags::MSG_DONTWAIT) {
            Ok(1..) | Err(nix::Error::EAGAIN | nix::Error::EINTR) => Ok(()),
            _ if self.incoming.kinds().last() == Some(TERMINATE) => Ok(()),
            Ok(0) => Err(LinkError::Died),
            Err(cause) => Err(cause.into()),
        }
    }
}

impl<R> Drop for Link<R> {
    fn drop(&mut self) {
        self.say_goodbye();
    }
}
