//! Takes out of a write's enable the reads that cannot change it.
//!
//! A program that reads on one branch, perhaps to drop the packet, and writes on another has an
//! enable that names the read. As written, that is a long update, which few memories allow.

use crate::deadline::checkpoint;
use crate::graph::Graph;
use crate::sat::{Formula, Literal, is_refuted_within};
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::program::{NodeKind, StateId, Value};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_LITERALS: usize = 4000;
/// A count and not a time, so that the form does not depend on the machine.
const MOST_CONFLICTS: u64 = 200_000;

/// An equal enable that does not depend on `state`, or else `enable` itself.
pub fn without_reads(graph: &mut Graph, state: StateId, enable: Value) -> Value {
    let mut tainted = FxHashSet::default();
    for (id, node) in graph.nodes() {
        checkpoint();
        if node.kind.state() == Some(state)
            || node.inputs.iter().any(|input| tainted.contains(&input.node))
        {
            tainted.insert(id);
        }
    }
    let freed = with_zeros(
        graph,
        enable,
        &|value| tainted.contains(&value.node),
        &mut FxHashMap::default(),
    );
    if freed != enable && are_equal(graph, enable, freed) { freed } else { enable }
}

/// The same gates, with zero for each tainted bit that they start from.
fn with_zeros(
    graph: &mut Graph,
    value: Value,
    is_tainted: &impl Fn(Value) -> bool,
    known: &mut FxHashMap<Value, Value>,
) -> Value {
    if let Some(&done) = known.get(&value).or((!is_tainted(value)).then_some(&value)) {
        return done;
    }
    if !graph.is_gate(value) {
        return graph.number(1, 0);
    }
    let node = graph.node(value).clone();
    let inputs: Vec<Value> =
        node.inputs.iter().map(|&input| with_zeros(graph, input, is_tainted, known)).collect();
    let result = match node.kind {
        NodeKind::Binary(op) => graph.binary(op, inputs[0], inputs[1]),
        NodeKind::Conditional => graph.select(inputs[0], inputs[1], inputs[2]),
        NodeKind::Unary(UnaryOp::Not) => graph.not(inputs[0]),
        other => unreachable!("{other:?} is no gate"),
    };
    known.insert(value, result);
    result
}

fn are_equal(graph: &Graph, one: Value, other: Value) -> bool {
    let (mut formula, mut known) = (Formula::default(), FxHashMap::default());
    let [one, other] = [one, other].map(|value| literal(graph, value, &mut formula, &mut known));
    formula.clause([one, other]);
    formula.clause([!one, !other]);
    formula.literal_count() <= MOST_LITERALS && is_refuted_within(&formula, MOST_CONFLICTS)
}

fn literal(
    graph: &Graph,
    value: Value,
    formula: &mut Formula,
    known: &mut FxHashMap<Value, Literal>,
) -> Literal {
    if let Some(&done) = known.get(&value) {
        return done;
    }
    let (own, node) = (formula.variable(), graph.node(value));
    let gate_inputs = node.inputs.iter().filter(|_| graph.is_gate(value));
    let inputs: Vec<Literal> =
        gate_inputs.map(|&input| literal(graph, input, formula, known)).collect();
    // Each gate is a choice.
    let choice = graph.is_gate(value).then(|| match &node.kind {
        NodeKind::Binary(BinaryOp::And) => (inputs[0], inputs[1], inputs[0]),
        NodeKind::Binary(BinaryOp::Or) => (inputs[0], inputs[0], inputs[1]),
        NodeKind::Unary(UnaryOp::Not) => (inputs[0], !inputs[0], !inputs[0]),
        NodeKind::Conditional => (inputs[0], inputs[1], inputs[2]),
        other => unreachable!("{other:?} is no gate"),
    });
    for (unless, taken) in choice
        .into_iter()
        .flat_map(|(condition, then, otherwise)| [(!condition, then), (condition, otherwise)])
    {
        formula.clause([unless, !own, taken]);
        formula.clause([unless, own, !taken]);
    }
    if let Some(constant) = graph.as_constant(value) {
        formula.clause([if constant.is_zero() { !own } else { own }]);
    }
    known.insert(value, own);
    own
}
