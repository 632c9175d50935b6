use crate::failure::{Failure, Outcome};
use crate::terminal::Terminal;
use kugel_control_plane::{Driver, EntriesFile};
use kugel_corundum_glue::{Bar, Board};
use kugel_ir::MachineCode;
use kugel_ir::state_file::{Entry, State};
use kugel_rtlgen::switch;
use kugel_toolchain::{interrupt, progress, read_text};
use serde_json::json;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Arguments {
    /// Machine code, from `kugel corundum` or `kugel compile`.
    #[arg(required_unless_present = "bypass")]
    code: Option<PathBuf>,
    /// Corundum's device, as in /dev/mqnic0, or without its driver the application BAR's file, as in
    /// /sys/bus/pci/devices/0000:03:00.0/resource2.
    #[arg(long, value_name = "FILE")]
    device: PathBuf,
    /// Entries to store before the program starts.
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// The same, from an entries file. Its times count from the start of the program, and the
    /// command ends after the last.
    #[arg(long, value_name = "FILE", conflicts_with_all = ["state", "read", "bypass"])]
    entries: Option<PathBuf>,
    /// Load nothing: print the counters, and the entries of these state objects.
    #[arg(long, value_name = "NAME", num_args = 0.., conflicts_with = "state")]
    read: Option<Vec<String>>,
    /// Load nothing: send traffic round the pipeline until the next load.
    #[arg(long, conflicts_with_all = ["code", "state", "read"])]
    bypass: bool,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let prepare = |path| {
        let (code, schema) = read(path, MachineCode::with_schema_from_json)?;
        let driver =
            Driver::new(schema, &code, EntriesFile::read_if_named(arguments.entries.as_deref())?)?;
        Outcome::Ok((initial_state(arguments.state.as_deref(), &code, &driver)?, code, driver))
    };
    let prepared = arguments.code.as_deref().map(prepare).transpose()?;
    let device = &arguments.device;
    let bar = Bar::open(device).map_err(|cause| {
        Failure::bad_input(format!("cannot use {} as the device: {cause}", device.display()))
    })?;
    let mut board = Board::attach(bar)?;
    let manager = switch::find(&mut board)?;
    let (mut text, mut found, mut lines) = (String::new(), Vec::new(), Vec::new());
    match (prepared, &arguments.read) {
        (None, _) => board.bypass()?,
        (Some(_), Some(names)) if names.is_empty() => {}
        (Some((_, code, mut driver)), Some(names)) => {
            board.check_code(&code)?;
            let schema = driver.plane.schema.clone();
            for name in names {
                let object = schema.object(name).ok_or_else(|| {
                    let known: Vec<&str> = schema.objects.iter().map(|it| &*it.name).collect();
                    Failure::bad_input(format!(
                        "`{}` has no state `{name}`; it has [{}]",
                        code.program,
                        known.join(", ")
                    ))
                })?;
                lines.extend(driver.read(object, &mut board)?);
                for (state, _) in object.storage() {
                    found.extend(driver.raw_entries(&state).map(|(index, value)| Entry {
                        state: state.clone(),
                        index,
                        value,
                    }));
                }
            }
        }
        (Some((state, code, mut driver)), None) => {
            driver.check_fit(manager)?;
            // Traffic waits during a load, so one Ctrl-C must not leave it half done.
            interrupt::watch();
            board.load_switch(&code, &state, driver.plane.schema.switch, &driver.plane.groups)?;
            text =
                format!("loaded `{}` and {} state entries\n", code.program, state.entries().len());
            make_timed_changes(&mut driver, &mut board, manager.is_some())?;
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
    let mut json = State::from_pipeline(found).to_json();
    if manager.is_some() {
        let switch::Counters { common, too_long, .. } = switch::counters(&mut board)?;
        text += &format!(
            "traffic manager: {} egress passes, {} recirculations, {} over their limit, {} \
             undeliverable, {too_long} too long\n",
            common.egress_passes,
            common.recirculations,
            common.over_recirculation_limit,
            common.undeliverable
        );
        json["traffic_manager"] = json!(common);
        json["traffic_manager"]["too_long"] = json!(too_long);
    }
    text.extend(lines.iter().map(|line| format!("{line}\n")));
    json["listing"] = json!(lines);
    (json["counters"], json["is_bypassed"]) = (json!(counts), json!(is_bypassed));
    terminal.result(text, &json)
}

fn make_timed_changes(driver: &mut Driver, board: &mut Board<Bar>, is_switch: bool) -> Outcome {
    const LONGEST_SLEEP: Duration = Duration::from_millis(100);
    let (start, _phase) = (Instant::now(), progress::phase("waiting to make the timed changes"));
    while let Some(time) = driver.plane.next_change() {
        interrupt::check()?;
        std::thread::sleep(
            Duration::from_nanos(time).saturating_sub(start.elapsed()).min(LONGEST_SLEEP),
        );
        let now_ns = start.elapsed().as_nanos() as u64;
        match is_switch {
            true => driver.apply_to_switch_until(now_ns, board)?,
            false => driver.apply_until(now_ns, board)?,
        }
    }
    Ok(())
}

/// From a `kugel-state` file if there is one, and else from the driver's entries file.
pub fn initial_state(path: Option<&Path>, code: &MachineCode, driver: &Driver) -> Outcome<State> {
    path.map_or_else(
        || Ok(driver.initial_state()),
        |path| read(path, |text| State::parse(text, code)),
    )
}

fn read<T, E: Display>(path: &Path, parse: impl FnOnce(&str) -> Result<T, E>) -> Outcome<T> {
    let refuse = |cause: &dyn Display| Failure::bad_input(format!("{}: {cause}", path.display()));
    parse(&read_text(path).map_err(|cause| refuse(&cause))?).map_err(|cause| refuse(&cause))
}
