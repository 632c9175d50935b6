//! Limiters, time limits, solvers, exported formulas, proofs and pictures.

use crate::{PATIENCE, architecture, map_with, program, reference, report, source};
use kugel_compiler::{
    Certification, CompileOptions, EncodingKind, Limiter, Obstacle, SolverKind, Strategy, Verdict,
    map,
};
use std::process::Command;
use std::time::{Duration, Instant};

const FITS: &str = "two_by_two.karch:crossed=true";
const DOES_NOT_FIT: &str = "two_by_two.karch";

#[test]
fn a_limiter_never_refutes_and_widens_until_it_is_sure() {
    let program = program("sum_and_difference.kprog");
    for seed in [None, Some(1)] {
        let verdict = |arch, keeps| {
            map_with(
                &program,
                &architecture(arch),
                reference(Some(Limiter { degree: 1, seed }), keeps),
            )
            .verdict
            .name()
        };
        assert_eq!([verdict(FITS, true), verdict(DOES_NOT_FIT, true)], ["unknown"; 2]);
        assert_eq!(
            [verdict(FITS, false), verdict(DOES_NOT_FIT, false)],
            ["feasible", "infeasible"]
        );
    }
}

#[test]
fn a_time_limit_gives_unknown() {
    let options = CompileOptions { timeout: Duration::ZERO, ..CompileOptions::default() };
    for strategy in [Strategy::default(), reference(None, false)] {
        let report = map(
            &program("sum_and_difference.kprog"),
            &architecture(DOES_NOT_FIT),
            &options,
            strategy,
        )
        .unwrap();
        assert!(
            matches!(&report.verdict, Verdict::Unknown(why) if why.contains("time limit")),
            "{:?}",
            report.verdict
        );
        assert_eq!(report.obstacle, Some(Obstacle::TimeLimit));
    }
}

#[test]
fn the_longest_time_limit_and_the_narrowest_limiter_still_reach_a_verdict() {
    let (program, fits) = (program("sum_and_difference.kprog"), architecture(FITS));
    let endless = CompileOptions { timeout: Duration::MAX, ..CompileOptions::default() };
    let unhurried = map(&program, &fits, &endless, Strategy::default()).unwrap();
    let from_nothing =
        map_with(&program, &fits, reference(Some(Limiter { degree: 0, seed: None }), false));
    assert_eq!([unhurried.verdict.name(), from_nothing.verdict.name()], ["feasible"; 2]);
}

#[test]
fn both_solvers_and_minisat_agree() {
    let (program, folder) = (program("sum_and_difference.kprog"), tempfile::tempdir().unwrap());
    let options = CompileOptions { timeout: PATIENCE, solver: SolverKind::Varisat };
    for (arch, verdict, minisat_status) in
        [(FITS, "feasible", 10), (DOES_NOT_FIT, "infeasible", 20)]
    {
        let architecture = architecture(arch);
        let report = map(&program, &architecture, &options, reference(None, false)).unwrap();
        assert_eq!(report.verdict.name(), verdict);
        for encoding in [EncodingKind::Fast, EncodingKind::Reference] {
            let path = folder.path().join("formula.cnf");
            report
                .write_formula(
                    &architecture,
                    encoding,
                    None,
                    Instant::now() + PATIENCE,
                    std::fs::File::create(&path).unwrap(),
                )
                .unwrap();
            let output = Command::new("minisat")
                .arg(&path)
                .output()
                .expect("`make set-up` installs minisat");
            assert_eq!(output.status.code(), Some(minisat_status), "{arch}, {encoding:?}");
        }
    }
}

#[test]
fn refutations_are_certified_whether_a_bound_or_a_solver_found_them() {
    let mut strategy = Strategy::default();
    strategy.certifies = true;
    for (name, arch) in [
        ("sum_and_difference.kprog", DOES_NOT_FIT),
        ("mini_nat", "flex:stages=4,alus=4"),
        ("domino_avq", "flex:stages=3,alus=2"),
    ] {
        let report = map_with(&program(name), &architecture(arch), strategy);
        assert_eq!(report.certification, Some(Certification::Checked), "{name}");
    }
    assert_eq!(
        map_with(&program("sum_and_difference.kprog"), &architecture(FITS), strategy).certification,
        None
    );
}

#[test]
fn the_same_input_gives_the_same_machine_code() {
    let (program, flex) = (program("nat"), architecture("flex:stages=30,alus=14"));
    assert_eq!(crate::code(report(&program, &flex)), crate::code(report(&program, &flex)));
}

#[test]
fn the_picture_shows_the_units_and_routes_and_keeps_names_as_text() {
    let svg =
        report(&program("sum_and_difference.kprog"), &architecture(FITS)).picture.unwrap().to_svg();
    let counts = [">xor<", ">add<", ">sub<", "<path "].map(|part| svg.matches(part).count());
    assert_eq!(counts, [2, 1, 1, 6], "{svg}");
    let json = source("state s: u8; packet p: u8; s = p; forward(0);")
        .to_json()
        .replace("\"test\"", r#""<script>&\u0001""#);
    let hostile = kugel_ir::program::Program::from_json(&json).unwrap();
    let svg = report(&hostile, &architecture("flex:stages=2,alus=2")).picture.unwrap().to_svg();
    assert!(svg.contains("&lt;script&gt;&amp;\u{fffd} on") && !svg.contains("<script"));
}
