//! An instance of `kugel_cam`, and its entries.

use super::banks::{self, BankInputs, BankOutputs};
use super::links::{Links, Stored};
use crate::generate::builder::NetlistBuilder;
use crate::generate::context::Context;
use crate::generate::names;
use crate::netlist::{Binary, Expression, Statement, Unary};
use kugel_ir::hardware::{Port, Setting};
use kugel_ir::interface::Pin;

/// [`store`] drives most of them.
pub fn bank_inputs(builder: &mut NetlistBuilder, links: &Links) -> BankInputs {
    let (stem, shape) = (&links.stem, links.memory.shape);
    let (width, index_width, count) = (shape.width, shape.index_width(), links.reader_count());
    let mut declare = |role, width| builder.declare_vector(format!("{stem}_{role}"), width);
    let stores = [
        ("store", declare("storing", 1)),
        ("store_index", declare("slot", index_width)),
        ("store_key", declare("key", width)),
        ("store_present", declare("filling", 1)),
    ];
    let searching = declare("searching", count);
    let keys = builder.vector(format!("{stem}_sought"), count * width);
    builder.wire(links.owner.clone(), keys, links.addresses(width));
    BankInputs { stores, searching, keys }
}

pub fn store(
    builder: &mut NetlistBuilder,
    links: Links,
    BankInputs { stores, searching, keys }: BankInputs,
    from_banks: &[BankOutputs],
) -> Stored {
    let (stem, shape, entry) = (&links.stem, links.memory.shape, links.access.entry);
    let (width, index_width, count) = (shape.width, shape.index_width(), links.reader_count());
    let mut declare = |role, width| builder.declare_vector(format!("{stem}_{role}"), width);
    let (indices, hits) = (declare("results", count * index_width), declare("hits", count));
    let of_any = |at: usize| Binary::Or.join(from_banks.iter().map(|outputs| outputs[at]));

    let writing =
        links.for_each_reader(1, |it| it.writing.map_or(Expression::bit(false), Into::into));
    let mut ports = builder.same_names("clk");
    ports.extend([
        ("write_enable", writing),
        ("write_key", links.written(Pin::Key, width)),
        ("write_hint", links.written(Pin::Hint, index_width)),
        ("search_key", keys.into()),
        ("search_forward", links.forwarding()),
        ("hit", hits.into()),
        ("index", indices.into()),
    ]);
    ports.extend(builder.same_names("state_present"));
    ports.extend(links.access.connections(builder, shape));
    ports.extend(stores.map(|(port, wire)| (port, wire.into())));
    ports.extend(banks::OUTPUTS.into_iter().enumerate().map(|(at, port)| (port, of_any(at))));

    let mut statements = links.write_conditions();
    statements.push(Statement::Assign(searching, links.reading()));
    let parameters = links.parameters("PORTS");
    statements.push(builder.instance("kugel_cam", format!("{stem}_store"), parameters, ports));
    let mut outputs = vec![indices, entry.value, entry.present, hits];
    outputs.extend(stores.map(|(_, wire)| wire).into_iter().chain([searching]));
    let mut answers = links.answers(Pin::Hit, hits, 1);
    answers.extend(links.answers(Pin::Index, indices, index_width));
    builder.part(links.owner, outputs, statements);
    Stored { answers, unread: Vec::new() }
}

/// A port's output, from what its CAM has `found`. A write that misses gives its hint as the index.
pub fn answer(
    builder: &mut NetlistBuilder,
    context: &Context,
    port: Port,
    found: Expression,
) -> Expression {
    let id = port.element;
    let mode = context.settings.expression(id, Setting::Write);
    let Some(mode) = mode.filter(|_| port == context.port(id, Pin::Index)) else { return found };
    let name = names::identifier(&context.architecture.element_at(id).name);
    let hint = builder.vector(format!("{name}_hint"), context.architecture.width(port));
    builder.register(context.owner(id), hint, None, context.input(id, Pin::Hint).into());
    let misses = Unary::LogicalNot.of(context.output(id, Pin::Hit));
    Expression::select(Binary::LogicalAnd.of(mode, misses), hint, found)
}
