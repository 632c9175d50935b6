//! An instance of `kugel_cam`, and its entries. Those are in banks that are alike, so that one
//! synthesis serves for all.

use super::links::{Links, Stored};
use crate::generate::builder::NetlistBuilder;
use crate::generate::context::Context;
use crate::generate::names;
use crate::netlist::{Binary, Connections, Expression, SignalId, Statement, Unary};
use kugel_ir::hardware::{Port, Setting};
use kugel_ir::interface::Pin;

const SMALLEST_OFFSET_WIDTH: u32 = 4;

/// What all of a CAM's banks take.
struct BankInputs {
    /// `kugel_cam` drives these. Each comes with its port, which it and the banks name alike.
    stores: [(&'static str, SignalId); 4],
    /// For each reader.
    searching: SignalId,
    keys: SignalId,
}

pub fn store(builder: &mut NetlistBuilder, links: Links) -> Stored {
    let (stem, shape, entry) = (&links.stem, links.memory.shape, links.access.entry);
    let (width, index_width, count) = (shape.width, shape.index_width(), links.reader_count());
    let mut declare = |role, width| builder.declare_vector(format!("{stem}_{role}"), width);
    let (indices, hits) = (declare("results", count * index_width), declare("hits", count));
    let stores = [
        ("store", declare("storing", 1)),
        ("store_index", declare("slot", index_width)),
        ("store_key", declare("key", width)),
        ("store_present", declare("filling", 1)),
    ];
    let searching = declare("searching", count);
    let keys = builder.vector(format!("{stem}_sought"), count * width);
    builder.wire(links.owner.clone(), keys, links.read(Pin::Key, width));
    let from_banks = banks(builder, &links, &BankInputs { stores, searching, keys });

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
    ports.extend(from_banks);

    let mut statements = links.write_conditions();
    statements.push(Statement::Assign(searching, links.reading()));
    let parameters = links.parameters("PORTS");
    statements.push(builder.instance("kugel_cam", format!("{stem}_store"), parameters, ports));
    let mut outputs = vec![indices, entry.value, entry.present, hits];
    outputs.extend(stores.map(|(_, wire)| wire).into_iter().chain([searching]));
    let mut answers = links.answers(Pin::Hit, hits, 1);
    answers.extend(links.answers(Pin::Index, indices, index_width));
    builder.part(links.owner, outputs, statements);
    Stored { answers, unread: None }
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

/// Gives the ports of `kugel_cam` that take the OR of the banks' outputs.
fn banks(builder: &mut NetlistBuilder, links: &Links, inputs: &BankInputs) -> Connections {
    let (stem, shape, count) = (&links.stem, links.memory.shape, links.reader_count());
    let (width, index_width) = (shape.width, shape.index_width());
    // Near the square root, so that neither a bank nor the logic that joins them grows large.
    let offset_width = (index_width / 2).saturating_sub(1).max(SMALLEST_OFFSET_WIDTH);
    let offset_width = offset_width.min(index_width);
    let results = [
        ("search_hit", "hits", count),
        ("search_index", "indices", count * index_width),
        ("entry_key", "key", width),
        ("entry_present", "filled", 1),
    ];
    let mut all_outputs = Vec::new();
    for (number, first_index) in (0..shape.capacity).step_by(1 << offset_width).enumerate() {
        let own = |role: &str| format!("{stem}_{role}{number}");
        let first = builder.vector(own("first"), index_width);
        builder.wire(links.owner.clone(), first, Expression::decimal(index_width, first_index));
        let outputs = results.map(|(_, role, width)| builder.declare_vector(own(role), width));
        let parameters = Expression::integers([
            ("WIDTH", width),
            ("ENTRIES", (shape.capacity - first_index).min(1 << offset_width)),
            ("OFFSET_WIDTH", offset_width),
            ("INDEX_WIDTH", index_width),
            ("PORTS", count),
        ]);
        let mut ports = builder.same_names("clk");
        ports.extend([
            ("first", first.into()),
            ("clear", builder.common("state_clear").into()),
            ("search_key", inputs.keys.into()),
            ("entry_index", builder.common("state_index").slice(0, index_width)),
        ]);
        ports.extend(inputs.stores.map(|(port, wire)| (port, wire.into())));
        ports.push(("search_enable", inputs.searching.into()));
        ports.extend(results.iter().zip(outputs).map(|(&(port, ..), wire)| (port, wire.into())));
        let instance = builder.instance("kugel_cam_bank", own("bank"), parameters, ports);
        builder.generic_part(links.owner.clone(), outputs, [instance]);
        all_outputs.push(outputs);
    }
    let of_any = |at: usize| Binary::Or.join(all_outputs.iter().map(|outputs| outputs[at]));
    results.iter().enumerate().map(|(at, &(port, ..))| (port, of_any(at))).collect()
}
