//! Where each cell could be placed. A state's reads and its write are placed together, with their
//! memory, and so is all that must share an atom with them.

use super::netlist::{CellId, Netlist};
use crate::dataflow::{Action, Operation, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::{Interconnect, UnitId};
use crate::map::problem::Problem;
use crate::map::timing::Slot;
use kugel_ir::hardware::{Cycles, ElementId, MemoryId};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::rc::Rc;

/// For each way to place a group's first cell, only so many are kept to place its others.
const MOST_CHOICES: usize = 256;

/// Where one cell is.
#[derive(Clone, Copy)]
pub struct Assignment {
    pub unit: UnitId,
    /// Whether a commutative operation's operands change places.
    pub is_swapped: bool,
    pub memory: Option<MemoryId>,
}

/// An assignment for each cell of a group.
#[derive(Clone)]
pub struct Choice {
    pub cells: SmallVec<[Assignment; 2]>,
}

impl Choice {
    /// Each once.
    pub fn memories(&self) -> impl Iterator<Item = MemoryId> + use<'_> {
        self.cells.iter().enumerate().filter_map(|(at, own)| {
            own.memory.filter(|_| self.cells[..at].iter().all(|it| it.memory != own.memory))
        })
    }
}

/// For each cell of a group, its start and the cycle of its result.
pub type Times = SmallVec<[(Cycles, Cycles); 2]>;

/// The choices that have the same times.
pub struct Row {
    pub times: Times,
    pub choices: Vec<Choice>,
}

/// The accesses to one state, the cells of one atom, or one other cell.
pub struct Group {
    pub cells: SmallVec<[CellId; 2]>,
    /// In the order of their times.
    pub rows: Rc<[Row]>,
}

pub struct Groups {
    pub all: Vec<Group>,
    /// For each cell, its group and its place there.
    pub of_cell: Vec<(usize, usize)>,
}

/// For each operation, the classes of unit whose two inputs differ, each with the orders of operands
/// that could reach them: as written, and swapped.
pub type Orders = Vec<Vec<(ElementId, [bool; 2])>>;

pub fn orders(problem: &Problem, interconnect: &Interconnect) -> Orders {
    let (rules, mut probe) = (&problem.rules, None);
    let of_operation = |(id, operation): (OperationId, &Operation)| {
        let slots = problem.timing.pool(id).slots.iter().filter(|slot| {
            let mut units = interconnect.units_of(slot.class).iter();
            operation.action.is_commutative() && !units.all(|&it| interconnect[it].is_symmetric())
        });
        let with_orders = |slot: &Slot| {
            let probe = probe.get_or_insert_with(|| rules.probe());
            let mut orders = rules.routable_orders(probe, id, slot.class);
            (slot.class, [(); 2].map(|()| orders.next() == Some(true)))
        };
        slots.map(with_orders).collect()
    };
    rules.dataflow.operations().map(of_operation).collect()
}

impl Groups {
    pub fn of(
        netlist: &Netlist,
        problem: &Problem,
        interconnect: &Interconnect,
        orders: &Orders,
    ) -> Self {
        let (dataflow, mut sets) = (problem.rules.dataflow, UnionFind::new(netlist.cells.len()));
        let mut loops = vec![None; netlist.cells.len()];
        for (number, operations) in problem.atom_loops.iter().enumerate() {
            for &operation in operations {
                let cell = netlist.first_cell(operation).index();
                loops[cell] = Some(number);
                sets.union(cell, netlist.first_cell(operations[0]).index());
            }
        }
        let mut of_state = FxHashMap::default();
        for id in netlist.cell_ids() {
            if let Some(state) = netlist[id].action.state() {
                sets.union(id.index(), *of_state.entry(state).or_insert(id.index()));
            }
        }
        let mut members = Vec::<SmallVec<[CellId; 2]>>::new();
        let (mut numbers, mut of_cell) = (FxHashMap::default(), Vec::new());
        for id in netlist.cell_ids() {
            let group = *numbers.entry(sets.find(id.index())).or_insert(members.len());
            members.resize_with(members.len().max(group + 1), SmallVec::new);
            of_cell.push((group, members[group].len()));
            members[group].push(id);
        }
        let (mut known, enumerator) =
            (FxHashMap::default(), Enumerator { netlist, problem, interconnect, orders, loops });
        let group = |cells: SmallVec<[CellId; 2]>| {
            let first = netlist[cells[0]].operation;
            let pools =
                cells.iter().map(|&it| problem.timing.pool_of[netlist[it].operation.index()]);
            let is_relaxed =
                dataflow[first].action.state().map(|it| dataflow.program.state_at(it).relaxed);
            let atom = cells.iter().find_map(|it| enumerator.loops[it.index()]);
            let kind = (Vec::from_iter(pools), is_relaxed, &orders[first.index()], atom);
            let rows = Rc::clone(known.entry(kind).or_insert_with(|| enumerator.rows(&cells)));
            Group { cells, rows }
        };
        Self { all: members.into_iter().map(group).collect(), of_cell }
    }
}

