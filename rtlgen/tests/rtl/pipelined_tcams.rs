//! TCAMs and cascades with a latency, against the interpreter.

use crate::support::{assert_matches_interpreter, code_for};
use crate::tools::{assert_lint_free, assert_yosys_accepts};
use kugel_compiler::architecture_from_source;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Frame, Interpreter, Program, StateId};
use kugel_ir::state::TernaryRow;
use kugel_ir::{Bits, MachineCode, index_width, random};
use kugel_rtlgen::control::{Command, Control, ControlError, register};
use kugel_rtlgen::{Model, Pace, Pipeline, Target, Verilog};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Three columns, of widths that are no whole words. The cascade of the first two takes its columns' keys,
/// and that of all three has a key of its own. With the RAMs, the control side reads through two levels.
fn architecture(depth: u32, latency: u32) -> Architecture {
    let text = format!(
        "pipeline(bus: 64, interval: 1); let entry = packet_in(8);
         let keys = [entry.prefix[14..51], entry.prefix[5..14], entry.prefix[0..5]];
         let wanted = keys ++ [keys[0] ++ keys[1], entry.prefix[0..51]];
         let columns = [tcam(width(key), {depth}, latency: {latency}) for key in keys];
         let tcams = columns ++ [cascade(columns[0..2]), cascade(columns)];
         let found = [answer(read(tcams[at], wanted[at])) for at in 0..len(tcams)];
         let stored = router([read(ram(8, 4), entry.prefix[0..2]) for at in 0..4]);
         let emitted = router(found) ++ router(found) ++ delay(stored, {latency} - 1);
         packet_out(constant(8, 0), emitted ++ delay(entry.prefix[0..40], {latency}), delay(entry.length, {latency}));
         fn answer(port) {{ return zero_extend(port.hit ++ port.index, 8); }}"
    );
    architecture_from_source("tcams", &text).unwrap()
}

/// Has a table for each of these keys, and then an array.
fn searching(depth: u32, keys: &[Range<u32>]) -> Program {
    let slice = |id: &str, bits: &Range<u32>| json!({ "id": id, "kind": "slice", "offset": bits.start, "width": bits.len(), "inputs": ["in.prefix"] });
    let zeros =
        |id: &str, width| json!({ "id": id, "kind": "constant", "width": width, "value": "0x0" });
    let mut nodes = vec![json!({ "id": "in", "kind": "packet_in", "prefix_bytes": 8 })];
    nodes.extend([slice("slot", &(0..2)), slice("rest", &(0..40))]);
    nodes.extend([zeros("command", 8), zeros("zeros", 7 - index_width(depth))]);
    let (mut states, mut answers) = (Vec::new(), Vec::new());
    for (at, bits) in keys.iter().enumerate() {
        let (key, table) = (format!("key{at}"), format!("table{at}"));
        states.push(
            json!({ "id": table, "kind": "ternary", "key_width": bits.len(), "capacity": depth }),
        );
        nodes.push(slice(&key, bits));
        nodes.push(json!({ "id": table, "kind": "table_lookup", "state": table, "inputs": [key] }));
        answers.extend(["zeros".to_owned(), format!("{table}.hit"), format!("{table}.index")]);
    }
    states.push(json!({ "id": "array", "kind": "array", "width": 8, "capacity": 4 }));
    nodes.push(
        json!({ "id": "stored", "kind": "array_read", "state": "array", "inputs": ["slot"] }),
    );
    let parts = Vec::from_iter(
        answers.iter().map(String::as_str).cycle().take(6).chain(["stored", "rest"]),
    );
    nodes.push(json!({ "id": "emitted", "kind": "merge", "inputs": parts }));
    nodes.push(
        json!({ "id": "out", "kind": "packet_out", "inputs": ["command", "emitted", "in.length"] }),
    );
    let file = json!({ "format": "kugel-logic", "version": 1, "name": "searching", "state": states, "nodes": nodes });
    Program::from_json(&file.to_string()).unwrap()
}

/// Does not wait for a command to end, so the next frames arrive during it.
struct Hasty<'a>(&'a mut Pipeline);

impl Control for Hasty<'_> {
    fn read(&mut self, address: u32) -> Result<u32, ControlError> {
        self.0.read(address)
    }

    fn write(&mut self, address: u32, value: u32) -> Result<(), ControlError> {
        self.0.write(address, value)
    }

    fn command(&mut self, command: Command) -> Result<(), ControlError> {
        self.write(register::COMMAND, command as u32)
    }
}

