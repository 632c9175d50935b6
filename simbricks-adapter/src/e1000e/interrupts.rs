//! The 82574's interrupt registers, in MSI-X mode. Their names are the data sheet's.

use super::{RECEIVE, TRANSMIT};
use kugel_simbricks_protocol::Time;

pub const VECTORS: usize = 5;

const ICR: u64 = 0xc0;
const ICS: u64 = 0xc8;
const IMS: u64 = 0xd0;
const IMC: u64 = 0xd8;
const EIAC: u64 = 0xdc;
const IAM: u64 = 0xe0;
const IVAR: u64 = 0xe4;
const FIRST_EITR: u64 = 0xe8;
const LAST_EITR: u64 = FIRST_EITR + 4 * (VECTORS as u64 - 1);
const EITR_UNIT: Time = Time::from_ns(256);
const IVAR_VALID: u32 = 8;
const LINK_CHANGED: u32 = 1 << 2;

/// Each is numbered by its field in IVAR.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Received = 0,
    Transmitted = 2,
    Other = 4,
}

#[derive(Debug, Default)]
pub struct Interrupts {
    causes: u32,
    mask: u32,
    cleared_when_sent: u32,
    masked_when_sent: u32,
    /// The causes that have been sent since they were last raised or unmasked.
    sent: u32,
    vectors: u32,
    intervals: [u32; VECTORS],
    next_allowed: [Time; VECTORS],
}

impl Cause {
    const ALL: [Self; 3] = [Self::Received, Self::Transmitted, Self::Other];

    pub fn direction(self) -> Option<usize> {
        match self {
            Self::Received => Some(RECEIVE),
            Self::Transmitted => Some(TRANSMIT),
            Self::Other => None,
        }
    }

    fn bit(self) -> u32 {
        1 << (20 + self as u32)
    }
}

impl Interrupts {
    /// `None` for another's register.
    pub fn read(&mut self, offset: u64) -> Option<u32> {
        match offset {
            ICR => Some(std::mem::take(&mut self.causes)),
            IMS => Some(self.mask),
            _ => None,
        }
    }

    pub fn write(&mut self, offset: u64, value: u32) {
        match offset {
            ICR => self.causes &= !value,
            ICS if value & LINK_CHANGED != 0 => self.set(value | Cause::Other.bit()),
            ICS => self.set(value),
            IMS => (self.mask, self.sent) = (self.mask | value, self.sent & !value),
            IMC => self.mask &= !value,
            EIAC => self.cleared_when_sent = value,
            IAM => self.masked_when_sent = value,
            IVAR => self.vectors = value,
            FIRST_EITR..=LAST_EITR => {
                self.intervals[(offset - FIRST_EITR) as usize / 4] = value & 0xffff;
            }
            _ => {}
        }
    }

    pub fn raise(&mut self, cause: Cause) {
        self.set(cause.bit());
    }

    /// A vector waits for its interval since it was last sent.
    pub fn due_at(&self) -> Time {
        self.pending().map(|(_, vector)| self.next_allowed[vector]).min().unwrap_or(Time::NEVER)
    }

    pub fn take_due(&mut self, now: Time) -> Option<(Cause, u16)> {
        let (cause, vector) =
            self.pending().find(|&(_, vector)| self.next_allowed[vector] <= now)?;
        self.next_allowed[vector] = now + EITR_UNIT * self.intervals[vector].into();
        self.sent |= cause.bit();
        self.causes &= !(cause.bit() & self.cleared_when_sent);
        self.mask &= !(cause.bit() & self.masked_when_sent);
        Some((cause, vector as u16))
    }

    fn set(&mut self, causes: u32) {
        (self.causes, self.sent) = (self.causes | causes, self.sent & !causes);
    }

    fn pending(&self) -> impl Iterator<Item = (Cause, usize)> {
        let active = self.causes & self.mask & !self.sent;
        Cause::ALL.into_iter().filter(move |cause| active & cause.bit() != 0).filter_map(|cause| {
            let field = self.vectors >> (4 * cause as u32);
            let vector = (field % IVAR_VALID) as usize;
            (field & IVAR_VALID != 0 && vector < VECTORS).then_some((cause, vector))
        })
    }
}
