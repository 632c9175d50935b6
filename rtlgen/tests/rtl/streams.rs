use crate::support::{assert_matches_interpreter, on_fixed};
use kugel_compiler::{FixedOptions, program_from_source};
use kugel_ir::program::Frame;
use kugel_ir::random;
use kugel_rtlgen::{Model, Pace};

#[test]
fn random_programs_equal_the_interpreter() {
    let seeds = std::env::var("KUGEL_TEST_SEEDS").map_or(10, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let program = random::program(seed, 40);
        let (bus, depth) =
            ([64, 128, 256, 512, 1024][seed as usize % 5], [32, 1000, 8][seed as usize % 3]);
        let (architecture, code) = on_fixed(&program, FixedOptions { bus, depth, interval: None });
        let mut pipeline =
            Model::build(&architecture, (seed % 2 == 1).then_some(&code)).unwrap().instantiate();
        assert_matches_interpreter(&mut pipeline, &program, &code, &random::frames(seed, 400));
    }
}

#[test]
fn every_prefix_length_joins_every_payload_length() {
    for prefix_bytes in [11, 16] {
        let source = format!(
            "packet p: bytes({prefix_bytes}); let long = p ++ p ++ p;
             if p[0] == 255 {{ drop; }}
             if ingress_port == 1 {{ forward(1, prefix: long, length: p[0] as u16, payload: false); }}
             forward(2, prefix: long, length: p[0] as u16);"
        );
        let program = program_from_source("resize", &source).unwrap();
        let (architecture, code) =
            on_fixed(&program, FixedOptions { bus: 64, ..FixedOptions::default() });
        let frame = |(kept, port): (u8, u8), length: u8| Frame {
            port,
            bytes: (0..length).map(|at| kept.wrapping_add(at * 3)).collect(),
        };
        let kinds = (0..=50).chain([255]).flat_map(|kept| [(kept, 0), (kept, 1)]);
        let frames: Vec<Frame> =
            kinds.flat_map(|kind| (0..45).map(move |length| frame(kind, length))).collect();
        let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
        assert_matches_interpreter(&mut pipeline, &program, &code, &frames);
    }
}

#[test]
fn state_is_atomic_at_a_beat_a_cycle() {
    let source = "state counts: array(u8, 3); state seen: table(u8, 3); packet p: bytes(70);
                  counts[p[0] as u2] += 1; p[1] = counts[p[0] as u2];
                  let key = p[2] & 7; let found = seen.lookup(key); seen.insert(key, p[4] as u2 ^ found.index);
                  p[3] = (found.hit ++ found.index) as u8; forward(0);";
    let program = program_from_source("dense", source).unwrap();
    let (architecture, code) =
        on_fixed(&program, FixedOptions { depth: 64, ..FixedOptions::default() });
    assert!(
        architecture.interval() == 1
            && architecture.all_memories().iter().all(|memory| memory.forwarding)
    );
    let mut pipeline = Model::build(&architecture, None).unwrap().instantiate();
    let short = |mut frame: Frame| {
        frame.bytes.resize(60, 0);
        frame
    };
    let frames: Vec<Frame> = random::frames(1, 2000).into_iter().map(short).collect();
    assert_matches_interpreter(&mut pipeline, &program, &code, &frames);

    let frames = random::frames(2, 2000);
    let (before, beats) = (
        pipeline.cycles(),
        frames.iter().map(|it| it.bytes.len().div_ceil(64) as u64).sum::<u64>(),
    );
    pipeline.run(&frames, || Pace::BACK_TO_BACK).unwrap();
    assert!(
        pipeline.cycles() - before < beats + 16,
        "{} cycles for {beats} beats",
        pipeline.cycles() - before
    );
}
