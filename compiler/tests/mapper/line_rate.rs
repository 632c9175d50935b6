//! `flex_line`, its atoms and its pipelined memories.

use crate::{architecture, code, program, report, source};
use kugel_compiler::{CauseKind, architecture_from_source, check};
use kugel_ir::hardware::Architecture;
use kugel_ir::state::StateKind;

const SMALL: &str = "flex_line:stages=6,alus=6,prefix=16";

#[test]
fn the_programs_fit_at_a_packet_a_cycle() {
    for (names, arch) in [
        (&["mini_nat", "mini_wall", "mini_cache"][..], "flex_line"),
        (&["mini_nat", "mini_wall", "mini_cache"], "flex_line:alus=10,mul=true,latency=3"),
        (&["nat", "firewall"], "flex_line:stages=30"),
    ] {
        let flex = architecture(arch);
        assert_eq!(flex.interval(), 1);
        for program in names.iter().copied().map(program) {
            check(&program, &flex, &code(report(&program, &flex))).unwrap();
        }
    }
}

/// At 1 GHz, 100 GbE leaves 6.72 cycles for its shortest frame.
#[test]
fn memcached_keeps_up_with_100_gbe() {
    let flex = architecture("flex_line:stages=30,alus=100,update=2");
    let program = program("memcached");
    assert_eq!(flex.interval(), 5);
    assert!(program.all_states().iter().all(|state| !state.relaxed));
    check(&program, &flex, &code(report(&program, &flex))).unwrap();
}

#[test]
fn it_holds_as_much_state_as_flex() {
    let bits = |architecture: Architecture| {
        [StateKind::Array, StateKind::Table].map(|kind| {
            let shapes = architecture.all_memories().iter().map(|it| it.shape);
            shapes.filter(|it| it.kind == kind).map(|it| it.width * it.capacity).sum::<u32>()
        })
    };
    for size in ["stages=10,alus=30", "stages=3,alus=12"] {
        let [line, released] =
            ["flex_line", "flex"].map(|name| bits(architecture(&format!("{name}:{size}"))));
        assert_eq!(line, released);
    }
}

fn updating(body: &str) -> kugel_ir::program::Program {
    source(&format!(
        "header H {{ key: u32, value: u32, out: u32 }} packet p: H;
         state s: array(u32, 256); state narrow: array(u12, 256); state seen: table(u32, 1024); state next: u10;
         let at = p.key as u8; {body} forward(1);"
    ))
}

#[test]
fn an_atom_does_the_usual_updates() {
    let flex = architecture(SMALL);
    for body in [
        "s[at] += p.value; p.out = s[at];",
        "if p.value != 0 { narrow[at] -= 1; }",
        "s[at] |= p.value;",
        "s[at] = max(s[at], p.value);",
        "if p.value < s[at] { s[at] = p.value; }",
        "if p.out == 7 && s[at] == 0 { s[at] = p.value; }",
        "s[at] = s[at] == 9 ? 0 : s[at] + 1;",
        "s[at] = p.out < s[at] ? s[at] + p.value : p.out + p.value;",
        "p.out = s[at]; s[p.value as u8] = p.key;",
        "let known = seen.lookup(p.key); p.out = (known.hit ? known.index : next) as u32;
         if !known.hit { seen.insert(p.key, next); next += 1; }",
    ] {
        assert_eq!(report(&updating(body), &flex).verdict.name(), "feasible", "{body}");
    }
}

#[test]
fn a_longer_update_needs_a_longer_interval() {
    for (body, update) in [
        ("s[at] = (s[at] + p.value) ^ p.key;", 2),
        ("s[at] += s[at] >> 3;", 2),
        ("s[at] = s[at] << 1;", 1),
        ("s[at] = s[at] < p.key ? p.out : p.key == 1 ? s[at] : 7;", 2),
        // Each operation has an ALU in the atom, but two of them need the same one.
        ("s[at] = p.key == 1 ? s[at] + p.value : s[at] - p.out;", 2),
    ] {
        let program = updating(body);
        let cause = report(&program, &architecture(SMALL)).cause.unwrap();
        assert_eq!(cause.kind, CauseKind::Atomicity, "{body}: {cause}");
        assert!(cause.summary.starts_with("`s` cannot"), "{cause}");
        let slower = architecture(&format!("{SMALL},update={update}"));
        assert_eq!(slower.interval(), 2 * update + 1);
        code(report(&program, &slower));
    }
}

