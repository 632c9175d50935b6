//! Asking for a packet every so many cycles.

use crate::{PATIENCE, examples, map_with, program, source};
use kugel_compiler::{
    Advice, CauseKind, CompileOptions, Report, Strategy, advise, load_architecture,
    spec_for_interval,
};
use kugel_ir::program::Program;

/// `slow` has three additions in its loop, and `fast` has none.
const TWO_LOOPS: &str = "header H { a: u32, b: u32 }
state slow: u32;
state fast: u32;
packet p: H;
let first = slow + p.a;
let second = (first ^ p.b) + first;
slow = second;
p.b = fast;
fast = second;
forward(1);";

fn asked(program: &Program, spec: &str, interval: u32) -> (Report, Advice) {
    let spec = spec_for_interval(spec, examples(), program, interval).unwrap();
    let architecture = load_architecture(&spec, examples(), Some(program)).unwrap();
    let mut strategy = Strategy::default();
    strategy.interval = Some(interval);
    let mut report = map_with(program, &architecture, strategy);
    let options = CompileOptions { timeout: PATIENCE, ..CompileOptions::default() };
    let advice = advise(&mut report, program, &spec, examples(), &options);
    (report, advice)
}

fn kinds(report: &Report) -> Vec<CauseKind> {
    report.causes.iter().map(|cause| cause.kind).collect()
}

#[test]
fn a_slower_pipeline_is_no_answer_and_its_remedy_keeps_the_interval() {
    let (program, flex) = (source(TWO_LOOPS), "flex:stages=10,alus=2,prefix=8");
    for interval in [8, 9] {
        assert_eq!(asked(&program, flex, interval).0.verdict.name(), "feasible");
    }
    let (report, advice) = asked(&program, flex, 4);
    assert_eq!(
        (kinds(&report), &report.causes[0].settings[..]),
        (vec![CauseKind::Interval], &["update=3".to_owned()][..])
    );
    assert_eq!((advice.architecture, advice.fits), (Some(format!("{flex},update=3")), true));
}

#[test]
fn the_loop_that_prevents_an_interval_is_named() {
    let program = source(TWO_LOOPS);
    let lines = ["test.kprog:5", "test.kprog:6", "test.kprog:7"];
    for (spec, interval, need, wanted) in [
        ("flex:stages=10,alus=2,prefix=8", 3, 4, &[CauseKind::Atomicity, CauseKind::Interval][..]),
        ("fixed:depth=20", 1, 3, &[CauseKind::Atomicity]),
    ] {
        let (report, advice) = asked(&program, spec, interval);
        let cause = &report.causes[0];
        assert_eq!(kinds(&report), wanted, "{spec}: {:?}", report.verdict);
        assert!(cause.summary.starts_with("`slow` cannot"), "{cause}");
        assert_eq!(
            (cause.shortage.unwrap().need, &cause.lines[..]),
            (need, &lines.map(String::from)[..]),
            "{spec}"
        );
        assert!(cause.settings.iter().all(|it| it.starts_with("depth=")), "{cause}");
        assert_eq!(advice.fits, spec.starts_with("fixed"));
        assert!(!kinds(&asked(&program, spec, need).0).contains(&CauseKind::Atomicity));
    }
}

#[test]
fn nat_and_firewall_take_a_packet_in_every_cycle_on_fixed() {
    for name in ["nat", "firewall"] {
        assert_eq!(asked(&program(name), "fixed", 1).0.verdict.name(), "feasible", "{name}");
    }
}
