//! Stored machine code and state, loaded by today's driver onto Verilog that runs on Icarus.

use crate::sandbox::Sandbox;
use crate::{fixture, text};
use kugel_ir::state_file::State;
use kugel_ir::{Bits, MachineCode};
use kugel_rtlgen::control::{Command, Control, ControlError, write_entries};
use kugel_toolchain::Tool;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};

/// `bench.v` round a pipeline with a 64-bit bus.
struct Simulation {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Simulation {
    fn of(verilog: &Path, sandbox: &Sandbox) -> Self {
        sandbox.write("bench.v", include_str!("bench.v"));
        let mut compile = Tool::ICARUS.command().unwrap();
        compile.current_dir(sandbox.path("")).args(["-g2005", "-o", "bench", "bench.v"]);
        let files = std::fs::read_dir(verilog).unwrap().map(|it| it.unwrap().path());
        compile.args(files.filter(|it| it.extension().is_some_and(|it| it == "v")));
        assert!(compile.status().unwrap().success());
        let mut run = std::process::Command::new("vvp");
        run.arg(sandbox.path("bench")).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = run.spawn().unwrap();
        Self { answers: BufReader::new(process.stdout.take().unwrap()), process }
    }

    fn ask(&mut self, request: char, first: u32, second: u32) -> Option<u32> {
        writeln!(self.process.stdin.as_ref().unwrap(), "{request} {first:x} {second:x}").unwrap();
        let mut answer = String::new();
        self.answers.read_line(&mut answer).unwrap();
        (answer != "none\n").then(|| u32::from_str_radix(answer.trim(), 16).expect(&answer))
    }

    /// Sends a frame of four bytes, and gives the one that leaves.
    fn send(&mut self, frame: u32) -> Option<u32> {
        self.ask('f', frame.swap_bytes(), 0).map(u32::swap_bytes)
    }
}

impl Control for Simulation {
    fn read(&mut self, address: u32) -> Result<u32, ControlError> {
        self.ask('r', address, 0).ok_or(ControlError::Refused(address))
    }

    fn write(&mut self, address: u32, value: u32) -> Result<(), ControlError> {
        self.ask('w', address, value).map(drop).ok_or(ControlError::Refused(address))
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// `state.json` gives the key 0xbeef a count of 0x29.
fn assert_runs_tally(mut pipeline: Simulation, code: &MachineCode) {
    pipeline.install(code).unwrap();
    write_entries(&mut pipeline, code, &State::parse(&text("state.json"), code).unwrap()).unwrap();
    pipeline.command(Command::Start).unwrap();
    let emitted = [0xbeef_0000, 0xdead_0000, 0xbeef_ffff].map(|frame| pipeline.send(frame));
    assert_eq!(emitted, [Some(0xbeef_002a), None, Some(0xbeef_002b)]);
    assert_eq!(pipeline.read_state(code, "counts", 2).unwrap(), Bits::from_hex(16, "0x2b"));
    let counters = pipeline.counters().unwrap();
    assert_eq!([counters.frames_in, counters.frames_out, counters.frames_dropped], [3, 2, 1]);
}

#[test]
fn a_chip_of_the_first_release_loads_its_machine_code() {
    let code = MachineCode::from_json(&text("verilog/machine-code.json")).unwrap();
    let sandbox = Sandbox::new();
    assert_runs_tally(Simulation::of(&fixture("verilog"), &sandbox), &code);
}

#[test]
fn todays_flex_runs_machine_code_of_the_first_release() {
    let code = MachineCode::from_json(&text("machine-code/tally.json")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.run(&["rtl", &code.architecture, "-o", "rtl"]).expect(0, &[]);
    assert_runs_tally(Simulation::of(&sandbox.path("rtl"), &sandbox), &code);
}
