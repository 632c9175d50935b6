//! Builds remainders, CRCs and checksums from the units that an architecture has: from one of that
//! operation at another width, or else from plain arithmetic.

use super::simplify::{rewrite, with_states_of};
use crate::graph::{CHECKSUM_WIDTH, Graph};
use kugel_ir::Bits;
use kugel_ir::op::{BinaryOp, crc_columns};
use kugel_ir::program::{NodeKind, Program, Value};

#[derive(Clone, Copy)]
pub struct Target<'a> {
    /// The width of the unit that best suits an operation of some width, if there is a unit.
    pub unit_width: &'a dyn Fn(BinaryOp, u32) -> Option<u32>,
    /// Whether a CRC unit can take a polynomial, which is as wide as the unit.
    pub has_polynomial: &'a dyn Fn(&Bits) -> bool,
    /// The hardware sends all of these, so what the program does not give must be zeros.
    pub exit_metadata_bytes: u32,
}

/// A program that needs nothing is given back as it is.
pub fn expand(program: Program, target: Target) -> Program {
    let Target { unit_width, has_polynomial, exit_metadata_bytes } = target;
    use BinaryOp::{Crc, Csum, Urem};
    let is_concerned = |kind: &NodeKind| match *kind {
        NodeKind::PacketOut { metadata_bytes } => metadata_bytes < exit_metadata_bytes,
        _ => matches!(kind, NodeKind::Binary(Urem | Crc | Csum)),
    };
    if !program.all_nodes().any(|(_, node)| is_concerned(&node.kind)) {
        return program;
    }
    rewrite(&program, with_states_of(&program), |graph, kind, inputs| {
        let (&NodeKind::Binary(op), &[left, right]) = (is_concerned(kind).then_some(kind)?, inputs)
        else {
            let width = 8 * exit_metadata_bytes;
            let metadata = match inputs.get(3) {
                Some(&own) => graph.resize(own, width),
                None => graph.number(width, 0),
            };
            let exit = NodeKind::PacketOut { metadata_bytes: exit_metadata_bytes };
            graph.add(exit, [&inputs[..3], &[metadata]].concat());
            return Some(Vec::new());
        };
        let width = graph.width(left);
        let is_usable = |&unit: &u32| {
            let known = graph.as_constant(right).filter(|_| op == Crc);
            known.and_then(|it| at_the_top(it, unit)).is_none_or(|it| has_polynomial(&it))
        };
        let unit = unit_width(op, width).filter(is_usable);
        (unit != Some(width)).then(|| match op {
            Urem => vec![remainder(graph, left, right, unit)],
            Crc => vec![crc(graph, left, right, unit)],
            _ => vec![checksum(graph, left, right, unit)],
        })
    })
}

/// Parts of `size` bits, the least significant first. The last has zeros above it.
fn chunks(graph: &mut Graph, value: Value, size: u32) -> Vec<Value> {
    let width = graph.width(value);
    let chunk = |offset| {
        let part = graph.slice(value, offset, size.min(width - offset));
        graph.resize(part, size)
    };
    (0..width).step_by(size as usize).map(chunk).collect()
}

fn tree(graph: &mut Graph, op: BinaryOp, terms: &[Value]) -> Value {
    let [only] = terms else {
        let (left, right) = terms.split_at(terms.len() / 2);
        let [left, right] = [left, right].map(|half| tree(graph, op, half));
        return graph.binary(op, left, right);
    };
    *only
}

fn remainder(graph: &mut Graph, dividend: Value, divisor: Value, unit: Option<u32>) -> Value {
    let width = graph.width(dividend);
    let [length, kept] = [dividend, divisor].map(|it| graph.significant_width(it).max(1));
    if let Some(unit) = unit.filter(|&unit| unit >= length.max(kept)) {
        let [dividend, divisor] = [dividend, divisor].map(|it| graph.resize(it, unit));
        let result = graph.binary(BinaryOp::Urem, dividend, divisor);
        return graph.resize(result, width);
    }
    // Long division. The first bits, which are too few to reach a known divisor, need no step.
    let skipped = if graph.as_constant(divisor).is_some() { (kept - 1).min(length) } else { 0 };
    let mut rest = graph.shift(BinaryOp::Lshr, dividend, length - skipped);
    let divisor = graph.slice(divisor, 0, kept);
    for at in (0..length - skipped).rev() {
        // The bit that doubling pushes out is kept apart, so that no value grows past a word.
        let (narrow, next) = (graph.resize(rest, kept), graph.slice(dividend, at, 1));
        let (overflow, doubled) =
            (graph.slice(narrow, kept - 1, 1), graph.shift(BinaryOp::Shl, narrow, 1));
        let doubled = graph.replace(doubled, 0, next);
        let reaches = graph.binary(BinaryOp::Ule, divisor, doubled);
        let (reaches, less) =
            (graph.or(overflow, reaches), graph.binary(BinaryOp::Sub, doubled, divisor));
        rest = graph.select(reaches, less, doubled);
    }
    let (zero, rest) = (graph.number(kept, 0), graph.resize(rest, width));
    let is_undefined = graph.equal(divisor, zero);
    graph.select(is_undefined, dividend, rest)
}

