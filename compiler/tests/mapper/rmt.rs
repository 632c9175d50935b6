//! `rmt`: its tables, its atoms, and what is said when a program does not fit.

use crate::{architecture, code, program, report, source};
use kugel_compiler::{CauseKind, Report, StageUsage, architecture_from_source, check};
use kugel_ir::hardware::Architecture;

const PROGRAMS: [&str; 6] = ["router", "acl", "l2_switch", "vxlan", "policer", "telemetry"];

fn usage(report: Report, rmt: &Architecture) -> Vec<StageUsage> {
    report.picture.clone().expect("it fits").usage(rmt, &code(report))
}

#[test]
fn the_programs_fit_the_default_size_at_a_packet_a_cycle() {
    let rmt = architecture("rmt");
    // Stored machine code names its hardware by the hash.
    assert_eq!((rmt.interval(), rmt.hash()), (1, 0x086a04a466b1d4a0));
    for program in PROGRAMS.into_iter().chain(["router:neighbour_discovery=true"]).map(program) {
        check(&program, &rmt, &code(report(&program, &rmt))).unwrap();
    }
}

#[test]
fn the_published_size_has_its_blocks_and_takes_tables_across_stages() {
    let rmt = architecture("rmt:stages=32,srams=106,tcams=16");
    assert_eq!(rmt.hash(), 0xdeba340fc7482704);
    let stages = usage(report(&program("router:entries=65536"), &rmt), &rmt);
    let names = Vec::from_iter(stages.iter().map(|it| &it.stage[..]));
    assert_eq!((names.len(), names[0], names[33]), (34, "parser0", "deparser0"));
    // Each of the four atoms has four blocks as its memory.
    assert!(
        stages[1..33]
            .iter()
            .all(|it| (it.rams.total + 4 * it.atoms.total, it.tcams.total) == (106, 16))
    );
    // 32 blocks of routes, four columns for IPv6, and the router's own addresses.
    assert_eq!(stages.iter().map(|it| it.tcams.used).sum::<usize>(), 32 + 4 + 1);
}

#[test]
fn a_hashed_table_takes_one_stage_or_as_many_as_its_blocks_need() {
    let rmt = architecture("rmt:stages=7");
    for (entries, blocks, stages) in [(4096, 4, 1), (16384, 16, 1), (65536, 64, 4)] {
        let program = source(&format!(
            "header H {{ key: u48, value: u16 }} packet p: H;
             state t: match_table(u48, {entries}, value: u16, fixed_default: true);
             p.value = t.lookup(p.key).value; forward(1);"
        ));
        let used = usage(report(&program, &rmt), &rmt).into_iter().map(|it| it.rams.used);
        let used = Vec::from_iter(used.filter(|&it| it > 0));
        assert_eq!((used.iter().sum::<usize>(), used.len()), (blocks, stages), "{entries}");
    }
}

#[test]
fn the_matched_entry_chooses_the_action_in_its_own_stage() {
    let program = source(
        "header H { key: u32, a: u32, b: u32 } packet p: H;
         state t: match_table(u32, 1024, kinds: \"ternary\", actions: [raise, swap], fixed_default: true);
         fn raise(step: u32) { p.a += step; }
         fn swap() { p = H(p.key, p.b, p.a); }
         t.apply(p.key); forward(1);",
    );
    code(report(&program, &architecture("rmt:stages=2")));
}

#[test]
fn the_usual_crcs_have_units_and_another_is_built_from_logic() {
    let rmt = architecture("rmt:stages=6");
    for (call, most) in [
        ("crc32(p.data)", 2),
        ("crc32c(p.data)", 2),
        ("crc16(p.data)", 2),
        ("crc(p.data[0..8], 8, 7)", 60),
    ] {
        let text = format!(
            "import \"std/crc\"; header H {{ data: u104, out: u32 }} packet p: H; p.out = {call} as u32; forward(1);"
        );
        let report = report(&source(&text), &rmt);
        assert!(report.operation_count() <= most, "{call}: {}", report.operation_count());
        code(report);
    }
}

#[test]
fn a_program_that_does_not_fit_is_told_why() {
    for (name, arch, kind, phrase) in [
        ("router", "rmt:stages=3", CauseKind::Depth, "longer than the pipeline"),
        ("acl", "rmt:stages=3,tcams=2", CauseKind::MemoryShape, "105-bit keys"),
        ("nat", "rmt:stages=3", CauseKind::MemoryShape, "needs a CAM"),
        ("domino_codel", "rmt:stages=4", CauseKind::Atomicity, "no atom"),
        ("l2_switch", "rmt:stages=7,atoms=3", CauseKind::Atomicity, "`stations.way0`"),
        ("vxlan:entries=65536", "rmt:stages=7", CauseKind::Memories, "129 RAMs"),
    ] {
        let causes = report(&program(name), &architecture(arch)).causes;
        assert!(
            causes.iter().any(|it| it.kind == kind && it.summary.contains(phrase)),
            "{name}: {causes:?}"
        );
    }
}

#[test]
fn a_word_must_be_the_width_of_an_alu() {
    let text = |word| {
        format!(
            "pipeline(bus: 64, interval: 1{word}); let entry = packet_in(1);
             packet_out(constant(8, 0), alu([\"not\"], entry.prefix), entry.length);"
        )
    };
    let error = architecture_from_source("test", &text(", word: 16")).unwrap_err().to_string();
    assert!(error.contains("no ALU works on words of 16 bits"), "{error}");
    let [plain, stated] =
        ["", ", word: 8"].map(|it| architecture_from_source("test", &text(it)).unwrap());
    assert_eq!(plain.hash(), stated.hash());
}
