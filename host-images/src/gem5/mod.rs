//! SimBricks' gem5, which the user has built. It boots once; every run restores that checkpoint.

mod checkpoint;

pub use checkpoint::Checkpoint;

use crate::process::SUBSYSTEM_ID;
use crate::{HostError, HostProcess};
use kugel_simbricks_adapter::protocol::{Time, Timing};
use kugel_toolchain::{CacheKey, Process, ToolError};
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const MACHINE_SCRIPT: &str = include_str!("machine.py");
const RESTORE_SCRIPT: &str = include_str!("restore.py");
/// Otherwise gem5 would listen for a terminal and a debugger.
const NO_PORTS: &str = "--listener-mode=off";
/// gem5 names the file after the terminal's place in the system.
const CONSOLE: &str = "system.pc.com_1.device";

#[derive(Clone, Debug)]
pub struct Gem5Settings {
    pub is_out_of_order: bool,
    pub clock_period: Time,
    pub memory_bytes: u64,
    pub memory_latency: Time,
    /// Of the instruction cache, and of the data cache.
    pub l1_bytes: u64,
    pub l2_bytes: u64,
}

#[derive(Clone, Debug)]
pub struct Gem5 {
    program: PathBuf,
    version: String,
    /// Holds the program's contents.
    key: CacheKey,
}

impl Gem5 {
    /// What a run writes to its folder of logs, its own output first. A build may write more.
    pub const LOGS: [&str; 7] = [
        "gem5.log",
        "gem5/machine.py",
        "gem5/restore.py",
        "gem5/system.pc.com_1.device",
        "gem5/stats.txt",
        "gem5/config.ini",
        "gem5/config.json",
    ];

    /// What a user without gem5 needs to know.
    pub const ADVICE: &str = "gem5 hosts need an x86 build of SimBricks' gem5, which Debian does not have. \
        Build it as https://github.com/simbricks/component-gem5 describes, and name the program with \
        KUGEL_GEM5 or the manifest's `host.gem5`";

    /// The program at `named`, or else the one in `KUGEL_GEM5`.
    pub fn find(named: Option<&Path>) -> Result<Self, HostError> {
        let variable = std::env::var_os("KUGEL_GEM5").filter(|path| !path.is_empty());
        let program = named.map(Path::to_owned).or(variable.map(PathBuf::from));
        let program = program.ok_or_else(|| HostError::NoGem5("none is named".to_owned()))?;
        let unusable = |cause: &dyn std::fmt::Display| {
            HostError::NoGem5(format!("{} cannot be used: {cause}", program.display()))
        };
        let absolute = std::path::absolute(&program).map_err(|it| unusable(&it))?;
        // It states its version before any script, even an empty one.
        let scratch =
            tempfile::tempdir().map_err(ToolError::io("write to", &std::env::temp_dir()))?;
        let mut command = Command::new(&absolute);
        command.args([NO_PORTS, "/dev/null"]).current_dir(&scratch).stdin(Stdio::null());
        let about = command.output().map_err(|it| unusable(&it))?.stdout;
        let about = String::from_utf8_lossy(&about);
        let version = about.lines().find(|line| line.starts_with("gem5 version"));
        let version = version.ok_or_else(|| unusable(&"it states no gem5 version"))?.to_owned();
        kugel_toolchain::inputs::note(&absolute);
        let contents = fs::read(&absolute).map_err(|it| unusable(&it))?;
        Ok(Self {
            program: absolute,
            version,
            key: CacheKey::new("gem5-checkpoint").with(contents),
        })
    }

    pub fn version(&self) -> &str {
        &self.version
    }

    /// The device must be listening at `socket`. gem5's files go to `log_folder`.
    pub fn restore(
        &self,
        checkpoint: &Checkpoint,
        settings: &Gem5Settings,
        (socket, timing): (&Path, Timing),
        log_folder: &Path,
    ) -> Result<HostProcess, HostError> {
        let mut arguments =
            machine(settings, (&checkpoint.kernel, checkpoint.cores), socket, timing);
        arguments["checkpoint"] = checkpoint.folder.to_string_lossy().into();
        arguments["is_out_of_order"] = settings.is_out_of_order.into();
        arguments["memory_latency_ps"] = settings.memory_latency.as_ps().into();
        arguments["l1_bytes"] = settings.l1_bytes.into();
        arguments["l2_bytes"] = settings.l2_bytes.into();
        let mut process = self.start(("restore.py", RESTORE_SCRIPT), &arguments, log_folder)?;
        process.console.follow(&checkpoint.console);
        Ok(process)
    }

    fn start(
        &self,
        script: (&str, &str),
        arguments: &Value,
        log_folder: &Path,
    ) -> Result<HostProcess, HostError> {
        let folder = log_folder.join("gem5");
        fs::create_dir_all(&folder).map_err(ToolError::io("create", &folder))?;
        // The last also empties the console of an earlier run.
        for (name, text) in [("machine.py", MACHINE_SCRIPT), script, (CONSOLE, "")] {
            let path = folder.join(name);
            fs::write(&path, text).map_err(ToolError::io("write", &path))?;
        }
        let mut command = Command::new(&self.program);
        command.args([NO_PORTS, "--outdir=.", script.0, &arguments.to_string()]);
        command.current_dir(&folder).env("PYTHONDONTWRITEBYTECODE", "1");
        let log = log_folder.join(Self::LOGS[0]);
        let process = Process::spawn("gem5", &mut command, &log)?;
        Ok(HostProcess::new("gem5", process, log, folder.join(CONSOLE)))
    }
}

/// What `machine.py` reads.
fn machine(
    settings: &Gem5Settings,
    (kernel, cores): (&Path, u8),
    socket: &Path,
    timing: Timing,
) -> Value {
    json!({
        "kernel": kernel.to_string_lossy(),
        "cores": cores,
        "memory_bytes": settings.memory_bytes >> 20 << 20,
        "period_ps": settings.clock_period.as_ps(),
        "subsystem_id": SUBSYSTEM_ID,
        "link": {
            "socket": socket.to_string_lossy(),
            "is_synchronized": timing.is_synchronized,
            "latency_ps": timing.latency.as_ps(),
            "interval_ps": timing.interval.as_ps(),
        },
    })
}
