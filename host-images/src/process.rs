use crate::Console;
use kugel_simbricks_adapter::protocol::LinkError;
use kugel_toolchain::{Process, log_tail};
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::{Duration, Instant};

/// Legacy virtio drivers read the kind of device here; 1 is a network card.
pub(crate) const SUBSYSTEM_ID: u16 = 1;
/// How long a simulator that has closed its link may take to exit.
const EXIT_GRACE: Duration = Duration::from_secs(2);
/// What the QEMU plugin puts before the reason for which it ends QEMU.
const PLUGIN_PREFIX: &str = "kugel plugin: ";

/// A running host. Dropping it ends the simulator.
#[derive(Debug)]
pub struct HostProcess {
    simulator: &'static str,
    process: Process,
    log: PathBuf,
    pub(crate) console: Console,
}

impl HostProcess {
    pub(crate) fn new(
        simulator: &'static str,
        process: Process,
        log: PathBuf,
        console: PathBuf,
    ) -> Self {
        Self { simulator, process, log, console: Console::new(console) }
    }

    pub(crate) fn log(&self) -> &Path {
        &self.log
    }

    /// What the guest has printed so far.
    pub fn console(&mut self) -> &Console {
        self.console.refresh();
        &self.console
    }

    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.process.exit_status()
    }

    /// Why the host ended, if it has.
    pub fn cause_of_exit(&mut self) -> Option<String> {
        match self.exit_status() {
            Some(status) if !status.success() => {
                let died = format!("{} died ({status})", self.simulator);
                let full_disk =
                    self.process.full_disk().map(|disk| format!("{died} because {disk}"));
                self.plugin_complaint().or(full_disk).or(Some(died))
            }
            status if status.is_some() || self.console().has_guest_stopped() => {
                Some("the guest stopped".to_owned())
            }
            _ => None,
        }
    }

    /// Whether it ended because the device said goodbye.
    pub fn has_device_left(&self) -> bool {
        self.plugin_complaint() == Some(LinkError::Closed.about("the device"))
    }

    fn plugin_complaint(&self) -> Option<String> {
        log_tail(&self.log).lines().find_map(|line| Some(line.strip_prefix(PLUGIN_PREFIX)?.into()))
    }

    /// For when its link has closed, which comes a little before its exit.
    pub fn await_exit(&mut self) {
        await_exit(&mut self.process);
    }

    /// Where the logs are and how they end, for an error message.
    pub fn describe_logs(&self) -> String {
        let log = describe_log(&format!("{}'s log", self.simulator), &self.log);
        format!("{log}\n{}", describe_log("The guest's console", self.console.path()))
    }
}

pub fn await_exit(process: &mut Process) {
    let started = Instant::now();
    while process.exit_status().is_none() && started.elapsed() < EXIT_GRACE {
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub fn describe_log(name: &str, log: &Path) -> String {
    // A guest's reports on its commands are encoded, and the results have them.
    let tail = log_tail(log);
    match Vec::from_iter(tail.lines().filter(|line| !line.contains("@kugel output "))).join("\n") {
        tail if tail.is_empty() => format!("{name} is {} (empty)", log.display()),
        tail => format!("{name} is {} and ends:\n{tail}", log.display()),
    }
}
