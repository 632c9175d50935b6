//! An instance of `kugel_ram`, or of `kugel_pipelined_ram`.

use super::links::{Links, Stored};
use super::pipelined;
use crate::generate::builder::NetlistBuilder;
use kugel_ir::interface::Pin;

pub fn store(builder: &mut NetlistBuilder, links: Links) -> Stored {
    let (stem, shape, entry) = (&links.stem, links.memory.shape, links.access.entry);
    let (width, index_width) = (shape.width, shape.index_width());
    let results = builder.declare_vector(format!("{stem}_results"), links.reader_count() * width);
    let mut ports = builder.same_names("clk");
    ports.extend([
        ("write_enable", links.any_writing()),
        ("write_index", links.written(Pin::Index, index_width)),
        ("write_value", links.written(Pin::Value, width)),
    ]);
    let module = if links.memory.is_pipelined() {
        let (reading, indices) = pipelined::requests(builder, &links, index_width);
        ports.extend([("read_enable", reading.into()), ("read_index", indices.into())]);
        "kugel_pipelined_ram"
    } else {
        ports.extend([
            ("read_enable", links.reading()),
            ("read_index", links.addresses(index_width)),
            ("read_forward", links.forwarding()),
        ]);
        "kugel_ram"
    };
    ports.push(("read_value", results.into()));
    ports.extend(builder.same_names("state_clear state_read"));
    ports.extend(links.access.connections(builder, shape));

    let mut statements = links.write_conditions();
    let parameters = links.parameters("READERS");
    statements.push(builder.instance(module, format!("{stem}_store"), parameters, ports));
    let answers = links.answers(Pin::Result, results, width);
    builder.part(links.owner, [results, entry.value, entry.present], statements);
    Stored { unread: Vec::from_iter(answers.is_empty().then_some(results)), answers }
}
