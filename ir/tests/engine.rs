//! The fast interpreter against the reference.

use kugel_ir::engine::Engine;
use kugel_ir::program::{Interpreter, Program, StateId};
use kugel_ir::random;

fn assert_agreement(program: &Program, seed: u64) {
    let (mut reference, mut engine) = (Interpreter::new(program), Engine::new(program));
    // The second round replaces rows, and so takes them out of the index.
    for round in 0..2 {
        for (table, index, row) in random::ternary_rows(seed + round, program) {
            engine.contents.store(table, index, Some(&row));
            reference.store(table, index, row);
        }
        // Two whole batches, and some packets that go alone.
        let packets = random::packets(seed + round, 2 * Engine::BATCH + 5);
        let mut results = packets.clone();
        engine.process(&mut results);
        for (number, (packet, result)) in packets.iter().zip(results).enumerate() {
            let result = (!result.frame.bytes.is_empty()).then_some(result);
            assert_eq!(
                result,
                reference.process_packet(packet),
                "{}, packet {number}",
                program.name()
            );
        }
    }
    for (id, state) in program.all_states().iter().enumerate() {
        let id = StateId::new(id);
        for index in 0..state.shape.capacity {
            let expected = match state.shape.kind.is_searched() {
                true => reference.entry(id, index).cloned(),
                false => Some(reference.read(id, index)),
            };
            assert_eq!(
                engine.contents.entry(id, index),
                expected,
                "{}: {}[{index}]",
                program.name(),
                state.name
            );
        }
    }
}

#[test]
fn random_programs_give_the_references_frames_and_state() {
    for seed in 0..400 {
        assert_agreement(&random::extended_program(seed, 3 + seed as usize % 30), seed);
    }
}

#[test]
fn newer_programs_are_stored_whole() {
    for seed in 0..50 {
        let program = random::extended_program(seed, 20);
        assert_eq!(Program::from_json(&program.to_json()).unwrap(), program);
    }
}
