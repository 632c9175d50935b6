//! Canonical forms against the programs that they came from, in the interpreter.

mod units;

use super::{Form, Legalizer, Updates, hardwired_form, simplify, unused_bytes};
use crate::dataflow::Dataflow;
use crate::fabric::Fabric;
use crate::stack::with_deep_stack;
use crate::{load_architecture, load_program, program_from_source};
use kugel_ir::program::{Frame, Interpreter, Program, StateId};
use kugel_ir::{Bits, bank_depth, random};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

/// Returns how many forms take bytes from past the prefix.
fn assert_forms_equal(program: &Program, arch: &str, frames: &[Frame]) -> usize {
    let architecture = load_architecture(arch, Path::new(""), None).unwrap();
    let forms =
        with_deep_stack(|| Legalizer::new(program, &Fabric::of(&architecture)).canonical_forms());
    let mut original = Interpreter::new(program);
    let expected: Vec<_> = frames.iter().map(|frame| original.process(frame)).collect();
    for (form, fill) in
        forms.iter().flat_map(|form| [Bits::zero, Bits::ones].map(|fill| (form, fill)))
    {
        let (legalized, name) = (form.to_program(fill), program.name());
        let mut interpreter = Interpreter::new(&legalized);
        assert!(
            frames.iter().map(|it| interpreter.process(it)).eq(expected.clone()),
            "{name} on {arch}"
        );
        for (at, piece) in form.pieces.iter().enumerate() {
            let whole = program.all_states().iter().position(|it| it.name == piece.name).unwrap();
            for index in 0..legalized.all_states()[at].shape.capacity {
                let share = |it: &Bits| {
                    it.slice(piece.offset, piece.bits).extend(piece.memory_width, false)
                };
                let wanted = original.entry(StateId::new(whole), index).map(share);
                let found = interpreter.entry(StateId::new(at), index);
                assert_eq!(found, wanted.as_ref(), "`{}`[{index}] of {name} on {arch}", piece.name);
            }
        }
    }
    forms.iter().filter(|form| form.spare_bytes() > 0).count()
}

#[test]
fn canonical_forms_keep_the_meaning_whatever_lies_past_the_prefix() {
    let architectures = [
        "banzai:stages=3,alus=1,atoms=1,atom=raw,mul=true,prefix=152",
        "menshen:stages=1,containers=1,prefix=160",
        "flex:stages=3,alus=2,mul=true,prefix=150,cam_width=130",
    ];
    let wider = (0..45).map(|seed| {
        let program = random::program(seed, 3 + seed as usize % 4);
        assert_forms_equal(&program, architectures[seed as usize % 3], &random::frames(seed, 16))
    });
    assert!(wider.sum::<usize>() > 30);
    for name in ["mini_nat", "mini_wall", "vlan_switch", "domino_rcp"] {
        let program = load_program(name, Path::new("")).unwrap();
        assert_forms_equal(&program, architectures[0], &random::frames(1, 100));
    }
}

