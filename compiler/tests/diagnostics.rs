//! Each paragraph of `diagnostics/*.txt` is a faulty source file, and the snapshot has its error.

use kugel_compiler::program_from_source;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const PROGRAMS: &str = include_str!("diagnostics/programs.txt");

fn error_of(source: &str) -> String {
    program_from_source("bad", source).expect_err(source).to_string()
}

#[test]
fn faulty_programs() {
    let errors: Vec<String> = PROGRAMS.split("\n\n").map(error_of).collect();
    insta::assert_snapshot!(errors.join("\n\n"));
}

#[test]
fn runaway_sources_end_in_an_error() {
    for (source, expected) in [
        (format!("let x = {}1;", "(".repeat(100_000)), "levels deep"),
        (format!("let x = 1{};", " + 1".repeat(100_000)), "levels deep"),
        (format!("let x = {}1;", "-".repeat(100_000)), "levels deep"),
        ("if true {".repeat(100_000), "levels deep"),
        ("fn f(x) { return f(x); } let y = f(1);".into(), "levels deep"),
        ("for i in 0..1 << 60 { }".into(), "steps"),
        ("var x = [1]; for i in 0..100 { x = x ++ x; }".into(), "steps"),
        ("var x = 3; for i in 0..100 { x = x * x; }".into(), "too large"),
        ("var x = []; for i in 0..1_000_000 { x = [x]; }".into(), "no packet"),
        (String::new(), "no packet"),
    ] {
        let error = error_of(&source);
        assert!(error.lines().next().unwrap().contains(expected), "{expected}: {error:.200}");
    }
}

/// Mutants of real programs reach corners that nobody would write a test for.
#[test]
fn mutated_programs_compile_or_point_at_their_fault() {
    let bundled = kugel_library::PROGRAMS.entries().into_iter().map(|(_, text)| text);
    let sources: Vec<&str> = PROGRAMS.split("\n\n").chain(bundled).collect();
    let split =
        |text: &'static str| text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_');
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for _ in 0..4000 {
        let mut pieces: Vec<&str> = split(sources[rng.random_range(0..sources.len())]).collect();
        let donor: Vec<&str> = split(sources[rng.random_range(0..sources.len())]).collect();
        let at = rng.random_range(0..pieces.len());
        let piece = donor[rng.random_range(0..donor.len())];
        pieces.splice(at..at + rng.random_range(0..2), [piece]);
        if let Err(error) = program_from_source("mutant", &pieces.concat()) {
            assert!(error.to_string().contains("Help: "), "{error}");
        }
    }
}

#[test]
fn an_excerpt_shows_the_line_that_heads_it() {
    let sources = PROGRAMS
        .split("\n\n")
        .chain(["state c: array(u8, 4); packet p: u8;\nc[0] = 1;\nc[1] = 1;"]);
    for error in sources.map(error_of) {
        for excerpt in error.split("─[ ").skip(1) {
            let line = excerpt.split(':').nth(1).unwrap();
            let shows = |row: &str| row.split_whitespace().next() == Some(line);
            assert!(excerpt.lines().any(shows), "{error}");
        }
    }
}
