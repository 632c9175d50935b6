//! A pipelined RAM of a large design: a `kugel_lagging_ram`, and the registers that end the loop of its update.

use super::links::{Links, Stored};
use super::pipelined;
use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Binary, Expression, Statement};
use kugel_ir::interface::Pin;

pub fn store(builder: &mut NetlistBuilder, links: Links) -> Stored {
    let (stem, shape, entry) = (&links.stem, links.memory.shape, links.access.entry);
    let (width, index_width, count) = (shape.width, shape.index_width(), links.reader_count());
    let (reading, indices) = pipelined::requests(builder, &links, index_width);
    let [earlier, is_next] = [("earlier", count * width), ("is_next", count)]
        .map(|(role, width)| builder.declare_vector(format!("{stem}_{role}"), width));

    // These are a part of their own. Beside the RAM's longer paths, synthesis would take the write to have time to spare.
    let (index, value) = (links.written(Pin::Index, index_width), links.written(Pin::Value, width));
    let latest = |reader| {
        let is_replaced = Binary::LogicalAnd.of(links.any_writing(), is_next.bit(reader));
        Expression::select(is_replaced, value.clone(), earlier.slice(reader * width, width))
    };
    let (clock, mut statements) = (builder.common("clk"), links.write_conditions());
    let registers @ [results, wrote, wrote_index, wrote_value] = [
        ("results", count * width, Expression::concatenate((0..count).rev().map(latest))),
        ("wrote", 1, links.any_writing()),
        ("wrote_index", index_width, index.clone()),
        ("wrote_value", width, value.clone()),
    ]
    .map(|(role, width, next)| {
        let register = builder.vector(format!("{stem}_{role}"), width);
        statements.push(Statement::Register { register, clock, enable: None, next });
        register
    });
    builder.part(links.owner.clone(), registers, statements);

    let mut ports = builder.same_names("clk");
    ports.extend([
        ("write_enable", wrote.into()),
        ("write_index", wrote_index.into()),
        ("write_value", wrote_value.into()),
        ("next_index", index),
        ("read_enable", reading.into()),
        ("read_index", indices.into()),
        ("read_value", earlier.into()),
        ("read_is_next", is_next.into()),
    ]);
    ports.extend(builder.same_names("state_clear state_read"));
    ports.extend(links.access.connections(builder, shape));
    let (name, parameters) = (format!("{stem}_store"), links.parameters("READERS"));
    let instance = builder.instance("kugel_lagging_ram", name, parameters, ports);
    let answers = links.answers(Pin::Result, results, width);
    builder.part(links.owner, [earlier, is_next, entry.value, entry.present], [instance]);
    Stored { unread: Vec::from_iter(answers.is_empty().then_some(results)), answers }
}
