//! Pipelines with few lanes or few routes, which the list scheduler cannot fill.

use crate::{architecture, code, map_with, program, reference, report, source};
use kugel_compiler::{CompileOptions, Method, Strategy, check, map};
use kugel_ir::random;
use std::time::Duration;

/// The memories and the prefix of `flex-space.toml`.
const SMALL_FLEX: &str = "flex:prefix=42,bus=128,rams=1,ram_depth=256,cam_every=0";

#[test]
fn tight_and_sparse_pipelines_are_filled() {
    let small = format!("{SMALL_FLEX},fields=4,neighbours=1");
    let sparse = [(6, 5, 6), (6, 6, 2), (7, 6, 2), (8, 6, 2), (8, 6, 3), (9, 5, 2)].map(
        |(stages, alus, lanes)| {
            ("mini_cache", format!("{small},stages={stages},alus={alus},lanes={lanes}"))
        },
    );
    let large = ["flex:stages=30,alus=10", "flex:stages=26,alus=20,neighbours=2"]
        .map(|it| ("nat", it.to_owned()));
    for (name, arch) in sparse.into_iter().chain(large) {
        let (program, flex) = (program(name), architecture(&arch));
        let report = report(&program, &flex);
        assert_eq!(report.method, Some(Method::Scheduler), "{name} on {arch}");
        check(&program, &flex, &code(report)).unwrap();
    }
}

#[test]
fn one_more_alu_does_not_lose_a_mapping() {
    let program = source(include_str!("wide_mix.kprog"));
    for alus in [8, 9] {
        let flex = format!(
            "flex:stages=16,alus={alus},lanes=7,fields=4,rams=2,update=8,prefix=48,ram_depth=256,cam_depth=16,cam_width=72,mul=true,cam_every=2"
        );
        code(report(&program, &architecture(&flex)));
    }
}

/// There are ALUs enough, but `a` can reach only three of the four that need it.
#[test]
fn only_the_complete_formula_refutes_a_lack_of_routes() {
    let program = source(
        "packet p: u32[4];
         let a = p[0] + p[1]; let b = p[2] ^ p[3]; let c = p[0] & p[3]; let d = p[1] | p[2];
         p = [a - b, a - c, a - d, a + b]; forward(0);",
    );
    let flex = "flex:stages=2,alus=4,lanes=0,fields=4,prefix=16,rams=0,cam_every=0";
    let sparse = architecture(&format!("{flex},neighbours=1"));
    let refuted = report(&program, &sparse);
    assert_eq!((refuted.verdict.name(), refuted.method), ("infeasible", Some(Method::Complete)));
    assert_eq!(map_with(&program, &sparse, reference(None, false)).verdict.name(), "infeasible");
    code(report(&program, &architecture(flex)));
}

/// The first stage needs `p[1]`, `p[2]` and one byte of `p[0]`, whose whole word only the second needs.
#[test]
fn a_part_of_a_word_takes_a_field_of_its_own() {
    let program = source(
        "packet p: u32[3]; state s: array(u32, 256);
         let a = p[1] - p[2]; p[1] = a & p[0]; p[2] = a ^ s[p[0] as u8]; forward(0);",
    );
    let flex = "flex:stages=2,alus=2,lanes=2,prefix=12,rams=1,ram_depth=256,cam_every=0";
    let short = architecture(&format!("{flex},fields=2"));
    let refuted = report(&program, &short);
    assert_eq!(refuted.method, Some(Method::Counting));
    assert_eq!(refuted.cause.unwrap().summary, "these lines together run out of packet fields");
    assert_eq!(map_with(&program, &short, reference(None, false)).verdict.name(), "infeasible");
    code(report(&program, &architecture(&format!("{flex},fields=3"))));
}

#[test]
fn the_tightest_designs_of_the_bundled_space_are_settled() {
    let program = program("mini_cache");
    for row in ["alus=3,lanes=3", "alus=4,lanes=2"] {
        let with =
            |rest: &str| report(&program, &architecture(&format!("{SMALL_FLEX},{row},{rest}")));
        let refuted = with("stages=10,fields=4");
        assert_eq!(
            (refuted.verdict.name(), refuted.method),
            ("infeasible", Some(Method::Counting))
        );
        code(with("stages=11,fields=4"));
        code(with("stages=10,fields=6"));
    }
}

/// If the methods had shares of the time, another limit would give another of them the last word.
#[test]
fn the_time_limit_does_not_change_the_mapping() {
    let mut cases = vec![(program("nat"), architecture("flex:stages=30,alus=10"))];
    let sparse = || architecture("flex:stages=14,alus=4,lanes=3,neighbours=1,prefix=64");
    cases.extend((0..4).map(|seed| (random::word_program(seed, 14), sparse())));
    for (program, flex) in cases {
        let options = CompileOptions { timeout: Duration::MAX, ..CompileOptions::default() };
        let unlimited = map(&program, &flex, &options, Strategy::default()).unwrap();
        assert_eq!(code(unlimited), code(map_with(&program, &flex, Strategy::default())));
    }
}
