//! What `compile` and `check` say of a program, beyond whether it fits.

use crate::pcap::{self, Form};
use crate::sandbox::Sandbox;
use std::process::Command;

const MASKED: &str =
    "state s: array(u32, 256); packet p: u32[2]; p[1] = s[(p[0] + 1) as u8]; forward(1);";
const FLOOD: &str =
    "packet p: u8; for port in 0..4 { if ingress_port != port { forward(port); } } drop;";

#[test]
fn a_field_in_a_partial_word_runs_in_the_rtl_as_in_the_interpreter() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.kprog",
        "header H { a: u32, b: u16 } packet p: H; if p.b == 0x0405 { drop; } p.b += 0x81; forward(1);",
    );
    let frames = (1..80)
        .flat_map(|length| [0, 0xf0].map(|start| (start..=255).cycle().take(length).collect()));
    sandbox.write("in", Form::USUAL.pcap(&Vec::from_iter((0..).step_by(1000).zip(frames))));
    let run = |flags: &str| {
        sandbox.kugel(&format!("run p.kprog --in 0=in --out out {flags}")).expect(0, &[]);
        pcap::read(&sandbox.path("out/port1.pcap"))
    };
    let expected = run("");
    assert_eq!(expected.len(), 79 + 5);
    assert!(run("--arch banzai:stages=3,alus=2,lanes=1,atoms=0,prefix=8") == expected);
}

#[test]
fn every_command_that_compiles_gives_the_remedies() {
    let sandbox = Sandbox::new();
    sandbox.write("p.kprog", MASKED);
    sandbox.write("in", Form::USUAL.pcap(&[]));
    let arch = "flex:stages=2,alus=1,prefix=8,ram_depth=512";
    let json =
        sandbox.kugel(&format!("compile p.kprog --arch {arch} --json")).expect(1, &[]).json();
    assert_eq!(json["cause"], json["causes"][0]);
    assert_eq!(json["cause"]["settings"], serde_json::json!(["stages=3", "ram_depth=256"]));
    let suggested = json["suggestion"]["arch"].as_str().unwrap();
    sandbox.kugel(&format!("compile p.kprog --arch {suggested}")).expect(0, &[]);
    let brief = sandbox.kugel(&format!("compile p.kprog --arch {arch} --json --no-advice")).json();
    assert_eq!(brief["cause"]["settings"], serde_json::json!([]));
    sandbox.write(
        "m.toml",
        format!("nic = {{ program = \"p.kprog\", arch = \"{arch}\", clock = \"1 GHz\" }}"),
    );
    for line in [
        format!("run p.kprog --arch {arch} --in 0=in --out out"),
        format!("rtl {arch} --program p.kprog -o rtl"),
        "check m.toml".to_owned(),
    ] {
        sandbox
            .kugel(&line)
            .expect(1, &["set stages=3 or ram_depth=256", "more of `ram_depth` hurts"]);
    }
}

#[test]
fn every_command_that_reads_a_program_warns_of_code_that_cannot_run() {
    let sandbox = Sandbox::new();
    sandbox.write("p.kprog", FLOOD);
    sandbox.write("in", Form::USUAL.pcap(&[]));
    sandbox.write("m.toml", "nic = { program = \"p.kprog\", clock = \"1 GHz\" }");
    sandbox.write("s.toml", "programs = [\"p.kprog\"]\narchitecture = [{ arch = \"fixed\" }]");
    for line in [
        "check p.kprog",
        "check m.toml",
        "check s.toml",
        "compile p.kprog --arch fixed",
        "run p.kprog --in 0=in --out out",
        "rtl fixed --program p.kprog -o rtl",
        "corundum p.kprog --arch fixed -o block",
    ] {
        sandbox.kugel(line).expect(0, &["warning: the last round of this loop can never run"]);
    }
    assert_eq!(
        sandbox.kugel("check p.kprog --json").json()["warnings"].as_array().unwrap().len(),
        1
    );
}

#[test]
fn the_time_limit_ends_a_compilation_that_never_would() {
    let sandbox = Sandbox::new();
    assert!(Command::new("mkfifo").arg(sandbox.path("silent.kprog")).status().unwrap().success());
    let json = sandbox
        .kugel("compile silent.kprog --arch fixed --timeout 10ms --json")
        .expect(3, &[])
        .json();
    assert_eq!(json["verdict"], "unknown");
}

#[test]
fn a_huge_space_is_sampled_and_a_doubtful_claim_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("p.kprog", MASKED);
    let space = |monotone: &str, parameters: &str| {
        let architecture = format!(
            "arch = \"flex:prefix=8\"\nmonotone = {monotone}\nparameters = {{ {parameters} }}"
        );
        sandbox
            .write("s.toml", format!("programs = [\"p.kprog\"]\n[[architecture]]\n{architecture}"));
        sandbox.kugel("check s.toml --json").expect(0, &[]).json()
    };
    let range = "{ from = 1, to = 46 }";
    let huge = space(
        "[\"stages\", \"alus\"]",
        &format!("stages = {range}, alus = {range}, lanes = {range}"),
    );
    assert!(
        huge["summary"].as_str().unwrap().contains("designs from all over it were built"),
        "{huge}"
    );
    assert_eq!(huge["warnings"], serde_json::json!([]));
    let doubtful = space("[\"ram_depth\"]", "stages = 2, alus = 1, ram_depth = [64, 256, 512]");
    let warning = doubtful["warnings"][0].as_str().unwrap();
    assert!(warning.contains("may fit ram_depth=256 and not ram_depth=512"), "{warning}");
    let explored = sandbox.kugel("explore s.toml --search --budget 1 --out out").stderr;
    assert_eq!(explored.matches(warning).count(), 1, "{explored}");
    assert!(sandbox.read("out/report.html").contains("is listed as monotone"));
}
