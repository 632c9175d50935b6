//! Traffic generators, and the ledger that follows their frames. `docs/generators.md` is the manual.
//!
//! It is for Kugel's own crates; the manifest's `[generators]` are what is released.

#![doc(hidden)]

mod arrivals;
mod backlog;
mod frames;
mod generator;
mod layout;
mod ledger;
mod random;
mod recycling;
mod replay;
mod values;

pub use arrivals::{Arrivals, Pacer, Rate};
pub use frames::{Addresses, FrameBuilder, FramePlan, FrameSizes};
pub use generator::{Generator, Schedule, Sent, Source};
pub use layout::{Bits, FieldKind, Layout, Transport};
pub use ledger::{Account, Ledger, Receiver};
pub use random::Seed;
pub use replay::{Replay, ReplayError, Survey};
pub use values::{Order, Set, Values};

use kugel_simbricks_adapter::{FRAMING_BYTES, MIN_FRAME_BYTES};

/// RFC 2544 counts it in a frame's size, and a simulated frame leaves it out.
pub const FCS_BYTES: usize = 4;

/// For which a frame of this length takes the line, with its padding and its framing.
pub fn wire_bytes(frame_bytes: usize) -> usize {
    frame_bytes.max(MIN_FRAME_BYTES) + FRAMING_BYTES
}