/// A polynomial for a unit of another width, if its degree is not too high for that.
fn at_the_top(polynomial: &Bits, unit: u32) -> Option<Bits> {
    let zeros = polynomial.value().trailing_zeros()? as u32;
    let degree = polynomial.width() - zeros;
    Some(Bits::merge([&polynomial.slice(zeros, degree), &Bits::zero(unit.checked_sub(degree)?)]))
}

fn crc(graph: &mut Graph, data: Value, polynomial: Value, unit: Option<u32>) -> Value {
    let width = graph.width(data);
    let Some(known) = graph.as_constant(polynomial).cloned() else {
        return (0..width).fold(data, |rest, _| {
            let (top, shifted) =
                (graph.slice(rest, width - 1, 1), graph.shift(BinaryOp::Shl, rest, 1));
            let reduced = graph.binary(BinaryOp::Xor, shifted, polynomial);
            graph.select(top, reduced, shifted)
        });
    };
    // A CRC of a lower degree has its polynomial, and its result, at the top.
    let Some(zeros) = known.value().trailing_zeros().map(|it| it as u32) else { return polynomial };
    let degree = width - zeros;
    let result = match unit.and_then(|unit| at_the_top(&known, unit)) {
        Some(aligned) => {
            let (unit, aligned) = (aligned.width(), graph.constant(aligned));
            let start = graph.number(unit, 0);
            let rest = chunks(graph, data, unit).into_iter().rfold(start, |rest, word| {
                let mixed = graph.binary(BinaryOp::Xor, word, rest);
                graph.binary(BinaryOp::Crc, mixed, aligned)
            });
            graph.slice(rest, unit - degree, degree)
        }
        None => {
            let term = |(at, column): (u32, Bits)| {
                let (bit, column) =
                    (graph.slice(data, at, 1), graph.constant(column.slice(zeros, degree)));
                let zero = graph.number(degree, 0);
                graph.select(bit, column, zero)
            };
            let terms: Vec<Value> = (0..).zip(crc_columns(&known)).map(term).collect();
            tree(graph, BinaryOp::Xor, &terms)
        }
    };
    let wide = graph.resize(result, width);
    graph.shift(BinaryOp::Shl, wide, zeros)
}

fn checksum(graph: &mut Graph, left: Value, right: Value, unit: Option<u32>) -> Value {
    let unit = unit.filter(|unit| unit.is_multiple_of(CHECKSUM_WIDTH));
    let size = unit.unwrap_or(CHECKSUM_WIDTH);
    let mut words = [chunks(graph, left, size), chunks(graph, right, size)].concat();
    words.retain(|&word| !graph.as_constant(word).is_some_and(Bits::is_zero));
    words.resize(words.len().max(2), graph.number(size, 0));
    let sum = if unit.is_some() {
        let sum = tree(graph, BinaryOp::Csum, &words);
        graph.slice(sum, 0, CHECKSUM_WIDTH)
    } else {
        words.iter_mut().for_each(|word| *word = graph.resize(*word, 2 * CHECKSUM_WIDTH));
        let total = tree(graph, BinaryOp::Add, &words);
        // The upper half gets both halves, and the carry of their sum.
        let swapped = graph.rotate_right(total, CHECKSUM_WIDTH);
        let folded = graph.binary(BinaryOp::Add, total, swapped);
        graph.slice(folded, CHECKSUM_WIDTH, CHECKSUM_WIDTH)
    };
    graph.resize(sum, graph.width(left))
}
