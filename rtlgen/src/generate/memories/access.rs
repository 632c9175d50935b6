//! The control side's way to each memory, in parts that repeat however many memories there are.

use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Binary, Connections, Expression, Owner, Purpose, SignalId, Statement};
use kugel_ir::hardware::MemoryId;
use kugel_ir::state::Shape;

/// The most entries that one part joins.
const GROUP: usize = 8;

/// The signals between the control side and one memory.
#[derive(Clone, Copy)]
pub struct ControlLink {
    /// Set while the control side means this memory.
    pub selected: SignalId,
    pub entry: Readback,
}

/// What the control side reads. Both are zero from a memory that is not selected.
#[derive(Clone, Copy)]
pub struct Readback {
    pub value: SignalId,
    pub present: SignalId,
}

fn owner() -> Owner {
    Owner::shared("state access", Purpose::Configuration)
}

/// The memory must drive the result's `entry`.
pub fn connect(builder: &mut NetlistBuilder, id: MemoryId, stem: &str, width: u32) -> ControlLink {
    let wanted = builder.common("state_memory");
    let number_width = builder[wanted].width;
    let number = builder.vector(format!("{stem}_number"), number_width);
    builder.wire(owner(), number, Expression::decimal(number_width, id.index() as u32));
    let selected = builder.vector(format!("{stem}_selected"), 1);
    let comparison = Statement::Wire(selected, Binary::Equal.of(wanted, number));
    builder.generic_part(owner(), [selected], [comparison]);
    let value = builder.declare_vector(format!("{stem}_found"), width);
    let present = builder.declare_vector(format!("{stem}_occupied"), 1);
    ControlLink { selected, entry: Readback { value, present } }
}

impl ControlLink {
    /// The ports that every memory's module has for the control side.
    pub fn connections(self, builder: &NetlistBuilder, shape: Shape) -> Connections {
        vec![
            ("state_selected", self.selected.into()),
            ("state_write", builder.common("state_write").into()),
            ("state_index", builder.common("state_index").slice(0, shape.index_width())),
            ("state_value", builder.common("state_value").slice(0, shape.width)),
            ("found_value", self.entry.value.into()),
            ("found_present", self.entry.present.into()),
        ]
    }
}

/// ORs all memories' entries into the datapath's outputs.
pub fn gather(builder: &mut NetlistBuilder, mut entries: Vec<Readback>) {
    entries.sort_by_key(|entry| builder[entry.value].width);
    let mut count = 0;
    while entries.len() > GROUP {
        let join_group = |group: &[Readback]| {
            count += 1;
            let width = builder[group[group.len() - 1].value].width;
            let value = builder.declare_vector(format!("found{count}"), width);
            let present = builder.declare_vector(format!("occupied{count}"), 1);
            join(builder, Readback { value, present }, group)
        };
        entries = entries.chunks(GROUP).map(join_group).collect();
    }
    let [value, present] = ["found_value", "found_present"].map(|port| builder.common(port));
    join(builder, Readback { value, present }, &entries);
}

fn join(builder: &mut NetlistBuilder, joined: Readback, entries: &[Readback]) -> Readback {
    let width = builder[joined.value].width;
    let widen =
        |it: &Readback| Expression::from(it.value).zero_extend(builder[it.value].width, width);
    let statements = [
        Statement::Assign(joined.value, Expression::any(entries.iter().map(widen), width)),
        Statement::Assign(joined.present, Expression::any(entries.iter().map(|it| it.present), 1)),
    ];
    builder.part(owner(), [joined.value, joined.present], statements);
    builder.blank();
    joined
}
