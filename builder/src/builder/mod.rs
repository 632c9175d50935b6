//! Turns branches, assignments, calls and state access into LogicIR, for any front end.
//!
//! LogicIR has no control flow, reads only the state that a packet finds, and has one write for each
//! state object and one exit. A front end walks its source in program order, and tells a
//! [`ProgramBuilder`] what it meets. The builder multiplexes what the two sides of a branch leave
//! behind, holds writes back until the packet leaves, and joins all exits into one.
//!
//! A front end implements [`FrontEnd`], and computes values with the builder's `graph`. `tests.rs`
//! has a small one.

mod context;
mod control;
mod error;
mod match_table;
mod metadata;
mod packet;
mod path;
mod state;
#[cfg(test)]
mod tests;
mod trace;

pub use context::{OutgoingFrame, ProgramBuilder, Variable};
pub use control::FrontEnd;
pub use error::{BuildError, Stop};
pub use match_table::{Match, MatchStorage};
pub use metadata::{Input, Replication};
pub use packet::whole_bytes;
pub use path::Guard;
pub use state::Lookup;
pub use trace::{Event, EventKind};