/// Rows come and go between bursts of packets, and a new load empties them. Gives the cycles that all took.
fn assert_matches(model: &Model, program: &Program, code: &MachineCode) -> u64 {
    let (mut pipeline, mut rng) = (model.instantiate(), ChaCha8Rng::seed_from_u64(3));
    let states = Vec::from_iter((0..).map(StateId::new).zip(program.all_states()));
    let mut first_answers = BTreeSet::new();
    for _ in 0..4 {
        let (mut entries, mut interpreter) = (BTreeMap::new(), Interpreter::new(program));
        pipeline.load(code).unwrap();
        for _ in 0..300 {
            for &(id, state) in states.iter().rev() {
                let (width, index) = (state.shape.width, rng.random_range(0..state.shape.capacity));
                let mut value = Bits::new(width, rng.random::<u64>());
                if state.shape.kind.is_searched() {
                    let mask = (0..5).fold(0u64, |mask, _| mask | 1 << rng.random_range(0..width));
                    value = TernaryRow { value, mask: Bits::new(width, mask) }.to_stored();
                }
                let value =
                    (!state.shape.kind.is_searched() || rng.random_bool(0.8)).then_some(value);
                let (name, row) = (&state.name, value.as_ref());
                match id.index() {
                    0 => Hasty(&mut pipeline).write_state(code, name, index, row).unwrap(),
                    _ => pipeline.write_state(code, name, index, row).unwrap(),
                }
                entries.insert((id, index), value);
            }
            interpreter = Interpreter::new(program);
            for (&(id, index), value) in &entries {
                value.iter().for_each(|it| interpreter.store(id, index, it.clone()));
            }
            let frames = [(); 6].map(|()| Frame { port: 0, bytes: rng.random::<[u8; 8]>().into() });
            let sent = pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
            assert_eq!(sent, frames.each_ref().map(|frame| interpreter.process(frame)));
            first_answers.extend(sent.iter().flatten().map(|frame| frame.bytes[0]));
        }
        for &(id, state) in &states {
            for index in 0..state.shape.capacity {
                let expected = match state.shape.kind.is_searched() {
                    true => interpreter.entry(id, index).cloned(),
                    false => Some(interpreter.read(id, index)),
                };
                let found = pipeline.read_state(code, &state.name, index).unwrap();
                assert_eq!(found, expected, "{}[{index}]", state.name);
            }
        }
    }
    assert!(first_answers.len() as u32 > states[0].1.shape.capacity / 2, "{first_answers:?}");
    assert_matches_interpreter(&mut pipeline, program, code, &random::frames(1, 100));
    pipeline.cycles()
}

#[expect(clippy::single_range_in_vec_init, reason = "the first program has one key")]
fn programs(architecture: &Architecture, depth: u32) -> [(Program, MachineCode); 3] {
    [&[0..51][..], &[5..51, 0..5], &[14..51, 5..14]].map(|keys| {
        let program = searching(depth, keys);
        let code = code_for(&program, architecture);
        (program, code)
    })
}

#[test]
fn the_banks_and_their_model_answer_alike_in_every_cycle() {
    let architecture = architecture(37, 3);
    let verilog = Verilog::generate(&architecture, Target::Asic);
    assert_lint_free(&verilog);
    assert_yosys_accepts(&verilog);
    let models =
        [Model::build(&architecture, None), Model::build_with_synthesized_cams(&architecture)];
    let models = models.map(Result::unwrap);
    for (program, code) in programs(&architecture, 37) {
        let [modelled, synthesized] =
            models.each_ref().map(|it| assert_matches(it, &program, &code));
        assert_eq!(modelled, synthesized);
    }
}

/// A shallow TCAM is simulated as it is synthesized.
#[test]
fn other_latencies_and_baked_code_give_the_same_answers() {
    for (depth, latency, at) in [(20, 2, 0), (3, 5, 1)] {
        let architecture = architecture(depth, latency);
        assert_lint_free(&Verilog::generate(&architecture, Target::Fpga));
        let (program, code) = &programs(&architecture, depth)[at];
        assert_matches(&Model::build(&architecture, Some(code)).unwrap(), program, code);
    }
}
