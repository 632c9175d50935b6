//! `kugel_datapath`: the machine code's registers, the elements cycle by cycle, and the memories.

use super::builder::NetlistBuilder;
use super::context::Context;
use super::elements::Elements;
use super::memories::Cams;
use super::settings::Code;
use super::{kinds, memories};
use crate::netlist::{
    Binary, Expression, Leaf, Module, ModulePort, Owner, Purpose, SignalId, Statement, Unary,
};
use kugel_ir::hardware::{Architecture, Cycles, ElementId};
use std::ops::Range;

/// The ports that a design without settings or memories leaves unread.
const OPTIONAL_INPUTS: &str = "code_write code_word state_clear state_read state_write \
                               state_memory state_index state_value state_present";
/// Verilator's warnings of a comparison whose result is always the same.
const CONSTANT_COMPARISONS: [&str; 2] = ["UNSIGNED", "CMPCONST"];

/// Gives the modules of its routers and ALUs too, and which of its items are the elements.
pub fn module(
    builder: &mut NetlistBuilder,
    architecture: &Architecture,
    baked: Option<&[u32]>,
    cams: Cams,
    ports: Vec<ModulePort>,
) -> (Module, Vec<Leaf>, Range<usize>) {
    let lint = |builder: &mut NetlistBuilder, switch| {
        for warning in CONSTANT_COMPARISONS {
            builder.comment(format!("verilator lint_{switch} {warning}"));
        }
    };
    builder.comment("A program may compare a value with a bound that it cannot pass.");
    lint(builder, "off");
    builder.blank();
    let valid = valid_bits(builder, architecture.depth().max(1));
    let words = 0..architecture.code_layout().words();
    let code = match baked {
        Some(words) => Code::Baked(words),
        None => Code::Registers(words.map(|it| builder.vector(format!("code{it}"), 32)).collect()),
    };
    let context = Context::new(builder, architecture, code, valid);
    let spare_code = code_registers(builder, &context);

    let built = context.settings.built();
    let first_element = builder.item_count();
    let units = elements(builder, &context, built.clone());
    let elements = first_element..builder.item_count();
    let mut unread = memories::generate(builder, &context, &built, cams);
    unread.extend(partly_read(&context, &built).chain(spare_code).chain([valid]));
    unread.extend(builder.commons(OPTIONAL_INPUTS));
    mark_unused(builder, unread);
    builder.blank();
    lint(builder, "on");
    let module = Module {
        name: "kugel_datapath",
        comment: "The architecture's elements, each under its own name.".to_owned(),
        parameters: Vec::new(),
        ports,
        items: builder.take_items(),
    };
    (module, units, elements)
}

/// Gives the signal whose bit `n` is set while a packet is in cycle `n`.
fn valid_bits(builder: &mut NetlistBuilder, depth: Cycles) -> SignalId {
    let owner = || Owner::shared("valid bits", Purpose::Registers);
    let [entry, reset, drained] = ["entry_valid", "rst", "drained"].map(|it| builder.common(it));
    let later = builder.vector("cycle_valid_reg", depth);
    let valid = builder.vector("cycle_valid", depth + 1);
    let earlier = (depth > 1).then(|| later.slice(0, depth - 1));
    let shifted = Expression::concatenate(earlier.into_iter().chain([entry.into()]));
    builder.comment("Bit n of `cycle_valid` is set while a packet is in cycle n.");
    builder.register(
        owner(),
        later,
        None,
        Expression::select(reset, Expression::integer(0), shifted),
    );
    builder.wire(owner(), valid, Expression::concatenate([later, entry]));
    builder.assign(owner(), drained, Binary::Equal.of(later, Expression::integer(0)));
    builder.blank();
    valid
}

/// Gives the register that is not read whole, if there is one.
fn code_registers(builder: &mut NetlistBuilder, context: &Context) -> Option<SignalId> {
    let Code::Registers(registers) = &context.settings.code else { return None };
    let (&lowest, layout) = (registers.first()?, context.architecture.code_layout());
    builder.comment("The machine code is loaded whole and in order, so it can shift in.");
    let (mut source, enable) = (builder.common("code_word"), builder.common("code_write"));
    for (word, &register) in registers.iter().enumerate().rev() {
        let first = layout.fields().partition_point(|it| it.offset + it.width <= word as u32 * 32);
        let (element, name) = (layout.fields()[first].element, format!("machine code word {word}"));
        let cycle = context.architecture.cycle(element);
        let owner = context.owner_beside(element, name, Purpose::Configuration, cycle);
        builder.register(owner, register, Some(enable), source.into());
        source = register;
    }
    builder.blank();
    (layout.bits() < 32).then_some(lowest)
}

fn elements(
    builder: &mut NetlistBuilder,
    context: &Context,
    mut built: Vec<ElementId>,
) -> Vec<Leaf> {
    let cycle = |id: &ElementId| context.architecture.cycle(*id);
    let mut elements = Elements::new(builder, context);
    built.sort_by_key(cycle);
    for together in built.chunk_by(|a, b| cycle(a) == cycle(b)) {
        let title = cycle(&together[0]).map_or("Constants".to_owned(), |it| format!("Cycle {it}"));
        elements.builder.comment(title);
        elements.builder.blank();
        together.iter().for_each(|&id| elements.write(id));
        elements.builder.blank();
    }
    elements.into_units()
}

/// The outputs that no element reads whole.
fn partly_read(context: &Context, built: &[ElementId]) -> impl Iterator<Item = SignalId> {
    let mut read = vec![0u8; context.architecture.all_elements().len()];
    for &id in built {
        if kinds::properties(&context.architecture.element_at(id).kind).reads_every_bit {
            let inputs = context.settings.inputs(id).iter();
            inputs.for_each(|input| read[input.element.index()] |= 1 << input.output);
        }
    }
    let outputs = built.iter().flat_map(|&id| context.ports(id));
    let unread = outputs.filter(move |port| read[port.element.index()] & 1 << port.output == 0);
    unread.map(|port| context.signal(port))
}

/// Linters accept a signal that feeds only a wire of this name.
fn mark_unused(builder: &mut NetlistBuilder, signals: Vec<SignalId>) {
    let parts = signals.into_iter().map(Expression::from).chain([Expression::bit(false)]);
    let unused = builder.scalar("unused");
    builder.comment("Signals of which some bits may go nowhere.");
    builder.uncosted(Statement::Wire(unused, Unary::ReduceAnd.of(Expression::concatenate(parts))));
}
