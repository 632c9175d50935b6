//! A mapping as a grid: a column for each cycle's units and lanes, and the routes between them.

mod overview;
mod stages;
mod svg;
mod usage;

pub use usage::{StageUsage, Usage};

use super::rules::{Binding, Rules};
use crate::dataflow::{Action, Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::{Category, Role, Sink, Traits, element_cycles};
use kugel_ir::MachineCode;
use kugel_ir::hardware::{Architecture, Cycles, ElementId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug)]
pub struct Picture {
    title: String,
    cells: Vec<Cell>,
    /// From one cell to another.
    routes: Vec<(usize, usize)>,
    /// What is shown in place of the cells, for a pipeline with special units.
    stages: Option<Vec<StageUsage>>,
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
    element: ElementId,
    band: Band,
    cycle: Cycles,
    name: String,
    work: Work,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Work {
    Idle,
    Carries,
    Executes { label: String, line: String },
}

impl Picture {
    pub(super) fn of(rules: &Rules, bindings: &[Binding], code: &MachineCode) -> Self {
        let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
        let (mut cells, numbers) = idle_cells(architecture, |id| rules.fabric.is_lane(id));
        let by_sink: FxHashMap<Sink, &Binding> =
            bindings.iter().filter_map(|binding| Some((binding.sink?, binding))).collect();
        let mut routes = Vec::new();
        for (binding, &cell) in
            bindings.iter().filter_map(|binding| Some((binding, numbers.get(&binding.element)?)))
        {
            match binding.candidate.role {
                Role::Placement(operation) => cells[cell].work = executing(dataflow, operation),
                _ if cells[cell].work == Work::Idle => cells[cell].work = Work::Carries,
                _ => {}
            }
            let (mut open, mut seen) = (binding.candidate.upstream.to_vec(), FxHashSet::default());
            while let Some(sink) = open.pop() {
                match numbers.get(&sink.port.element) {
                    Some(&source) => routes.push((source, cell)),
                    None if seen.insert(sink) => open.extend(
                        by_sink.get(&sink).into_iter().flat_map(|it| &it.candidate.upstream),
                    ),
                    None => {}
                }
            }
        }
        let stages = stages::of(rules.fabric, bindings, code);
        Self { stages, ..Self::new(dataflow, architecture, cells, routes) }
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
            cells[cell].work = executing(dataflow, id);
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
        Self { title, cells, routes, stages: None }
    }

    /// The ALUs that carry out an operation, and all of them.
    pub fn alus_used(&self) -> (usize, usize) {
        let alus = || self.cells.iter().filter(|cell| cell.band == Band::Alu);
        (alus().filter(|cell| matches!(cell.work, Work::Executes { .. })).count(), alus().count())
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
        let can_read = || element.kind.memory_port().is_some_and(|port| port.access.can_read());
        let band = match Traits::of(&element.kind).category {
            Category::Alu => Band::Alu,
            Category::MemoryPort if can_read() => Band::Read,
            Category::MemoryPort => Band::Write,
            Category::Exit => Band::Exit,
            Category::Router if is_lane(id) => Band::Lane,
            Category::Entry
            | Category::Router
            | Category::Register
            | Category::Immediate
            | Category::Wiring => continue,
        };
        let cycle = element_cycles(architecture, id).map_or(0, |(start, _)| start);
        numbers.insert(id, cells.len());
        cells.push(Cell { element: id, band, cycle, name: element.name.clone(), work: Work::Idle });
    }
    (cells, numbers)
}

fn executing(dataflow: &Dataflow, operation: OperationId) -> Work {
    let label = match dataflow[operation].action {
        Action::Compute(op) => op.to_string(),
        Action::Read(state) | Action::Write(state) => dataflow.name_of(state).to_owned(),
        Action::PacketIn | Action::PacketOut => "exit".to_owned(),
    };
    Work::Executes { label, line: dataflow.line(operation).to_owned() }
}
