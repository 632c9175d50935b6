//! Random programs on random tight and sparse Flexes. Only what the bounds leave open is counted.

use crate::common::head;
use kugel_compiler::{CompileOptions, Method, Strategy, Verdict, load_architecture, map};
use kugel_ir::program::Program;
use kugel_ir::random;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

const PROGRAMS: u64 = 400;
const LIMIT: Duration = Duration::from_secs(10);
const MOST_STAGES: u32 = 40;
/// A program that fits none of so many sizes past the bounds lacks something other than stages.
const MOST_SIZES: usize = 3;

struct Case {
    arch: String,
    verdict: &'static str,
    method: Option<Method>,
    seconds: f64,
}

pub fn table() {
    head("programs | cases | definite | verdicts by method | median, s | 95th percentile, s");
    let mut open = Vec::new();
    for (programs, is_mixed) in [("32-bit words", false), ("1 to 130 bits", true)] {
        let seeds = (0..PROGRAMS).filter(|&seed| has_mixed_widths(seed) == is_mixed);
        let mut all: Vec<(u64, Case)> =
            seeds.flat_map(|seed| cases(seed).into_iter().map(move |it| (seed, it))).collect();
        all.sort_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
        let mut methods = BTreeMap::<String, usize>::new();
        for (seed, case) in &all {
            match case.method {
                Some(method) => {
                    *methods.entry(format!("{} by {}", case.verdict, method.name())).or_default() +=
                        1
                }
                None => open.push(format!("seed {seed} on `{}`", case.arch)),
            }
        }
        let listed: Vec<String> =
            methods.iter().map(|(method, count)| format!("{count} {method}")).collect();
        let (count, definite) = (all.len(), methods.values().sum::<usize>());
        let [median, high] = [50, 95].map(|percent| all[count * percent / 100].1.seconds);
        println!(
            "| {programs} | {count} | {definite} | {} | {median:.2} | {high:.2} |",
            listed.join(", ")
        );
    }
    open.iter().for_each(|case| println!("\nunknown: {case}"));
}

/// Widths of 1 to 130 bits make a program many times larger in words.
fn has_mixed_widths(seed: u64) -> bool {
    seed % 4 == 3
}

fn sample(seed: u64) -> (Program, String) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let neighbours = rng.random_range(0..4);
    if has_mixed_widths(seed) {
        let (alus, lanes) = (rng.random_range(6..16), rng.random_range(6..16));
        let parameters = format!(
            "alus={alus},lanes={lanes},neighbours={neighbours},mul=true,prefix=150,cam_width=130,cam_every=2,update=12"
        );
        return (random::program(seed, rng.random_range(4..10)), parameters);
    }
    let (alus, lanes, fields) =
        (rng.random_range(2..8), rng.random_range(1..7), rng.random_range(2..6));
    let parameters =
        format!("alus={alus},lanes={lanes},fields={fields},neighbours={neighbours},prefix=64");
    (random::word_program(seed, rng.random_range(10..50)), parameters)
}

/// The fewest stages that the bounds allow, and then more until the program fits.
fn cases(seed: u64) -> Vec<Case> {
    let (program, parameters) = sample(seed);
    let (mut cases, mut stages) = (Vec::new(), 1);
    while stages <= MOST_STAGES && cases.len() < MOST_SIZES {
        let arch = format!("flex:stages={stages},{parameters}");
        let flex = load_architecture(&arch, Path::new(""), None).unwrap();
        let (options, start) =
            (CompileOptions { timeout: LIMIT, ..Default::default() }, Instant::now());
        let report = map(&program, &flex, &options, Strategy::default()).unwrap();
        let depth = report.cause.filter(|it| it.kind.name() == "depth").and_then(|it| it.shortage);
        stages = depth.map_or(0, |it| it.need.saturating_sub(1)).max(stages + 1);
        if report.method != Some(Method::Bound) {
            let (verdict, seconds) = (report.verdict.name(), start.elapsed().as_secs_f64());
            cases.push(Case { arch, verdict, method: report.method, seconds });
        }
        if matches!(report.verdict, Verdict::Feasible(_)) {
            break;
        }
    }
    cases
}
