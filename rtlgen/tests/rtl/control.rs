use crate::support::{assert_matches_interpreter, on_fixed};
use kugel_compiler::{FixedOptions, program_from_source};
use kugel_ir::program::Frame;
use kugel_ir::{Bits, MachineCode};
use kugel_rtlgen::control::{Command, Control, ControlError, Counters, register};
use kugel_rtlgen::{Beat, Model, Pace, Pipeline};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const GATE: &str = "state allowed: table(u40, 5); state passed: array(u72, 5); packet p: u40;
                    let found = allowed.lookup(p); if !found.hit { drop; }
                    passed[found.index] += 1; forward(1);";

fn gate() -> (Pipeline, MachineCode) {
    let (architecture, code) =
        on_fixed(&program_from_source("gate", GATE).unwrap(), FixedOptions::default());
    (Model::build(&architecture, None).unwrap().instantiate(), code)
}

fn frame() -> Frame {
    Frame { port: 0, bytes: vec![1, 2, 3, 4, 5] }
}

fn passes(pipeline: &mut Pipeline) -> bool {
    pipeline.run(&[frame()], || Pace::BACK_TO_BACK).unwrap()[0].is_some()
}

#[test]
fn state_and_counters_can_be_read_and_written() {
    let (mut pipeline, code) = gate();
    let memory = |name: &str| code.state.iter().find(|it| it.name == name).unwrap().memory;
    let key = Bits::from_bytes(&frame().bytes);
    pipeline.load(&code).unwrap();
    assert!(!passes(&mut pipeline));
    pipeline.write_entry(memory("allowed"), 3, Some(&key)).unwrap();
    pipeline.write_entry(memory("passed"), 3, Some(&Bits::new(72, u64::MAX))).unwrap();
    assert!(passes(&mut pipeline) && passes(&mut pipeline));
    assert_eq!(
        pipeline.read_entry(memory("passed"), 3, 72).unwrap(),
        Some(Bits::new(72, (1u128 << 64) + 1))
    );
    assert_eq!(pipeline.read_entry(memory("allowed"), 3, 40).unwrap(), Some(key));
    assert_eq!(pipeline.read_entry(memory("allowed"), 2, 40).unwrap(), None);
    pipeline.write_entry(memory("allowed"), 3, None).unwrap();
    assert!(!passes(&mut pipeline));
    assert_eq!(
        pipeline.counters().unwrap(),
        Counters { frames_in: 4, frames_out: 2, frames_dropped: 2 }
    );
    pipeline.load(&code).unwrap();
    assert_eq!(pipeline.read_entry(memory("passed"), 3, 72).unwrap(), Some(Bits::zero(72)));
}

#[test]
fn no_frame_enters_before_all_the_code_is_there() {
    let (mut pipeline, code) = gate();
    let beat = &Beat::split(&frame(), 64)[0];
    assert!(!pipeline.cycle(Some(beat), true).accepted);
    assert!(matches!(pipeline.command(Command::Start), Err(ControlError::Refused(_))));
    pipeline.write(register::CODE_HASH_LOW, code.architecture_hash as u32).unwrap();
    pipeline.write(register::CODE_HASH_HIGH, (code.architecture_hash >> 32) as u32).unwrap();
    pipeline.command(Command::Load).unwrap();
    assert!(matches!(pipeline.command(Command::Start), Err(ControlError::Refused(_))));
    assert!(!pipeline.cycle(Some(beat), true).accepted);
}

#[test]
fn code_for_other_hardware_is_refused_and_changes_nothing() {
    let (mut pipeline, code) = gate();
    pipeline.load(&code).unwrap();
    pipeline.write_entry(code.state[0].memory, 0, Some(&Bits::from_bytes(&frame().bytes))).unwrap();
    let foreign = MachineCode { architecture_hash: code.architecture_hash ^ 1 << 40, ..code };
    assert!(matches!(pipeline.install(&foreign), Err(ControlError::WrongArchitecture { .. })));
    // The hardware refuses too, for drivers that do not ask first.
    pipeline.write(register::CODE_HASH_LOW, foreign.architecture_hash as u32).unwrap();
    pipeline.write(register::CODE_HASH_HIGH, (foreign.architecture_hash >> 32) as u32).unwrap();
    assert!(matches!(pipeline.command(Command::Load), Err(ControlError::Refused(_))));
    assert!(matches!(pipeline.write(register::CODE_DATA, 0), Err(ControlError::Refused(_))));
    assert!(passes(&mut pipeline));
}

#[test]
fn every_bank_of_a_table_holds_its_own_entries() {
    const CAPACITY: u32 = 53;
    let source = "state seen: table(u8, 53); packet p: bytes(3);
                  let found = seen.lookup(p[0]); p[2] = (found.hit ++ found.index) as u8;
                  if ingress_port == 1 { p[1] = seen.insert(p[0], p[1] as u6) as u8; } forward(0);";
    let program = program_from_source("banks", source).unwrap();
    let (architecture, code) = on_fixed(&program, FixedOptions::default());
    let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let frame = |_| Frame {
        port: rng.random_range(0..2),
        bytes: vec![rng.random_range(0..80), rng.random(), 0],
    };
    let frames: Vec<Frame> = (0..1500).map(frame).collect();
    assert_matches_interpreter(&mut pipeline, &program, &code, &frames);

    pipeline.load(&code).unwrap();
    let (memory, key) = (code.state[0].memory, |index: u32| Bits::new(8, 200 - index));
    (0..64).for_each(|index| pipeline.write_entry(memory, index, Some(&key(index))).unwrap());
    for index in 0..64 {
        let expected = (index < CAPACITY).then(|| key(index));
        assert_eq!(pipeline.read_entry(memory, index, 8).unwrap(), expected);
    }
}

#[test]
fn each_of_many_memories_answers_for_itself() {
    let widths = (0..11).map(|at| [8, 40, 16][at % 3]);
    let (mut states, mut updates) = (String::new(), String::new());
    for (at, width) in widths.clone().enumerate() {
        states += &format!("state s{at}: array(u{width}, 2); ");
        updates += &format!("s{at}[p[0] as u1] += 1; p[1] = p[1] ^ s{at}[p[0] as u1] as u8; ");
    }
    let source = format!("{states} packet p: bytes(2); {updates} forward(0);");
    let program = program_from_source("many", &source).unwrap();
    let (architecture, code) = on_fixed(&program, FixedOptions::default());
    let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
    pipeline.load(&code).unwrap();
    let entries = || (1u32..).zip(code.state.iter().zip(widths.clone()));
    for (value, (state, width)) in entries() {
        pipeline.write_entry(state.memory, 1, Some(&Bits::new(width, value))).unwrap();
    }
    assert_eq!(entries().count(), 11);
    for (value, (state, width)) in entries() {
        let found = pipeline.read_entry(state.memory, 1, width).unwrap();
        assert_eq!(found, Some(Bits::new(width, value)));
    }
}
