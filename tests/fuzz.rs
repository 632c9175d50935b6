//! Mutants of good files, through every reader. Each must be refused or be safe to use.
//!
//! `KUGEL_FUZZ=N` runs N times as many, from another seed. Programs have their mutants in the compiler's
//! own tests.

#[allow(dead_code)]
#[path = "../captures/tests/reading/pcap.rs"]
mod pcap;

use kugel_captures::{ReadOptions, Reader, to_pcap};
use kugel_compiler::{
    CompileOptions, Verdict, architecture_from_source, compile, load_architecture, load_program,
};
use kugel_corundum_glue::{BlockOptions, State, application_block};
use kugel_experiments::Manifest;
use kugel_ir::MachineCode;
use kugel_ir::program::{Frame, Interpreter, Program};
use kugel_rtlgen::{Target, Verilog};
use pcap::Form;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

const AWKWARD: &str = r#"0 1 -1 2 7 511 4096 4097 65536 4294967295 4294967296 18446744073709551616
    1e308 nan inf 0.5 true null [] {} "" é 0x \u0000 , : = . [ ] ( ) { } " '"#;

/// Gives mutants to `read`, which says whether it accepted one.
fn fuzz_with(
    rounds: u64,
    mut mutant: impl FnMut(&mut ChaCha8Rng) -> Vec<u8>,
    read: impl Fn(&[u8]) -> bool,
) {
    let factor = std::env::var("KUGEL_FUZZ").map_or(1, |text| text.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(factor);
    let accepted = (0..rounds * factor).filter(|_| {
        let file = mutant(&mut rng);
        catch_unwind(AssertUnwindSafe(|| read(&file)))
            .unwrap_or_else(|_| panic!("on this input:\n{}", file.escape_ascii()))
    });
    let share = accepted.count() as f64 / (rounds * factor) as f64;
    assert!((0.01..0.99).contains(&share), "the mutants show little: {share} were accepted");
}

/// Replaces, adds or removes a few words, numbers or signs.
fn fuzz_text(rounds: u64, samples: &[&str], read: impl Fn(&str) -> bool) {
    let awkward: Vec<_> = AWKWARD.split_whitespace().collect();
    let samples: Vec<_> = samples.iter().map(|sample| words(sample)).collect();
    let mutant = |rng: &mut ChaCha8Rng| {
        let mut pieces = samples.choose(rng).unwrap().clone();
        for _ in 0..rng.random_range(1..3) {
            let at = rng.random_range(0..pieces.len());
            let donors = if rng.random() { &awkward } else { samples.choose(rng).unwrap() };
            // A piece of the same sort gets past the syntax more often.
            let like: Vec<_> = donors.iter().filter(|it| sort(it) == sort(pieces[at])).collect();
            match (rng.random_range(0..8), like.choose(rng)) {
                (0, _) => pieces[at] = "",
                (1, _) | (_, None) => pieces.insert(at, donors.choose(rng).unwrap()),
                (_, Some(piece)) => pieces[at] = piece,
            }
        }
        pieces.concat().into_bytes()
    };
    fuzz_with(rounds, mutant, |file| read(str::from_utf8(file).unwrap()));
}

fn sort(piece: &str) -> (bool, bool) {
    (piece.starts_with(char::is_alphabetic), piece.starts_with(char::is_numeric))
}

/// White space stays with the sign before it.
fn words(text: &str) -> Vec<&str> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let joins = |a: &u8, b: &u8| if is_word(a) { is_word(b) } else { b.is_ascii_whitespace() };
    text.as_bytes().chunk_by(joins).map(|word| str::from_utf8(word).unwrap()).collect()
}

fn exercise(program: &Program) {
    let mut interpreter = Interpreter::new(program);
    for length in [0, 1, 60, 600] {
        interpreter.process(&Frame { port: 1, bytes: vec![0xff; length] });
    }
}

#[test]
fn architectures() {
    let samples = [include_str!("../src/starter/architecture.karch")];
    let read = |text: &str| architecture_from_source("mutant", text).map_err(|it| it.to_string());
    fuzz_text(1000, &samples, |text| {
        let architecture = read(text).ok().filter(|it| it.all_elements().count() < 1000);
        architecture.map(|it| Verilog::generate(&it, Target::Sim)).is_some()
    });
}

