//! Mappings onto programmable architectures. Each design is built once, and then only reloaded.

use crate::support::{assert_matches_interpreter, code_for};
use kugel_compiler::{
    CompileOptions, Verdict, compile, load_architecture, load_program, program_from_source,
};
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Frame, Interpreter, Program};
use kugel_ir::{Bits, random};
use kugel_rtlgen::control::{Control, ControlError};
use kugel_rtlgen::{Model, Pace, Pipeline};
use std::path::Path;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/examples");
pub const SMALL_FLEX: &str = "stages=9,alus=3,lanes=4,fields=3,rams=1,ram_depth=32,cam_depth=20,cam_width=48,prefix=14,bus=64";
pub const SMALL_BANZAI: &str =
    "banzai:atom=ifelseraw,stages=3,alus=3,lanes=3,atoms=1,prefix=4,ram_depth=2";
pub const SUMS: &str = "state sums: array(u40, 5); packet p: u8[9]; sums[p[0] as u3] += p[1..6] as u40; p[4..9] = sums[p[0] as u3] as u8[5]; forward(1);";

fn program(spec: &str) -> Program {
    load_program(spec, Path::new(EXAMPLES)).unwrap()
}

fn build(spec: &str) -> (Architecture, Pipeline) {
    let architecture = load_architecture(spec, Path::new(EXAMPLES), None).unwrap();
    let pipeline = Model::build(&architecture, None).unwrap().instantiate();
    (architecture, pipeline)
}

#[test]
fn one_flex_runs_many_programs_in_turn() {
    let (flex, mut pipeline) = build(&format!("flex:{SMALL_FLEX},mul=true,latency=2,cam_every=3"));
    let written = [
        SUMS,
        "state seen: table(u9, 3); state next: u2; packet p: u8[3]; let key = p[0] ++ p[1][7];
         p[2] = seen.insert(key, next) as u8 * p[1]; next += 1; forward(ingress_port);",
    ];
    let written = written.map(|text| program_from_source("written", text).unwrap());
    let mut codes: Vec<_> =
        written.into_iter().map(|program| (code_for(&program, &flex), program)).collect();
    for program in (0..400).map(|seed| random::program(seed, 1 + seed as usize % 4)) {
        if let Verdict::Feasible(mapping) =
            compile(&program, &flex, &CompileOptions::default()).unwrap()
        {
            codes.push((mapping.code, program));
        }
    }
    assert!(codes.len() >= 20, "only {} programs fit", codes.len());
    for (seed, (code, program)) in (0..).zip(&codes) {
        assert_matches_interpreter(&mut pipeline, program, code, &random::frames(seed, 40));
    }
    let other =
        load_architecture(&format!("flex:{SMALL_FLEX},mul=true"), Path::new(""), None).unwrap();
    let foreign = code_for(&codes[0].1, &other);
    assert!(matches!(pipeline.install(&foreign), Err(ControlError::WrongArchitecture { .. })));
}

#[test]
fn ports_choose_their_memory_and_mode_and_converters_their_bits() {
    let (shared, mut pipeline) = build("shared_storage.karch");
    let product = program("running_product.kprog");
    let swap = "state a: array(u32, 256); state b: array(u32, 256); packet p: u32[4];
                let old = b[p[0] as u8]; b[p[0] as u8] = a[p[1] as u8]; a[p[2] as u8] = p[3][16..24] as u32;
                p[3] = old; forward(ingress_port);";
    for program in [product, program_from_source("swap", swap).unwrap()] {
        assert_matches_interpreter(
            &mut pipeline,
            &program,
            &code_for(&program, &shared),
            &random::frames(1, 300),
        );
    }
}

#[test]
fn an_atom_updates_its_state_in_every_cycle() {
    let (banzai, mut pipeline) = build(SMALL_BANZAI);
    let netflow = program("domino_netflow:period=3");
    let frames = vec![Frame { port: 0, bytes: vec![9; 4] }; 50];
    assert_matches_interpreter(&mut pipeline, &netflow, &code_for(&netflow, &banzai), &frames);
}

#[test]
fn menshen_switches_by_its_tables() {
    let (menshen, mut pipeline) = build("menshen:stages=1,containers=2,fields=2,prefix=16");
    let switch = program("vlan_switch");
    let code = code_for(&switch, &menshen);
    let mut interpreter = Interpreter::new(&switch);
    pipeline.load(&code).unwrap();
    for (name, value) in
        [("tags", 0x8100_0005u32), ("new_controls", 0x2007), ("ports", 9), ("counters", 20)]
    {
        let state = switch.state_named(name).unwrap();
        let value = Bits::new(switch.state_at(state).shape.width, value);
        pipeline.write_state(&code, name, 3, Some(&value)).unwrap();
        interpreter.store(state, 3, value);
    }
    let tagged =
        |vlan| Frame { port: 1, bytes: [&[2; 12][..], &[0x81, 0, 0, vlan], b"payload"].concat() };
    let frames = [5, 6, 5, 5].map(tagged);
    let sent = pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
    assert_eq!(sent, frames.each_ref().map(|frame| interpreter.process(frame)));
    assert_eq!(
        (sent[0].as_ref().map(|it| (it.port, &it.bytes[14..16])), &sent[1]),
        (Some((9, &[0x20, 7][..])), &None)
    );
    assert_eq!(pipeline.read_state(&code, "frames", 20).unwrap(), Some(Bits::new(32, 3u8)));
}

#[test]
fn each_entry_of_menshen_chooses_its_action() {
    let (menshen, mut pipeline) =
        build("menshen:actions=5,stages=1,containers=2,fields=2,prefix=8");
    let actions = program("per_entry_actions.kprog");
    let (code, mut interpreter) = (code_for(&actions, &menshen), Interpreter::new(&actions));
    pipeline.load(&code).unwrap();
    for index in 0..6 {
        for (name, value) in
            [("keys", index), ("opcodes", index), ("operands", 7), ("addresses", 3)]
        {
            let state = actions.state_named(name).unwrap();
            let value = Bits::new(actions.state_at(state).shape.width, value);
            pipeline.write_state(&code, name, index, Some(&value)).unwrap();
            interpreter.store(state, index, value);
        }
    }
    let frames = [0, 1, 2, 3, 4, 4, 5, 4]
        .map(|key| Frame { port: 0, bytes: vec![0, 0, 0, key, 0, 0, 0, 20] });
    let sent = pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
    assert_eq!(sent, frames.each_ref().map(|frame| interpreter.process(frame)));
    let words = sent.iter().map(|frame| frame.as_ref().unwrap().bytes[7]);
    assert_eq!(Vec::from_iter(words), [20, 27, 13, 7, 1, 2, 20, 21]);
}

#[test]
fn a_hash_unit_gives_an_index_in_one_stage() {
    let (banzai, mut pipeline) =
        build("banzai:atom=raw,stages=2,alus=1,lanes=1,atoms=1,hashes=1,prefix=12,ram_depth=4");
    for key in ["p[0]", "p[0] ++ p[1]"] {
        let text = format!(
            "state counts: array(u32, 4); packet p: u32[3]; let at = crc({key}, 32, 0x1edc6f41) as u2;
             counts[at] += 1; p[2] = counts[at]; forward(1);"
        );
        let counting = program_from_source("counting", &text).unwrap();
        let code = code_for(&counting, &banzai);
        assert_matches_interpreter(&mut pipeline, &counting, &code, &random::frames(3, 100));
    }
}
