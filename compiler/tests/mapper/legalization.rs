//! Legalized programs against the programs that they came from, in the interpreter.

use crate::{architecture, program, report, source};
use kugel_compiler::{architecture_from_source, legalized_forms};
use kugel_ir::Bits;
use kugel_ir::hardware::Architecture;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{Frame, Interpreter, Program, State, StateId};
use kugel_ir::random;
use std::collections::BTreeMap;

/// The frames that leave, and then the entries of each state.
fn run(program: &Program, frames: &[Frame]) -> (Vec<Option<Frame>>, Vec<BTreeMap<u32, Bits>>) {
    let mut interpreter = Interpreter::new(program);
    let emitted = frames.iter().map(|frame| interpreter.process(frame)).collect();
    let entries = |(at, state): (usize, &State)| {
        let stored = |index| Some((index, interpreter.entry(StateId::new(at), index)?.clone()));
        (0..state.shape.capacity).filter_map(stored).collect()
    };
    (emitted, program.all_states().iter().enumerate().map(entries).collect())
}

/// Returns how many stored entries it has compared.
fn assert_same(program: &Program, architecture: &Architecture, frames: &[Frame]) -> usize {
    let (forms, (expected, contents)) =
        (legalized_forms(program, architecture), run(program, frames));
    assert_eq!(forms.len(), 2, "{} is lowered", program.name());
    let mut compared = 0;
    for form in &forms {
        let context = format!("{} for {}", program.name(), architecture.name());
        let (emitted, stored) = run(form, frames);
        let wrong = emitted.iter().zip(&expected).position(|(found, expected)| found != expected);
        assert_eq!(wrong, None, "{context}");
        for (state, entries) in program.all_states().iter().zip(&contents) {
            // The pieces are the columns of one copy, from the lowest bits up, and then of the next.
            let is_piece = |it: &State| it.name.split(" (part ").next() == Some(&state.name);
            let pieces = form.all_states().iter().zip(&stored).filter(|(it, _)| is_piece(it));
            let mut covered = 0;
            for (number, (piece, found)) in (0..).zip(pieces) {
                let (whole, width) = (state.shape.width, piece.shape.width);
                let offset = number % whole.div_ceil(width) * width;
                let share = |(&index, value): (&u32, &Bits)| {
                    (index, value.slice(offset, width.min(whole - offset)).extend(width, false))
                };
                let expected: BTreeMap<u32, Bits> = entries.iter().map(share).collect();
                assert_eq!(*found, expected, "`{}` of {context}", piece.name);
                (covered, compared) = (covered + width, compared + expected.len());
            }
            assert!(
                entries.is_empty() || covered >= state.shape.width,
                "`{}` of {context}",
                state.name
            );
        }
    }
    compared
}

/// One stage whose ALU has `width` bits and only `ops`, and memories to split state over.
fn narrow(width: u32, ops: &str) -> Architecture {
    let text = format!(
        "pipeline(bus: 64, interval: 1); let entry = packet_in(200);
         let word = router([entry.prefix[0..{width}], immediate({width})]);
         let result = alu([{ops}], word, word, word[0..1]);
         let stored = read(ram({width}, 32), immediate(5), cycle: 0);
         let found = read(cam(160, 21), immediate(160), cycle: 0);
         packet_out(immediate(8), zero_extend(result, 1600), entry.length);"
    );
    architecture_from_source(&format!("{width} bits of {ops}"), &text).unwrap()
}

