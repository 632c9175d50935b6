//! Where each cell could be placed. A state's reads and its write are placed together, with
//! their memory.

use super::netlist::{CellId, Netlist};
use crate::dataflow::{Action, OperationId};
use crate::fabric::{Interconnect, UnitId};
use crate::map::problem::Problem;
use kugel_ir::hardware::{Cycles, MemoryId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A memory with many ports offers only so many ways to place a state's accesses.
const MOST_CHOICES_PER_MEMORY: usize = 256;

/// A unit for each cell of a group.
#[derive(Clone)]
pub struct Choice {
    pub units: SmallVec<[UnitId; 2]>,
    pub memory: Option<MemoryId>,
}

/// For each cell of a group, its start and the cycle of its result.
pub type Times = SmallVec<[(Cycles, Cycles); 2]>;

/// The choices that have the same times.
pub struct Row {
    pub times: Times,
    pub choices: Vec<Choice>,
}

/// The accesses to one state, or one other cell.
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

impl Groups {
    pub fn of(netlist: &Netlist, problem: &Problem, interconnect: &Interconnect) -> Self {
        let dataflow = problem.rules.dataflow;
        let mut members = Vec::<SmallVec<[CellId; 2]>>::new();
        let (mut of_state, mut of_cell) = (FxHashMap::default(), Vec::new());
        for id in netlist.cell_ids() {
            let (new, state) = (members.len(), netlist[id].action.state());
            let group = state.map_or(new, |state| *of_state.entry(state).or_insert(new));
            members.resize_with(new.max(group + 1), SmallVec::new);
            of_cell.push((group, members[group].len()));
            members[group].push(id);
        }
        let mut known = FxHashMap::default();
        let group = |cells: SmallVec<[CellId; 2]>| {
            let operations: Vec<OperationId> =
                cells.iter().map(|&it| netlist[it].operation).collect();
            let pools: Vec<_> =
                operations.iter().map(|it| problem.timing.pool_of[it.index()]).collect();
            let state = dataflow[operations[0]].action.state();
            let is_relaxed = state.map(|it| dataflow.program.state_at(it).relaxed);
            let rows = known.entry((pools, is_relaxed)).or_insert_with(|| {
                let choices = match is_relaxed {
                    Some(relaxed) => memory_choices(problem, interconnect, &operations, relaxed),
                    None => unit_choices(problem, interconnect, operations[0]),
                };
                rows(problem, interconnect, choices)
            });
            Group { cells, rows: Rc::clone(rows) }
        };
        Self { all: members.into_iter().map(group).collect(), of_cell }
    }
}

fn units_for(problem: &Problem, interconnect: &Interconnect, id: OperationId) -> Vec<UnitId> {
    let slots = problem.timing.pool(id).slots.iter();
    slots.flat_map(|slot| interconnect.units_of(slot.class)).copied().collect()
}

fn unit_choices(problem: &Problem, interconnect: &Interconnect, id: OperationId) -> Vec<Choice> {
    let units = units_for(problem, interconnect, id).into_iter();
    units.map(|unit| Choice { units: [unit].into_iter().collect(), memory: None }).collect()
}

fn memory_choices(
    problem: &Problem,
    interconnect: &Interconnect,
    accesses: &[OperationId],
    is_relaxed: bool,
) -> Vec<Choice> {
    let rules = &problem.rules;
    let port = |unit: UnitId| {
        rules.fabric.kind(interconnect[unit].elements[0]).memory_port().expect("it accesses state")
    };
    let writes = |at: usize| matches!(rules.dataflow[accesses[at]].action, Action::Write(_));
    let mut ports = BTreeMap::<MemoryId, Vec<Vec<UnitId>>>::new();
    for (at, &access) in accesses.iter().enumerate() {
        for unit in units_for(problem, interconnect, access) {
            for &memory in &port(unit).memories {
                ports.entry(memory).or_insert_with(|| vec![Vec::new(); accesses.len()])[at]
                    .push(unit);
            }
        }
    }
    let mut all = Vec::new();
    for (memory, ports) in ports {
        let agree = |(one, first): (usize, UnitId), (other, second): (usize, UnitId)| {
            let (first_cycle, second_cycle) = (port(first).cycle, port(second).cycle);
            match (writes(one), writes(other)) {
                (false, true) => rules.allows(is_relaxed, memory, first_cycle, second_cycle),
                (true, false) => rules.allows(is_relaxed, memory, second_cycle, first_cycle),
                _ => first != second,
            }
        };
        let mut choices = vec![Choice { units: SmallVec::new(), memory: Some(memory) }];
        for (at, units) in ports.iter().enumerate() {
            let pairs = choices.iter().flat_map(|choice| units.iter().map(move |&it| (choice, it)));
            let extended = pairs.filter_map(|(choice, unit)| {
                let mut choice = choice.clone();
                let fits = choice.units.iter().copied().enumerate().all(|it| agree(it, (at, unit)));
                choice.units.push(unit);
                fits.then_some(choice)
            });
            choices = extended.take(MOST_CHOICES_PER_MEMORY).collect();
        }
        all.extend(choices);
    }
    all
}

fn rows(problem: &Problem, interconnect: &Interconnect, choices: Vec<Choice>) -> Rc<[Row]> {
    let mut rows = BTreeMap::<Times, Vec<Choice>>::new();
    for choice in choices {
        let cycles =
            |&unit: &UnitId| problem.rules.fabric.unit_cycles(interconnect[unit].elements[0]);
        if let Some(times) = choice.units.iter().map(cycles).collect() {
            rows.entry(times).or_default().push(choice);
        }
    }
    rows.into_iter().map(|(times, choices)| Row { times, choices }).collect()
}
