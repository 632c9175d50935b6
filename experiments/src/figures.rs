//! Figures that a manifest takes from its commands' output.

use crate::manifest::Topology;
use crate::results::PointResult;

/// Fills `result.figures` from `result.commands`.
pub fn add(_topology: &Topology, _result: &mut PointResult) {}
