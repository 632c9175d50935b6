//! How `fixed` scales, and how well `--timeout` holds. Each table fails if it misses its target.

use crate::common::head;
use crate::process::kugel;
use std::path::Path;
use std::time::Instant;

/// With `N` for its size; and the two sizes, of which the greater is near a limit of the language.
const SHAPES: [(&str, &str, [u32; 2]); 3] = [
    ("a tree", "p[0] = xor_all([(p[0] + i) & (p[1] - 3 * i) for i in 0..N]);", [10_000, 160_000]),
    ("a chain", "for i in 0..N { p[0] ^= p[1] + i; }", [4000, 64_000]),
    ("counters", "state s#: u32; s# = s# * p[0] + #;", [4000, 64_000]),
];
/// The most that an operation of the greater program may cost, against one of the lesser. The
/// greater outgrows the processor's caches. If the time grew as a square, this would be 16.
const MOST_SLOWDOWN: f64 = 3.0;

/// A body with `#` is written out once for each number.
fn write_program(folder: &Path, body: &str, size: u32) -> String {
    let body = match body.contains('#') {
        true => (0..size).map(|number| body.replace('#', &number.to_string()) + "\n").collect(),
        false => body.replace('N', &size.to_string()),
    };
    let path = folder.join(format!("size{size}.kprog"));
    std::fs::write(&path, format!("packet p: u32[2];\n{body}\nforward(1);")).unwrap();
    path.to_str().unwrap().to_owned()
}

pub fn fixed() {
    head(
        "program | operations | seconds | operations | seconds | MB | time for each, against the lesser",
    );
    let folder = tempfile::tempdir().unwrap();
    for (name, body, sizes) in SHAPES {
        let [lesser, greater] = sizes.map(|size| {
            let run =
                kugel(&["compile", &write_program(folder.path(), body, size), "--arch", "fixed"]);
            assert_eq!(run.verdict(), "feasible", "{name} of {size}");
            (run.json["operations"].as_f64().unwrap(), run.seconds, run.kilobytes / 1024)
        });
        let slowdown = (greater.1 / greater.0) / (lesser.1 / lesser.0);
        println!(
            "| {name} | {} | {:.2} | {} | {:.2} | {} | {slowdown:.2} |",
            lesser.0, lesser.1, greater.0, greater.1, greater.2
        );
        assert!(slowdown <= MOST_SLOWDOWN, "`fixed` is not linear for {name}");
    }
}

pub fn timeout() {
    head("the time goes to | limits, s | most overrun, s");
    let folder = tempfile::tempdir().unwrap();
    let tree = write_program(folder.path(), SHAPES[0].1, SHAPES[0].2[1]);
    let product = "let x = concat([p[0] + i for i in 0..128]); p[0] = (x * (x + 1))[4064..4096];";
    let product = write_program(folder.path(), product, 0);
    let formula = folder.path().join("formula.cnf");
    let (roomy, tight) = ("flex:stages=50,alus=50", "flex:stages=30,alus=10");
    let cases: [(&str, &[&str]); 9] = [
        ("a large program", &[&tree, "--arch", "fixed"]),
        ("a large architecture", &["nat", "--arch", "flex:stages=100,alus=120"]),
        ("legalization and bounds", &[&product, "--arch", "flex:stages=200,alus=8,mul=true"]),
        ("scheduling and CaDiCaL", &["nat", "--arch", tight]),
        ("Varisat", &["nat", "--arch", tight, "--solver", "varisat"]),
        (
            "the reference encoding",
            &["mini_nat", "--arch", "flex:stages=30,alus=30", "--encoding", "reference"],
        ),
        ("a certificate", &["memcached", "--arch", "flex:stages=50,alus=16", "--certify"]),
        ("a formula", &["nat", "--arch", roomy, "--dimacs", formula.to_str().unwrap()]),
        ("remedies", &["memcached", "--arch", "flex:stages=4,alus=4,prefix=20,cam_every=0"]),
    ];
    let mut worst = 0.0f64;
    for (name, arguments) in cases {
        let overruns = [1.0, 3.0, 10.0].map(|limit: f64| {
            let (start, limit_text) = (Instant::now(), limit.to_string());
            let run = kugel(&[&["compile", "--timeout", &limit_text], arguments].concat());
            assert!([0, 1, 3].contains(&run.status), "{name}: {}", run.json);
            start.elapsed().as_secs_f64() - limit
        });
        let most = overruns.into_iter().fold(0.0, f64::max);
        println!("| {name} | 1, 3, 10 | {most:.2} |");
        worst = worst.max(most);
    }
    assert!(worst <= 1.0, "a time limit was overrun by {worst:.2} s");
}
