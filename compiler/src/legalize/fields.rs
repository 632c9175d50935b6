//! Gives each field of an array's entries a state of its own, where they are updated separately. An atom
//! has one adder for each choice, so a pair of counters needs two atoms.

use super::simplify::rewrite;
use crate::dataflow::{Action, Bit, Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::graph::Graph;
use kugel_ir::StateBinding;
use kugel_ir::op::Op;
use kugel_ir::program::{NodeKind, Program, State, StateId, Value};
use kugel_ir::state::{Shape, StateKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::ops::Range;

/// Some bits of each entry of one of the user's states.
pub struct Field {
    state: StateId,
    bits: Range<u32>,
}

/// Where the new value of an entry is made in parts.
#[derive(Default)]
struct Seams {
    cuts: BTreeSet<u32>,
    /// The bits that one operation computes, and so cannot be cut.
    computed: Vec<Range<u32>>,
    seen: FxHashSet<(Bit, Range<u32>)>,
}

/// Also gives what each of the new states is.
pub fn with_fields_apart(program: &Program) -> (Program, Vec<Field>) {
    let (mut graph, mut fields, mut owned) = (Graph::default(), Vec::new(), Vec::new());
    for (at, (state, cuts)) in program.all_states().iter().zip(cuts(program)).enumerate() {
        let first = fields.len();
        for bits in cuts.windows(2).map(|pair| pair[0]..pair[1]) {
            let name = match cuts.len() {
                2 => state.name.clone(),
                _ => format!("{} (bits {bits:?})", state.name),
            };
            let shape = Shape { width: bits.len() as u32, ..state.shape };
            graph.declare(State { name, shape, relaxed: state.relaxed });
            fields.push(Field { state: StateId::new(at), bits });
        }
        owned.push(first..fields.len());
    }
    let program = rewrite(program, graph, |graph, kind, inputs| {
        let own = owned[kind.state()?.index()].clone();
        let first = StateId::new(own.start);
        Some(match kind {
            NodeKind::ArrayRead(_) => {
                let read = |at| graph.add(NodeKind::ArrayRead(StateId::new(at)), inputs.to_vec());
                let parts = Vec::from_iter(own.rev().map(read));
                vec![graph.merge(&parts)]
            }
            NodeKind::ArrayWrite(_) => {
                for at in own {
                    let bits = fields[at].bits.clone();
                    let data = part(graph, inputs[2], bits, &mut FxHashMap::default());
                    let write = NodeKind::ArrayWrite(StateId::new(at));
                    graph.add(write, vec![inputs[0], inputs[1], data]);
                }
                Vec::new()
            }
            NodeKind::TableLookup(_) => {
                let hit = graph.add(NodeKind::TableLookup(first), inputs.to_vec());
                vec![hit, hit.node.output(1)]
            }
            _ => vec![graph.add(NodeKind::TableWrite(first), inputs.to_vec())],
        })
    });
    (program, fields)
}

/// Makes the pieces of the fields into pieces of the states of `whole`.
pub fn rejoin(pieces: &mut [StateBinding], fields: &[Field], whole: &Program) {
    let of_each_field = pieces.chunk_by_mut(|_, next| (next.offset, next.copy) != (0, 0));
    for (pieces, Field { state, bits }) in of_each_field.zip(fields) {
        let State { name, shape, .. } = whole.state_at(*state);
        for piece in pieces {
            let ((bank, offset), shape) = (piece.bank_and_offset(), shape.stored());
            let offset = bank * shape.width + bits.start + offset;
            *piece = StateBinding { name: name.clone(), shape, offset, ..piece.clone() };
        }
    }
}

/// For each state, the ends of its fields, from 0 up to its width.
fn cuts(program: &Program) -> Vec<Vec<u32>> {
    let dataflow = Dataflow::of(program);
    let mut all = Vec::from_iter(program.all_states().iter().map(|it| vec![0, it.shape.width]));
    for members in dataflow.loops() {
        for &id in &members {
            let Action::Write(state) = dataflow[id].action else { continue };
            if program.state_at(state).shape.kind == StateKind::Array {
                let mut seams = Seams::default();
                seams.cuts.extend(&all[state.index()]);
                seams.find(&dataflow, &members, &dataflow[id].operands[2], 0);
                let is_inside =
                    |cut: u32| seams.computed.iter().any(|it| it.start < cut && cut < it.end);
                all[state.index()] =
                    seams.cuts.iter().copied().filter(|&it| !is_inside(it)).collect();
            }
        }
    }
    all
}

impl Seams {
    /// `bits` go into the entry from `start` up. `members` are the operations of its loop.
    fn find(&mut self, dataflow: &Dataflow, members: &[OperationId], bits: &[Bit], mut start: u32) {
        checkpoint();
        for run in bits.chunk_by(|a, b| a.shares_run_with(*b)) {
            let place = start..start + run.len() as u32;
            start = place.end;
            let Bit::Of { operation, bit, .. } = run[0] else { continue };
            if members.binary_search(&operation).is_err()
                || !self.seen.insert((run[0], place.clone()))
            {
                continue;
            }
            self.cuts.extend([place.start, place.end]);
            match dataflow[operation].action {
                Action::Compute(Op::Select) => {
                    for arm in &dataflow[operation].operands[..2] {
                        self.find(dataflow, members, &arm[bit.into()..][..run.len()], place.start);
                    }
                }
                Action::Compute(_) => self.computed.push(place),
                _ => {}
            }
        }
    }
}

/// Some bits of a value, cut from the arms of its choices and not from their results.
fn part(
    graph: &mut Graph,
    value: Value,
    bits: Range<u32>,
    known: &mut FxHashMap<Value, Value>,
) -> Value {
    let cut = graph.slice(value, bits.start, bits.len() as u32);
    if let Some(&done) = known.get(&cut) {
        return done;
    }
    let pieces = graph.parts(cut);
    let narrowed = |piece: Value| {
        let ((whole, offset), width) = (graph.origin(piece), graph.width(piece));
        let node = graph.node(whole).clone();
        if node.kind != NodeKind::Conditional || whole == piece {
            return piece;
        }
        let [then, otherwise] =
            [1, 2].map(|arm| part(graph, node.inputs[arm], offset..offset + width, known));
        graph.select(node.inputs[0], then, otherwise)
    };
    let pieces = Vec::from_iter(pieces.into_iter().map(narrowed));
    let result = graph.merge(&pieces);
    known.insert(cut, result);
    result
}
