//! What all commands have in common.

use crate::sandbox::{Ended, Sandbox};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

#[test]
fn the_manual_names_every_command() {
    let help = Sandbox::new().kugel("--help").expect(0, &[]).stdout;
    let listing = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let lines = listing.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let commands: Vec<_> = lines.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"run"), "{help}");
    for command in commands.into_iter().filter(|command| *command != "help") {
        assert!(
            include_str!("../../docs/cli.md").contains(&format!("`kugel {command}")),
            "{command}"
        );
    }
}

#[test]
fn with_json_a_failure_is_one_object_too() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("--json check nothing", "nothing"),
        ("compile nat --json", "--arch"),
        ("compiel --json", "compile"),
        ("run nat --in 0=none --out out --json", "none"),
    ] {
        let ended = sandbox.kugel(line).expect(2, &[cause]);
        assert!(ended.json()["error"].as_str().unwrap().contains(cause));
        assert_eq!(sandbox.kugel(&line.replace("--json", "")).expect(2, &[cause]).stdout, "");
    }
}

#[test]
fn closed_pipes_change_no_exit_code() {
    let sandbox = Sandbox::new();
    for (arguments, code) in [
        (&["list"][..], 0),
        (&["--help"], 0),
        (&["check", "nothing", "--json"], 2),
        (&["nothing"], 2),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(arguments);
        let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(code), "{arguments:?}");
    }
}

#[test]
fn a_result_that_cannot_be_printed_is_a_failure() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let ended = Ended::from(Sandbox::new().command(&["list"]).stdout(full).output().unwrap());
    ended.expect(4, &["cannot print the result"]);
}

#[test]
fn a_slow_command_says_what_it_is_doing_on_standard_error() {
    let sandbox = Sandbox::new();
    let mut command =
        sandbox.command(&["sim", "switch", "--port", "connect:none:sync=true", "--patience", "1h"]);
    let mut kugel = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(kugel.stderr.take().unwrap()).lines().map(Result::unwrap);
    let is_shown = lines.any(|line| line.starts_with("progress: waiting for the peer of port 0"));
    kugel.kill().unwrap();
    assert!(is_shown && kugel.wait_with_output().unwrap().stdout.is_empty());
}

#[test]
fn flags_take_units() {
    let sandbox = Sandbox::new();
    for (folder, clock) in [("a", "125"), ("b", "0.125GHz")] {
        sandbox
            .kugel(&format!("corundum passthrough --arch fixed -o {folder} --clock {clock}"))
            .expect(0, &[]);
    }
    assert_eq!(sandbox.read("a/.kugel-files.json"), sandbox.read("b/.kugel-files.json"));
    for (line, phrase) in [
        ("cost none --clock 500Mhz --timeout 2min", "`none`"),
        ("explore none --memory 8GB --budget 1e3", "`none`"),
        ("explore none --budget 1,000", "a comma"),
        (
            "sim switch --port connect:s:sync=true --clock 500 --queue 64KB --rate 100GB/s",
            "capital B",
        ),
    ] {
        sandbox.kugel(line).expect(2, &[phrase]);
    }
}
