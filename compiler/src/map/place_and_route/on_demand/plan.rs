//! Which operations are placed in their own turn, and in what order.

use crate::dataflow::{Action, Bit, Dataflow, ENTRY, OperationId};
use kugel_ir::interface::Pin;
use kugel_ir::op::Op;
use kugel_ir::state::StateKind;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::cmp::Reverse;

/// A tree of choices among so many reads has a turn of its own. A failure then costs only that tree.
const MOST_READS_ON_DEMAND: usize = 8;
/// How far an operation and its producers move up in the order, each time that it finds no place.
const URGENCY: usize = 4;

pub struct Plan {
    pub producers: Vec<Vec<OperationId>>,
    /// Each group is one operation, or the accesses to written state and all that lies between them.
    pub groups: Vec<Vec<OperationId>>,
    /// Whether an operation has no turn, but is placed by the first route that needs its result.
    pub is_on_demand: Vec<bool>,
    /// The reads that an operation's routes will place.
    pub reads: Vec<usize>,
}

impl Plan {
    /// The first attempt starts with the longest chains. Some later ones finish each operand before they begin the
    /// next, or leave what needs only the packet until it is wanted. Both keep fewer values waiting.
    pub fn of(dataflow: &Dataflow, word_width: u32, attempt: u64, failures: &[usize]) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(attempt);
        let (is_depth_first, waiting_share) = match attempt {
            0 => (false, 0.0),
            1 => (true, 1.0),
            _ => (rng.random_bool(0.25), [0.0, 0.5, 1.0][rng.random_range(0..3)]),
        };
        let producers = Vec::from_iter(dataflow.operations().map(|(_, it)| it.producers()));
        let mut groups = dataflow.transactions();
        let (mut is_on_demand, reads) = on_special_units(dataflow, &producers, word_width);
        for (id, operation) in dataflow.operations() {
            is_on_demand[id.index()] |= matches!(operation.action, Action::Compute(_))
                && producers[id.index()].iter().all(|&it| it == ENTRY)
                && rng.random_bool(waiting_share);
        }
        for id in choices_for_the_exit(dataflow) {
            is_on_demand[id.index()] = true;
        }
        for &id in groups.iter().filter(|it| it.len() > 1).flatten() {
            is_on_demand[id.index()] = !matches!(dataflow[id].action, Action::Write(_));
        }
        let mut group_of = vec![0; producers.len()];
        for (at, group) in groups.iter().enumerate() {
            group.iter().for_each(|id| group_of[id.index()] = at);
        }
        let earlier = |(at, group): (usize, &Vec<OperationId>)| {
            let all = group.iter().flat_map(|id| &producers[id.index()]);
            all.map(|it| group_of[it.index()]).filter(|&it| it != at).collect()
        };
        let urgency = |group: &Vec<OperationId>| {
            let noise = if attempt > 1 { rng.random_range(0..URGENCY) } else { 0 };
            noise + URGENCY * group.iter().map(|id| failures[id.index()]).sum::<usize>()
        };
        let urgencies = (!is_depth_first).then(|| groups.iter().map(urgency).collect());
        let ranks = ranks(&Vec::from_iter(groups.iter().enumerate().map(earlier)), urgencies);
        groups.sort_by_key(|group| ranks[group_of[group[0].index()]]);
        Self { producers, groups, is_on_demand, reads }
    }
}

/// The reads of RAMs, and the operations that are wider than a word. Their results may have no way
/// but into one other unit, so only that unit's place can tell theirs. Also gives [`Plan::reads`].
fn on_special_units(
    dataflow: &Dataflow,
    producers: &[Vec<OperationId>],
    word: u32,
) -> (Vec<bool>, Vec<usize>) {
    let (mut marks, mut reads) = (Vec::<bool>::new(), Vec::<usize>::new());
    for (id, operation) in dataflow.operations() {
        let is_wide = operation.output_widths.first().is_some_and(|&it| it > word);
        let beneath = || {
            producers[id.index()]
                .iter()
                .filter(|it| marks[it.index()])
                .map(|it| reads[it.index()])
                .sum()
        };
        let (is_on_demand, count) = match operation.action {
            Action::Read(state) => {
                let is_ram = dataflow.program.state_at(state).shape.kind == StateKind::Array;
                (is_ram, usize::from(is_ram))
            }
            Action::Compute(Op::Select) if is_wide => {
                let decider = operation.operands[2][0].operation();
                let follows_logic = decider.is_some_and(|it| dataflow[it].output_widths[0] == 1);
                let mut arms = operation.operands[..2].iter().filter_map(|it| it[0].operation());
                let is_bank_choice = !follows_logic && arms.all(|it| marks[it.index()]);
                let count = if is_bank_choice { beneath() } else { 0 };
                (is_bank_choice && count < MOST_READS_ON_DEMAND, count)
            }
            Action::Compute(_) => (is_wide, 0),
            Action::PacketIn | Action::PacketOut | Action::Write(_) => (false, 0),
        };
        marks.push(is_on_demand);
        reads.push(count);
    }
    (marks, reads)
}

/// The choices among the packet's own bytes that only the exit needs. Made late, they need no lanes.
fn choices_for_the_exit(dataflow: &Dataflow) -> Vec<OperationId> {
    let mut is_late = Vec::<bool>::new();
    for (_, operation) in dataflow.operations() {
        let is_free = |arm: &[Bit]| {
            arm.iter().filter_map(|it| it.operation()).all(|it| it == ENTRY || is_late[it.index()])
        };
        let is_choice = operation.action == Action::Compute(Op::Select);
        let arms = || operation.operands[..2].iter();
        is_late.push(is_choice && arms().any(|it| it.len() > 1 && is_free(it)));
    }
    for (id, operation) in dataflow.operations().rev() {
        for (at, bits) in operation.operands.iter().enumerate() {
            let may_be_late = match operation.operand_pin(at) {
                Pin::A | Pin::B => is_late[id.index()],
                pin => pin == Pin::Prefix,
            };
            for producer in bits.iter().filter_map(|it| it.operation()).filter(|_| !may_be_late) {
                is_late[producer.index()] = false;
            }
        }
    }
    dataflow.operations().map(|(id, _)| id).filter(|id| is_late[id.index()]).collect()
}

/// A place in the order for each group, given the `earlier` groups that it needs. Without `urgencies` the
/// order is depth first. With them, a group is as urgent as the longest chain after it makes it.
fn ranks(earlier: &[Vec<usize>], urgencies: Option<Vec<usize>>) -> Vec<usize> {
    let (mut sequence, mut is_seen) = (Vec::new(), vec![false; earlier.len()]);
    let mut open = Vec::from_iter((0..earlier.len()).map(|at| (at, false)));
    while let Some((at, is_done)) = open.pop() {
        if is_done {
            sequence.push(at);
        } else if !std::mem::replace(&mut is_seen[at], true) {
            open.push((at, true));
            open.extend(earlier[at].iter().rev().map(|&it| (it, false)));
        }
    }
    if let Some(mut heights) = urgencies {
        for (at, needed) in earlier.iter().enumerate().rev() {
            needed.iter().for_each(|&it| heights[it] = heights[it].max(heights[at] + 1));
        }
        sequence.sort_by_key(|&at| Reverse(heights[at]));
    }
    let mut ranks = vec![0; earlier.len()];
    sequence.into_iter().enumerate().for_each(|(rank, at)| ranks[at] = rank);
    ranks
}
