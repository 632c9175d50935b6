//! On Flex, whose regularity the bounds and the counting formula exploit.

use crate::{architecture, map_with, reference, report, source};
use kugel_ir::random;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;

#[test]
fn the_fast_path_and_the_reference_encoding_agree_on_small_flex_pipelines() {
    let (mut rng, mut seen) = (ChaCha8Rng::seed_from_u64(1), BTreeSet::new());
    for seed in 0..120 {
        let program = random::word_program(seed, rng.random_range(3..=9));
        let mut pick = |name, range| {
            format!("{name}={}", rng.random_range::<u32, std::ops::RangeInclusive<u32>>(range))
        };
        let sizes = [
            pick("stages", 2..=5),
            pick("alus", 1..=3),
            pick("lanes", 0..=2),
            pick("fields", 1..=3),
            pick("latency", 1..=2),
            pick("neighbours", 0..=1),
            pick("rams", 1..=1),
            pick("update", 0..=3),
        ];
        let flex = architecture(&format!("flex:prefix=32,cam_every=0,{}", sizes.join(",")));
        let (fast, slow) =
            (report(&program, &flex), map_with(&program, &flex, reference(None, false)));
        assert_eq!(
            fast.verdict.name(),
            slow.verdict.name(),
            "seed {seed} on {}: {:?}",
            flex.name(),
            fast.cause
        );
        seen.insert(fast.method.unwrap().name());
        seen.extend(fast.cause.map(|cause| cause.kind.name()));
    }
    for expected in ["bound", "scheduler", "counting", "depth", "alus", "conflict"] {
        assert!(seen.contains(expected), "the sample has no `{expected}`: {seen:?}");
    }
}

#[test]
fn they_agree_on_flex_pipelines_with_cams() {
    let (mut rng, mut seen) = (ChaCha8Rng::seed_from_u64(2), BTreeSet::new());
    let bodies = [
        "p[1] = keys.lookup(p[0]).index as u32;",
        "if keys.lookup(p[0]).hit { p[1] += 1; }",
        "p[1] = keys.insert(p[0], p[1] as u8) as u32;",
        "if !keys.lookup(p[0]).hit { keys.insert(p[0], (p[1] + 1) as u8); }",
        "p[1] = keys.lookup(p[0]).index as u32 ^ keys.lookup(p[1]).index as u32;",
    ];
    for (number, body) in bodies.iter().enumerate().cycle().take(40) {
        let program =
            source(&format!("packet p: u32[2]; state keys: table(u32, 256); {body} forward(0);"));
        let ranges = [
            ("stages", 3..=5),
            ("alus", 1..=2),
            ("lanes", 0..=1),
            ("fields", 1..=2),
            ("cam_every", 1..=3),
            ("update", 0..=3),
        ];
        let sizes = ranges.map(|(name, range)| format!("{name}={}", rng.random_range(range)));
        let flex = architecture(&format!(
            "flex:prefix=8,rams=0,cam_width=32,cam_depth=256,{}",
            sizes.join(",")
        ));
        let (fast, slow) =
            (report(&program, &flex), map_with(&program, &flex, reference(None, false)));
        assert_eq!(fast.verdict.name(), slow.verdict.name(), "{body} on {}", flex.name());
        seen.insert((number, fast.verdict.name()));
    }
    println!("{seen:?}");
    let count = |verdict| seen.iter().filter(|it| it.1 == verdict).count();
    assert!(count("feasible") == bodies.len() && count("infeasible") >= 3, "{seen:?}");
}
