mod script;

use super::run::Prepared;
use crate::failure::{Failure, Outcome, Status};
use crate::terminal::Terminal;
use kugel_ir::PORT_WIDTH;
use kugel_ir::metadata::Packet;
use kugel_ir::traffic_manager::{Action, Origin, TrafficManager};
use script::{Expectation, Script, hex};
use serde_json::json;
use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters.
    program: String,
    /// The test: `packet`, `expect` and `add` lines, as for p4c.
    #[arg(value_name = "FILE.stf")]
    test: PathBuf,
    /// Run this architecture's Verilog, not the interpreter.
    #[arg(long)]
    arch: Option<String>,
}

impl super::NamesProgram for Arguments {
    fn program(&mut self) -> Option<&mut String> {
        Some(&mut self.program)
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let program = super::compile::program(&arguments.program, terminal)?;
    let (switch, name) = (program.schema().switch, arguments.test.display().to_string());
    let script = Script::read(&arguments.test, switch.map_or(1 << PORT_WIDTH, |it| it.ports))?;
    let mut backend = Prepared::new(&program, arguments.arch.as_deref(), script.entries.clone())?
        .start(true, false)?;
    let (mut manager, mut sent) =
        (TrafficManager::new(switch), BTreeMap::<u16, Vec<Vec<u8>>>::new());
    for (time_ns, port, bytes) in &script.packets {
        backend.change_entries(*time_ns)?;
        let mut passes = VecDeque::from([Packet::arriving(*port, bytes.clone(), *time_ns)]);
        while let Some(packet) = passes.pop_front() {
            let (origin, mut waiting) = (Origin::of(&packet), Some(packet));
            let enter = |place: &mut Packet| Ok(waiting.take().map(|it| *place = it).is_some());
            backend.run(enter, |result, plane| {
                let act = |action| match action {
                    Action::Pass(packet) => passes.push_back(*packet),
                    Action::Send { port, bytes } => sent.entry(port).or_default().push(bytes),
                };
                if let Some(emitted) = result {
                    manager.route(origin, emitted.clone(), &plane.groups, act);
                }
                Ok(())
            })?;
        }
    }
    let differences = differences(&name, &script, &sent);
    let (packets, expected) = (
        script.packets.len(),
        script.expected.values().flatten().filter(|it| !it.is_open()).count(),
    );
    let json = json!({ "passed": differences.is_empty(), "packets": packets, "expected": expected, "differences": differences, "warnings": terminal.warnings() });
    if differences.is_empty() {
        return terminal.result(
            format_args!("{name}: passed; {packets} packets in, and {expected} out as expected"),
            &json,
        );
    }
    terminal.result(format_args!("{}\n{name}: failed", differences.join("\n")), &json)?;
    Err(Failure::reported(Status::Infeasible))
}

/// As in p4c's runner, only the ports that the file names are watched.
fn differences(name: &str, script: &Script, sent: &BTreeMap<u16, Vec<Vec<u8>>>) -> Vec<String> {
    let mut differences = Vec::new();
    for (port, expected) in
        script.expected.iter().filter(|it| !it.1.iter().any(Expectation::is_open))
    {
        let frames = sent.get(port).map_or(&[][..], Vec::as_slice);
        for at in 0..expected.len().max(frames.len()) {
            differences.extend(match (expected.get(at), frames.get(at)) {
                (Some(wanted), Some(frame)) => wanted.difference(frame).map(|it| {
                    format!("{name}:{}: frame {} on port {port} differs\n{it}", wanted.line, at + 1)
                }),
                (Some(wanted), None) => {
                    let elsewhere = sent.iter().find(|(own, frames)| {
                        *own != port && frames.iter().any(|it| wanted.difference(it).is_none())
                    });
                    let hint = elsewhere.map_or(String::new(), |(port, _)| {
                        format!("; such a frame left by port {port}")
                    });
                    Some(format!(
                        "{name}:{}: frame {} on port {port} never left{hint}",
                        wanted.line,
                        at + 1
                    ))
                }
                (None, frame) => frame.map(|it| {
                    format!(
                        "{name}: frame {} on port {port} is not expected\n  received {}",
                        at + 1,
                        hex(it)
                    )
                }),
            });
        }
    }
    differences
}
