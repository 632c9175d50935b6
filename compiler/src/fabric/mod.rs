//! An architecture as the mapper and the legalizer see it: what can flow where, and which elements
//! are interchangeable.

mod classes;
mod goal;
mod probe;
mod traffic;
mod wires;

pub use goal::{Goal, Key, PatternId};
pub use probe::{Giver, Probe};
pub use traffic::{Results, Traffic};
pub use wires::{Need, Role, Way, Wires};

use classes::Classes;
use kugel_ir::hardware::{Architecture, Cycles, ElementId, ElementKind, MemoryId, Port};

/// Whether a search tells interchangeable elements apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Exact,
    /// The first element of each class stands for all. Every mapping is one at this level too, so
    /// what fails here fails.
    Classes,
}

/// A place along a row of like elements, as a share of its length. The row wraps round.
pub type Position = u16;

pub struct Fabric<'a> {
    pub architecture: &'a Architecture,
    classes: Classes,
    traffic: Vec<Traffic>,
    /// For a register or a fixed slice, the port whose bits it shows, and from which one up.
    origins: Vec<Option<(Port, u32)>>,
}

impl<'a> Fabric<'a> {
    pub fn of(architecture: &'a Architecture) -> Self {
        let mut origins: Vec<Option<(Port, u32)>> =
            Vec::with_capacity(architecture.all_elements().len());
        for (_, element) in architecture.all_elements() {
            let shift = match &element.kind {
                ElementKind::Register => Some(0),
                ElementKind::Slice { offsets, .. } if offsets.len() == 1 => Some(offsets[0]),
                _ => None,
            };
            origins.push(shift.map(|shift| {
                let input = element.inputs[0];
                let (port, offset) = origins[input.element.index()].unwrap_or((input, 0));
                (port, offset + shift)
            }));
        }
        let (classes, traffic) = (Classes::of(architecture), traffic::of(architecture));
        Self { architecture, classes, traffic, origins }
    }

    pub fn kind(&self, id: ElementId) -> &'a ElementKind {
        &self.architecture.element_at(id).kind
    }

    /// Looks through registers and fixed slices, which have no settings.
    pub fn origin(&self, port: Port) -> (Port, u32) {
        self.origins[port.element.index()].unwrap_or((port, 0))
    }

    pub fn traffic(&self, id: ElementId) -> Traffic {
        self.traffic[id.index()]
    }

    /// The element that stands for `id` at a level.
    pub fn at(&self, level: Level, id: ElementId) -> ElementId {
        if level == Level::Exact { id } else { self.classes.first[id.index()] }
    }

    pub fn memory_at(&self, level: Level, id: MemoryId) -> MemoryId {
        if level == Level::Exact { id } else { self.classes.first_memory[id.index()] }
    }

    /// The first element of each class.
    pub fn classes(&self) -> impl Iterator<Item = ElementId> {
        self.classes.all.iter().copied()
    }

    /// `class` is the first of them.
    pub fn members(&self, class: ElementId) -> &[ElementId] {
        &self.classes.members[class.index()]
    }

    pub fn position(&self, id: ElementId) -> Position {
        self.classes.positions[id.index()]
    }

    pub fn memory_count(&self, class: MemoryId) -> u32 {
        self.classes.memory_counts[class.index()]
    }

    /// A router's inputs; at the level of classes, one from each.
    pub fn choices(&self, level: Level, router: ElementId) -> &[Port] {
        match (level, &self.classes.distinct_inputs[router.index()]) {
            (Level::Classes, Some(distinct)) => distinct,
            _ => &self.architecture.element_at(router).inputs,
        }
    }

    /// Whether one input of one element is all that it drives.
    pub fn has_one_user(&self, id: ElementId) -> bool {
        self.classes.users[id.index()].count == 1
    }

    /// Whether it is a router that only takes a value on to the next cycle.
    pub fn is_lane(&self, id: ElementId) -> bool {
        *self.kind(id) == ElementKind::Router && self.classes.users[id.index()].has_register()
    }

    /// Whether it has settings that put a word of the packet's bits at hand.
    pub fn is_field(&self, id: ElementId) -> bool {
        let Traffic { results, packet, settings } = self.traffic(id);
        let is_last = !self.has_one_user(id) || self.classes.users[id.index()].has_register();
        results == Results::None
            && packet
            && settings
            && is_last
            && self.origins[id.index()].is_none()
    }

    /// When an ALU, a memory port or an end of the pipeline takes its inputs and gives its outputs.
    pub fn unit_cycles(&self, id: ElementId) -> Option<(Cycles, Cycles)> {
        let ready = self.architecture.cycle(id)?;
        match self.kind(id) {
            ElementKind::Alu { latency, .. } => Some((ready - latency, ready)),
            ElementKind::Ram(port) | ElementKind::Cam(port) => Some((port.cycle, ready)),
            ElementKind::PacketIn { .. } | ElementKind::PacketOut { .. } => Some((ready, ready)),
            _ => None,
        }
    }

    /// Whether classes make a search much smaller.
    pub fn is_regular(&self) -> bool {
        self.classes().any(|class| self.members(class).len() > 1 && self.traffic(class).settings)
    }
}
