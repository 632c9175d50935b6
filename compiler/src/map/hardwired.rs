//! Hardware with no choices and a unit for each operation, in order, as `fixed` has it. There is
//! nothing to search, so the verdict takes linear time.

use super::bounds;
use super::cause::Cause;
use super::interval::slow_loop;
use super::picture::Picture;
use super::report::Report;
use super::verdict::{Mapping, Method, Verdict};
use crate::check::check_form;
use crate::dataflow::{Dataflow, Update};
use crate::fabric::Traits;
use crate::legalize::{Form, Updates, hardwired_form, is_hardwired};
use crate::structure::{Grouping, Structure};
use kugel_ir::hardware::{Architecture, Cycles, ElementId, MemoryId};
use kugel_ir::program::{Program, State, StateId};
use kugel_ir::{Bits, MachineCode};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The lines of so many late updates are looked for. Each takes a pass over the program.
const LOOPS_TRACED: usize = 16;

/// A form that the hardware was made for, apart perhaps from its timing.
struct Match {
    form: Form,
    units: Vec<ElementId>,
    code: MachineCode,
}

fn matches(program: &Program, architecture: &Architecture) -> impl Iterator<Item = Match> {
    let units = architecture
        .all_elements()
        .filter(|(_, element)| Traits::of(&element.kind).category.is_unit());
    let units: Vec<ElementId> = units.map(|(id, _)| id).collect();
    let kinds = [Updates::AsWritten, Updates::Shortened].into_iter();
    kinds.filter(|_| is_hardwired(architecture)).filter_map(move |updates| {
        let form = hardwired_form(program, updates);
        let dataflow = form.dataflow();
        let code = (units.len() == dataflow.len())
            .then(|| machine_code(&form, &dataflow, architecture, &units))??;
        drop(dataflow);
        Some(Match { form, units: units.clone(), code })
    })
}

/// `None` if the hardware is not of this kind, or was made for another program.
pub fn decide(program: &Program, architecture: &Architecture) -> Option<Report> {
    matches(program, architecture).find_map(|Match { form, units, code }| {
        let (dataflow, interval) = (form.dataflow(), architecture.interval());
        let late = late_updates(&dataflow, architecture, &units, interval);
        if late.is_empty() {
            let late_state = check_form(&form, architecture, &code).ok()?;
            let verdict = Verdict::Feasible(Mapping { code, late_state });
            let picture = Some(Picture::of_hardwired(&dataflow, architecture, &units));
            return Some(Report {
                picture,
                ..Report::new(verdict, Some(Method::Scheduler), &form)
            });
        }
        // If the timing is all that is wrong, then every unit has the one use that it was given.
        check_form(&all_relaxed(&form), architecture, &code).ok()?;
        let is_proved = !can_swap_with_relaxed_state(&dataflow, late.keys().copied());
        let causes = with_loops(&dataflow, late, |state, need| {
            bounds::overlong_update(
                &dataflow,
                state,
                (need as usize, interval as usize),
                "cycle",
                true,
            )
        });
        is_proved.then(|| Report::infeasible(causes, Method::Bound, &form))
    })
}

/// The updates that would be too slow if this hardware had the interval `asked`.
pub fn slow_loops(
    program: &Program,
    architecture: &Architecture,
    asked: Cycles,
) -> Option<(Form, Vec<Cause>)> {
    let is_made_for =
        |it: &Match| check_form(&all_relaxed(&it.form), architecture, &it.code).is_ok();
    let Match { form, units, .. } = matches(program, architecture).find(is_made_for)?;
    let dataflow = form.dataflow();
    let late = late_updates(&dataflow, architecture, &units, asked);
    let causes =
        with_loops(&dataflow, late, |state, need| slow_loop(&dataflow, state, need, asked));
    drop(dataflow);
    Some((form, causes))
}

/// Each state is in the memory of its accesses' units, and every port that can write does.
fn machine_code(
    form: &Form,
    dataflow: &Dataflow,
    architecture: &Architecture,
    units: &[ElementId],
) -> Option<MachineCode> {
    let mut memories = BTreeMap::<StateId, MemoryId>::new();
    for ((_, operation), &unit) in dataflow.operations().zip(units) {
        if let Some(state) = operation.action.state() {
            memories.insert(state, architecture.element_at(unit).kind.memory_port()?.memories[0]);
        }
    }
    let mut words = vec![0; architecture.code_layout().words()];
    for field in architecture.code_layout().fields() {
        field.write(&mut words, &Bits::from_bool(true));
    }
    Some(form.machine_code(architecture, words, memories))
}

/// For each atomic state whose write comes too late for a packet `interval` cycles later, its longest
/// update and the interval that this needs.
fn late_updates(
    dataflow: &Dataflow,
    architecture: &Architecture,
    units: &[ElementId],
    interval: Cycles,
) -> BTreeMap<StateId, (Update, Cycles)> {
    let mut late = BTreeMap::new();
    for update @ Update { state, read, write } in dataflow.updates() {
        let [read_port, write_port] = [read, write].map(|it| {
            architecture.element_at(units[it.index()]).kind.memory_port().expect("it has a memory")
        });
        let forwarded = architecture.memory_at(write_port.memories[0]).forwarded_cycles();
        let need = (write_port.cycle + 1).saturating_sub(read_port.cycle + forwarded);
        let worst = late.get(&state).map_or(interval, |&(_, need)| need);
        if need > worst && !dataflow.program.state_at(state).relaxed {
            late.insert(state, (update, need));
        }
    }
    late
}

fn with_loops(
    dataflow: &Dataflow,
    late: BTreeMap<StateId, (Update, Cycles)>,
    cause: impl Fn(StateId, Cycles) -> Cause,
) -> Vec<Cause> {
    let located = |(at, (update, need)): (usize, (Update, Cycles))| {
        let between = if at < LOOPS_TRACED { dataflow.loop_through(update) } else { Vec::new() };
        let between = between.into_iter().filter(|&it| it != update.write);
        cause(update.state, need)
            .at(dataflow, [update.read].into_iter().chain(between).chain([update.write]))
    };
    late.into_values().enumerate().map(located).collect()
}

fn all_relaxed(form: &Form) -> Form {
    Form { program: relaxing(&form.program, |_| true), ..form.clone() }
}

/// The same program, with the chosen states declared `relaxed`.
pub fn relaxing(program: &Program, is_chosen: impl Fn(&State) -> bool) -> Program {
    let relaxed = |it: &State| State { relaxed: it.relaxed || is_chosen(it), ..it.clone() };
    let states = program.all_states().iter().map(relaxed).collect();
    let nodes = program.all_nodes().map(|(_, node)| node.clone()).collect();
    Program::from_nodes(program.name().to_owned(), states, nodes).expect("any state can be relaxed")
}

/// Whether a relaxed state is used just as one of these is, so that the two could swap memories.
fn can_swap_with_relaxed_state(
    dataflow: &Dataflow,
    mut states: impl Iterator<Item = StateId>,
) -> bool {
    let structure = Structure::of(dataflow, 0, Grouping::Counts);
    let relaxed = dataflow.program.all_states().iter().enumerate().filter(|(_, it)| it.relaxed);
    let relaxed: FxHashSet<u64> =
        relaxed.map(|(at, _)| structure.state(StateId::new(at))).collect();
    states.any(|state| relaxed.contains(&structure.state(state)))
}
