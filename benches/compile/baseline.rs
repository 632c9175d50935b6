//! `kugel compile` beside the paper's encoding on the paper's solver.

use crate::common::head;
use crate::process::{kugel, measure, timed};
use kugel_compiler::{
    CompileOptions, EncodingKind, Strategy, load_architecture, load_program, map,
};
use std::io::BufWriter;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// For encoding and solving together. A baseline that runs out counts as this.
const LIMIT_SECONDS: f64 = 30.0;
const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

/// A program, and further parameters for Flex 30×30.
const CASES: [(&str, &str); 9] = [
    ("mini_nat", ""),
    ("mini_wall", ""),
    ("mini_cache", ""),
    ("firewall", ""),
    ("nat", ""),
    ("firewall", ",lanes=0,fields=2,rams=1"),
    ("mini_cache", ",neighbours=1"),
    ("domino_hull", ",update=1"),
    ("memcached", ""),
];

pub fn table() {
    head("program | Flex 30×30 with | verdict | ours, s | baseline, s | ratio");
    let mut logarithms = 0.0;
    for (program, parameters) in CASES {
        let arch = format!("flex:stages=30,alus=30{parameters}");
        let ours = kugel(&["compile", program, "--arch", &arch, "--no-advice"]);
        let (verdict, seconds) = baseline(program, &arch);
        assert!(
            verdict.is_err() || ours.json["verdict"] == verdict.unwrap(),
            "the baseline disagrees on {program}"
        );
        let (note, ratio) = (
            verdict.err().map_or(String::new(), |why| format!(" ({why})")),
            seconds / ours.seconds,
        );
        let parameters = parameters.trim_start_matches(',');
        println!(
            "| `{program}` | {parameters} | {} | {:.3} | {seconds:.1}{note} | {ratio:.0} |",
            ours.verdict(),
            ours.seconds
        );
        logarithms += ratio.ln();
    }
    println!("\nGeometric mean: {:.0}×", (logarithms / CASES.len() as f64).exp());
}

/// The verdict or why there is none, and the seconds. It is given the legalized program for free.
fn baseline(program: &str, arch: &str) -> (Result<&'static str, &'static str>, f64) {
    let program = load_program(program, Path::new("")).unwrap();
    let architecture = load_architecture(arch, Path::new(""), None).unwrap();
    let report =
        map(&program, &architecture, &CompileOptions::default(), Strategy::default()).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let (never, out) = (Instant::now() + Duration::from_secs(3600), BufWriter::new(file.as_file()));
    let (written, encoding) =
        timed(|| report.write_formula(&architecture, EncodingKind::Reference, None, never, out));
    if written.is_err() {
        return (Err("formula too large"), encoding.min(LIMIT_SECONDS));
    }
    let left = format!("-cpu-lim={:.0}", (LIMIT_SECONDS - encoding).max(1.0));
    let solved = measure(Command::new("minisat").args(["-verb=0", &left]).arg(file.path()));
    let seconds = (encoding + solved.seconds).min(LIMIT_SECONDS);
    match solved.status {
        SATISFIABLE => (Ok("feasible"), seconds),
        UNSATISFIABLE => (Ok("infeasible"), seconds),
        _ => (Err("time-out"), seconds),
    }
}
