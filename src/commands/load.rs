use crate::failure::{Failure, Outcome};
use crate::terminal::Terminal;
use kugel_corundum_glue::{Bar, Board};
use kugel_ir::MachineCode;
use kugel_ir::state_file::{Entry, State};
use kugel_toolchain::{interrupt, read_text};
use serde_json::json;
use std::fmt::Display;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// Machine code, from `kugel corundum` or `kugel compile`.
    #[arg(required_unless_present = "bypass")]
    code: Option<PathBuf>,
    /// The application BAR's file, as in /sys/bus/pci/devices/0000:03:00.0/resource2.
    #[arg(long, value_name = "FILE")]
    device: PathBuf,
    /// Entries to store before the program starts.
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Load nothing: print the counters, and the entries of these state objects.
    #[arg(long, value_name = "NAME", num_args = 0.., conflicts_with = "state")]
    read: Option<Vec<String>>,
    /// Load nothing: send traffic round the pipeline until the next load.
    #[arg(long, conflicts_with_all = ["code", "state", "read"])]
    bypass: bool,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let code =
        arguments.code.as_deref().map(|path| read(path, MachineCode::from_json)).transpose()?;
    let state =
        code.as_ref().map(|code| read_state(arguments.state.as_deref(), code)).transpose()?;
    let device = &arguments.device;
    let bar = Bar::open(device).map_err(|cause| {
        Failure::bad_input(format!("cannot use {} as the device: {cause}", device.display()))
    })?;
    let mut board = Board::attach(bar)?;
    let (mut text, mut found) = (String::new(), State::default());
    match (code.zip(state), &arguments.read) {
        (None, _) => board.bypass()?,
        (Some(_), Some(names)) if names.is_empty() => {}
        (Some((code, _)), Some(names)) => found = board.dump(&code, names)?,
        (Some((code, state)), None) => {
            // Traffic waits during a load, so one Ctrl-C must not leave it half done.
            interrupt::watch();
            board.load(&code, &state)?;
            text =
                format!("loaded `{}` and {} state entries\n", code.program, state.entries().len());
        }
    }

    let (counts, is_bypassed) = (board.frame_counts()?, board.is_bypassing());
    text += &format!(
        "traffic goes {} the pipeline\nframes: {} in, {} out, {} dropped, {} bad, {} for no port\n",
        if is_bypassed { "round" } else { "through" },
        counts.frames_in,
        counts.frames_out,
        counts.frames_dropped,
        counts.bad_frames,
        counts.stray_frames
    );
    let line = |Entry { state, index, value }: &Entry| format!("{state}[{index}] = {value}\n");
    text.extend(found.entries().iter().map(line));
    let mut json = found.to_json();
    (json["counters"], json["is_bypassed"]) = (json!(counts), json!(is_bypassed));
    terminal.result(text, &json)
}

pub fn read_state(path: Option<&Path>, code: &MachineCode) -> Outcome<State> {
    path.map_or(Ok(State::default()), |path| read(path, |text| State::parse(text, code)))
}

fn read<T, E: Display>(path: &Path, parse: impl FnOnce(&str) -> Result<T, E>) -> Outcome<T> {
    let refuse = |cause: &dyn Display| Failure::bad_input(format!("{}: {cause}", path.display()));
    parse(&read_text(path).map_err(|cause| refuse(&cause))?).map_err(|cause| refuse(&cause))
}
