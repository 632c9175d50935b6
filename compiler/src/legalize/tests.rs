//! Canonical forms against the programs that they came from, in the interpreter.

use super::{Legalizer, simplify, unused_bytes};
use crate::dataflow::Dataflow;
use crate::fabric::Fabric;
use crate::stack::with_deep_stack;
use crate::{load_architecture, load_program, program_from_source};
use kugel_ir::program::{Frame, Interpreter, Program, StateId};
use kugel_ir::{Bits, random};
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
