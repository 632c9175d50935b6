//! Causes that are reported together, and the parameters' values that remove them.

use crate::{PATIENCE, architecture, examples, program, report, source};
use kugel_compiler::CauseKind::{self, *};
use kugel_compiler::{
    Advice, Cause, CompileOptions, Drawback, Verdict, advise, architecture_from_source, drawbacks,
    load_architecture,
};
use kugel_ir::StateKind;
use kugel_ir::program::Program;

const SLOW_UPDATE: &str = "state c: array(u32, 16); packet p: u32; let i = p as u4;
    c[i] = ((c[i] + p) ^ p) + 1; forward(1);";

fn causes(program: &Program, arch: &str) -> Vec<Cause> {
    report(program, &load_architecture(arch, examples(), Some(program)).unwrap()).causes
}

/// Also tries every setting that the advice gives.
fn advised(program: &Program, arch: &str) -> (Vec<Cause>, Advice) {
    let mut refusal = report(program, &load_architecture(arch, examples(), Some(program)).unwrap());
    let options = CompileOptions { timeout: PATIENCE, ..CompileOptions::default() };
    let advice = advise(&mut refusal, program, arch, examples(), &options);
    for cause in &refusal.causes {
        for setting in &cause.settings {
            let (name, given) = arch.split_once(':').unwrap();
            let kept =
                given.split(',').filter(|it| it.split('=').next() != setting.split('=').next());
            let changed =
                format!("{name}:{}", Vec::from_iter(kept.chain([&setting[..]])).join(","));
            let count = |causes: &[Cause]| causes.iter().filter(|it| it.kind == cause.kind).count();
            assert!(
                count(&causes(program, &changed)) < count(&refusal.causes),
                "{changed}: {cause}"
            );
            assert!(cause.remedy.contains(setting), "{cause}");
        }
    }
    (refusal.causes, advice)
}

fn first_settings(causes: &[Cause]) -> Vec<(CauseKind, &str)> {
    causes.iter().map(|it| (it.kind, it.settings.first().map_or("", String::as_str))).collect()
}

#[test]
fn every_cause_is_reported_at_once_and_the_remedies_together_fit() {
    let program = source(
        "state big: array(u32, 50000); state bigger: array(u32, 60000); state t: table(u32, 8);
         packet p: u32[6];
         p[0] = (p[0] * p[1] ^ p[2]) - p[3] | p[4];
         p[1] = big[p[1] as u16] + bigger[p[2] as u16];
         p[5] = t.lookup(p[5]).hit as u32;
         forward(0);",
    );
    let (causes, advice) = advised(&program, "flex:stages=3,alus=4,prefix=20,cam_every=0");
    let expected = [
        (Prefix, "prefix=24"),
        (MemoryShape, "ram_depth=32768"),
        (MemoryShape, "cam_every=1"),
        (Opcode, "mul=true"),
        (Depth, "stages=4"),
    ];
    assert_eq!(first_settings(&causes), expected);
    assert!(advice.fits);
    assert_eq!(
        report(&program, &architecture(&advice.architecture.unwrap())).verdict.name(),
        "feasible"
    );
}

#[test]
fn an_architecture_without_parameters_has_all_its_causes_reported_too() {
    let program = source(
        "state s: u32; packet p: u32[4]; p[0] = (p[0] * p[1] ^ s) - p[3] & p[2]; forward(0);",
    );
    let refusal = report(&program, &architecture("two_by_two.karch"));
    let kinds: Vec<_> = refusal.causes.iter().map(|it| it.kind).collect();
    assert_eq!(kinds, [MemoryShape, Opcode, Opcode, Depth]);
    let Verdict::Infeasible(reason) = refusal.verdict else { panic!("it has causes") };
    assert!(refusal.causes.iter().all(|cause| reason.contains(&cause.summary)), "{reason}");
}

#[test]
fn a_remedy_is_a_value_that_the_architecture_takes() {
    let stack = source("packet p: bytes(34); p[33] += 1; forward(0);");
    assert_eq!(
        first_settings(&advised(&stack, "banzai:stages=4,alus=2,atoms=0").0),
        [(Prefix, "prefix=36")]
    );
    let hull =
        advised(&program("domino_hull"), "banzai:atom=raw,stages=10,alus=6,lanes=6,atoms=1").0;
    assert_eq!(first_settings(&hull), [(Atomicity, "atom=sub")]);
    let crossed = advised(&program("sum_and_difference.kprog"), "two_by_two.karch:crossed=false").0;
    assert_eq!(first_settings(&crossed), [(Conflict, "crossed=true")]);
}

#[test]
fn a_cause_behind_the_first_is_followed_to_a_fit() {
    let (causes, advice) = advised(&program("mini_nat"), "flex:stages=4,alus=10,prefix=42");
    assert_eq!(first_settings(&causes), [(Depth, "stages=5")]);
    let [(arch, behind)] = &advice.further_causes[..] else { panic!("{advice}") };
    assert_eq!((&arch[..], behind.kind), ("flex:stages=5,alus=10,prefix=42", Conflict));
    assert!(advice.fits, "{advice}");
}