#[test]
fn usage_tells_the_atoms_from_the_stages_own_alus_and_lanes() {
    let flex = architecture(SMALL);
    let report = report(&updating("s[at] += p.value;"), &flex);
    let picture = report.picture.clone().unwrap();
    let stages = picture.usage(&flex, &code(report));
    let totals = |at: usize| {
        let it = &stages[at];
        (&it.stage[..], [it.alus, it.atom_alus, it.lanes, it.rams, it.cams].map(|it| it.total))
    };
    assert_eq!([totals(0), totals(2)], [("stage0", [6, 0, 4, 2, 0]), ("stage2", [6, 14, 4, 2, 1])]);
    let (rams, in_atoms) =
        stages.iter().fold((0, 0), |sums, it| (sums.0 + it.rams.used, sums.1 + it.atom_alus.used));
    assert!(rams == 1 && in_atoms >= 1, "{stages:?}");
}

/// An atom's ALUs are combinational, but a chain cannot go through one of them twice.
#[test]
fn atoms_do_not_hide_a_chain_that_is_too_long() {
    let choices = "for bit in 0..8 { p.out = p.key[bit] ? p.out : bit; }";
    let program =
        source(&format!("header H {{ key: u32, out: u32 }} packet p: H; {choices} forward(1);"));
    let cause = report(&program, &architecture(SMALL)).cause.unwrap();
    assert_eq!(cause.kind, CauseKind::Depth);
    assert!(cause.shortage.is_some_and(|it| it.supply == 6 && it.need > 6), "{cause}");
}

fn with_memory(memory: &str, ports: &str) -> Result<Architecture, String> {
    let text = format!(
        "pipeline(bus: 64, interval: 1); let entry = packet_in(1); let key = entry.prefix;
         let m = {memory}; let on = constant(1, 1); let zero = constant(8, 0); {ports}
         packet_out(zero, key, entry.length);"
    );
    architecture_from_source("pipelined", &text).map_err(|error| error.to_string())
}

#[test]
fn a_pipelined_memory_has_rules_for_its_ports() {
    let (ram, cam) = ("ram(8, 256, latency: 2)", "cam(8, 256, latency: 2)");
    for (memory, ports, expected) in [
        ("ram(8, 256, latency: 0)", "", "latency must be 1 to"),
        ("ram(8, 256, forwarding: false, latency: 2)", "", "always forwards"),
        ("cascade([cam(4, 4, latency: 2), cam(4, 4, latency: 2)])", "", "must have a latency of 1"),
        (ram, "read([m, ram(8, 256)], key);", "can reach no other memory"),
        (ram, "read([ram(8, 256), m], key);", "can reach no other memory"),
        (ram, "read_or_write(m, on, key, key);", "before a read of it answers in cycle 2"),
        (
            ram,
            "let old = read(m, key); write(m, on, register(key), zero);",
            "is written in cycle 1",
        ),
        (
            ram,
            "write(m, on, register(key), zero); let old = read(m, key);",
            "is written in cycle 1",
        ),
        (ram, "write(m, on, key, zero); write(m, on, key, zero);", "only one write port"),
        (cam, "write(m, on, router([delay(key, 2), zero]), zero);", "`delay(key, 2)`"),
    ] {
        let error = with_memory(memory, ports).unwrap_err();
        assert!(error.contains(expected), "{memory}, {ports}: {error}");
    }
    let hash = |memory| with_memory(memory, "").unwrap().hash();
    assert_eq!(hash("ram(8, 256, true, latency: 1)"), hash("ram(8, 256, true)"));
    assert_ne!(hash(ram), hash("ram(8, 256, true)"));
}

/// Stored machine code names its hardware by these.
#[test]
fn its_hardware_stays() {
    for (arch, hash) in [
        ("flex_line", 0x323e571e26a5b2eb),
        ("flex_line:stages=4,alus=3,latency=3,mul=true,update=2", 0x036d79b15abc5b92),
    ] {
        assert_eq!(architecture(arch).hash(), hash, "{arch}");
    }
}
