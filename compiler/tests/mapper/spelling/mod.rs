//! Unused padding, names, the order of independent statements and that of commutative operands
//! never change a definite verdict.

mod pipelines;
mod programs;

use crate::{architecture, report, source};
use kugel_compiler::{CompileOptions, architecture_from_source, check, compile};
use kugel_ir::hardware::Architecture;
use programs::{Sample, Spelling};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::time::Duration;

const WIDTHS: &[u32] = &[8, 16, 16, 32, 32];
const OPERATORS: &[&str] = &["+", "+", "-", "^", "&", "|"];
/// Only definite verdicts are compared, so a slow machine compares fewer and fails none.
const TIMEOUT: Duration = Duration::from_secs(5);

/// `KUGEL_SPELLING_SAMPLES` asks for a longer run.
fn sample_count() -> u64 {
    std::env::var("KUGEL_SPELLING_SAMPLES").map_or(80, |count| count.parse().unwrap())
}

fn spellings(rng: &mut ChaCha8Rng) -> [Spelling; 6] {
    let plain = Spelling::default();
    let [statement_order, operand_order] = [Some(rng.random()), Some(rng.random())];
    [
        plain,
        Spelling { padding: rng.random_range(1..=3), ..plain },
        Spelling { renames: true, ..plain },
        Spelling { statement_order, ..plain },
        Spelling { operand_order, ..plain },
        Spelling {
            padding: rng.random_range(1..=8),
            renames: true,
            statement_order: operand_order,
            operand_order: statement_order,
        },
    ]
}

fn assert_spelling_is_no_matter(
    widths: &[u32],
    operators: &[&'static str],
    mut architecture_for: impl FnMut(&mut ChaCha8Rng) -> Architecture,
) {
    let options = CompileOptions { timeout: TIMEOUT, ..CompileOptions::default() };
    let (mut counts, mut faults) = (BTreeMap::<&str, u64>::new(), Vec::new());
    for seed in 0..sample_count() {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (sample, architecture) =
            (Sample::new(seed, widths, operators), architecture_for(&mut rng));
        let mut texts = BTreeMap::new();
        for spelling in spellings(&mut rng) {
            let text = sample.text(spelling);
            let verdict = compile(&source(&text), &architecture, &options).unwrap().name();
            texts.entry(verdict).or_insert(text);
            if verdict == "unknown" {
                break;
            }
        }
        texts.keys().for_each(|verdict| *counts.entry(verdict).or_default() += 1);
        if let (Some(fits), Some(fails)) = (texts.get("feasible"), texts.get("infeasible")) {
            faults.push(format!(
                "seed {seed}, on {}\n{fits}\nfits, and not\n{fails}",
                architecture.name()
            ));
        }
    }
    println!("{counts:?}");
    assert!(faults.is_empty(), "{} samples differ:\n{}", faults.len(), faults.join("\n\n"));
    for verdict in ["feasible", "infeasible"] {
        assert!(
            counts.get(verdict) >= Some(&(sample_count() / 10)),
            "too few are {verdict}: {counts:?}"
        );
    }
}

#[test]
fn on_banzai() {
    assert_spelling_is_no_matter(WIDTHS, OPERATORS, |rng| {
        let (stages, alus, lanes) =
            (rng.random_range(2..=5), rng.random_range(1..=3), rng.random_range(0..=2));
        architecture(&format!(
            "banzai:atom=raw,prefix=24,atoms=1,ram_depth=256,stages={stages},alus={alus},lanes={lanes}"
        ))
    });
}

#[test]
fn on_menshen() {
    assert_spelling_is_no_matter(&[16, 32, 32, 48, 8], &["+", "+", "-"], |rng| {
        let (stages, containers, fields) =
            (rng.random_range(1..=3), rng.random_range(2..=4), rng.random_range(2..=4));
        architecture(&format!(
            "menshen:prefix=32,stages={stages},containers={containers},fields={fields}"
        ))
    });
}

#[test]
fn on_flex() {
    assert_spelling_is_no_matter(WIDTHS, OPERATORS, |rng| {
        let (stages, alus, lanes, fields) = (
            rng.random_range(2..=4),
            rng.random_range(1..=3),
            rng.random_range(0..=1),
            rng.random_range(1..=3),
        );
        architecture(&format!(
            "flex:prefix=24,cam_every=0,rams=1,ram_depth=256,update=1,stages={stages},alus={alus},lanes={lanes},fields={fields}"
        ))
    });
}

#[test]
fn on_random_architectures() {
    assert_spelling_is_no_matter(WIDTHS, OPERATORS, |rng| {
        let seed = rng.random();
        architecture_from_source(&format!("pipeline {seed}"), &pipelines::text(seed)).unwrap()
    });
}

/// Padding moves the words that the written form guesses, and one wrong guess saves a stage here.
#[test]
fn a_field_across_two_words_fits_with_any_padding() {
    let pipeline = pipelines::text(3156642605394956632);
    let architecture = architecture_from_source("pipeline", &pipeline).unwrap();
    for rest in ["", ", rest: u8", ", rest: u16", ", rest: u24", ", rest: u32"] {
        let program = source(&format!(
            "header H {{ a: u8, b: u16, c: u8{rest} }} state sums: array(u32, 16); packet p: H;
             sums[p.c as u4] += p.c as u32; p.b = (p.b & p.a as u16) + (p.b - 8); forward(1);"
        ));
        let code = crate::code(report(&program, &architecture));
        check(&program, &architecture, &code).unwrap();
    }
}

#[test]
fn the_last_field_of_a_real_header_stack_can_be_read_and_written() {
    let banzai = architecture("banzai:stages=6,alus=4,lanes=2,atoms=0,prefix=56");
    for bytes in [1, 6, 34, 38, 42, 54, 55] {
        for body in ["if p.last == 80 { drop; }", "p.last += 1;", "p.last = 7;"] {
            let start =
                if bytes > 1 { format!("start: bytes({bytes} - 1),") } else { String::new() };
            let program =
                source(&format!("header H {{ {start} last: u8 }} packet p: H; {body} forward(1);"));
            let code = crate::code(report(&program, &banzai));
            check(&program, &banzai, &code).unwrap();
        }
    }
}
