//! Following a generator's frames through the network. A tag travels beside its frame, so a program
//! may rewrite every byte.

use kugel_simbricks_protocol::Time;
use std::num::NonZeroU64;

/// It is all whole words, which a processor copies from queue to queue without stalling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    pub sequence: u64,
    /// When the generator was due to send it.
    pub due: Time,
    packed: NonZeroU64,
}

impl Tag {
    const IS_COPIED: u64 = 1 << 1;
    const GENERATOR_SHIFT: u32 = 8;
    const WIRE_BYTES_SHIFT: u32 = 16;
    const PATH_SHIFT: u32 = 32;

    #[inline(always)]
    pub fn new(generator: u8, sequence: u64, due: Time, wire_bytes: usize) -> Self {
        let wire_bytes = wire_bytes.min(u16::MAX.into()) as u64;
        let fields =
            u64::from(generator) << Self::GENERATOR_SHIFT | wire_bytes << Self::WIRE_BYTES_SHIFT;
        Self { sequence, due, packed: NonZeroU64::MIN | fields }
    }

    #[inline(always)]
    pub fn generator(self) -> usize {
        usize::from((self.packed.get() >> Self::GENERATOR_SHIFT) as u8)
    }

    /// For which it took the generator's line.
    #[inline(always)]
    pub fn wire_bytes(self) -> u16 {
        (self.packed.get() >> Self::WIRE_BYTES_SHIFT) as u16
    }

    /// A digest of the queues that it has passed.
    #[inline(always)]
    pub fn path(self) -> u32 {
        (self.packed.get() >> Self::PATH_SHIFT) as u32
    }

    /// Whether the frame has ever had more than one copy.
    #[inline(always)]
    pub fn is_copied(self) -> bool {
        self.packed.get() & Self::IS_COPIED != 0
    }

    #[must_use]
    pub fn copied(self) -> Self {
        Self { packed: self.packed | Self::IS_COPIED, ..self }
    }

    #[inline(always)]
    fn with_choice(self, choice: usize) -> Self {
        let path = (self.path().rotate_left(5) ^ (choice as u32 + 1)).wrapping_mul(0x9e37_79b1);
        let fields = u64::from(self.packed.get() as u32) | u64::from(path) << Self::PATH_SHIFT;
        Self { packed: NonZeroU64::MIN | fields, ..self }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TaggedFrame {
    pub bytes: Vec<u8>,
    /// Only a generator's frames have one.
    pub tag: Option<Tag>,
}

impl TaggedFrame {
    pub fn untagged(bytes: Vec<u8>) -> Self {
        Self { bytes, tag: None }
    }

    /// Notes a choice of way, such as a port or a priority.
    #[inline(always)]
    pub(crate) fn extend_path(&mut self, choice: usize) {
        self.tag = self.tag.map(|tag| tag.with_choice(choice));
    }
}

/// Within a NIC or a switch. The numbers are ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Input(usize),
    /// Where frames are given their ports.
    Forwarding,
    Output(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DropCause {
    Program,
    QueueFull,
    TooLong,
    /// No port that exists was chosen for it.
    NoPort,
    RecirculationLimit,
    /// The host's driver was not ready.
    LinkDown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Delivered,
    /// It went by this port to a simulator in another process, which knows no tags.
    Exported(usize),
    Dropped(Place, DropCause),
    /// One copy became this many more.
    Copied(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub tag: Tag,
    pub time: Time,
    pub fate: Fate,
}

/// The events that the scheduler has not yet collected.
#[derive(Debug, Default)]
pub struct Journal(Vec<Event>);

impl Journal {
    #[inline(always)]
    pub fn record(&mut self, tag: Option<Tag>, time: Time, fate: Fate) {
        if let Some(tag) = tag {
            self.0.push(Event { tag, time, fate });
        }
    }

    /// For a frame that goes on as `copies` frames, at least one. Gives their tag.
    pub(crate) fn copy(&mut self, tag: Option<Tag>, time: Time, copies: usize) -> Option<Tag> {
        if copies == 1 {
            return tag;
        }
        self.record(tag, time, Fate::Copied(copies as u32 - 1));
        tag.map(Tag::copied)
    }

    pub fn move_to(&mut self, events: &mut Vec<Event>) {
        if events.is_empty() && !self.0.is_empty() {
            std::mem::swap(events, &mut self.0);
        }
        events.append(&mut self.0);
    }
}