#[test]
fn unused_bytes_that_do_not_fit_are_pointed_out() {
    let causes = advised(
        &source("packet p: u32[8]; p[1] += 1; forward(0);"),
        "flex:stages=1,alus=1,prefix=20",
    )
    .0;
    assert!(causes[0].notes[0].contains("only the first 8 bytes"), "{}", causes[0]);
}

#[test]
fn a_cause_says_when_more_of_a_parameter_hurts() {
    let masked =
        "state s: array(u32, 256); packet p: u32[2]; p[1] = s[(p[0] + 1) as u8]; forward(1);";
    let keyed = "state t: table(u16, 8); packet p: u16[2]; forward(t.lookup(p[0] + 1).hit as u4);";
    let carried = "state s: array(u32, 4096); packet p: u32[4];
        let old = s[p[0] as u12]; s[p[0] as u12] = old + 1;
        p[1] = ((p[0] ^ p[2]) - p[3]) & p[1]; forward(1);";
    for (text, arch, setting, because) in [
        (masked, "flex:stages=2,alus=2,ram_depth=512", "ram_depth=256", "deeper than `s`"),
        (keyed, "flex:stages=2,alus=2,cam_width=64", "cam_width=16", "wider than `t`"),
        (carried, "flex:stages=5,alus=1,lanes=0,rams=1,update=4", "update=", "write ports later"),
    ] {
        let causes = advised(&source(text), arch).0;
        let cause = causes.first().unwrap_or_else(|| panic!("it fits {arch}"));
        assert!(cause.settings.iter().any(|it| it.starts_with(setting)), "{cause}");
        assert!(cause.notes.iter().any(|it| it.contains(because)), "{cause}");
    }
}

#[test]
fn only_parameters_that_can_hurt_have_drawbacks() {
    let counter = source("state s: array(u32, 16); packet p: u8; s[p as u4] += 1; forward(1);");
    let between = |less: &str, more: &str| {
        let [less, more] = [less, more].map(|it| architecture(&format!("flex:prefix=8,{it}")));
        drawbacks(&counter, &less, &more)
    };
    assert_eq!(
        between("ram_depth=16", "ram_depth=64"),
        [Drawback::DeeperMemory("s".into(), StateKind::Array)]
    );
    assert_eq!(between("update=1", "update=2"), [Drawback::LaterWrites]);
    assert_eq!(between("neighbours=0", "neighbours=1"), [Drawback::LessHardware]);
    assert_eq!(between("cam_every=1", "cam_every=2"), [Drawback::LessHardware]);
    for (less, more) in [
        ("stages=2", "stages=9"),
        ("alus=2", "alus=9"),
        ("lanes=0", "lanes=1"),
        ("mul=false", "mul=true"),
        ("cam_depth=8", "cam_depth=64"),
    ] {
        assert_eq!(between(less, more), [], "{more}");
    }
}

#[test]
fn relaxing_is_advised_only_where_it_helps() {
    let (atomic, relaxed) = (source(SLOW_UPDATE), source(&format!("relaxed {SLOW_UPDATE}")));
    // Flex's write port is wired to one stage, which no declaration moves.
    for program in [&atomic, &relaxed] {
        let cause = advised(program, "flex:alus=2,update=1").0.remove(0);
        assert_eq!((cause.kind, &cause.settings[0][..]), (Atomicity, "update=3"));
        assert!(!cause.remedy.contains("relaxed"), "{cause}");
    }
    assert!(causes(&relaxed, "flex:alus=2,update=1")[0].summary.contains("is relaxed, but"));
    let cause = advised(&atomic, "fixed:interval=1").0.remove(0);
    assert!(cause.remedy.contains("declare the state `relaxed`"), "{cause}");
    assert_eq!(causes(&relaxed, "fixed:interval=1"), []);
}

/// The RAM of the state's own size is written too early for the update.
#[test]
fn relaxed_state_finds_the_memory_with_a_late_write_port() {
    let pipeline = architecture_from_source(
        "late",
        "pipeline(bus: 64, interval: 1); let entry = packet_in(1);
         let near = ram(8, 16, forwarding: true); let far = ram(8, 256);
         var words = [read(near, immediate(4), cycle: 0), read(far, immediate(8), cycle: 0), register(entry.prefix)];
         write(near, immediate(1), immediate(4), router(words));
         for stage in 0..2 {
             words = [alu([\"add\", \"xor\"], router(words), router(words), latency: 1), register(words[len(words) - 1])];
         }
         write(far, immediate(1), immediate(8), router(words));
         packet_out(immediate(8), words[1], delay(entry.length, 3));",
    )
    .unwrap();
    let text = "state s: array(u8, 16); packet p: u8; s[3] = (s[3] + p) ^ p; forward(0);";
    let Verdict::Feasible(mapping) = report(&source(&format!("relaxed {text}")), &pipeline).verdict
    else {
        panic!("the far RAM takes relaxed state");
    };
    assert_eq!(mapping.late_state[0].packets, 3);
    assert_eq!(report(&source(text), &pipeline).verdict.name(), "infeasible");
}
