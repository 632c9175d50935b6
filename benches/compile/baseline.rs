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

/// For encoding and solving together.
const LIMIT_SECONDS: f64 = 30.0;
const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

/// Each program climbs its sizes of Flex, as stages and ALUs, until the baseline does not finish.
const LADDERS: [(&str, &[(u32, u32)]); 5] = [
    ("mini_wall", SMALL_SIZES),
    ("mini_nat", SMALL_SIZES),
    ("mini_cache", SMALL_SIZES),
    ("firewall", &[(20, 8), (30, 30)]),
    ("nat", &[(30, 14), (30, 30)]),
];
const SMALL_SIZES: &[(u32, u32)] = &[(4, 2), (6, 3), (8, 4), (10, 6), (10, 10), (15, 15), (30, 30)];

enum Baseline {
    Finished { verdict: &'static str, seconds: f64 },
    TimeOut,
    FormulaTooLarge,
}

pub fn table() {
    head("program | Flex | verdict | ours, s | baseline, s | ratio");
    let mut ratios = Vec::new();
    for (program, sizes) in LADDERS {
        for (stages, alus) in sizes {
            let arch = format!("flex:stages={stages},alus={alus}");
            let ours = kugel(&["compile", program, "--arch", &arch, "--no-advice"]);
            print!("| `{program}` | {stages}×{alus} | {} | {:.3} | ", ours.verdict(), ours.seconds);
            let obstacle = match baseline(program, &arch) {
                Baseline::Finished { verdict, seconds } => {
                    assert_eq!(ours.json["verdict"], verdict, "{program} on {arch}");
                    ratios.push(seconds / ours.seconds);
                    println!("{seconds:.2} | {:.0} |", seconds / ours.seconds);
                    continue;
                }
                Baseline::TimeOut => format!("in {LIMIT_SECONDS} s"),
                Baseline::FormulaTooLarge => "its formula".to_owned(),
            };
            println!("did not finish {obstacle} | |");
            break;
        }
    }
    let mean = (ratios.iter().map(|it| it.ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!(
        "\nGeometric mean of the {} cases that the baseline finished: {mean:.0}×",
        ratios.len()
    );
}

/// It is given the legalized program for free.
fn baseline(program: &str, arch: &str) -> Baseline {
    let program = load_program(program, Path::new("")).unwrap();
    let architecture = load_architecture(arch, Path::new(""), None).unwrap();
    let report =
        map(&program, &architecture, &CompileOptions::default(), Strategy::default()).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let (never, out) = (Instant::now() + Duration::from_secs(3600), BufWriter::new(file.as_file()));
    let (written, encoding) =
        timed(|| report.write_formula(&architecture, EncodingKind::Reference, None, never, out));
    if written.is_err() {
        return Baseline::FormulaTooLarge;
    }
    let left = format!("-cpu-lim={:.0}", (LIMIT_SECONDS - encoding).max(1.0));
    let solved = measure(Command::new("minisat").args(["-verb=0", &left]).arg(file.path()));
    let seconds = encoding + solved.seconds;
    match solved.status {
        SATISFIABLE => Baseline::Finished { verdict: "feasible", seconds },
        UNSATISFIABLE => Baseline::Finished { verdict: "infeasible", seconds },
        _ => Baseline::TimeOut,
    }
}
