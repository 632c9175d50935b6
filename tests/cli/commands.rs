//! `check`, `list`, `doctor` and `compile`.

use crate::pcap::Form;
use crate::sandbox::{Ended, Sandbox};

#[test]
fn everything_that_is_listed_passes_check_by_name_and_as_a_file() {
    let sandbox = Sandbox::new();
    let listing = sandbox.kugel("list --json").expect(0, &[]).json();
    let text = sandbox.kugel("list").stdout;
    for (section, extension) in [("programs", ".kprog"), ("manifests", ""), ("spaces", "")] {
        for entry in listing[section].as_array().unwrap() {
            let (name, summary) =
                (entry["name"].as_str().unwrap(), entry["summary"].as_str().unwrap());
            assert!(!summary.is_empty() && text.contains(summary), "{name}");
            // Checking a manifest compiles all of its programs.
            if section == "programs" || name == "memcached-quick.toml" {
                let file = format!("my {name}{extension}");
                sandbox.write(&file, sandbox.run(&["list", name]).expect(0, &[]).stdout);
                let check = |it| sandbox.run(&["check", it, "--json"]).expect(0, &[]).json();
                assert_eq!(check(name), check(&file));
            }
        }
    }
    for name in ["passthrough", "nat", "firewall", "memcached", "fixed", "memcached-skew.toml"] {
        assert!(listing.to_string().contains(&format!("\"name\":\"{name}\"")), "{name}");
    }
    sandbox.kugel("list nothing").expect(2, &["nothing"]);
}

#[test]
fn check_points_at_the_fault_in_each_kind_of_file() {
    let sandbox = Sandbox::new();
    for (name, text, phrases) in [
        ("a b.kprog", "packet p: u8;\nforward(prot);", &["a b.kprog:2", "prot"][..]),
        ("m.toml", "[load]\nskwe = 1", &["m.toml:2", "did you mean `skew`?"]),
        ("p.json", r#"{"format": "kugel-logic", "version": 9}"#, &["p.json", "version 9"]),
        ("c.json", r#"{"format": "kugel-machine-code", "version": 1}"#, &["c.json", "missing"]),
    ] {
        sandbox.write(name, text);
        sandbox.run(&["check", name]).expect(2, phrases);
    }
    sandbox.kugel("check nat:entrys=4").expect(2, &["did you mean `entries`?"]);
    sandbox.kugel("check nat:entries=3").expect(2, &["power of two"]);
}

#[test]
fn the_manuals_logic_ir_example_runs() {
    let sandbox = Sandbox::new();
    let page = include_str!("../../docs/logic-ir.md");
    sandbox.write("p.json", page.split("```json").nth(1).unwrap().split("```").next().unwrap());
    sandbox.write("in", Form::USUAL.pcap(&vec![(0, vec![9; 20]); 3]));
    sandbox.kugel("compile p.json --arch fixed").expect(0, &[]);
    sandbox.kugel("run p.json --in 0=in --out out").expect(0, &[]);
    let numbered = [0, 1, 2].map(|number| (0, [vec![number], vec![9; 20]].concat()));
    assert_eq!(crate::pcap::read(&sandbox.path("out/port1.pcap")), numbered);
}

#[test]
fn compile_gives_each_verdict_its_exit_code_and_writes_only_code_that_works() {
    let sandbox = Sandbox::new();
    let compile = |flags: &str| sandbox.kugel(&format!("compile nat -o code.json --json {flags}"));
    assert_eq!(compile("--arch fixed").expect(0, &[]).json()["verdict"], "feasible");
    let code = sandbox.read("code.json");
    assert_eq!(
        sandbox.kugel("check code.json --json").expect(0, &[]).json()["kind"],
        "machine code"
    );

    for (flags, status, verdict) in [
        ("--arch flex:stages=1 --no-advice", 1, "infeasible"),
        ("--arch flex:stages=30,alus=14 --timeout 0", 3, "unknown"),
    ] {
        let json = compile(flags).expect(status, &[]).json();
        assert!(json["verdict"] == verdict && json["reason"].is_string(), "{json}");
    }
    compile("--arch fixed --timeout soon").expect(2, &["seconds"]);
    assert_eq!(sandbox.read("code.json"), code);
    sandbox
        .kugel("compile nat --arch fixed -o no/code.json")
        .expect(2, &["cannot write no/code.json"]);
    for command in
        ["rtl flex:stages=1 --program nat -o out", "corundum nat --arch flex:stages=1 -o out"]
    {
        sandbox.kugel(command).expect(1, &["does not fit"]);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_missing_tool_is_named_with_its_package() {
    let sandbox = Sandbox::new();
    sandbox.write("in", Form::USUAL.pcap(&[]));
    let without_tools = |line: &str| -> Ended {
        let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
        command.env("PATH", sandbox.path("")).output().unwrap().into()
    };
    let verilator = |json: serde_json::Value| {
        json["tools"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["program"] == "verilator")
            .unwrap()
            .clone()
    };
    assert!(verilator(sandbox.kugel("doctor --json").json())["version"].is_string());
    assert!(verilator(without_tools("doctor --json").expect(4, &[]).json())["version"].is_null());
    assert!(without_tools("doctor").stdout.contains("apt-get install verilator"));
    without_tools("run nat --arch fixed --in 0=in --out out")
        .expect(4, &["apt-get install verilator"]);
    without_tools("run nat --in 0=in --out out").expect(0, &[]);
}
