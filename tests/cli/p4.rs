//! P4 programs, their entries and their packet tests.

use crate::pcap::Form;
use crate::sandbox::Sandbox;
use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const TESTS: [&str; 7] = ["order", "arithmetic", "parser", "tables", "state", "hashes", "copies"];

fn with_fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    for folder in ["tests/fixtures/p4", "docs/examples"] {
        for file in fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), sandbox.path("").join(file.file_name())).unwrap();
        }
    }
    sandbox
}

fn assert_pass(sandbox: &Sandbox, names: &[&str], flags: &str) {
    for name in names {
        let json = sandbox
            .kugel(&format!("test {name}.p4 {name}.stf --json {flags}"))
            .expect(0, &[])
            .json();
        assert!(json["passed"] == true && json["expected"].as_u64() > Some(0), "{json}");
    }
}

#[test]
fn the_packet_tests_pass_in_the_interpreter() {
    assert_pass(&with_fixtures(), &TESTS, "");
}

#[test]
fn copies_and_further_passes_are_right_on_the_rtl() {
    assert_pass(&with_fixtures(), &["copies"], "--arch fixed");
}

#[test]
#[ignore = "run by make test-p4"]
fn the_packet_tests_pass_on_the_rtl() {
    let sandbox = with_fixtures();
    assert_pass(&sandbox, &TESTS, "--arch fixed");
    assert_pass(&sandbox, &["ipv4"], "--arch rmt:stages=3");
}

#[test]
fn a_failed_test_shows_what_differs_and_a_wrong_one_is_refused() {
    let sandbox = with_fixtures();
    let run = |text: &str| {
        sandbox.write("t.stf", text);
        sandbox.kugel("test passthrough t.stf")
    };
    run("expect 1 a*\npacket 0 ab cd # Only its start is compared.").expect(0, &[]);
    for (text, shown) in [
        (
            "packet 0 abcd\nexpect 1 ab0d",
            "t.stf:2: frame 1 on port 1 differs\n  expected ab0d\n  received abcd\n             ^ from byte 1",
        ),
        ("packet 0 abcd\nexpect 1 ab $", "^^ from byte 1"),
        ("packet 0 abcd\nexpect 2 abcd", "never left; such a frame left by port 1"),
        ("packet 0 abcd\npacket 1 01\nexpect 0 01", "frame 1 on port 1 is not expected"),
    ] {
        let stdout = run(text).expect(1, &[]).stdout;
        assert!(stdout.contains(shown), "{stdout}");
    }
    run("packet 16 ab").expect(2, &["t.stf:1", "a port from 0 to 15"]);
    run("\npacket 0 abc").expect(2, &["t.stf:2", "whole bytes"]);
    run("pakcet 0 ab").expect(2, &["t.stf:1", "no command"]);
}

#[test]
fn flags_and_parameters_reach_the_preprocessor_and_the_pipeline() {
    let sandbox = with_fixtures();
    sandbox.write(
        "own/t.p4",
        "#if LEVEL != 2 || !defined(ON)\n#error no\n#endif\n#include <order.p4>",
    );
    sandbox.kugel("check own/t.p4 -I . -DLEVEL=2 -D ON").expect(0, &[]);
    sandbox.kugel("check own/t.p4:-I..,-DLEVEL=2,ports=16 -DON").expect(0, &[]);
    sandbox.kugel("check own/t.p4 -I . -DON").expect(2, &["#error no", "t.p4:2"]);
    sandbox.kugel("check own/t.p4:LEVEL=2").expect(2, &["-DLEVEL=2"]);
    sandbox.kugel("check nat -DON").expect(2, &["for a P4 program"]);
    // The port's upper bits are dropped with the frame, and do not wrap.
    sandbox.write(
        "t.stf",
        sandbox.read("ipv4.stf").replace("=> 2 ", "=> 18 ").replace("expect 2", "packet 2 00 #"),
    );
    sandbox.kugel("test ipv4.p4:ports=16 t.stf").expect(0, &[]);
    for (program, has_manager) in [("ipv4.p4", false), ("copies.p4", true)] {
        let json = sandbox
            .kugel(&format!("rtl fixed --program {program} -o rtl-{has_manager} --json"))
            .expect(0, &[])
            .json();
        assert_eq!(json["top"] == "kugel_switch", has_manager);
    }
}

/// Gives the state after these frames, as an entries file.
fn state_after(sandbox: &Sandbox, program: &str, entries: &str, frames: &[[u8; 4]]) -> String {
    let frames: Vec<_> = frames.iter().map(|it| (0, it.to_vec())).collect();
    sandbox.write("in.pcap", Form::USUAL.pcap(&frames));
    sandbox.write("e.txt", entries);
    let line =
        format!("run {program} --in 0=in.pcap --out out --entries e.txt --dump-state after.txt");
    sandbox.kugel(&line).expect(0, &[]);
    sandbox.read("after.txt")
}

