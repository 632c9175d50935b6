//! Each kind of cause, and that its remedy helps.

use crate::{architecture, report, source};
use kugel_compiler::CauseKind::{self, *};

const WORDS: &str = "packet p: u32[8];\n";

/// The program, the parameters of a Flex that it does not fit, the cause, and the change that
/// the cause suggests.
const CASES: &[(&str, &str, CauseKind, &str)] = &[
    ("p[0] *= p[1];", "stages=2", Opcode, "mul=true"),
    ("p[0] += 1;", "stages=2,prefix=20", Prefix, "prefix=32"),
    (
        "state s: array(u32, 200000);\np[0] = s[p[1] as u18];",
        "stages=2",
        MemoryShape,
        "ram_depth=200000",
    ),
    (
        "state t: table(u160, 8);\np[0] = t.lookup(p[0..5] as u160).hit as u32;",
        "stages=4,alus=12",
        MemoryShape,
        "cam_width=160",
    ),
    (
        "state t: table(u32, 8);\np[0] = t.lookup(p[1]).hit as u32;",
        "stages=4,cam_every=0",
        MemoryShape,
        "cam_every=1",
    ),
    ("p[0] += p[1];\np[0] ^= p[2];\np[0] -= p[3];", "stages=2", Depth, "stages=3"),
    ("p[0] += p[1];\np[0] ^= p[2];", "stages=1", Depth, "stages=2"),
    (
        "state s: u32;\nlet mixed = s ^ p[0];\ns = mixed + p[1];",
        "stages=9,update=1",
        Atomicity,
        "update=2",
    ),
    (
        "state a: u32; state b: u32;\nlet first = a + p[0];\na = b ^ p[1] | p[2];\nb = first - p[3] & p[4] | p[5];",
        "stages=12,update=2",
        Atomicity,
        "update=3",
    ),
    ("for i in 0..7 {\np[i] += p[7];\n}", "stages=2,alus=3,lanes=8", Alus, "alus=4"),
    ("state s: u160;\ns = p[0..5] as u160;", "stages=2,rams=2,cam_every=0", Memories, "rams=3"),
    (
        "state s: u96;\nlet old = s;\np[0..3] = old as u32[3];\ns = 0;",
        "stages=3,alus=1,lanes=0,rams=1,update=0",
        Conflict,
        "lanes=1",
    ),
];

#[test]
fn causes_name_the_fault_and_their_remedies_help() {
    let mut texts = Vec::new();
    for &(body, sizes, kind, remedy) in CASES {
        let program = source(&format!("{WORDS}{body}\nforward(0);"));
        let refusal = report(&program, &architecture(&format!("flex:{sizes}")));
        let cause = refusal.cause.unwrap_or_else(|| panic!("{body} is {}", refusal.verdict.name()));
        assert_eq!(cause.kind, kind, "{body}: {cause}");
        texts.push(format!("{body}\n-- on flex:{sizes}\n{cause}"));
        let kept =
            sizes.split(',').filter(|size| size.split('=').next() != remedy.split('=').next());
        let changed =
            architecture(&format!("flex:{}", kept.chain([remedy]).collect::<Vec<_>>().join(",")));
        let verdict = report(&program, &changed).verdict;
        assert_eq!(verdict.name(), "feasible", "{body} with {remedy}: {verdict:?}");
    }
    insta::assert_snapshot!(texts.join("\n\n"));
}

#[test]
fn too_many_live_values_are_counted() {
    let program = source(&format!(
        "{WORDS}state s: array(u32, 4096);
         let xs = [(p[i] + p[7]) ^ p[6] for i in 0..3];
         p[0] = ((xs[0] & xs[1]) | xs[2]) - p[5];\nforward(0);"
    ));
    let cause = report(&program, &architecture("flex:stages=5,alus=3,lanes=0,fields=8")).cause;
    assert_eq!(cause, None, "spare ALUs carry values");
    let narrow = kugel_compiler::architecture_from_source(
        "narrow",
        "pipeline(bus: 64, interval: 1); let entry = packet_in(32);
         let words = [entry.prefix[32 * i..32 * i + 32] for i in 0..8];
         let sums = [alu([\"add\"], router(words), router(words)) for i in 0..3];
         let kept = [register(router(sums)) for i in 0..2];
         let mixed = [alu([\"xor\"], router(kept), router(register(words))) for i in 0..3];
         packet_out(immediate(8), merge([router(mixed ++ register(words)) for i in 0..8]), register(entry.length));",
    );
    let program =
        source(&format!("{WORDS}for i in 0..3 {{\np[i] = (p[i] + p[7]) ^ p[6];\n}}\nforward(0);"));
    let cause = report(&program, &narrow.unwrap()).cause.unwrap();
    assert_eq!(
        (cause.kind, cause.shortage.map(|it| (it.need, it.supply))),
        (Lanes, Some((3, 2))),
        "{cause}"
    );
    assert_eq!(cause.lines, ["test.kprog:3"]);
}

#[test]
fn a_stage_of_several_cycles_counts_once() {
    let program = source(&format!(
        "{WORDS}state s: u32;\nfor i in 1..5 {{ p[0] = (p[0] ^ p[i]) >> 1; }}\ns = p[1];\nforward(0);"
    ));
    for arch in ["banzai:stages=3", "flex:stages=3,latency=3"] {
        let shortage = report(&program, &architecture(arch)).cause.unwrap().shortage;
        assert_eq!(shortage.map(|it| (it.need, it.supply)), Some((8, 3)), "{arch}");
    }
}

#[test]
fn a_missing_wire_is_named() {
    let program = source("packet p: u32[4];\np[0] += 5;\nforward(ingress_port);");
    let cause = report(&program, &architecture("two_by_two.karch")).cause.unwrap();
    assert_eq!(
        (cause.kind, &cause.lines[..]),
        (Wiring, &["test.kprog:2".to_owned()][..]),
        "{cause}"
    );
}