#[test]
fn names_with_parameters() {
    let here = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let samples = ["firewall:entries=16,open=[22,80]", "mini_nat:inside_address=10.0.0.1"];
    fuzz_text(500, &samples, |spec| {
        load_program(spec, here).map(|it| exercise(&it)).map_err(|it| it.to_string()).is_ok()
    });
    let program = load_program("mini_wall", here).unwrap();
    let refusal = load_architecture("fixed:interval=4294967295", here, Some(&program)).map(drop);
    assert!(refusal.unwrap_err().to_string().contains("the interval must be 1 to"));
    fuzz_text(500, &["fixed:depth=16,bus=256,interval=3"], |spec| {
        load_architecture(spec, here, Some(&program)).map_err(|it| it.to_string()).is_ok()
    });
}

#[test]
fn logic_ir() {
    let source = "packet p: u16; state t: table(u16, 3); state a: array(u8, 3);
        a[t.insert(p, t.lookup(~p).index)] += 1; forward(1, prefix: sign_extend(p, u24), length: p);";
    let made = kugel_compiler::program_from_source("sample", source).unwrap().to_json();
    fuzz_text(3000, &[&made, include_str!("../ir/tests/fixtures/count_and_pass.json")], |text| {
        Program::from_json(text).map(|program| exercise(&program)).is_ok()
    });
}

#[test]
fn machine_code_and_state() {
    let program = load_program("firewall:entries=4", Path::new("")).unwrap();
    let architecture = load_architecture("fixed", Path::new(""), Some(&program)).unwrap();
    let Ok(Verdict::Feasible(mapping)) =
        compile(&program, &architecture, &CompileOptions::default())
    else {
        panic!("a program fits its own architecture")
    };
    let page = include_str!("../docs/corundum.md");
    let state = page.split("```json").nth(1).unwrap().split("```").next().unwrap();
    let boots = |code: &MachineCode, state: &str| {
        let mut options = BlockOptions::default();
        options.boot = State::from_json(state, code).ok();
        options.boot.is_some()
            && application_block(&architecture, code, &options).iter().count() > 0
    };
    assert!(boots(&mapping.code, state));
    fuzz_text(300, &[state], |text| boots(&mapping.code, text));
    fuzz_text(300, &[&mapping.code.to_json()], |text| {
        MachineCode::from_json(text).is_ok_and(|code| boots(&code, state))
    });
}

#[test]
fn manifests() {
    let mut samples: Vec<_> = kugel_library::MANIFESTS.entries().iter().map(|it| it.1).collect();
    samples.push(include_str!("../src/starter/experiment.toml"));
    fuzz_text(3000, &samples, |text| Manifest::parse(text, Path::new("mutant.toml")).is_ok());
}

#[test]
fn captures() {
    let frames = [(1_700_000_000 * pcap::SECOND, vec![1; 5]), (0, vec![2; 16])];
    let other = Form { is_big_endian: true, ticks_per_second: 1024, link: 113, ..Form::USUAL };
    let forms = [Form::USUAL, other];
    let samples = forms.map(|form| {
        let head = form.pcapng_head(&[(14, vec![0; 8]), (2, b"eth0".into())]);
        [
            form.pcap(&frames),
            [head, form.pcapng_frames(&frames), form.simple_block(&[3; 7])].concat(),
        ]
    });
    let mutant = |rng: &mut ChaCha8Rng| {
        let mut file = samples.as_flattened().choose(rng).unwrap().clone();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..file.len());
            file[at] = *[0, 1, 0x7f, 0x80, 0xff, rng.random(), rng.random()].choose(rng).unwrap();
        }
        file.truncate(rng.random_range(0..8 * file.len()));
        file
    };
    let read = |file: &[u8]| {
        Reader::new(file, ReadOptions::default()).and_then(Iterator::collect::<Result<Vec<_>, _>>)
    };
    fuzz_with(50_000, mutant, |file| {
        let Ok(frames) = read(file) else { return false };
        let written = to_pcap(&frames).expect("what is read can be written");
        assert_eq!(read(&written).unwrap(), frames);
        true
    });
}
