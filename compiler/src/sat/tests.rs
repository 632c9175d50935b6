use super::certify::replay;
use super::varisat::{convert, solve_with_proof};
use super::{Answer, Certificate, Formula, Solver, SolverKind, certify};
use crate::deadline::after;
use std::time::{Duration, Instant};
use varisat::ProofFormat;

/// Has room for one pigeon more than `holes`, so that the variables do not depend on `pigeons`.
fn pigeonhole(pigeons: usize, holes: usize) -> Formula {
    let mut formula = Formula::default();
    let holes: Vec<Vec<_>> =
        (0..holes).map(|_| (0..=holes).map(|_| formula.variable()).collect()).collect();
    holes.iter().for_each(|hole| formula.at_most(1, hole, None));
    (0..pigeons).for_each(|pigeon| formula.clause(holes.iter().map(|hole| hole[pigeon])));
    formula
}

#[test]
fn a_proof_holds_only_for_its_own_formula() {
    let ([crowded, roomy], never) =
        ([4, 3].map(|it| convert(&pigeonhole(it, 3))), after(Duration::MAX));
    let mut proof = Vec::new();
    assert!(matches!(
        solve_with_proof(&crowded, &mut proof, ProofFormat::Varisat, never),
        Answer::Refuted
    ));
    assert_eq!(replay(&crowded, &proof, never), Certificate::Checked);
    assert_eq!(replay(&crowded, &proof, Instant::now()), Certificate::OutOfTime);
    assert_eq!(certify(&pigeonhole(3, 3), never), Certificate::Satisfiable);
    assert!(matches!(replay(&roomy, &proof, never), Certificate::Rejected(_)));
    assert!(matches!(replay(&crowded, &proof[..proof.len() / 2], never), Certificate::Rejected(_)));
}

#[test]
fn a_solver_stops_after_its_conflicts_and_finishes_in_later_turns() {
    for kind in [SolverKind::Cadical, SolverKind::Varisat] {
        let turns = || {
            let mut solver = Solver::new(kind, &pigeonhole(8, 7), after(Duration::MAX));
            let answers = std::iter::repeat_with(|| solver.resume(200));
            answers.take_while(|answer| !matches!(answer, Answer::Refuted)).count()
        };
        let first = turns();
        assert!(first > 0 && first == turns(), "{kind:?} took {first} turns");
    }
}

/// On Linux, a new thread has the name of the one that started it.
fn threads_named(name: &str) -> usize {
    let threads = std::fs::read_dir("/proc/self/task").unwrap();
    let names = threads.filter_map(|it| std::fs::read_to_string(it.ok()?.path().join("comm")).ok());
    names.filter(|it| it.trim_end() == name).count()
}

/// No solver finishes this formula, so one that is not stopped never ends.
#[test]
fn varisat_leaves_no_thread_running_after_its_deadline() {
    const NAME: &str = "late-varisat";
    let time_out = |formula: &Formula| {
        let soon = || after(Duration::from_millis(300));
        let mut solver = Solver::new(SolverKind::Varisat, formula, soon());
        assert!(matches!(solver.resume(u64::MAX), Answer::Unfinished));
        assert_eq!(certify(formula, soon()), Certificate::OutOfTime);
    };
    let test = move || {
        let mut formula = pigeonhole(31, 30);
        time_out(&formula);
        assert_eq!(threads_named(NAME), 1);

        let padding = formula.variable();
        while !formula.is_large() {
            formula.clause([padding; 1000]);
        }
        time_out(&formula);
        let give_up = after(Duration::from_secs(600));
        while threads_named(NAME) > 1 {
            assert!(Instant::now() < give_up, "the solver is still running");
            std::thread::sleep(Duration::from_millis(10));
        }
    };
    std::thread::Builder::new().name(NAME.to_owned()).spawn(test).unwrap().join().unwrap();
}
