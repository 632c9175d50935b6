//! Hardware with no choices and a unit for each operation, in order, as `fixed` has it. There is
//! nothing to search, so the verdict takes linear time.

use super::bounds;
use super::cause::Cause;
use super::picture::Picture;
use super::report::Report;
use super::verdict::{Mapping, Method, Verdict};
use crate::check::check_form;
use crate::dataflow::{Dataflow, Update};
use crate::fabric::Traits;
use crate::legalize::{Form, unchanged_form};
use crate::structure::{Grouping, Structure};
use kugel_ir::hardware::{Architecture, ElementId, MemoryId, Setting};
use kugel_ir::program::{Program, State, StateId};
use kugel_ir::{Bits, MachineCode};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// `None` if the hardware is not of this kind, or was made for another program.
pub fn decide(program: &Program, architecture: &Architecture) -> Option<Report> {
    if architecture.code_layout().fields().iter().any(|field| field.setting != Setting::Write) {
        return None;
    }
    let form = unchanged_form(program);
    let dataflow = form.dataflow();
    let units = architecture
        .all_elements()
        .filter(|(_, element)| Traits::of(&element.kind).category.is_unit());
    let units: Vec<ElementId> = units.map(|(id, _)| id).collect();
    if units.len() != dataflow.len() {
        return None;
    }
    let code = machine_code(&form, &dataflow, architecture, &units)?;
    let late = late_updates(&dataflow, architecture, &units);
    if late.is_empty() {
        let late_state = check_form(&form, architecture, &code).ok()?;
        let verdict = Verdict::Feasible(Mapping { code, late_state });
        let picture = Some(Picture::of_hardwired(&dataflow, architecture, &units));
        return Some(Report { picture, ..Report::new(verdict, Some(Method::Scheduler), &form) });
    }
    // If the timing is all that is wrong, then every unit has the one use that it was given.
    check_form(&all_relaxed(&form), architecture, &code).ok()?;
    let is_proved = !can_swap_with_relaxed_state(&dataflow, late.keys().copied());
    is_proved.then(|| Report::infeasible(late.into_values().collect(), Method::Bound, &form))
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

/// For each atomic state whose write comes too late for the next packet, why.
fn late_updates(
    dataflow: &Dataflow,
    architecture: &Architecture,
    units: &[ElementId],
) -> BTreeMap<StateId, Cause> {
    let mut late = BTreeMap::<StateId, Cause>::new();
    for Update { state, read, write } in dataflow.updates() {
        let [read_port, write_port] = [read, write].map(|it| {
            architecture.element_at(units[it.index()]).kind.memory_port().expect("it has a memory")
        });
        let is_forwarded = architecture.memory_at(write_port.memories[0]).forwarding;
        let need = (write_port.cycle + u32::from(!is_forwarded)).saturating_sub(read_port.cycle);
        let worst = late.get(&state).and_then(|it| it.shortage).map_or(0, |it| it.need);
        let supply = architecture.interval();
        if need > supply.max(worst) && !dataflow.program.state_at(state).relaxed {
            let lengths = (need as usize, supply as usize);
            let cause = bounds::overlong_update(dataflow, state, lengths, "cycle", true);
            late.insert(state, cause.at(dataflow, [read, write]));
        }
    }
    late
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
