//! What the searches know of each kind of element, besides its interface.
//!
//! Only this file, `fan_in`, `graph` and `units` name the kinds. The rest of the mapper asks for an
//! element's [`Traits`].

#![deny(clippy::wildcard_enum_match_arm)]

use kugel_ir::hardware::{Architecture, Cycles, ElementId, ElementKind, MemoryPort, Timing};
use kugel_ir::op::Op;

/// The kind of resource that an element counts as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Entry,
    Exit,
    Alu,
    MemoryPort,
    Router,
    Register,
    Immediate,
    /// A constant, or a converter between widths.
    Wiring,
}

impl Category {
    /// Whether operations are placed on it. The other elements only route.
    pub fn is_unit(self) -> bool {
        match self {
            Self::Entry | Self::Exit | Self::Alu | Self::MemoryPort => true,
            Self::Router | Self::Register | Self::Immediate | Self::Wiring => false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Traits<'a> {
    pub category: Category,
    /// The ALU operations that it can execute.
    pub ops: &'a [Op],
    /// If its output is its one input under any machine code: from which bit up.
    pub fixed_offset: Option<u32>,
    /// Whether every candidate for a sink at it has a choice of its own.
    pub is_multiplexer: bool,
    /// Whether its output is its inputs side by side.
    pub concatenates: bool,
    /// Whether the machine code can shorten its prefix.
    pub is_adjustable: bool,
}

impl<'a> Traits<'a> {
    #[inline]
    pub fn of(kind: &'a ElementKind) -> Self {
        let plain = |category| Self {
            category,
            ops: &[],
            fixed_offset: None,
            is_multiplexer: false,
            concatenates: false,
            is_adjustable: false,
        };
        match *kind {
            ElementKind::PacketIn { adjustable, .. } => {
                Self { is_adjustable: adjustable, ..plain(Category::Entry) }
            }
            ElementKind::PacketOut { adjustable, .. } => {
                Self { is_adjustable: adjustable, ..plain(Category::Exit) }
            }
            ElementKind::Alu { ref ops, .. } => Self { ops, ..plain(Category::Alu) },
            ElementKind::Ram(_) | ElementKind::Cam(_) => plain(Category::MemoryPort),
            ElementKind::Router => Self { is_multiplexer: true, ..plain(Category::Router) },
            ElementKind::Register => Self { fixed_offset: Some(0), ..plain(Category::Register) },
            ElementKind::Immediate { .. } => plain(Category::Immediate),
            ElementKind::Slice { ref offsets, .. } => Self {
                fixed_offset: (offsets.len() == 1).then(|| offsets[0]),
                is_multiplexer: true,
                ..plain(Category::Wiring)
            },
            ElementKind::Merge => Self { concatenates: true, ..plain(Category::Wiring) },
            ElementKind::Constant(_) | ElementKind::Extend { .. } => plain(Category::Wiring),
        }
    }
}

pub(super) fn memory_port_mut(kind: &mut ElementKind) -> Option<&mut MemoryPort> {
    match kind {
        ElementKind::Ram(port) | ElementKind::Cam(port) => Some(port),
        ElementKind::PacketIn { .. }
        | ElementKind::PacketOut { .. }
        | ElementKind::Register
        | ElementKind::Router
        | ElementKind::Constant(_)
        | ElementKind::Immediate { .. }
        | ElementKind::Slice { .. }
        | ElementKind::Merge
        | ElementKind::Extend { .. }
        | ElementKind::Alu { .. } => None,
    }
}

/// When an element takes its inputs and gives its outputs. `None` if it carries only constants.
pub fn element_cycles(architecture: &Architecture, id: ElementId) -> Option<(Cycles, Cycles)> {
    let ready = architecture.cycle(id)?;
    match architecture.element_at(id).kind.interface().timing {
        Timing::Latency(latency) => Some((ready - latency, ready)),
        Timing::Fixed { cycle, .. } => Some((cycle, ready)),
    }
}
