//! What the generator must know of each kind of element, besides its interface and its Verilog.

use super::operations;
use crate::netlist::Purpose;
use kugel_ir::hardware::{Element, ElementKind, Port};
use kugel_ir::op::{BinaryOp, Op};

pub struct Properties {
    /// Where its cost is reported.
    pub purpose: Purpose,
    /// If not, its inputs are marked as possibly unused, for the linters.
    pub reads_every_bit: bool,
    /// A baked design keeps it even if nothing reads it.
    pub is_always_built: bool,
}

pub fn properties(kind: &ElementKind) -> Properties {
    let plain = |purpose| Properties { purpose, reads_every_bit: true, is_always_built: false };
    let partial = |purpose| Properties { reads_every_bit: false, ..plain(purpose) };
    match kind {
        ElementKind::PacketIn { .. } | ElementKind::PacketOut { .. } => {
            Properties { is_always_built: true, ..plain(Purpose::Interconnect) }
        }
        ElementKind::Router
        | ElementKind::Constant(_)
        | ElementKind::Immediate { .. }
        | ElementKind::Merge
        | ElementKind::Extend { .. } => plain(Purpose::Interconnect),
        ElementKind::Slice { .. } => partial(Purpose::Interconnect),
        ElementKind::Register => plain(Purpose::Registers),
        // A known polynomial is not read, and leaves some bits of the data unread.
        ElementKind::Alu { ops, .. } if ops[..] == [Op::Binary(BinaryOp::Crc)] => {
            partial(Purpose::Alus)
        }
        ElementKind::Alu { .. } => plain(Purpose::Alus),
        ElementKind::Ram(_) => partial(Purpose::Ram),
        ElementKind::Cam(_) => partial(Purpose::Cam),
    }
}

/// The inputs that matter to an element that is always set to the alternative `choice`.
pub fn chosen_inputs(element: &Element, choice: usize) -> &[Port] {
    match &element.kind {
        ElementKind::Router => &element.inputs[choice..=choice],
        ElementKind::Alu { ops, .. } => {
            &element.inputs[..operations::inputs(&ops[choice..=choice]).len()]
        }
        ElementKind::PacketIn { .. }
        | ElementKind::PacketOut { .. }
        | ElementKind::Register
        | ElementKind::Constant(_)
        | ElementKind::Immediate { .. }
        | ElementKind::Slice { .. }
        | ElementKind::Merge
        | ElementKind::Extend { .. }
        | ElementKind::Ram(_)
        | ElementKind::Cam(_) => &element.inputs,
    }
}
