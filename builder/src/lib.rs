//! What every front end and the mapper make LogicIR with. It is for Kugel's own crates.

#![doc(hidden)]

pub mod builder;
pub mod deadline;
pub mod graph;
pub mod stack;
