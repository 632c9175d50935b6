//! The annealer alone, since in a search the scheduler maps most small programs before it has a turn.

use super::options;
use super::samples::Sample;
use crate::check::check_form;
use crate::fabric::{Fabric, Interconnect};
use crate::legalize::Legalizer;
use crate::load_architecture;
use crate::map::anneal::Annealer;
use crate::map::machine_code::machine_code;
use crate::map::portfolio::Outcome;
use crate::map::problem::Problem;
use crate::map::{Strategy, Verdict, map};
use crate::stack::with_deep_stack;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use kugel_ir::random;
use std::path::Path;

const RUNS: usize = 4;

/// Whatever it finds must pass the checker.
fn is_annealed(program: &Program, architecture: &Architecture) -> bool {
    let fabric = Fabric::of(architecture);
    let interconnect = Interconnect::of(&fabric).unwrap();
    Legalizer::new(program, &fabric).written_forms().iter().any(|form| {
        let dataflow = form.dataflow();
        let mut problem = Problem::new(&dataflow, &fabric);
        if problem.windows.is_none() {
            return false;
        }
        let mut annealer = Annealer::new(&mut problem, &interconnect, None);
        (0..RUNS).any(|_| {
            let Outcome::Mapped(bindings, _) = annealer.take_turn(&mut problem, &mut 0) else {
                return false;
            };
            check_form(form, architecture, &machine_code(&problem.rules, form, &bindings)).unwrap();
            true
        })
    })
}

/// How many of the cases fit, and how many of those the annealer maps.
fn tally(cases: impl Iterator<Item = (Program, Architecture)>) -> (usize, usize) {
    cases.fold((0, 0), |(fitting, annealed), (program, architecture)| {
        let verdict =
            map(&program, &architecture, &options(), Strategy::default()).unwrap().verdict;
        let fits = matches!(verdict, Verdict::Feasible(_));
        let is_found = with_deep_stack(|| is_annealed(&program, &architecture));
        assert!(fits || !is_found, "{} on {}: {verdict:?}", program.name(), architecture.name());
        (fitting + usize::from(fits), annealed + usize::from(is_found))
    })
}

#[test]
fn it_maps_most_of_what_fits_random_pipelines() {
    let kinds = [Sample::new, Sample::with_cam, Sample::with_cascades, Sample::with_atom];
    for kind in kinds {
        let (fitting, annealed) = tally((0..150).map(|seed| kind(seed).build()));
        assert!(fitting >= 10 && 2 * annealed > fitting, "{annealed} of {fitting}");
    }
}

#[test]
fn it_maps_nearly_all_that_fits_a_sparse_flex() {
    let case = |seed: u64| {
        let (neighbours, latency) = (1 + seed % 2, 1 + seed / 2 % 2);
        let flex = format!(
            "flex:stages=16,alus=6,lanes=4,prefix=64,neighbours={neighbours},latency={latency}"
        );
        (random::word_program(seed, 16), load_architecture(&flex, Path::new(""), None).unwrap())
    };
    let (fitting, annealed) = tally((0..16).map(case));
    assert!(fitting >= 10 && annealed + 1 >= fitting, "{annealed} of {fitting}");
}