/// An assignment, and the times of its unit.
type Timed = (Assignment, (Cycles, Cycles));

struct Enumerator<'a> {
    netlist: &'a Netlist,
    problem: &'a Problem<'a>,
    interconnect: &'a Interconnect,
    orders: &'a Orders,
    /// For each cell, the number of the atom's loop that it is on.
    loops: Vec<Option<usize>>,
}

impl Enumerator<'_> {
    fn rows(&self, cells: &[CellId]) -> Rc<[Row]> {
        let options: Vec<Vec<Timed>> = cells.iter().map(|&it| self.assignments(it)).collect();
        let mut rows = BTreeMap::<Times, Vec<Choice>>::new();
        for &first in &options[0] {
            checkpoint();
            let mut partial = vec![vec![first]];
            for (at, options) in options.iter().enumerate().skip(1) {
                let agrees = |(cell, placed): (CellId, Timed), own| {
                    self.agree((cell, placed), (cells[at], own))
                };
                let near = Vec::from_iter(
                    options.iter().copied().filter(|&it| agrees((cells[0], first), it)),
                );
                let pairs =
                    partial.iter().flat_map(|placed| near.iter().map(move |&own| (placed, own)));
                let fitting = pairs.filter(|&(placed, own)| {
                    cells.iter().zip(placed).skip(1).all(|(&cell, &it)| agrees((cell, it), own))
                });
                partial = fitting
                    .map(|(placed, own)| [placed, &[own][..]].concat())
                    .take(MOST_CHOICES)
                    .collect();
            }
            for placed in partial {
                let (cells, times) = placed.into_iter().unzip();
                rows.entry(times).or_default().push(Choice { cells });
            }
        }
        rows.into_iter().map(|(times, choices)| Row { times, choices }).collect()
    }

    fn assignments(&self, cell: CellId) -> Vec<Timed> {
        let (operation, mut all) = (self.netlist[cell].operation, Vec::new());
        for slot in &self.problem.timing.pool(operation).slots {
            let listed = self.orders[operation.index()].iter().find(|it| it.0 == slot.class);
            let orders = listed.map_or([true, false], |it| it.1);
            for &unit in self.interconnect.units_of(slot.class) {
                let port = self
                    .problem
                    .rules
                    .fabric
                    .kind(self.interconnect[unit].elements[0])
                    .memory_port();
                let memories =
                    port.map_or(vec![None], |it| it.memories.iter().copied().map(Some).collect());
                for is_swapped in [false, true].into_iter().filter(|&it| orders[usize::from(it)]) {
                    let timed = |&memory| {
                        (Assignment { unit, is_swapped, memory }, (slot.start, slot.ready))
                    };
                    all.extend(memories.iter().map(timed));
                }
            }
        }
        all
    }

    /// Whether two cells of a group can be placed so. The first comes first in the netlist.
    fn agree(&self, (one, first): (CellId, Timed), (other, second): (CellId, Timed)) -> bool {
        let (netlist, rules) = (self.netlist, &self.problem.rules);
        let (actions, memories) =
            ([one, other].map(|it| netlist[it].action), first.0.memory.zip(second.0.memory));
        let are_apart =
            first.0.unit != second.0.unit || self.interconnect[first.0.unit].elements.len() > 1;
        let shares_rightly = match (actions, memories) {
            (_, None) => are_apart,
            (_, Some((a, b))) if actions[0].state() != actions[1].state() => {
                are_apart && !rules.fabric.overlap(a, b)
            }
            (_, Some((a, b))) if a != b => false,
            ([Action::Read(state), Action::Write(_)], Some((it, _))) => {
                rules.is_in_time(state, it, first.1.0, second.1.0)
            }
            ([Action::Write(state), Action::Read(_)], Some((it, _))) => {
                rules.is_in_time(state, it, second.1.0, first.1.0)
            }
            _ => are_apart,
        };
        let own_loop = self.loops[one.index()];
        if !shares_rightly || own_loop.is_none() || own_loop != self.loops[other.index()] {
            return shares_rightly;
        }
        let closing =
            |action, (start, ready)| if matches!(action, Action::Read(_)) { ready } else { start };
        closing(actions[0], first.1) == closing(actions[1], second.1)
            && netlist[other].inputs.iter().map(|&it| &netlist.connections[it]).all(|connection| {
                let source = netlist.signals[connection.signal].source.filter(|it| it.0 == one);
                source.is_none_or(|(_, output)| {
                    let input =
                        connection.input(self.interconnect, second.0.unit, second.0.is_swapped);
                    self.interconnect
                        .reaches(self.interconnect[first.0.unit].outputs[output], input)
                })
            })
    }
}
