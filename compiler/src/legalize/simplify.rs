//! The rewriting that every architecture needs.

use super::enables::without_reads;
use crate::deadline::checkpoint;
use crate::graph::{Graph, METADATA_OUTPUT};
use kugel_ir::program::{NodeKind, Program, StateId, Value};
use rustc_hash::FxHashMap;

/// Folds constants, shares equal nodes and leaves out dead ones.
pub fn simplify(program: &Program) -> Program {
    if looks_up_after_writing(program) {
        return with_predicted_indices(program);
    }
    rewrite(program, with_states_of(program), |_, _, _| None)
}

/// Also takes the needless dependencies out of the chains from a state's reads to its write.
pub fn with_short_updates(program: &Program) -> Program {
    let program = with_predicted_indices(program);
    rewrite(&program, with_states_of(&program), |graph, kind, inputs| {
        let enable = without_reads(graph, kind.written_state()?, inputs[0]);
        Some(vec![graph.add(kind.clone(), vec![enable, inputs[1], inputs[2]])])
    })
}

/// Like [`with_short_updates`], but frees each write from the reads of other states too.
pub fn with_independent_enables(program: &Program) -> Program {
    const MOST_STATES: usize = 64;
    let program = with_blind_insertions(&with_short_updates(program));
    let states = program.all_states().len();
    if states > MOST_STATES {
        return program;
    }
    rewrite(&program, with_states_of(&program), |graph, kind, inputs| {
        kind.written_state()?;
        let freed = |enable, state| without_reads(graph, StateId::new(state), enable);
        let enable = (0..states).fold(inputs[0], freed);
        Some(vec![graph.add(kind.clone(), vec![enable, inputs[1], inputs[2]])])
    })
}

/// An insertion does nothing on a hit, so its enable and its hint can take the miss for granted. The
/// indices that writes give must have been predicted.
fn with_blind_insertions(program: &Program) -> Program {
    rewrite(program, with_states_of(program), |graph, kind, inputs| {
        let (&NodeKind::TableWrite(table), &[enable, key, hint]) = (kind, inputs) else {
            return None;
        };
        // A lookup of relaxed state can disagree with the insertion's own search.
        if program.state_at(table).relaxed {
            return None;
        }
        let hit = graph.add(NodeKind::TableLookup(table), vec![key]);
        let mut known = FxHashMap::from_iter([(hit, graph.number(1, 0))]);
        let [enable, hint] = [enable, hint].map(|it| substituted(graph, it, hit, &mut known));
        Some(vec![graph.add(kind.clone(), vec![enable, key, hint])])
    })
}

/// `value` with the `known` values in place of others, none of which is older than `first`. State is not
/// read again.
pub fn substituted(
    graph: &mut Graph,
    value: Value,
    first: Value,
    known: &mut FxHashMap<Value, Value>,
) -> Value {
    checkpoint();
    let is_kept = value.node <= first.node || graph.node(value).kind.state().is_some();
    if let Some(&done) = known.get(&value).or(is_kept.then_some(&value)) {
        return done;
    }
    let node = graph.node(value).clone();
    let inputs: Vec<Value> =
        node.inputs.iter().map(|&it| substituted(graph, it, first, known)).collect();
    let result = if inputs == node.inputs { value } else { copy(graph, &node.kind, inputs) };
    known.insert(value, result);
    result
}

/// Also works out the index that a table write gives from a lookup, which comes earlier.
fn with_predicted_indices(program: &Program) -> Program {
    rewrite(program, with_states_of(program), |graph, kind, inputs| {
        let (&NodeKind::TableWrite(table), &[_, key, hint]) = (kind, inputs) else { return None };
        let hit = graph.add(NodeKind::TableLookup(table), vec![key]);
        graph.add(NodeKind::TableWrite(table), inputs.to_vec());
        Some(vec![graph.select(hit, hit.node.output(1), hint)])
    })
}

pub fn with_states_of(program: &Program) -> Graph {
    let mut graph = Graph::default();
    program.all_states().iter().for_each(|state| _ = graph.declare(state.clone()));
    graph
}

/// The outputs of `entry`, with `prefix` for its own.
pub fn entry_outputs(entry: Value, prefix: Value) -> Vec<Value> {
    [prefix].into_iter().chain((1..=METADATA_OUTPUT).map(|it| entry.node.output(it))).collect()
}

/// Copies the program into `graph`, except for the nodes whose outputs `replace` gives.
pub fn rewrite(
    program: &Program,
    mut graph: Graph,
    mut replace: impl FnMut(&mut Graph, &NodeKind, &[Value]) -> Option<Vec<Value>>,
) -> Program {
    let mut moved_to: Vec<Vec<Value>> = Vec::with_capacity(program.all_nodes().len());
    for (_, node) in program.all_nodes() {
        let moved = |input: &Value| moved_to[input.node.index()][usize::from(input.output)];
        let inputs: Vec<Value> = node.inputs.iter().map(moved).collect();
        graph.source = Some(node.source.clone().unwrap_or_else(|| format!("node `{}`", node.name)));
        moved_to.push(replace(&mut graph, &node.kind, &inputs).unwrap_or_else(|| {
            let first = copy(&mut graph, &node.kind, inputs);
            graph.names.inherit(first, node);
            let outputs = 0..node.kind.interface().pins.outputs.len() as u8;
            outputs.map(|output| first.node.output(first.output + output)).collect()
        }));
    }
    graph.finish(program.name()).expect("rewriting keeps a program valid")
}

#[deny(clippy::wildcard_enum_match_arm)]
fn copy(graph: &mut Graph, kind: &NodeKind, inputs: Vec<Value>) -> Value {
    match *kind {
        NodeKind::Slice { offset, width } => graph.slice(inputs[0], offset, width),
        NodeKind::Merge => graph.merge(&inputs),
        NodeKind::Extend { width, signed: false } => graph.resize(inputs[0], width),
        NodeKind::Extend { width, signed: true } => graph.sign_extend(inputs[0], width),
        NodeKind::Unary(op) => graph.unary(op, inputs[0]),
        NodeKind::Binary(op) => graph.binary(op, inputs[0], inputs[1]),
        NodeKind::Conditional => graph.select(inputs[0], inputs[1], inputs[2]),
        NodeKind::Constant(_)
        | NodeKind::PacketIn { .. }
        | NodeKind::PacketOut { .. }
        | NodeKind::ArrayRead(_)
        | NodeKind::ArrayWrite(_)
        | NodeKind::TableLookup(_)
        | NodeKind::TableWrite(_) => graph.add(kind.clone(), inputs),
    }
}

/// Whether a lookup's key depends on the index that a table write gives. Lookups must come before
/// the write, so such an index has to be worked out from a lookup instead.
fn looks_up_after_writing(program: &Program) -> bool {
    let mut follows_write = Vec::with_capacity(program.all_nodes().len());
    program.all_nodes().any(|(_, node)| {
        let follows = node.inputs.iter().any(|input| follows_write[input.node.index()]);
        follows_write.push(follows || matches!(node.kind, NodeKind::TableWrite(_)));
        follows && matches!(node.kind, NodeKind::TableLookup(_))
    })
}
