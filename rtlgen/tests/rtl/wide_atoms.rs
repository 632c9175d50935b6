//! The update of a pipelined RAM that is wider than a word, with its adders, against their definitions.

use crate::support::highest_code;
use crate::tools::{assert_lint_free, assert_yosys_accepts};
use kugel_compiler::architecture_from_source;
use kugel_ir::hardware::{Architecture, ElementKind, Setting};
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::program::Frame;
use kugel_ir::{Bits, MachineCode};
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Model, Pace, Target, Verilog};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const DEPTH: u32 = 3;
const UPDATES: [BinaryOp; 5] =
    [BinaryOp::Add, BinaryOp::Xor, BinaryOp::Ult, BinaryOp::Or, BinaryOp::Sub];
const TESTS: [BinaryOp; 5] =
    [BinaryOp::Eq, BinaryOp::Ule, BinaryOp::Ult, BinaryOp::Slt, BinaryOp::Ne];

/// A packet is an operand, and a byte with two indices and an enable. It leaves with two entries, and a test of one.
fn architecture() -> Architecture {
    let [updates, tests] = [UPDATES, TESTS].map(|ops| ops.map(|it| Op::Binary(it).to_string()));
    let text = format!(
        "pipeline(bus: 256, interval: 1); let entry = packet_in(9); let late = delay(entry.prefix, 3);
         let memory = ram(64, {DEPTH}, latency: 3); let operand = late[8..72];
         let old = read(memory, entry.prefix[0..2]); let other = read(memory, entry.prefix[2..4]);
         write(memory, late[4..5], late[0..2], alu({updates:?}, old, operand));
         let narrow = alu([\"sub\", \"add\"], old[0..7], operand[0..7]);
         packet_out(constant(8, 0), old ++ other ++ narrow ++ alu({tests:?}, old, operand), constant(16, 17));"
    );
    architecture_from_source("atom", &text).unwrap()
}

/// Every ALU has the operation `choice`, or else its last. All other settings are as high as they go.
fn code(architecture: &Architecture, choice: usize) -> MachineCode {
    let layout = architecture.code_layout();
    let mut code = highest_code(architecture);
    for (id, element) in architecture.all_elements() {
        if let ElementKind::Alu { ops, .. } = &element.kind {
            let field = layout.field(id, Setting::Choice).unwrap();
            field.write(&mut code.words, &Bits::new(field.width, choice.min(ops.len() - 1)));
        }
    }
    code
}

#[test]
fn a_wide_atom_sees_every_earlier_write_with_each_operation() {
    let architecture = architecture();
    let verilog = Verilog::generate(&architecture, Target::Asic);
    assert_lint_free(&verilog);
    assert_yosys_accepts(&verilog);
    let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (choice, (update, test)) in UPDATES.into_iter().zip(TESTS).enumerate() {
        pipeline.load(&code(&architecture, choice)).unwrap();
        // The last entry is past the depth, and stays zero.
        let mut entries = [0, rng.random(), 0, 0].map(|it: u64| Bits::new(64, it));
        pipeline.write_entry(0, 1, Some(&entries[1])).unwrap();
        let (mut frames, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..3000 {
            let control = rng.random::<u8>();
            let [at, other] = [control % 4, control / 4 % 4].map(usize::from);
            // Operands near the entry and its complement make the longest carries.
            let old = entries[at].clone();
            let (near, flipped) =
                (old.long_words().next().unwrap(), 1u64.unbounded_shl(rng.random_range(0..80)));
            let operand = Bits::new(
                64,
                [rng.random(), near ^ flipped, !near ^ flipped][rng.random_range(0..3)],
            );
            let narrow = [BinaryOp::Sub, BinaryOp::Add][choice.min(1)]
                .apply(&old.slice(0, 7), &operand.slice(0, 7));
            let bytes = Bits::merge([&old, &entries[other], &narrow, &test.apply(&old, &operand)])
                .to_bytes();
            expected.push(Some(Frame { port: 0, bytes }));
            frames.push(Frame { port: 0, bytes: [operand.to_bytes(), vec![control]].concat() });
            if control & 16 != 0 && at < DEPTH as usize {
                entries[at] = update.apply(&old, &operand).extend(64, false);
            }
        }
        let before = pipeline.cycles();
        let sent = pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
        assert!(pipeline.cycles() - before < 3020, "the packets did not come in every cycle");
        assert_eq!(
            sent.iter().zip(&expected).find(|(a, b)| a != b),
            None,
            "{update:?} and {test:?}"
        );
        assert_eq!(sent.len(), expected.len());
        for index in 0..DEPTH {
            assert_eq!(
                pipeline.read_entry(0, index, 64).unwrap().as_ref(),
                Some(&entries[index as usize])
            );
        }
    }
}
