//! Memories with a latency of more than one cycle.

use super::banks::{self, BankInputs, Cams};
use super::links::{Links, Stored};
use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Binary, Expression, SignalId};
use kugel_ir::hardware::Cycles;
use kugel_ir::interface::Pin;

/// The latency of the modules themselves. Any further cycles come first, and serve the interconnect.
const OWN_CYCLES: Cycles = 2;

/// For each reader, whether a packet is reading and its address, as they reach the module.
pub fn requests(builder: &mut NetlistBuilder, links: &Links, width: u32) -> (SignalId, SignalId) {
    let (stem, count, lead) =
        (&links.stem, links.reader_count(), links.memory.latency - OWN_CYCLES);
    let reading = builder.vector(format!("{stem}_reading"), count);
    builder.wire(links.owner.clone(), reading, links.reading_after(lead));
    let mut addresses = builder.vector(format!("{stem}_sought"), count * width);
    builder.wire(links.owner.clone(), addresses, links.addresses(width));
    for _ in 0..lead {
        addresses = registered(builder, links, "sought", count * width, addresses.into());
    }
    (reading, addresses)
}

/// An instance of `kugel_pipelined_cam`, and its entries.
pub fn store_cam(builder: &mut NetlistBuilder, links: Links, cams: Cams) -> Stored {
    let (stem, shape, entry) = (&links.stem, links.memory.shape, links.access.entry);
    let (width, index_width, count) = (shape.width, shape.index_width(), links.reader_count());
    let (searching, keys) = requests(builder, &links, width);
    let mut declare = |role, width| builder.declare_vector(format!("{stem}_{role}"), width);
    let stores = [
        ("store", declare("storing", 1)),
        ("store_index", declare("slot", index_width)),
        ("store_key", declare("key", width)),
        ("store_present", declare("filling", 1)),
    ];
    let (indices, hits) = (declare("results", count * index_width), declare("hits", count));
    let from_banks =
        banks::generate(builder, &links, &BankInputs { stores, searching, keys }, cams);
    let searcher = links.early_searcher();

    let mut ports = builder.same_names("clk");
    ports.extend([
        ("write_enable", links.any_writing()),
        ("write_key", links.written(Pin::Key, width)),
        ("write_hint", links.written(Pin::Hint, index_width)),
        ("search_key", keys.into()),
        ("hit", hits.into()),
        ("index", indices.into()),
    ]);
    ports.extend(builder.same_names("state_read state_present"));
    ports.extend(links.access.connections(builder, shape));
    ports.extend(stores.map(|(port, wire)| (port, wire.into())));
    let mut unread = Vec::new();
    for (at, port) in banks::OUTPUTS.into_iter().enumerate() {
        let outputs = from_banks.iter().map(|outputs| outputs[at]);
        if port == "entry_key" {
            unread.extend(outputs);
            continue;
        }
        let held = |it: SignalId| registered(builder, &links, port, builder[it].width, it.into());
        ports.push((port, Binary::Or.join(Vec::from_iter(outputs.map(held)))));
    }
    let mut parameters = links.parameters("PORTS");
    parameters.extend(Expression::integers([("WRITER", searcher.map_or(0, |(_, at)| at))]));

    let mut statements = links.write_conditions();
    let name = format!("{stem}_store");
    statements.push(builder.instance("kugel_pipelined_cam", name, parameters, ports));
    let mut outputs = vec![indices, entry.value, entry.present, hits];
    outputs.extend(stores.map(|(_, wire)| wire));
    builder.part(links.owner.clone(), outputs, statements);

    let mut answers = links.answers(Pin::Hit, hits, 1);
    answers.extend(links.answers(Pin::Index, indices, index_width));
    // The write port's search ends as the port begins, and its outputs are due a cycle later.
    let is_of_writer = |element| searcher.is_some_and(|(writer, _)| writer == element);
    for (port, (_, value)) in answers.iter_mut().filter(|(port, _)| is_of_writer(port.element)) {
        let width = links.context.architecture.width(*port);
        *value = registered(builder, &links, "answer", width, value.clone()).into();
    }
    Stored { answers, unread }
}

fn registered(
    builder: &mut NetlistBuilder,
    links: &Links,
    role: &str,
    width: u32,
    next: Expression,
) -> SignalId {
    let register = builder.vector(format!("{}_{role}_reg", links.stem), width);
    builder.register(links.owner.clone(), register, None, next);
    register
}
