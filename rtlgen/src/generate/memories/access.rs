//! The control side's way to each memory, in parts that repeat however many memories there are.

use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Binary, Connections, Expression, Owner, Purpose, SignalId, Statement};
use kugel_ir::hardware::{Architecture, Cycles, MemoryId};
use kugel_ir::state::Shape;

/// The most entries that one part joins.
const GROUP: usize = 8;
/// The most cycles that a memory itself takes to give the control side an entry.
const MEMORY_CYCLES: Cycles = 2;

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

/// Through the relay of a large design. It is the same if baked code leaves memories out.
pub fn cycles_to_read(architecture: &Architecture) -> Cycles {
    MEMORY_CYCLES + architecture.all_memories().len().ilog(GROUP) + 1
}

/// The memory must drive the result's `entry`.
pub fn connect(
    builder: &mut NetlistBuilder,
    id: MemoryId,
    stem: &str,
    width: u32,
    is_relayed: bool,
) -> ControlLink {
    let wanted = builder.common("state_memory");
    let number_width = builder[wanted].width;
    let number = builder.vector(format!("{stem}_number"), number_width);
    builder.wire(owner(), number, Expression::decimal(number_width, id.index() as u32));
    let selected = builder.vector(format!("{stem}_selected"), 1);
    let (clock, next) = (builder.common("clk"), Binary::Equal.of(wanted, number));
    let comparison = match is_relayed {
        true => Statement::Register { register: selected, clock, enable: None, next },
        false => Statement::Wire(selected, next),
    };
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

/// ORs all memories' entries into the datapath's outputs. If `is_relayed`, each level of the tree takes a cycle.
pub fn gather(builder: &mut NetlistBuilder, mut entries: Vec<Readback>, is_relayed: bool) {
    entries.sort_by_key(|entry| builder[entry.value].width);
    let mut count = 0;
    while entries.len() > GROUP {
        let join_group = |group: &[Readback]| {
            count += 1;
            let width = builder[group[group.len() - 1].value].width;
            let value = builder.declare_vector(format!("found{count}"), width);
            let present = builder.declare_vector(format!("occupied{count}"), 1);
            join(builder, Readback { value, present }, group, is_relayed)
        };
        entries = entries.chunks(GROUP).map(join_group).collect();
    }
    let [value, present] = ["found_value", "found_present"].map(|port| builder.common(port));
    join(builder, Readback { value, present }, &entries, is_relayed);
}

fn join(
    builder: &mut NetlistBuilder,
    joined: Readback,
    entries: &[Readback],
    is_relayed: bool,
) -> Readback {
    let width = builder[joined.value].width;
    let widen =
        |it: &Readback| Expression::from(it.value).zero_extend(builder[it.value].width, width);
    let mut statements = Vec::new();
    for (wire, mut value) in [
        (joined.value, Expression::any(entries.iter().map(widen), width)),
        (joined.present, Expression::any(entries.iter().map(|it| it.present), 1)),
    ] {
        if is_relayed {
            let name = format!("{}_reg", builder[wire].identifier);
            let (register, clock) =
                (builder.vector(name, builder[wire].width), builder.common("clk"));
            let next = std::mem::replace(&mut value, register.into());
            statements.push(Statement::Register { register, clock, enable: None, next });
        }
        statements.push(Statement::Assign(wire, value));
    }
    builder.part(owner(), [joined.value, joined.present], statements);
    builder.blank();
    joined
}
