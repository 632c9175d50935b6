//! Written against the released types, so that it tests their conversions too.

#![allow(clippy::disallowed_methods)]

use kugel_ir::logic::{Frame, Interpreter, Program};
use kugel_ir::{BinaryOp, Bits, UnaryOp, random};
use serde_json::{Value as Json, json};

const COUNT_AND_PASS: &str = include_str!("fixtures/count_and_pass.json");

fn program(state: Json, nodes: Json) -> Program {
    let file =
        json!({"format": "kugel-logic", "version": 1, "name": "t", "state": state, "nodes": nodes});
    Program::from_json(&file.to_string()).unwrap()
}

fn slice(id: &str, offset: u32, width: u32) -> Json {
    json!({"id": id, "kind": "slice", "offset": offset, "width": width, "inputs": ["in.prefix"]})
}

fn run(interpreter: &mut Interpreter, bytes: &[u8]) -> Option<(u8, Vec<u8>)> {
    let frame = Frame { port: 0, bytes: bytes.to_vec() };
    interpreter.process(&frame).map(|frame| (frame.port, frame.bytes))
}

#[test]
fn operations_agree_with_machine_integers() {
    let byte = |value: u8| Bits::new(8, value);
    let samples = [0u8, 1, 2, 7, 8, 9, 0x55, 0x7f, 0x80, 0x81, 0xfe, 0xff];
    for (a, b) in samples.iter().flat_map(|&a| samples.map(|b| (a, b))) {
        for op in BinaryOp::ALL {
            let expected = match op {
                BinaryOp::Add => byte(a.wrapping_add(b)),
                BinaryOp::Sub => byte(a.wrapping_sub(b)),
                BinaryOp::Mul => byte(a.wrapping_mul(b)),
                BinaryOp::And => byte(a & b),
                BinaryOp::Or => byte(a | b),
                BinaryOp::Xor => byte(a ^ b),
                BinaryOp::Shl => byte(a.unbounded_shl(b.into())),
                BinaryOp::Lshr => byte(a.unbounded_shr(b.into())),
                BinaryOp::Ashr => byte((a as i8).unbounded_shr(b.into()) as u8),
                BinaryOp::Eq => Bits::from_bool(a == b),
                BinaryOp::Ne => Bits::from_bool(a != b),
                BinaryOp::Ult => Bits::from_bool(a < b),
                BinaryOp::Ule => Bits::from_bool(a <= b),
                BinaryOp::Slt => Bits::from_bool((a as i8) < b as i8),
                BinaryOp::Sle => Bits::from_bool(a as i8 <= b as i8),
            };
            assert_eq!(op.apply(&byte(a), &byte(b)), expected, "{op:?} {a} {b}");
        }
        assert_eq!(UnaryOp::Not.apply(&byte(a)), byte(!a));
        assert_eq!(UnaryOp::Neg.apply(&byte(a)), byte(a.wrapping_neg()));
    }
}

#[test]
fn the_documented_example_counts_and_passes() {
    let program = Program::from_json(COUNT_AND_PASS).unwrap();
    let mut interpreter = Interpreter::new(&program);
    for length in [1, 14, 100] {
        let bytes: Vec<u8> = (1..=length).collect();
        let emitted = interpreter.process(&Frame { port: 3, bytes: bytes.clone() });
        assert_eq!(emitted, Some(Frame { port: 1, bytes }));
    }
    assert_eq!(interpreter.read(program.state_named("seen").unwrap(), 3), Bits::new(32, 3u8));
}

#[test]
fn the_command_and_length_shape_the_frame() {
    // A frame's first byte is the command, and the next two are the length.
    let program = program(
        json!([]),
        json!([
            {"id": "out", "kind": "packet_out", "inputs": ["cmd", "in.prefix", "length"]},
            slice("cmd", 24, 8), slice("length", 8, 16),
            {"id": "in", "kind": "packet_in", "prefix_bytes": 4},
        ]),
    );
    let mut it = Interpreter::new(&program);
    assert_eq!(run(&mut it, &[0x35, 0, 2, 9, 7, 8]), Some((5, vec![0x35, 0, 7, 8])));
    assert_eq!(run(&mut it, &[0x41, 1, 0, 9, 7, 8]), Some((1, vec![0x41, 1, 0, 9])));
    assert_eq!(run(&mut it, &[0x02, 0, 4]), Some((2, vec![2, 0, 4, 0])));
    assert_eq!(run(&mut it, &[0x81, 0, 4, 9]), None);
    assert_eq!(run(&mut it, &[0x01, 0, 0, 9]), None);
}

