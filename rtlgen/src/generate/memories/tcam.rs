//! A TCAM: its banks, and the tree that picks the first of their matches. Only the control side writes it.

use super::banks::{BankInputs, BankOutputs};
use super::links::{Links, Stored};
use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Binary, Expression};
use kugel_ir::interface::Pin;

pub fn bank_inputs(builder: &mut NetlistBuilder, links: &Links) -> BankInputs {
    let (stem, shape, access, owner) =
        (&links.stem, links.memory.shape, links.access, || links.owner.clone());
    let (index_width, row_width, count) =
        (shape.index_width(), shape.stored_width(), links.reader_count());
    let [write, index, row, present] =
        ["state_write", "state_index", "state_value", "state_present"].map(|it| builder.common(it));
    let mut wire = |role, width, value| {
        let wire = builder.vector(format!("{stem}_{role}"), width);
        builder.wire(owner(), wire, value);
        wire
    };
    BankInputs {
        stores: [
            ("store", wire("storing", 1, Binary::LogicalAnd.of(access.selected, write))),
            ("store_index", wire("slot", index_width, index.slice(0, index_width))),
            ("store_key", wire("row", row_width, row.slice(0, row_width))),
            ("store_present", present),
        ],
        searching: wire("searching", count, links.reading()),
        keys: wire("sought", count * shape.width, links.addresses(shape.width)),
    }
}

pub fn store(builder: &mut NetlistBuilder, links: Links, outputs: &[BankOutputs]) -> Stored {
    let (stem, shape, access, owner) =
        (&links.stem, links.memory.shape, links.access, || links.owner.clone());
    let (index_width, row_width, count) =
        (shape.index_width(), shape.stored_width(), links.reader_count());
    let of_any = |at: usize| Binary::Or.join(outputs.iter().map(|bank| bank[at]));
    for (at, found, width) in [(2, access.entry.value, row_width), (3, access.entry.present, 1)] {
        builder.assign(
            owner(),
            found,
            Expression::select(access.selected, of_any(at), Expression::decimal(width, 0)),
        );
    }
    let indices = Expression::concatenate(
        (0..count).rev().map(|reader| first_index(outputs, reader, index_width)),
    );
    let mut answers = Vec::new();
    for (pin, role, width, next) in
        [(Pin::Hit, "hits", 1, of_any(0)), (Pin::Index, "results", index_width, indices)]
    {
        let mut hold = |next| {
            let register = builder.vector(format!("{stem}_{role}"), count * width);
            builder.register(owner(), register, None, next);
            register
        };
        // Only the model of a pipelined TCAM comes here, and it answers at once.
        let first = hold(next);
        let register = (1..links.memory.latency).fold(first, |earlier, _| hold(earlier.into()));
        answers.extend(links.answers(pin, register, width));
    }
    Stored { answers, unread: Vec::new() }
}

fn first_index(banks: &[BankOutputs], reader: u32, width: u32) -> Expression {
    if let [[_, indices, ..]] = banks {
        return indices.slice(reader * width, width);
    }
    let (earlier, later) = banks.split_at(banks.len() / 2);
    let has_match = Binary::Or.join(earlier.iter().map(|[hits, ..]| hits.bit(reader)));
    Expression::select(
        has_match,
        first_index(earlier, reader, width),
        first_index(later, reader, width),
    )
}
