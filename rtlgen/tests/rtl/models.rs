//! The faster forms of a model against the whole one, cycle for cycle.

use crate::programmable::{SMALL_BANZAI, SMALL_FLEX, SUMS};
use crate::support::{code_for, highest_code, on_fixed};
use kugel_compiler::{
    FixedOptions, architecture_from_source, load_architecture, load_program, program_from_source,
};
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Frame;
use kugel_ir::{MachineCode, random};
use kugel_rtlgen::{Beat, Model};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

fn architecture(spec: &str) -> Architecture {
    load_architecture(spec, Path::new(""), None).unwrap()
}

/// Random ones, of which some are UDP that `mini_nat` passes either way.
fn frames(seed: u64) -> Vec<Frame> {
    let mut frames = random::frames(seed, 30);
    for Frame { bytes, .. } in frames.iter_mut().step_by(3).filter(|it| it.bytes.len() >= 42) {
        bytes[12..15].copy_from_slice(&[0x08, 0x00, 0x45]);
        bytes[20..24].copy_from_slice(&[0, 0, 64, 17]);
        bytes[26..34].copy_from_slice(&[10, 0, 0, 1, 10, 0, 0, 254]);
    }
    frames
}

/// Gives the distinct beats that left.
fn assert_in_step(models: [&Model; 2], code: &MachineCode, seed: u64) -> BTreeSet<Vec<u8>> {
    let mut pipelines = models.map(Model::instantiate);
    pipelines.iter_mut().for_each(|it| it.load(code).unwrap());
    assert_eq!(pipelines[0].cycles(), pipelines[1].cycles());
    let (frames, bus_bytes) = (frames(seed), pipelines[0].bus_bytes());
    let mut beats = VecDeque::from_iter(frames.iter().flat_map(|it| Beat::split(it, bus_bytes)));
    let (mut rng, mut sent) = (ChaCha8Rng::seed_from_u64(seed), BTreeSet::new());
    let (mut is_offering, offer_chance) = (false, [1.0, 0.5, 0.1][seed as usize % 3]);
    while !(beats.is_empty() && pipelines[0].is_idle()) {
        let ready = rng.random_bool(0.8);
        // An offer stands until it is taken.
        is_offering |= rng.random_bool(offer_chance);
        let [whole, other] = pipelines.each_mut().map(|pipeline| {
            let cycle = pipeline.cycle(beats.front().filter(|_| is_offering), ready);
            let output = cycle.output.map(|it| (it.bytes().to_vec(), it.port, it.last));
            (cycle.accepted, output, pipeline.has_dropped(), pipeline.is_idle())
        });
        assert_eq!(whole, other, "seed {seed}, cycle {}", pipelines[0].cycles());
        beats.pop_front_if(|_| whole.0);
        is_offering &= !whole.0;
        sent.extend(whole.1.map(|it| it.0));
    }
    sent
}

/// Random code uses every alternative of a selector, and choices past its last.
fn assert_tabulated_in_step(architecture: &Architecture, code: &MachineCode) {
    let [whole, tabulated] = [false, true]
        .map(|is_wanted| Model::build_tabulated_if(architecture, |_| is_wanted).unwrap());
    assert!(assert_in_step([&whole, &tabulated], code, 0).len() > 20);
    let (mut code, mut rng, mut sent) =
        (code.clone(), ChaCha8Rng::seed_from_u64(1), BTreeSet::new());
    let (compiled, count) = (code.words.clone(), code.words.len());
    for seed in 0..200 {
        // Half keep most of the program, so that its state and its results still reach the output.
        let changes = if seed % 2 == 0 { 3 } else { 5 * count };
        code.words.clone_from(&compiled);
        (0..changes).for_each(|_| code.words[rng.random_range(0..count)] = rng.random());
        sent.extend(assert_in_step([&whole, &tabulated], &code, seed));
    }
    assert!(sent.len() > 2000, "{}", sent.len());
}

#[test]
fn a_table_of_selectors_and_baked_code_change_no_cycle_of_flex() {
    let flex = architecture(&format!("flex:{SMALL_FLEX},mul=true,latency=2,cam_every=3"));
    let code = code_for(&program_from_source("sums", SUMS).unwrap(), &flex);
    assert_tabulated_in_step(&flex, &code);
    assert!(assert_baked_in_step(&flex, &code) > 20);
}

/// Gives the number of distinct beats that left.
fn assert_baked_in_step(architecture: &Architecture, code: &MachineCode) -> usize {
    let [whole, baked] = [None, Some(code)].map(|it| Model::build(architecture, it).unwrap());
    (0..30)
        .flat_map(|seed| assert_in_step([&whole, &baked], code, seed))
        .collect::<BTreeSet<_>>()
        .len()
}

#[test]
#[ignore = "run by make test-models"]
fn baked_code_and_gated_stages_change_no_cycle_of_other_pipelines() {
    let mut beats = 0;
    for seed in 0..25 {
        let (bus, depth) =
            ([64, 128, 256, 512, 1024][seed as usize % 5], [32, 1000, 8][seed as usize % 3]);
        let (fixed, code) =
            on_fixed(&random::program(seed, 40), FixedOptions { bus, depth, interval: None });
        beats += assert_baked_in_step(&fixed, &code);
    }
    assert!(beats > 2000, "{beats}");
    for (name, spec) in [
        ("mini_cache", "flex_line:stages=11,alus=3,lanes=3"),
        ("mini_nat", "flex_line:stages=11,alus=3,lanes=3"),
        ("domino_netflow:period=3", SMALL_BANZAI),
    ] {
        let (program, architecture) =
            (load_program(name, Path::new("")).unwrap(), architecture(spec));
        assert!(
            assert_baked_in_step(&architecture, &code_for(&program, &architecture)) > 20,
            "{name}"
        );
    }
}

/// An atom has selectors behind logic in one cycle, which the table must leave out.
#[test]
fn a_table_of_selectors_changes_no_cycle_of_banzai() {
    let banzai = architecture(SMALL_BANZAI);
    let netflow = load_program("domino_netflow:period=3", Path::new("")).unwrap();
    assert_tabulated_in_step(&banzai, &code_for(&netflow, &banzai));
}

/// Its wide RAM makes it a large design. Some registers feed logic, and some follow it, which the table must leave out.
const LARGE: &str = r#"
    pipeline(bus: 64, interval: 1);
    let entry = packet_in(8);
    let fields = register([entry.prefix[0..40], entry.prefix[13..53], entry.prefix[24..64]]);
    let sum = alu(["add"], fields[0], fields[1]);
    let mixed = register(alu(["xor"], router(fields ++ [sum]), fields[2]));
    let kept = register([router(fields ++ [sum, immediate(40)]) for lane in 0..2]);
    let joined = register(kept[0][3..20] ++ slice(kept[1], 0..18, 23));
    let words = [joined] ++ register(kept ++ [mixed]);
    let memory = ram(40, 4, latency: 2);
    let old = read(memory, joined[0..2]);
    let late = delay(words, 2);
    write(memory, constant(1, 1), late[0][0..2], alu(["add", "xor"], old, router(late)));
    let results = register(late ++ [old]) ++ [alu(["add", "sub"], router(late), old, latency: 1)];
    packet_out(constant(8, 0), register(router(results) ++ router(results)[8..32]), delay(entry.length, 7));"#;

#[test]
fn a_table_of_selectors_and_registers_changes_no_cycle_of_a_large_design() {
    let large = architecture_from_source("large", LARGE).unwrap();
    assert_tabulated_in_step(&large, &highest_code(&large));
}