#[test]
fn tables_evict_and_are_read_before_they_are_written() {
    // In: enable, key, hint. Out: hit, index found, index written.
    let widen = |id: &str, input: &str| json!({"id": id, "kind": "extend", "width": 8, "signed": false, "inputs": [input]});
    let program = program(
        json!([{"id": "t", "kind": "table", "key_width": 8, "capacity": 3}]),
        json!([
            {"id": "in", "kind": "packet_in", "prefix_bytes": 3},
            slice("enable", 16, 1), slice("key", 8, 8), slice("hint", 0, 2),
            {"id": "put", "kind": "table_write", "state": "t", "inputs": ["enable", "key", "hint"]},
            {"id": "get", "kind": "table_lookup", "state": "t", "inputs": ["key"]},
            widen("a", "get.hit"), widen("b", "get.index"), widen("c", "put.index"),
            {"id": "all", "kind": "merge", "inputs": ["a", "b", "c"]},
            {"id": "cmd", "kind": "constant", "width": 8, "value": "0x0"},
            {"id": "out", "kind": "packet_out", "inputs": ["cmd", "all", "in.length"]},
        ]),
    );
    let mut it = Interpreter::new(&program);
    for (input, expected) in [
        ([0, 0, 1], [0, 0, 1]), // An empty table does not hold the key zero.
        ([1, 7, 2], [0, 0, 2]),
        ([1, 7, 1], [1, 2, 2]),
        ([1, 8, 3], [0, 0, 3]), // Past the capacity: nothing is stored.
        ([1, 8, 2], [0, 0, 2]),
        ([0, 7, 0], [0, 0, 0]),
        ([0, 8, 0], [1, 2, 2]),
    ] {
        assert_eq!(run(&mut it, &input).unwrap().1, expected, "{input:?}");
    }
}

#[test]
fn an_array_ends_at_its_capacity() {
    let program = Program::from_json(&COUNT_AND_PASS.replace("16}", "9}")).unwrap();
    let mut interpreter = Interpreter::new(&program);
    interpreter.process(&Frame { port: 9, bytes: vec![0] });
    assert!(interpreter.read(program.state_named("seen").unwrap(), 9).is_zero());
}

#[test]
fn json_round_trips() {
    for seed in 0..100 {
        let program = random::program(seed, 20);
        assert_eq!(Program::from_json(&program.to_json()).unwrap(), program);
    }
}

#[test]
fn invalid_programs_name_the_cause() {
    let second_write = r#"{"id": "again", "kind": "array_write", "state": "seen",
        "inputs": ["yes", "in.port", "old"]}, {"id": "out""#;
    for (from, to, expected) in [
        (r#""version": 1"#, r#""version": 2"#, "version 2"),
        ("kugel-logic", "other", "`format` is `other`"),
        (r#"["old", "one"]"#, r#"["old", "yes"]"#, "`right` is 1 bits wide, but must be 32"),
        (r#"["old", "one"]"#, r#"["old"]"#, "inputs are [left, right], but it has 1"),
        (r#"["old", "one"]"#, r#"["old", "two"]"#, "no node `two`"),
        (r#"["old", "one"]"#, r#"["new", "one"]"#, "cycle"),
        (r#"["in.port"]"#, r#"["in"]"#, "[prefix, length, port]"),
        (r#""id": "one""#, r#""id": "yes""#, "`yes` is used twice"),
        (r#""0x01""#, r#""0x100""#, "not a hexadecimal value of 8 bits"),
        (r#"1, "value": "0x1""#, r#"5000, "value": "0x1""#, "1 to 4096"),
        (r#"read", "state": "seen""#, r#"read", "state": "flows""#, "needs an array"),
        (r#""capacity": 8"#, r#""capacity": 0"#, "state `flows`: its capacity is 0"),
        (r#""prefix_bytes": 14"#, r#""prefix_bytes": 513"#, "1 to 512"),
        (r#"{"id": "out""#, second_write, "written by both `store` and `again`"),
    ] {
        assert!(COUNT_AND_PASS.contains(from), "{from}");
        let error = Program::from_json(&COUNT_AND_PASS.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
