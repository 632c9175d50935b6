mod inputs;
mod outputs;

use super::compile::machine_code;
use super::working_folder;
use crate::failure::{Failure, Outcome};
use crate::terminal::Terminal;
use inputs::Inputs;
use kugel_compiler::load_architecture;
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Interpreter, Program};
use kugel_rtlgen::{Model, Pace};
use kugel_toolchain::{interrupt, progress};
use outputs::{Counts, Outputs, TRACE_FILE, port_file};
use serde_json::json;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters.
    program: String,
    /// Run this architecture's Verilog, not the interpreter.
    #[arg(long)]
    arch: Option<String>,
    /// Tie the machine code to constants, which simulates faster than loading it over AXI4-Lite.
    #[arg(long, requires = "arch")]
    bake: bool,
    /// Also write the waveforms, as DIR/trace.vcd.
    #[arg(long, requires = "arch")]
    trace: bool,
    #[command(flatten)]
    captures: inputs::Arguments,
    /// The folder for the output, as portN.pcap.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let program = super::compile::program(&arguments.program, terminal)?;
    let mut inputs = arguments.captures.open()?;
    let hardware = arguments.arch.as_ref().map(|arch| mapped(&program, arch)).transpose()?;
    interrupt::watch();
    let mut outputs = Outputs::open(&arguments.out, arguments.trace)?;
    let cycles = match &hardware {
        Some(hardware) => simulate(hardware, arguments, &mut inputs, &mut outputs).map(Some)?,
        None => interpret(&program, &mut inputs, &mut outputs).map(|()| None)?,
    };
    interrupt::check()?;
    let Counts { dropped, sent, foreign } = outputs.commit()?;

    let mut remarks = inputs.remarks();
    remarks.extend(foreign.iter().map(|path| {
        format!("warning: {} is not from this run, and is left as it is", path.display())
    }));
    remarks.iter().for_each(|remark| terminal.note(remark));
    let frames_in = dropped + sent.values().sum::<u64>();
    let mut text = format!("{frames_in} frames in, {dropped} dropped");
    text.extend(cycles.map(|cycles| format!(", in {cycles} cycles")));
    for (&port, count) in &sent {
        text += &format!("\n{}: {count} frames", arguments.out.join(port_file(port)).display());
    }
    if arguments.trace {
        text += &format!("\n{}: waveforms", arguments.out.join(TRACE_FILE).display());
    }
    let json = json!({
        "frames_in": frames_in,
        "dropped": dropped,
        "frames_out": sent,
        "cycles": cycles,
        "remarks": remarks,
    });
    terminal.result(text, &json)
}

fn mapped(program: &Program, arch: &str) -> Outcome<(Architecture, MachineCode)> {
    let architecture = load_architecture(arch, working_folder(), Some(program))?;
    let code = machine_code(program, &architecture, arch)?;
    Ok((architecture, code))
}

/// The same items, counted in the progress display.
fn with_progress<T>(frames: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    const FRAMES_AN_UPDATE: u64 = 100;
    let phase = progress::phase("running the frames");
    frames.zip(1u64..).map(move |(frame, count)| {
        if count.is_multiple_of(FRAMES_AN_UPDATE) {
            phase.rename(format!("running the frames: {count} so far"));
        }
        frame
    })
}

fn interpret(program: &Program, inputs: &mut Inputs, outputs: &mut Outputs) -> Outcome {
    let mut interpreter = Interpreter::new(program);
    with_progress(inputs).try_for_each(|input| {
        let (time, frame) = input?;
        outputs.record(time, interpreter.process(&frame))?;
        Ok(interrupt::check()?)
    })
}

/// Gives the cycles that all frames took.
fn simulate(
    (architecture, code): &(Architecture, MachineCode),
    Arguments { bake, trace, out, .. }: &Arguments,
    inputs: &mut Inputs,
    outputs: &mut Outputs,
) -> Outcome<u64> {
    let build = if *trace { Model::build_traced } else { Model::build };
    let mut pipeline = build(architecture, bake.then_some(code))?.instantiate();
    let loading = progress::phase("loading the machine code");
    pipeline.load(code)?;
    drop(loading);
    let trace_path = out.join(TRACE_FILE);
    if *trace {
        pipeline.begin_trace(outputs.create_trace()?).map_err(Failure::unwritable(&trace_path))?;
    }
    // Of the frames in the pipeline, whose results come in the same order.
    let times = RefCell::new(VecDeque::new());
    let frames = with_progress(inputs).map(|input| {
        input.map(|(time, frame)| {
            times.borrow_mut().push_back(time);
            frame
        })
    });
    let deliver = |result| {
        outputs.record(times.borrow_mut().pop_front().expect("a result has a frame"), result)
    };
    let start = pipeline.cycles();
    pipeline.stream(frames, || Pace::BACK_TO_BACK, deliver)?;
    pipeline.end_trace().map_err(Failure::unwritable(&trace_path))?;
    Ok(pipeline.cycles() - start)
}
