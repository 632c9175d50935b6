//! Leaves to the payload the bytes at the end of the prefix that a program only passes on.

use super::simplify::{entry_outputs, rewrite, with_states_of};
use crate::dataflow::{Action, Bit, Dataflow, ENTRY, Operation, constant_value};
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::program::{NodeKind, Program};
use kugel_ir::{COMMAND_DROP_BIT, COMMAND_NO_PAYLOAD_BIT, LENGTH_WIDTH};
use rustc_hash::FxHashSet;

/// An equal program with the shortest prefix. `program` is simplified.
pub fn trimmed(program: &Program) -> Program {
    let unused = unused_bytes(&Dataflow::of(program));
    if unused == 0 {
        return program.clone();
    }
    rewrite(program, with_states_of(program), |graph, kind, inputs| match *kind {
        NodeKind::PacketIn { prefix_bytes, metadata_bytes } => {
            let shorter =
                NodeKind::PacketIn { prefix_bytes: prefix_bytes - unused, metadata_bytes };
            let (entry, zeros) = (graph.add(shorter, vec![]), graph.number(8 * unused, 0));
            Some(entry_outputs(entry, graph.merge(&[entry, zeros])))
        }
        NodeKind::PacketOut { .. } => {
            let kept = graph.slice(inputs[1], 8 * unused, graph.width(inputs[1]) - 8 * unused);
            graph.add(kind.clone(), [&[inputs[0], kept], &inputs[2..]].concat());
            Some(Vec::new())
        }
        _ => None,
    })
}

/// How many of the prefix's last bytes could be payload, with no change to any frame or state.
pub fn unused_bytes(dataflow: &Dataflow) -> u32 {
    let exit = dataflow.operations().find(|(_, it)| it.action == Action::PacketOut);
    let (exit_id, exit) = exit.expect("a program has an exit");
    let (read, emitted) = (dataflow.prefix_bytes, exit.operand(Pin::Prefix).len() as u32 / 8);
    if !sends_whole_frame(dataflow, exit, read, emitted) {
        return 0;
    }
    let is_passed =
        |(at, &bit): (usize, &Bit)| bit == Bit::Of { operation: ENTRY, output: 0, bit: at as u16 };
    let passed =
        exit.operand(Pin::Prefix).iter().enumerate().take_while(|&it| is_passed(it)).count();
    let mut unused = (passed as u32 / 8).min(read.min(emitted) - 1);
    let emitted_length = dataflow.whole_result(exit.operand(Pin::Length)).filter(|&it| it != ENTRY);
    for (id, operation) in dataflow.operations() {
        let used = operation.operands.iter().enumerate().flat_map(|(at, bits)| {
            match operation.operand_pin(at) {
                Pin::Prefix if id == exit_id => &bits[passed..],
                Pin::Length if id == exit_id => &[],
                _ => &bits[..],
            }
        });
        for &bit in used {
            match bit {
                Bit::Of { operation: ENTRY, output: 0, bit } => {
                    unused = unused.min(u32::from(bit) / 8);
                }
                Bit::Of { operation: ENTRY, output: 1, .. } if Some(id) != emitted_length => {
                    unused = unused.min(read.saturating_sub(bytes_tested(operation)));
                }
                _ if emitted_length.is_some() && bit.operation() == emitted_length => return 0,
                _ => {}
            }
        }
    }
    unused
}

/// Whether the payload follows, and the length changes by just what the prefix does.
fn sends_whole_frame(dataflow: &Dataflow, exit: &Operation, read: u32, emitted: u32) -> bool {
    let (command, length) = (exit.operand(Pin::Command), exit.operand(Pin::Length));
    let change = |operation: &Operation| match (operation.action, &operation.operands[..]) {
        (Action::Compute(Op::Binary(op)), [left, right]) if is_length(left) => match op {
            BinaryOp::Add => number(right).map(|it| it as u16),
            BinaryOp::Sub => number(right).map(|it| (it as u16).wrapping_neg()),
            _ => None,
        },
        _ => None,
    };
    let change = match is_length(length) {
        true => Some(0),
        false => dataflow.whole_result(length).and_then(|it| change(&dataflow[it])),
    };
    // The length of a frame that lacks the stripped bytes would wrap round.
    let stripped = read.saturating_sub(emitted);
    is_never_set(dataflow, command[COMMAND_NO_PAYLOAD_BIT as usize])
        && change == Some(emitted.wrapping_sub(read) as u16)
        && (stripped == 0
            || holds_if_shorter(dataflow, command[COMMAND_DROP_BIT as usize], stripped))
}

/// Whether `flag` is zero, or a choice among zeros, as when several exits are joined.
fn is_never_set(dataflow: &Dataflow, flag: Bit) -> bool {
    let (mut open, mut seen) = (vec![flag], FxHashSet::default());
    while let Some(flag) = open.pop() {
        match flag {
            Bit::ZERO => {}
            Bit::Of { operation, bit, .. }
                if dataflow[operation].action == Action::Compute(Op::Select) =>
            {
                let sides = dataflow[operation].operands[..2].iter().map(|it| it[usize::from(bit)]);
                open.extend(sides.filter(|&side| seen.insert(side)));
            }
            _ => return false,
        }
    }
    true
}

/// Whether `flag` is plainly set for every frame of fewer than `bytes`.
fn holds_if_shorter(dataflow: &Dataflow, flag: Bit, bytes: u32) -> bool {
    let mut terms = vec![flag];
    for _ in 0..dataflow.len() {
        let Some(term) = terms.pop() else { break };
        let Some(operation) = dataflow.whole_result(&[term]).map(|it| &dataflow[it]) else {
            continue;
        };
        match (operation.action, &operation.operands[..]) {
            (Action::Compute(Op::Binary(BinaryOp::Or)), [a, b]) => terms.extend([a[0], b[0]]),
            (Action::Compute(Op::Binary(BinaryOp::Ult)), [length, least])
                if is_length(length) && number(least) >= Some(bytes) =>
            {
                return true;
            }
            _ => {}
        }
    }
    false
}

/// The shortest prefix with which an operation on `prefix_length` still gives the same result.
fn bytes_tested(operation: &Operation) -> u32 {
    use BinaryOp::*;
    let least = match (operation.action, &operation.operands[..]) {
        (Action::Compute(Op::Binary(op @ (Eq | Ne | Ult | Ule))), [left, right]) => {
            let (bound, is_exclusive) = match (is_length(left), is_length(right)) {
                (true, _) => (number(right), op == Ult),
                (_, true) => (number(left), op == Ule),
                _ => (None, false),
            };
            bound.map(|bound| bound.saturating_add((!is_exclusive).into()))
        }
        _ => None,
    };
    least.unwrap_or(u32::MAX)
}

/// Whether the bits are `prefix_length`, perhaps with zeros above it.
fn is_length(bits: &[Bit]) -> bool {
    let wanted = |at: usize| match at < LENGTH_WIDTH as usize {
        true => Bit::Of { operation: ENTRY, output: 1, bit: at as u16 },
        false => Bit::ZERO,
    };
    bits.len() >= LENGTH_WIDTH as usize && (0..bits.len()).all(|at| bits[at] == wanted(at))
}

fn number(bits: &[Bit]) -> Option<u32> {
    bits.iter().all(|bit| bit.operation().is_none()).then(|| constant_value(bits).saturating_u32())
}