#[test]
fn random_programs_keep_their_meaning() {
    let architectures = [
        architecture("flex:stages=3,alus=2,mul=true,prefix=150,cam_width=130"),
        narrow(8, r#""add", "sub", "and", "xor", "eq", "ult", "select""#),
        narrow(13, r#""add", "sub", "and", "xor", "ne", "ule", "neg""#),
        narrow(64, r#""not", "slt", "select""#),
    ];
    let mut entries = 0;
    for seed in 0..240 {
        let program = random::program(seed, 4 + seed as usize % 12);
        entries +=
            assert_same(&program, &architectures[seed as usize % 6 % 4], &random::frames(seed, 24));
    }
    assert!(entries > 1000, "only {entries} entries of state were compared");
}

/// Carries, signs and distances go wrong at values that random frames seldom have.
#[test]
fn every_operation_keeps_its_meaning_at_the_edges() {
    let flex = architecture("flex:stages=3,alus=2,mul=true");
    for width in [1u32, 7, 31, 33, 64, 65, 100] {
        let bytes = width.div_ceil(8);
        let results = BinaryOp::ALL.map(|op| match op {
            BinaryOp::Ashr => "signed_shift_right(a, b)".to_owned(),
            BinaryOp::Urem => "a % b".to_owned(),
            BinaryOp::Crc => "crc(a, 7, 9)".to_owned(),
            BinaryOp::Csum => "ones_complement_sum((a ++ b) as u208)".to_owned(),
            BinaryOp::Slt => "signed_less(a, b)".to_owned(),
            BinaryOp::Sle => "!signed_less(b, a) as u3".to_owned(),
            _ => format!(
                "(a {} b)",
                ["+", "-", "*", "&", "|", "^", "<<", ">>", "", "==", "!=", "<", "<="][op as usize]
            ),
        });
        let program = source(&format!(
            "header Pair {{ a: bits({bytes} * 8), b: bits({bytes} * 8) }} packet p: Pair;
             let a = p.a as bits({width}); let b = p.b as bits({width});
             forward(0, prefix: concat([{}, -a, ~a, sign_extend(a, u101)]) as u1400, length: 175);",
            results.join(", ")
        ));
        let powers = [0, 5, 6, 31, 32, 63, 64, width - 1, width].map(|power| 1u128 << power);
        let edges: Vec<u128> = powers
            .into_iter()
            .flat_map(|it| [it - 1, it, it + 1, !it])
            .chain([width.into()])
            .collect();
        let field = |value: &u128| value.to_be_bytes()[16 - bytes as usize..].to_vec();
        let pairs = edges.iter().flat_map(|a| {
            edges.iter().map(|b| Frame { port: 0, bytes: [field(a), field(b)].concat() })
        });
        assert_same(&program, &flex, &pairs.step_by(2).collect::<Vec<_>>());
    }
}

#[test]
fn programs_of_mixed_widths_fit_a_large_flex() {
    let flex = architecture(
        "flex:stages=90,alus=24,lanes=60,mul=true,prefix=150,cam_width=130,cam_every=1,rams=6,update=90",
    );
    for seed in 0..24 {
        let report = report(&random::program(seed, 8), &flex);
        assert_eq!(report.verdict.name(), "feasible", "seed {seed}: {:?}", report.verdict);
    }
}

#[test]
fn wide_state_is_split_and_much_read_state_is_copied() {
    let flex = architecture("flex:stages=50,alus=20");
    let code = crate::code(report(&program("nat"), &flex));
    let pieces: Vec<_> = code
        .state
        .iter()
        .filter(|it| it.name == "bindings")
        .map(|it| (it.offset, it.bits))
        .collect();
    assert_eq!(pieces, [(0, 32), (32, 32), (64, 32), (96, 32), (128, 24)]);
    let twice = source(
        "state s: array(u8, 256); packet p: u8[2]; p[0] = s[p[0]] + s[p[1]]; s[7] = p[1]; forward(0);",
    );
    let copies: Vec<_> =
        crate::code(report(&twice, &flex)).state.iter().map(|it| it.copy).collect();
    assert_eq!(copies, [0, 1]);
}

#[test]
fn a_state_passes_over_memories_that_lack_its_ports() {
    let with_spare = |spare: &str| {
        let text = format!(
            "pipeline(bus: 64, interval: 1); let entry = packet_in(1);
             let store = ram(8, 32); let spare = ram(8, 16);
             {spare};
             write(store, immediate(1), immediate(5), entry.prefix);
             let byte = router([read(store, immediate(5), cycle: 0), register(entry.prefix)]);
             packet_out(immediate(8), byte, register(entry.length));"
        );
        architecture_from_source(spare, &text).unwrap()
    };
    let written = source("state s: array(u8, 16); packet p: u8; s[3] = p; forward(0);");
    let only_read = source("state s: array(u8, 16); packet p: u8; p = s[3]; forward(0);");
    for (program, architecture) in [
        (&written, with_spare("let unused = read(spare, immediate(4), cycle: 0)")),
        (&only_read, with_spare("write(spare, immediate(1), immediate(4), entry.prefix)")),
    ] {
        let code = crate::code(report(program, &architecture));
        assert_eq!(architecture.all_memories()[code.state[0].memory as usize].shape.capacity, 32);
    }
}
