//! Hashes of what each operation computes. Names, the order of statements and the order of
//! commutative operands play no part in them.
//!
//! They choose the canonical forms, which `check` makes again for stored machine code, so they must
//! never change. They take in the numbers of the variants of `Action`, `Op` and `StateKind`: add a
//! new variant after the others.

use crate::dataflow::{Action, Bit, Dataflow, ENTRY, OperationId};
use crate::deadline::checkpoint;
use kugel_ir::program::StateId;
use std::hash::{Hash, Hasher};

/// How often states are told apart by the hashes of their accesses.
const REFINEMENTS: usize = 2;

/// Whether `(a + b) + c` and `a + (b + c)` differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    Counts,
    Ignored,
}

pub struct Structure<'a> {
    dataflow: &'a Dataflow<'a>,
    seed: u64,
    grouping: Grouping,
    operations: Vec<u64>,
    /// Whether a state is relaxed plays no part in these.
    states: Vec<u64>,
}

impl<'a> Structure<'a> {
    /// Each seed puts the hashes in another order.
    pub fn of(dataflow: &'a Dataflow<'a>, seed: u64, grouping: Grouping) -> Self {
        let states =
            dataflow.program.all_states().iter().map(|it| hash((seed, it.shape))).collect();
        let mut this = Self { dataflow, seed, grouping, operations: Vec::new(), states };
        this.hash_operations();
        for _ in (0..REFINEMENTS).filter(|_| dataflow.program.all_states().len() > 1) {
            this.refine_states();
            this.hash_operations();
        }
        this
    }

    /// Equal for two programs that pose one mapping problem.
    pub fn fingerprint(dataflow: &Dataflow) -> u64 {
        let structure = Structure::of(dataflow, 0, Grouping::Counts);
        let hashes = dataflow.operations().map(|(id, operation)| {
            let state = operation.action.state().map(|state| dataflow.program.state_at(state));
            hash((structure.operation(id), state.map(|state| state.relaxed)))
        });
        hashes.fold(dataflow.prefix_bytes.into(), u64::wrapping_add)
    }

    pub fn operation(&self, id: OperationId) -> u64 {
        self.operations[id.index()]
    }

    pub fn state(&self, id: StateId) -> u64 {
        self.states[id.index()]
    }

    pub fn wiring(&self, bits: &[Bit]) -> u64 {
        let prefix_width = self.dataflow[ENTRY].output_widths[0];
        let mut hasher = StableHasher(self.seed);
        for run in bits.chunk_by(|a, b| a.is_followed_by(*b)) {
            let source = match run[0] {
                // From the frame's first bit, which is where it is in a prefix of any size.
                Bit::Of { operation: ENTRY, output: 0, bit } => {
                    (1, 0, prefix_width - u32::from(bit))
                }
                Bit::Of { operation, output, bit } => {
                    (self.operation(operation), output, bit.into())
                }
                constant => (0, 0, (constant == Bit::ONE).into()),
            };
            (source, run.len()).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The operation that gives `operand`, if it counts as a part of the same sum or the like.
    fn inner_operation(&self, action: Action, operand: &[Bit]) -> Option<OperationId> {
        let is_regrouped = self.grouping == Grouping::Ignored && action.is_regrouped();
        let inner = is_regrouped.then(|| self.dataflow.whole_result(operand))??;
        (self.dataflow[inner].action == action).then_some(inner)
    }

    fn hash_operations(&mut self) {
        self.operations.clear();
        let mut sums: Vec<u64> = Vec::with_capacity(self.dataflow.len());
        for (_, operation) in self.dataflow.operations() {
            checkpoint();
            let action = operation.action;
            let terms = operation.operands.iter().enumerate().map(|(at, operand)| {
                self.inner_operation(action, operand).map_or_else(
                    || hash((self.wiring(operand), (!action.is_commutative()).then_some(at))),
                    |inner| sums[inner.index()],
                )
            });
            let sum = terms.fold(0, u64::wrapping_add);
            sums.push(sum);
            self.operations.push(hash((self.action(action), sum)));
        }
    }

    fn action(&self, action: Action) -> u64 {
        match action {
            Action::Read(state) => hash((false, self.state(state))),
            Action::Write(state) => hash((true, self.state(state))),
            Action::PacketIn | Action::Compute(_) | Action::PacketOut => hash((self.seed, action)),
        }
    }

    /// Adds to each state's hash what its accesses take, and where their results go.
    fn refine_states(&mut self) {
        let mut uses = vec![0u64; self.dataflow.len()];
        let mut states = self.states.clone();
        for (id, operation) in self.dataflow.operations().rev() {
            checkpoint();
            let (action, own_uses) = (operation.action, uses[id.index()]);
            // The hash of one addition within a sum would depend on the grouping.
            let user = if action.is_regrouped() { self.action(action) } else { self.operation(id) };
            for (at, operand) in operation.operands.iter().enumerate() {
                let place = (self.wiring(operand), (!action.is_commutative()).then_some(at));
                let is_inner = self.inner_operation(action, operand).is_some();
                let mut offset = 0;
                for run in operand.chunk_by(|a, b| a.is_followed_by(*b)) {
                    let added =
                        if is_inner { own_uses } else { hash((own_uses, user, place, offset)) };
                    if let Some(producer) = run[0].operation() {
                        uses[producer.index()] = uses[producer.index()].wrapping_add(added);
                    }
                    offset += run.len();
                }
            }
            if let Some(state) = action.state() {
                states[state.index()] = states[state.index()].wrapping_add(hash((user, own_uses)));
            }
        }
        self.states = states;
    }
}

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = StableHasher(0);
    value.hash(&mut hasher);
    hasher.finish()
}

/// SplitMix64's steps. The standard library's hasher may change, and verdicts must not.
struct StableHasher(u64);

impl Hasher for StableHasher {
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let word = chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
            let mut mixed = (self.0.rotate_left(23) ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
            mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            self.0 = mixed ^ mixed >> 31;
        }
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kugel_ir::op::{BinaryOp, Op, UnaryOp};
    use kugel_ir::state::{Shape, StateKind};

    #[test]
    fn hashes_are_those_that_stored_machine_code_was_made_with() {
        use BinaryOp::*;
        let binary = [Add, Sub, Mul, And, Or, Xor, Shl, Lshr, Ashr, Eq, Ne, Ult, Ule, Slt, Sle];
        let others = [Op::Unary(UnaryOp::Not), Op::Unary(UnaryOp::Neg), Op::Select];
        let ops = binary.map(Op::Binary).into_iter().chain(others);
        let actions = ops.map(Action::Compute).chain([Action::PacketIn, Action::PacketOut]);
        let shapes =
            [StateKind::Array, StateKind::Table].map(|kind| Shape { kind, width: 3, capacity: 5 });
        let hashes = actions.map(hash).chain(shapes.map(hash));
        assert_eq!(hashes.fold(0, |all, own| hash((all, own))), 15_549_161_729_677_216_950);
    }
}
