//! The fast path, the reference encoding and brute force, on random tiny programs and pipelines.

mod annealer;
mod brute_force;
mod samples;

use super::{CauseKind, CompileOptions, EncodingKind, Report, Strategy, map};
use samples::Sample;
use std::collections::BTreeMap;
use std::time::Duration;

fn options() -> CompileOptions {
    CompileOptions { timeout: Duration::from_secs(600), ..CompileOptions::default() }
}

/// Asserts that the three agree, and gives the fast path's report if brute force could finish.
fn assert_agreement(seed: u64, sample: &Sample) -> Option<Report> {
    let (program, architecture) = sample.build();
    let [fast, reference] = [EncodingKind::Fast, EncodingKind::Reference].map(|encoding| {
        let strategy =
            Strategy { encoding, certifies: seed.is_multiple_of(8), ..Strategy::default() };
        map(&program, &architecture, &options(), strategy)
            .unwrap_or_else(|error| panic!("{error}\n{sample}"))
    });
    let verdict = fast.verdict.name();
    assert_eq!(verdict, reference.verdict.name(), "seed {seed}: {:?}\n{sample}", fast.cause);
    let by_force =
        if brute_force::fits(&program, &architecture)? { "feasible" } else { "infeasible" };
    assert_eq!(verdict, by_force, "seed {seed}: {:?}\n{sample}", fast.cause);
    Some(fast)
}

#[test]
fn all_three_agree() {
    let mut seen = BTreeMap::<&str, u32>::new();
    // Few samples get past the bounds and are then refuted, so more of those are sought out.
    let needs_refuting = |&seed: &u64| {
        let (program, architecture) = Sample::new(seed).build();
        let cause = map(&program, &architecture, &options(), Strategy::default()).unwrap().cause;
        cause.is_some_and(|cause| cause.kind == CauseKind::Conflict)
    };
    for seed in (0..500).chain((500..2500).filter(needs_refuting)) {
        if let Some(Report { cause, verdict, .. }) = assert_agreement(seed, &Sample::new(seed)) {
            *seen.entry(cause.map_or(verdict.name(), |cause| cause.kind.name())).or_default() += 1;
        }
    }
    for (outcome, least) in [
        ("feasible", 80),
        ("depth", 20),
        ("wiring", 20),
        ("atomicity", 2),
        ("alus", 2),
        ("lanes", 2),
        ("conflict", 3),
    ] {
        assert!(seen.get(outcome) >= Some(&least), "brute force saw too few `{outcome}`: {seen:?}");
    }
}

#[test]
fn all_three_agree_on_cams() {
    let mut seen = BTreeMap::<_, u32>::new();
    for seed in 0..350 {
        let sample = Sample::with_cam(seed);
        if let Some(report) = assert_agreement(seed, &sample) {
            sample
                .cam_uses()
                .for_each(|it| *seen.entry((it, report.verdict.name())).or_default() += 1);
        }
    }
    assert!(seen.len() == 8 && seen.values().all(|&count| count >= 3), "too few of some: {seen:?}");
}

#[test]
fn all_three_agree_on_cascades() {
    let mut seen = BTreeMap::<_, u32>::new();
    for seed in 0..200 {
        let Report { cause, verdict, .. } =
            assert_agreement(seed, &Sample::with_cascades(seed)).expect("it has few settings");
        *seen.entry(cause.map_or(verdict.name(), |cause| cause.kind.name())).or_default() += 1;
    }
    for outcome in ["feasible", "memories", "memory_shape"] {
        assert!(seen.get(outcome) >= Some(&5), "too few `{outcome}`: {seen:?}");
    }
}

#[test]
fn all_three_agree_on_atoms_with_pipelined_memories() {
    let mut seen = BTreeMap::<_, u32>::new();
    for seed in 0..300 {
        if let Some(Report { cause, verdict, .. }) =
            assert_agreement(seed, &Sample::with_atom(seed))
        {
            *seen.entry(cause.map_or(verdict.name(), |cause| cause.kind.name())).or_default() += 1;
        }
    }
    for (outcome, least) in [("feasible", 60), ("atomicity", 2), ("wiring", 5)] {
        assert!(seen.get(outcome) >= Some(&least), "too few `{outcome}`: {seen:?}");
    }
}

#[test]
fn all_three_agree_where_the_architecture_states_its_word() {
    let mut seen = BTreeMap::<_, u32>::new();
    for seed in 0..360 {
        let kinds = [Sample::new, Sample::with_atom, Sample::with_cam, Sample::with_special_units];
        let (kind, sample) = (seed as usize % 4, kinds[seed as usize % 4](seed));
        let sample = if kind < 3 { sample.stating_its_word() } else { sample };
        if let Some(report) = assert_agreement(seed, &sample) {
            *seen.entry((kind, report.verdict.name())).or_default() += 1;
        }
    }
    assert!(seen.len() == 8 && seen.values().all(|&count| count >= 5), "too few of some: {seen:?}");
}
