//! What the hardware round a program must do.

use crate::Options;
use crate::limits::PREFIX_BYTES;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

#[derive(Clone, Default)]
pub struct Plan {
    pub prefix_bytes: u32,
    /// The bytes that an extern needs in the prefix, besides those that the parser reads.
    pub wanted_bytes: u32,
    /// Of the registers that have more than one.
    pub banks: BTreeMap<Rc<str>, usize>,
    pub has_multicast: bool,
    pub has_ingress_clone: bool,
    pub has_egress_clone: bool,
    pub has_resubmit: bool,
    pub has_recirculate: bool,
    /// Whether egress must run by itself for each copy of a frame. If not, it follows ingress at once.
    pub has_egress_pass: bool,
    /// The numbers of the wires of a packet's variables that egress needs from ingress.
    pub needed_in_egress: BTreeSet<usize>,
    /// Fields of the standard metadata that the program uses, and that do nothing here.
    pub inert_fields: Vec<&'static str>,
}

impl Plan {
    pub fn for_survey(options: &Options) -> Self {
        Self { prefix_bytes: options.prefix_bytes.unwrap_or(PREFIX_BYTES), ..Self::default() }
    }

    /// Whether a frame can come back to the parser.
    pub fn has_returns(&self) -> bool {
        self.has_resubmit || self.has_recirculate || self.has_egress_clone
    }

    pub fn needs_traffic_manager(&self) -> bool {
        self.has_multicast || self.has_egress_pass || self.has_returns()
    }

    /// Makes room for the headers that the program adds, if the prefix is long enough for that.
    pub fn shorten(&mut self, bytes: u32) -> bool {
        let before = self.prefix_bytes;
        self.prefix_bytes = before.saturating_sub(bytes).max(before.min(PREFIX_BYTES / 2));
        self.prefix_bytes < before
    }
}
