//! An architecture as the mapper and the legalizer see it: its routing graph, what its units can
//! execute, and which of its elements are interchangeable.

mod analysis;
mod classes;
mod element;
mod fan_in;
mod graph;
mod interconnect;
mod net;
mod probe;
mod units;

pub use analysis::Fabric;
pub use classes::{Level, Position, distance};
pub use element::{Category, Traits, element_cycles};
pub use fan_in::Results;
pub use graph::{Candidate, Requirement, Role, RoutingGraph};
pub use interconnect::{FeedersId, Interconnect, PACKET, SiteId, UnitId};
pub use net::{NetId, Occupant, Sink};
pub use probe::Probe;
pub use units::{Fit, SourceKind};
