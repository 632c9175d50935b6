//! A schedule for a run to start from. It may compute a result several times, where carrying it would
//! take scarce lanes.

use super::netlist::{CellId, Netlist};
use super::placement::Placement;
use crate::dataflow::{Action, OperationId};
use crate::map::problem::Problem;
use crate::map::schedule::Schedule;
use kugel_ir::hardware::Cycles;

/// A copy takes an ALU and its operands, so it pays only between uses this far apart.
const SHORTEST_GAP: Cycles = 3;
/// The most operations in a row that are computed again for one result.
const LONGEST_CHAIN: Cycles = 3;

/// For each operation, the start and the cycle of the result of each copy, in order.
#[derive(Clone)]
pub struct Draft(Vec<Vec<(Cycles, Cycles)>>);

impl Draft {
    /// Each operation once, and as late as it can be.
    pub fn latest(problem: &Problem) -> Self {
        Self(vec![vec![(Cycles::MAX, Cycles::MAX)]; problem.rules.dataflow.len()])
    }

    pub fn of_schedule(problem: &Problem, schedule: &Schedule) -> Self {
        let mut times = vec![Vec::new(); problem.rules.dataflow.len()];
        for &(operation, unit) in &schedule.placements {
            times[operation.index()].extend(problem.rules.fabric.unit_cycles(unit));
        }
        Self(times).tidied(problem)
    }

    /// The placement, with a further copy after each wait in a congested cycle, if its operands can be
    /// had then. `None` if there is no such wait.
    pub fn relieving(problem: &Problem, netlist: &Netlist, placement: &Placement) -> Option<Self> {
        let (congested, mut copies) = (placement.congested_cycles(), Vec::new());
        for id in netlist.cell_ids() {
            let consumers = netlist[id].consumers.iter();
            let mut uses: Vec<Cycles> = consumers.map(|&it| placement.start(it)).collect();
            uses.sort_unstable();
            for pair in uses.windows(2).filter(|pair| pair[1] - pair[0] >= SHORTEST_GAP) {
                if congested[pair[0] as usize + 1..pair[1] as usize].contains(&true) {
                    let length = LONGEST_CHAIN.min((pair[1] - pair[0]) / 2);
                    copies.extend(
                        chain(netlist, placement, id, pair[1], length).into_iter().flatten(),
                    );
                }
            }
        }
        let mut times = vec![Vec::new(); problem.rules.dataflow.len()];
        let placed = netlist.cell_ids().map(|id| (id, placement.times(id)));
        for (id, own) in placed.chain(copies.iter().copied()) {
            times[netlist[id].operation.index()].push(own);
        }
        (!copies.is_empty()).then(|| Self(times).tidied(problem))
    }

    /// Leaves out the copies that nothing would use, and all but the first of an access to state.
    fn tidied(mut self, problem: &Problem) -> Self {
        for (id, operation) in problem.rules.dataflow.operations().rev() {
            let own = &mut self.0[id.index()];
            own.sort_unstable_by_key(|&(start, ready)| (ready, start));
            own.truncate(if matches!(operation.action, Action::Compute(_)) {
                usize::MAX
            } else {
                1
            });
            let consumers = problem.timing.consumers[id.index()].iter();
            let uses = consumers.flat_map(|&it| self.copies(it)).map(|it| self.used_at(id, it.0));
            let mut used: Vec<usize> = uses.collect();
            used.sort_unstable();
            used.dedup();
            if !used.is_empty() {
                self.0[id.index()] = used.into_iter().map(|it| self.copies(id)[it]).collect();
            }
        }
        self
    }

    pub fn copies(&self, operation: OperationId) -> &[(Cycles, Cycles)] {
        &self.0[operation.index()]
    }

    /// The copy that a consumer with this start takes its operand from.
    pub fn used_at(&self, operation: OperationId, start: Cycles) -> usize {
        self.copies(operation)[1..].partition_point(|&(_, ready)| ready <= start)
    }
}

/// The copies that give a cell's result again by `needed`, from what is carried until then anyway.
fn chain(
    netlist: &Netlist,
    placement: &Placement,
    cell: CellId,
    needed: Cycles,
    length: Cycles,
) -> Option<Vec<(CellId, (Cycles, Cycles))>> {
    if length == 0 || !matches!(netlist[cell].action, Action::Compute(_)) {
        return None;
    }
    let (own_start, own_ready) = placement.times(cell);
    let start = needed.checked_sub(own_ready - own_start)?;
    let mut copies = vec![(cell, (start, needed))];
    for signal in netlist.input_signals(cell).filter(|&it| placement.last_use(it) < start) {
        if let Some((producer, _)) = netlist.signals[signal].source {
            copies.extend(chain(netlist, placement, producer, start, length - 1)?);
        }
    }
    Some(copies)
}
