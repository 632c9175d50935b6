//! An instance of `kugel_ram`.

use super::links::{Links, Stored};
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
        ("read_enable", links.reading()),
        ("read_index", links.read(Pin::Index, index_width)),
        ("read_forward", links.forwarding()),
        ("read_value", results.into()),
    ]);
    ports.extend(builder.same_names("state_clear state_read"));
    ports.extend(links.access.connections(builder, shape));

    let mut statements = links.write_conditions();
    let parameters = links.parameters("READERS");
    statements.push(builder.instance("kugel_ram", format!("{stem}_store"), parameters, ports));
    let answers = links.answers(Pin::Result, results, width);
    builder.part(links.owner, [results, entry.value, entry.present], statements);
    Stored { unread: answers.is_empty().then_some(results), answers }
}