/// Branches that move fields about, store them and leave early, as header rewriting does.
fn branching_program(seed: u64) -> Program {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut text =
        "state kept: array(u40, 4); state count: u8; packet q: u96; var p = q;".to_owned();
    for _ in 0..rng.random_range(3..8) {
        let step = [1, 8, 8][rng.random_range(0..3)];
        let width = step * rng.random_range(1..=40 / step);
        let [to, from] = [(); 2].map(|()| step * rng.random_range(0..=(96 - width) / step));
        let (target, field) =
            (format!("p[{to}..{}]", to + width), format!("p[{from}..{}]", from + width));
        let [first, second] = [(); 2].map(|()| rng.random_range(0..3));
        let condition = [
            format!("q[{first}..{first} + 1] == 1"),
            format!("q[{first}..{first} + 1] == 0"),
            format!("q[{first}..{first} + 1] == 1 && kept[q[4..6]][{second}..{second} + 1] == 0"),
        ];
        let action = [
            format!("{target} = {field};"),
            format!("{target} = {};", rng.random::<u64>() >> (64 - width)),
            format!("{target} = {field} + 1; forward(2, prefix: p);"),
            format!("kept[q[6..8]] = {field} as u40; count += 1;"),
            "drop;".to_owned(),
        ];
        text += &format!(
            "if {} {{ {} }}",
            condition.choose(&mut rng).unwrap(),
            action.choose(&mut rng).unwrap()
        );
    }
    program_from_source("branching", &(text + "forward(1, prefix: p);"))
        .unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn folded_choices_keep_the_meaning_and_save_operations() {
    let architectures =
        ["flex:stages=3,alus=2,prefix=16", "banzai:stages=3,alus=1,atoms=1,atom=raw,prefix=16"];
    let mut smaller = 0;
    for seed in 0..60 {
        let (program, arch) = (branching_program(seed), architectures[usize::from(seed % 3 == 0)]);
        assert_forms_equal(&program, arch, &random::frames(seed, 48));
        let architecture = load_architecture(arch, Path::new(""), None).unwrap();
        smaller += with_deep_stack(|| {
            let fabric = Fabric::of(&architecture);
            let mut legalizer = Legalizer::new(&program, &fabric);
            let size = |forms: Vec<Form>| forms.last().map(|form| form.dataflow().len());
            let written = size(legalizer.written_forms());
            usize::from(size(legalizer.folded_forms(&program)).is_some_and(|it| Some(it) < written))
        });
    }
    assert!(smaller >= 10, "{smaller}");
}

/// Compares every form with the program, on packets with metadata and with rows in its ternary
/// tables. Gives how many pieces are of a later bank.
fn assert_extended_forms_equal(program: &Program, arch: &str, seed: u64) -> usize {
    let architecture = load_architecture(arch, Path::new(""), None).unwrap();
    with_deep_stack(|| assert_forms_equal_on(program, &Fabric::of(&architecture), seed))
}

fn assert_forms_equal_on(program: &Program, fabric: &Fabric, seed: u64) -> usize {
    let arch = fabric.architecture.name();
    let mut forms = Legalizer::new(program, fabric).written_forms();
    forms.extend([Updates::AsWritten, Updates::Shortened].map(|it| hardwired_form(program, it)));
    let (rows, packets) = (random::ternary_rows(seed, program), random::packets(seed, 24));
    let mut original = Interpreter::new(program);
    rows.iter().for_each(|(table, index, row)| original.store(*table, *index, row.clone()));
    let expected: Vec<_> = packets.iter().map(|it| original.process_packet(it)).collect();
    for form in &forms {
        let mut interpreter = Interpreter::new(&form.program);
        // For each piece, the object's id and the indices that it holds.
        let shares = form.pieces.iter().map(|piece| {
            let own = form.pieces.iter().filter(|it| it.name == piece.name);
            let depth = bank_depth(
                piece.shape.capacity,
                own.map(|it| it.bank_and_offset().0 + 1).max().unwrap(),
            );
            let first = piece.bank_and_offset().0 * depth;
            (program.state_named(&piece.name).unwrap(), first..first + depth)
        });
        let shares: Vec<_> = (0..).map(StateId::new).zip(shares).collect();
        for (id, (whole, indices)) in &shares {
            for (_, index, row) in
                rows.iter().filter(|it| it.0 == *whole && indices.contains(&it.1))
            {
                interpreter.store(*id, index - indices.start, row.clone());
            }
        }
        let context = format!("{} on {arch}", program.name());
        assert!(
            packets.iter().map(|it| interpreter.process_packet(it)).eq(expected.clone()),
            "{context}"
        );
        for ((id, (whole, indices)), piece) in shares.into_iter().zip(&form.pieces) {
            for index in indices.clone() {
                let share = |it: &Bits| {
                    it.slice(piece.bank_and_offset().1, piece.bits)
                        .extend(piece.memory_width, false)
                };
                let wanted = original.entry(whole, index).map(share);
                assert_eq!(
                    interpreter.entry(id, index - indices.start),
                    wanted.as_ref(),
                    "`{}`[{index}] of {context}",
                    piece.name
                );
            }
        }
    }
    forms.iter().flat_map(|form| &form.pieces).filter(|it| it.bank_and_offset().0 > 0).count()
}

#[test]
fn checksums_metadata_and_state_in_banks_keep_their_meaning() {
    let common = "alus=2,mul=true,prefix=150,cam_width=130,tcam_width=140,cam_every=1,tcam_every=1,metadata_in=25,metadata_out=26";
    let architectures = [
        format!("flex:stages=3,{common}"),
        format!(
            "flex:stages=12,checksums=true,rams=8,ram_depth=4,cam_depth=2,tcam_depth=3,{common}"
        ),
    ];
    let banks = (0..60).map(|seed| {
        let program = random::extended_program(seed, 3 + seed as usize % 6);
        assert_extended_forms_equal(&program, &architectures[usize::from(seed % 3 > 0)], seed)
    });
    let banks: usize = banks.sum();
    assert!(banks > 100, "only {banks} pieces are in later banks");
    let source = "packet p: u8[20]; forward(0, length: 8, prefix: crc(p, 32, 0x04c11db7, init: 1) ++ crc(p[0..3], 5, 9) ++ (p[0..2] as u16 % 1000) as u11 ++ ones_complement_sum(p));";
    for arch in &architectures {
        assert_extended_forms_equal(&program_from_source("known", source).unwrap(), arch, 1);
    }
}

#[test]
fn only_bytes_that_could_be_payload_are_trimmed() {
    let frames = (1..=12).flat_map(|length| {
        (0..8).map(move |start| Frame { port: 0, bytes: (start..start + length).collect() })
    });
    let frames: Vec<Frame> = frames.collect();
    for (body, unused) in [
        ("forward(1);", 7),
        ("p[2] += 1; forward(1);", 5),
        ("p[0] = p[5]; forward(1);", 2),
        ("p[7] = 0; forward(1);", 0),
        ("if p[0] == 1 { drop; } if p[1] == 4 { drop; } if p[2] < 3 { drop; } forward(1);", 5),
        ("if p[0] != 1 && p[1] != 4 { forward(2); } if p[0] == 1 { drop; } forward(1);", 6),
        ("if prefix_length < 4 { drop; } forward(1);", 4),
        ("if prefix_length <= 4 { drop; } forward(1);", 3),
        ("if prefix_length > 4 { drop; } forward(1);", 3),
        ("if prefix_length >= 4 { drop; } forward(1);", 4),
        ("if prefix_length == 4 { drop; } forward(1);", 3),
        ("p[0] = prefix_length as u8; forward(1);", 0),
        ("forward(1, payload: false);", 0),
        ("forward(1, payload: p[0] == 1);", 0),
        ("forward(1, length: 8);", 0),
        ("forward(1, prefix: p[0..2] ++ p, length: prefix_length + 2);", 6),
        ("forward(1, prefix: p[0..2] ++ p, length: prefix_length + 1);", 0),
        ("let n = prefix_length + 1; forward(n as u4, prefix: p[0..1] ++ p, length: n);", 0),
        ("forward(1, prefix: p[2..8], length: prefix_length - 2);", 0),
        (
            "if prefix_length < 3 { drop; } forward(1, prefix: p[2..8], length: prefix_length - 2);",
            5,
        ),
        (
            "if prefix_length < 1 { drop; } forward(1, prefix: p[2..8], length: prefix_length - 2);",
            0,
        ),
    ] {
        let program = program_from_source(body, &format!("packet p: u8[8]; {body}")).unwrap();
        assert_eq!(unused_bytes(&Dataflow::of(&simplify(&program))), unused, "{body}");
        assert_forms_equal(&program, "banzai:stages=2,alus=1,atoms=0", &frames);
    }
}