#[test]
fn counters_digests_and_listed_entries_can_be_read_and_loaded_again() {
    let sandbox = with_fixtures();
    let entries =
        "add flows 7 => colour\ntable_add flows colour 8 =>\ndelete flows 7\nadd flows 6 => colour";
    let state = state_after(
        &sandbox,
        "state.p4",
        entries,
        &[[3, 8, 0, 0], [3, 6, 0, 0], [3, 8, 0, 0], [4, 9, 0, 0]],
    );
    for line in [
        "set In.seen[3] => packets=3 bytes=12",
        "add In.flows h.x.a=6 => In.colour $entry=2",
        "set In.own_count[1] => packets=2",
        "set In.own_count[2] => packets=1",
        "set digests.receiver1_bits8[0] => item0=9",
        "set failed_assertions => 1",
    ] {
        assert!(state.contains(line), "{line}: {state}");
    }
    assert_eq!(state_after(&sandbox, "state.p4", &state, &[[9; 4]]), state);
    let state = state_after(&sandbox, "tables.p4", "", &[[9; 4]]);
    assert!(state.contains("add In.listed h.x.a=17 h.x.b=2 => In.put 2"), "{state}");
    state_after(&sandbox, "tables.p4", &state, &[[9; 4]]);
}

#[test]
fn the_tutorials_json_is_read_and_wrong_entries_are_refused() {
    let sandbox = with_fixtures();
    let json = r#"{ "target": "bmv2", "table_entries": [
        { "table": "In.prefixes", "default_action": true, "action_name": "In.put", "action_params": { "value": 1 } },
        { "table": "In.prefixes", "match": { "h.x.a": [3], "h.x.b": [128, 1] }, "action_name": "In.add", "action_params": { "value": "0x2" } },
        { "table": "In.rules", "match": { "span": [8, 15] }, "priority": 2, "action_name": "NoAction" } ] }"#;
    let state = state_after(&sandbox, "tables.p4", json, &[[9; 4]]);
    for line in [
        "default In.prefixes => In.put 1",
        "h.x.a=3 h.x.b=128/1 => In.add 2",
        "h.x.a=* span=8-15 => NoAction",
    ] {
        assert!(state.contains(line), "{line}: {state}");
    }
    let copies = r#"{ "multicast_group_entries": [{ "multicast_group_id": 5, "replicas": [{ "egress_port": 2, "instance": 1 }] }],
        "clone_session_entries": [{ "clone_session_id": 9, "replicas": [{ "egress_port": 6, "instance": 1 }] }] }"#;
    let state = state_after(&sandbox, "copies.p4", copies, &[[9; 4]]);
    assert!(state.contains("group 5 => 2:1") && state.contains("session=9 => port=6"), "{state}");
    for (entries, cause) in [
        (
            &*json.replace("\"span\"", "\"spam\""),
            "e.txt:table_entries:3: there is no key `spam`; did you mean `span`?",
        ),
        (&json.replace("\"priority\"", "\"weight\""), "unknown field `weight`"),
        (&json[..40], "line 2"),
        ("\ntable_add prefixs put 1 0/0 => 1", "e.txt:2: there is no table `prefixs`"),
        ("table_add rules put 0&&&0 1->2 => 1", "`priority` is missing"),
        ("table_add prefixes put 256 0/0 => 1", "does not fit in 8 bits"),
        ("table_add keyless put => 1", "takes no entries"),
        ("table_add spread put 1 => 1", "has an action profile"),
        ("table_delete prefixes 0", "no such entry"),
        ("table_delete prefixes", "table_delete TABLE HANDLE"),
        ("mirroring_add_mc 1 2", "`mirroring_add_mc` is not supported"),
    ] {
        sandbox.write("e.txt", entries);
        sandbox.kugel("run tables.p4 --in 0=in.pcap --out out --entries e.txt").expect(2, &[cause]);
    }
}

#[test]
fn a_verdict_and_an_explanation_name_the_programs_tables_and_lines() {
    let sandbox = with_fixtures();
    let verdict =
        sandbox.kugel("compile ipv4.p4 --arch rmt:stages=2,tcams=0").expect(1, &[]).stdout;
    assert!(verdict.contains("Route.routes"), "{verdict}");
    state_after(&sandbox, "tables.p4", "table_add prefixes put 1 0/0 => 5", &[[0, 1, 2, 3]]);
    let shown = sandbox
        .kugel("run tables.p4 --in 0=in.pcap --out out --entries e.txt --explain 1")
        .expect(0, &[])
        .stdout;
    assert!(
        shown.contains("tables.p4:19") && shown.contains("in In.prefixes: hit => In.put 5"),
        "{shown}"
    );
}
