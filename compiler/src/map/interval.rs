//! Explains why a pipeline that is slower than was asked for is no answer.

use super::cause::{Cause, CauseKind, counted};
use super::hardwired;
use super::options::Strategy;
use super::problem::Problem;
use super::report::Report;
use super::verdict::{Certification, Method};
use crate::dataflow::{Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::Fabric;
use crate::legalize::{Form, Legalizer};
use kugel_ir::hardware::{Architecture, Cycles, Memory};
use kugel_ir::program::{Program, StateId};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// `bounded` is what the bounds say at the pipeline's own interval. The loops that could not be
/// faster on these units come first, since no other interval would mend them.
pub fn too_slow(
    program: &Program,
    architecture: &Architecture,
    asked: Cycles,
    strategy: Strategy,
    bounded: Report,
) -> Report {
    let (form, loops) = hardwired::slow_loops(program, architecture, asked)
        .unwrap_or_else(|| shortest_loops(program, architecture, asked));
    let own = architecture.interval();
    let summary = format!(
        "the pipeline takes a packet every {own} cycles, and an interval of {asked} was asked for"
    );
    let interval = Cause::new(CauseKind::Interval, summary, "shorten the pipeline's interval");
    let is_new =
        |it: &&Cause| loops.iter().all(|own| (own.kind, &own.subject) != (it.kind, &it.subject));
    let others: Vec<Cause> = bounded.causes.iter().filter(is_new).cloned().collect();
    let causes = [loops, vec![interval.short(own as usize, asked as usize)], others].concat();
    let needless = || Certification::Missing("the pipeline's interval needs no proof".to_owned());
    Report {
        certification: strategy.certifies.then(needless),
        ..Report::infeasible(causes, Method::Bound, &form)
    }
}

pub fn slow_loop(dataflow: &Dataflow, state: StateId, need: Cycles, asked: Cycles) -> Cause {
    let name = dataflow.name_of(state);
    let summary = format!(
        "`{name}` cannot be updated atomically: its loop takes {} from its read to its write, and the interval asked for allows {asked}",
        counted(need as usize, "cycle"),
    );
    let remedy = format!(
        "ask for an interval of {need}, simplify the update, or declare the state `relaxed`"
    );
    let cause = Cause::new(CauseKind::Atomicity, summary, remedy);
    cause.about(name).updating(dataflow, &[state]).short(need as usize, asked as usize)
}

/// The form whose slowest loop is fastest, and its loops that are too slow.
fn shortest_loops(
    program: &Program,
    architecture: &Architecture,
    asked: Cycles,
) -> (Form, Vec<Cause>) {
    let fabric = Fabric::of(architecture);
    let mut legalizer = Legalizer::new(program, &fabric);
    let forms = [legalizer.written_forms(), legalizer.canonical_forms()].concat();
    let judged = forms.into_iter().map(|form| {
        let dataflow = form.dataflow();
        let problem = Problem::new(&dataflow, &fabric);
        let (causes, lacks_units) = (loops(&problem, asked), !problem.timing.all_have_units());
        let needs: Vec<_> = causes.iter().map(Cause::excess).collect();
        drop(problem);
        drop(dataflow);
        ((lacks_units, !form.is_in_words, needs), (form, causes))
    });
    judged.min_by(|a, b| a.0.cmp(&b.0)).expect("a program has a form").1
}

/// Each operation takes the least time that any unit takes for it. The longest loop comes first.
fn loops(Problem { rules, timing, .. }: &Problem, asked: Cycles) -> Vec<Cause> {
    let dataflow = rules.dataflow;
    let latencies =
        timing.pools.iter().map(|pool| pool.slots.iter().map(|it| it.ready - it.start).min());
    let latencies: Vec<Cycles> = latencies.map(Option::unwrap_or_default).collect();
    let memories = rules.fabric.architecture.all_memories();
    let forwarded = memories.iter().map(Memory::forwarded_cycles).max().unwrap_or(0);
    let mut causes = Vec::new();
    for update in
        dataflow.updates().iter().filter(|it| !dataflow.program.state_at(it.state).relaxed)
    {
        // For each operation, its start after the read's, and the operation that holds it back.
        let mut arrivals: Vec<Option<(Cycles, OperationId)>> = vec![None; dataflow.len()];
        arrivals[update.read.index()] = Some((0, update.read));
        for at in update.read.index() + 1..=update.write.index() {
            checkpoint();
            let after = |&it: &OperationId| {
                Some((arrivals[it.index()]?.0 + latencies[timing.pool_of[it.index()]], it))
            };
            arrivals[at] = timing.producers[at].iter().filter_map(after).max();
        }
        let need =
            arrivals[update.write.index()].map_or(0, |it| (it.0 + 1).saturating_sub(forwarded));
        if need > asked {
            let before = |&it: &OperationId| {
                arrivals[it.index()].map(|it| it.1).filter(|_| it != update.read)
            };
            let chain = Vec::from_iter(std::iter::successors(Some(update.write), before));
            causes.push(
                slow_loop(dataflow, update.state, need, asked)
                    .at(dataflow, chain.into_iter().rev()),
            );
        }
    }
    causes.sort_by_key(|cause| Reverse(cause.excess()));
    let mut named = FxHashSet::default();
    causes.retain(|cause| named.insert(cause.subject.clone()));
    causes
}
