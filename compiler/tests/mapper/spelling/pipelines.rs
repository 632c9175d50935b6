//! Random pipelines that take the packet in whole words.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// It has room for a prefix of 24 bytes. Its words start at the frame's first byte, and its own
/// prefix need not end with one.
pub fn text(seed: u64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let width = *[16, 24, 32, 32, 64].choose(&mut rng).unwrap();
    let spare = rng.random_range(0..width / 8);
    let optional = ["sub", "ne", "ule", "select"].into_iter().filter(|_| rng.random_bool(0.7));
    let ops: Vec<_> =
        optional.chain(["add", "and", "or", "xor", "shl", "lshr", "eq", "ult"]).collect();
    let (stages, alus, lanes) =
        (rng.random_range(2..=6), rng.random_range(1..=3), rng.random_range(0..=2));
    // Deep and shallow RAMs take turns, and each is written this many stages after its read.
    let (first_depth, reach) = (rng.random_range(0..2), rng.random_range(1..=2));
    let output = match rng.random_bool(0.7) {
        true => "router(words)",
        false => "router(results ++ [parsed[out]])",
    };
    format!(
        "const W = {width}; const COUNT = 192 / W; const BITS = 192 + 8 * {spare};
         pipeline(bus: 256, interval: {reach} + 1);
         let entry = packet_in(BITS / 8);
         var parsed = [entry.prefix[BITS - W * (i + 1)..BITS - W * i] for i in 0..COUNT];
         parsed = parsed ++ [zero_extend(entry.length, W)];
         let bits = [[4, 8][(stage + {first_depth}) % 2] for stage in 0..{stages}];
         let rams = [ram(W, 1 << count) for count in bits];
         var results = [];
         for stage in 0..{stages} {{
             let words = results ++ parsed;
             let computed = [alu({ops:?}, operand(words), operand(words){}, latency: 1) for i in 0..{alus}];
             let loaded = read(rams[stage], operand(words)[0..bits[stage]]);
             if stage >= {reach} {{
                 const OWNER = stage - {reach};
                 write(rams[OWNER], operand(words)[0..1], operand(words)[0..bits[OWNER]], operand(words));
             }}
             results = computed ++ [register(router(words)) for i in 0..{lanes}] ++ [loaded];
             parsed = register(parsed);
         }}
         let words = results ++ parsed;
         let command = operand(words)[0..1] ++ immediate(7);
         packet_out(command, merge([{output} for out in 0..COUNT]), parsed[COUNT][0..16]);
         fn operand(words) {{ return router([router(words), immediate(W)]); }}",
        if ops.contains(&"select") { ", router(words)[0..1]" } else { "" },
    )
}
