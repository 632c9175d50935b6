//! Pipelined memories and atoms, with packets back to back on the same state.

use crate::support::{assert_matches_interpreter, code_for};
use crate::tools::{assert_lint_free, assert_yosys_accepts};
use kugel_compiler::{architecture_from_source, load_architecture, program_from_source};
use kugel_ir::Bits;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Frame, Interpreter, Program};
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Model, Pace, Pipeline, Target, Verilog};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

/// Short frames whose bytes are below `bound`, so that most of them meet on some key.
fn crowded(bound: u8, count: usize) -> Vec<Frame> {
    let mut rng = ChaCha8Rng::seed_from_u64(bound.into());
    let frame = |_| Frame { port: 0, bytes: (0..8).map(|_| rng.random_range(0..bound)).collect() };
    (0..count).map(frame).collect()
}

pub fn assert_atomic(pipeline: &mut Pipeline, architecture: &Architecture, program: &Program) {
    let code = code_for(program, architecture);
    for bound in [1, 2, 5, 60] {
        assert_matches_interpreter(pipeline, program, &code, &crowded(bound, 500));
    }
    let (before, frames) = (pipeline.cycles(), crowded(1, 1000));
    pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
    let most = 1000 * architecture.interval() + architecture.depth() + 8;
    assert!(pipeline.cycles() - before <= most.into(), "{} cycles", pipeline.cycles() - before);
}

#[test]
fn one_flex_line_runs_each_update_at_a_packet_a_cycle() {
    let flex = "flex_line:stages=6,alus=2,lanes=3,fields=3,outputs=2,rams=1,ram_depth=4,cam_depth=4,cam_width=8,prefix=4,bus=64";
    let flex = load_architecture(flex, Path::new(""), None).unwrap();
    let mut pipeline = Model::build(&flex, None).unwrap().instantiate();
    for body in [
        "s[at] += p[1] as u32; p[2] = s[at] as u8;",
        "if p[1] != 0 { narrow[at] -= 1; } p[2] = narrow[at] as u8;",
        "p[2] = s[at] as u8; s[at] ^= p[1] as u32;",
        "p[2] = s[at] as u8; if s[at] < p[1] as u32 { s[at] = p[1] as u32; }",
        "p[2] = s[at] as u8; s[at] = s[at] == 9 ? 0 : s[at] + 1;",
        "p[2] = s[at] as u8; s[p[1] as u2] = p[3] as u32;",
        "let known = seen.lookup(p[0]); p[2] = (known.hit ? known.index : next) as u8;
         if !known.hit { seen.insert(p[0], next); next += 1; }",
        "let known = seen.lookup(p[0]); p[2] = known.index as u8; p[3] = known.hit as u8;
         if p[1] != 1 { seen.insert(p[0], p[1] as u2); }",
    ] {
        let text = format!(
            "packet p: u8[4]; state s: array(u32, 4); state narrow: array(u5, 4);
             state seen: table(u8, 4); state next: u2; let at = p[0] as u2; {body} forward(1);"
        );
        assert_atomic(&mut pipeline, &flex, &program_from_source(body, &text).unwrap());
    }
    let verilog = Verilog::generate(&flex, Target::Asic);
    assert_lint_free(&verilog);
    assert_yosys_accepts(&verilog);
}

/// A RAM and a CAM whose writes come `slack` cycles after their answers. The CAM has a second reader,
/// and its write port's answer is used.
fn memories(depth: u32, latency: u32, slack: u32) -> (Architecture, Program) {
    let architecture = format!(
        "pipeline(bus: 64, interval: {slack} + 1); let entry = packet_in(4);
         const INDEX = index_width({depth}); const LATE = {latency} + {slack};
         let p = [entry.prefix[24 - 8 * i..32 - 8 * i] for i in 0..4]; let late = delay(p, LATE);
         let counts = ram(8, {depth}, latency: {latency}); let keys = cam(8, {depth}, latency: {latency});
         let old = delay(read(counts, p[0][0..INDEX]), {slack});
         write(counts, late[3][0..1], late[1][0..INDEX], alu([\"add\"], old, late[2]));
         let answers = [read(keys, p[i]) for i in 0..2];
         let found = delay([zero_extend(it.hit ++ it.index, 8) for it in answers], {slack});
         let had_key = write(keys, constant(1, 1), late[0], alu([\"xor\"], found[1][0..INDEX], late[2][0..INDEX])).hit;
         let emitted = register(old ++ found[0] ++ found[1]) ++ zero_extend(had_key, 8);
         packet_out(constant(8, 0), emitted, delay(entry.length, LATE + 1));"
    );
    let program = format!(
        "const Index = bits(index_width({depth})); state counts: array(u8, {depth}); state keys: table(u8, {depth});
         packet p: u8[4]; let old = counts[p[0] as Index];
         if p[3][0] {{ counts[p[1] as Index] = old + p[2]; }}
         let found = [keys.lookup(p[i]) for i in 0..2]; let hint = found[1].index ^ p[2] as Index;
         keys.insert(p[0], hint);
         p = [old, (found[0].hit ++ found[0].index) as u8, (found[1].hit ++ found[1].index) as u8, found[0].hit as u8];
         forward(0);"
    );
    (
        architecture_from_source("memories", &architecture).unwrap(),
        program_from_source("memories", &program).unwrap(),
    )
}

#[test]
fn pipelined_memories_see_every_earlier_write() {
    for (depth, latency, slack) in [(3, 2, 0), (2, 3, 0), (20, 4, 1), (40, 2, 0)] {
        let (architecture, program) = memories(depth, latency, slack);
        let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
        assert_atomic(&mut pipeline, &architecture, &program);

        let (code, mut interpreter) =
            (code_for(&program, &architecture), Interpreter::new(&program));
        let (keys, frames) = (program.state_named("keys").unwrap(), crowded(9, 200));
        pipeline.load(&code).unwrap();
        pipeline.write_state(&code, "keys", 1, Some(&Bits::new(8, 7u8))).unwrap();
        interpreter.store(keys, 1, Bits::new(8, 7u8));
        let expected = Vec::from_iter(frames.iter().map(|frame| interpreter.process(frame)));
        assert_eq!(pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap(), expected);
        for index in 0..depth {
            let found = pipeline.read_state(&code, "keys", index).unwrap();
            assert_eq!(found.as_ref(), interpreter.entry(keys, index), "keys[{index}]");
        }
        pipeline.write_state(&code, "keys", 1, None).unwrap();
        assert_eq!(pipeline.read_state(&code, "keys", 1).unwrap(), None);
    }
}
