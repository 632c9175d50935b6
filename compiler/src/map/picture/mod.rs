//! A mapping as a grid: a column for each cycle's units and lanes, and the routes between them.

mod svg;

use super::rules::{Rules, Step};
use crate::dataflow::{Action, Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::{Goal, Role};
use kugel_ir::hardware::{Architecture, Cycles, ElementId, ElementKind};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug)]
pub struct Picture {
    title: String,
    cells: Vec<Cell>,
    /// From one cell to another.
    routes: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Band {
    Alu,
    Lane,
    Exit,
    Read,
    Write,
}

#[derive(Clone, Debug)]
struct Cell {
    band: Band,
    cycle: Cycles,
    name: String,
    work: Work,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Work {
    Idle,
    Carries,
    Runs { label: String, line: String },
}

impl Picture {
    pub(super) fn of(rules: &Rules, steps: &[Step]) -> Self {
        let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
        let (mut cells, numbers) = idle_cells(architecture, |id| rules.fabric.is_lane(id));
        let by_goal: FxHashMap<Goal, &Step> =
            steps.iter().filter_map(|step| Some((step.goal?, step))).collect();
        let mut routes = Vec::new();
        for (step, &cell) in
            steps.iter().filter_map(|step| Some((step, numbers.get(&step.element)?)))
        {
            match step.way.role {
                Role::Run(operation) => cells[cell].work = running(dataflow, operation),
                _ if cells[cell].work == Work::Idle => cells[cell].work = Work::Carries,
                _ => {}
            }
            let (mut open, mut seen) = (step.way.needs.to_vec(), FxHashSet::default());
            while let Some(goal) = open.pop() {
                match numbers.get(&goal.port.element) {
                    Some(&source) => routes.push((source, cell)),
                    None if seen.insert(goal) => {
                        open.extend(by_goal.get(&goal).into_iter().flat_map(|it| &it.way.needs))
                    }
                    None => {}
                }
            }
        }
        Self::new(dataflow, architecture, cells, routes)
    }

    /// For hardware in which each operation has its unit, and is wired straight to its operands.
    pub(super) fn of_hardwired(
        dataflow: &Dataflow,
        architecture: &Architecture,
        units: &[ElementId],
    ) -> Self {
        let (mut cells, numbers) = idle_cells(architecture, |_| false);
        let cell_of = |id: OperationId| numbers.get(&units[id.index()]).copied();
        let mut routes = Vec::new();
        for (id, operation) in dataflow.operations() {
            let Some(cell) = cell_of(id) else { continue };
            cells[cell].work = running(dataflow, id);
            routes
                .extend(operation.producers().into_iter().filter_map(cell_of).map(|it| (it, cell)));
        }
        Self::new(dataflow, architecture, cells, routes)
    }

    fn new(
        dataflow: &Dataflow,
        architecture: &Architecture,
        cells: Vec<Cell>,
        mut routes: Vec<(usize, usize)>,
    ) -> Self {
        routes.sort_unstable();
        routes.dedup();
        let title = format!("{} on {}", dataflow.program.name(), architecture.name());
        Self { title, cells, routes }
    }

    /// The ALUs that carry out an operation, and all of them.
    pub fn alus_used(&self) -> (usize, usize) {
        let alus = || self.cells.iter().filter(|cell| cell.band == Band::Alu);
        (alus().filter(|cell| matches!(cell.work, Work::Runs { .. })).count(), alus().count())
    }
}

/// A cell for each unit and lane, and which element has which.
fn idle_cells(
    architecture: &Architecture,
    is_lane: impl Fn(ElementId) -> bool,
) -> (Vec<Cell>, FxHashMap<ElementId, usize>) {
    let (mut cells, mut numbers) = (Vec::new(), FxHashMap::default());
    for (id, element) in architecture.all_elements() {
        checkpoint();
        let ready = architecture.cycle(id).unwrap_or(0);
        let (band, cycle) = match &element.kind {
            ElementKind::Alu { latency, .. } => (Band::Alu, ready - latency),
            ElementKind::Ram(port) | ElementKind::Cam(port) => {
                (if port.access.can_read() { Band::Read } else { Band::Write }, port.cycle)
            }
            ElementKind::PacketOut { .. } => (Band::Exit, ready),
            _ if is_lane(id) => (Band::Lane, ready),
            _ => continue,
        };
        numbers.insert(id, cells.len());
        cells.push(Cell { band, cycle, name: element.name.clone(), work: Work::Idle });
    }
    (cells, numbers)
}

fn running(dataflow: &Dataflow, operation: OperationId) -> Work {
    let label = match dataflow[operation].action {
        Action::Compute(op) => op.to_string(),
        Action::Read(state) | Action::Write(state) => dataflow.name_of(state).to_owned(),
        Action::PacketIn | Action::PacketOut => "exit".to_owned(),
    };
    Work::Runs { label, line: dataflow.line(operation).to_owned() }
}
