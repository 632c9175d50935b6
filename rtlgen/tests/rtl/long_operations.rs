//! ALUs that spread an operation over their latency, with new operands in every cycle.

use crate::support::highest_code;
use crate::tools::{assert_lint_free, assert_yosys_accepts};
use kugel_compiler::architecture_from_source;
use kugel_ir::Bits;
use kugel_ir::op::BinaryOp::{self, Csum, Mul, Urem};
use kugel_ir::program::Frame;
use kugel_rtlgen::{Model, Pace, Target, Verilog};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Each with its width and its latency. The first three are those of `rmt`.
#[rustfmt::skip]
const ALUS: [(BinaryOp, u32, u32); 17] = [
    (Urem, 16, 13), (Csum, 80, 4), (Mul, 64, 5),
    (Urem, 1, 2), (Urem, 5, 9), (Urem, 33, 2), (Urem, 70, 7),
    (Csum, 1, 2), (Csum, 15, 3), (Csum, 16, 2), (Csum, 17, 9), (Csum, 41, 3),
    (Mul, 1, 4), (Mul, 2, 5), (Mul, 7, 12), (Mul, 32, 4), (Mul, 67, 6),
];
const OPERAND: u32 = 80;

/// Of any length, and often with long runs of ones or zeros.
fn operand(rng: &mut ChaCha8Rng) -> Bits {
    let value = match rng.random_range(0..4) {
        0 => rng.random::<u128>(),
        1 => u128::MAX << rng.random_range(0..OPERAND),
        2 => !(1 << rng.random_range(0..2 * OPERAND).min(127)),
        _ => rng.random::<u128>() >> rng.random_range(128 - OPERAND..128) >> 1,
    };
    Bits::new(OPERAND, value)
}

#[test]
fn long_operations_equal_their_definitions() {
    let depth = ALUS.iter().map(|it| it.2).max().unwrap();
    let results = ALUS.map(|(op, width, latency)| {
        let op = kugel_ir::op::Op::Binary(op);
        let alu = format!("alu([\"{op}\"], a[0..{width}], b[0..{width}], latency: {latency})");
        format!("delay(zero_extend({alu}, {}), {depth} - {latency})", width.next_multiple_of(8))
    });
    let bytes: u32 = ALUS.iter().map(|it| it.1.div_ceil(8)).sum();
    let text = format!(
        "pipeline(bus: 1024, interval: 1); let entry = packet_in(20);
         let a = entry.prefix[80..160]; let b = entry.prefix[0..80];
         packet_out(constant(8, 0), merge([{}]), constant(16, {bytes}));",
        results.join(", ")
    );
    let architecture = architecture_from_source("long", &text).unwrap();
    let verilog = Verilog::generate(&architecture, Target::Asic);
    assert_lint_free(&verilog);
    assert_yosys_accepts(&verilog);
    let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
    pipeline.load(&highest_code(&architecture)).unwrap();

    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let operands = Vec::from_iter((0..5000).map(|_| [operand(&mut rng), operand(&mut rng)]));
    let frames = Vec::from_iter(
        operands.iter().map(|it| Frame { port: 0, bytes: Bits::merge(it).to_bytes() }),
    );
    let before = pipeline.cycles();
    let sent = pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
    assert!(pipeline.cycles() - before < 5050, "the operands did not come in every cycle");
    assert_eq!(sent.len(), operands.len());
    for ([a, b], frame) in operands.iter().zip(sent) {
        let mut rest = &frame.unwrap().bytes[..];
        for (op, width, latency) in ALUS {
            let (a, b) = (a.slice(0, width), b.slice(0, width));
            let expected = op.apply(&a, &b).extend(width.next_multiple_of(8), false).to_bytes();
            let found = rest.split_off(..expected.len()).unwrap();
            assert_eq!(found, expected, "{op:?} of {a:?} and {b:?}, in {latency} cycles");
        }
    }
}
