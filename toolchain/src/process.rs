use crate::disk::{FullDisk, Gauge};
use crate::{ToolError, interrupt, progress};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

const POLL_PERIOD: Duration = Duration::from_millis(5);
const TAIL_LINES: usize = 15;

/// A running outside program. Dropping it kills the program and all that it started.
///
/// The kernel also kills the program when the thread that spawned it ends.
#[derive(Debug)]
pub struct Process {
    name: String,
    log: PathBuf,
    child: Child,
    disks: Gauge,
}

impl Process {
    /// Starts `command` with no input, and with both output streams in the file `log`.
    pub fn spawn(name: &str, command: &mut Command, log: &Path) -> Result<Self, ToolError> {
        let output = File::create(log).map_err(ToolError::io("create", log))?;
        let errors = output.try_clone().map_err(ToolError::io("create", log))?;
        // Its own group keeps the terminal's Ctrl-C away from it, and lets us kill its children.
        command.stdin(Stdio::null()).stdout(output).stderr(errors).process_group(0);
        // SAFETY: the closure makes one system call and does not allocate.
        unsafe { command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?)) };
        let program = PathBuf::from(command.get_program());
        let child = command.spawn().map_err(ToolError::io("start", &program))?;
        Ok(Self { name: name.to_owned(), log: log.to_owned(), child, disks: Gauge::beside(log) })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// How the program ended, if it has.
    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        let status = self.child.try_wait().ok().flatten();
        self.disks.sample(status.is_some());
        status
    }

    /// The full disk that explains a failure of the program, if there is one.
    pub fn full_disk(&self) -> Option<FullDisk> {
        self.disks.blame(&log_tail(&self.log))
    }

    /// The error that reports `status`, with the end of the log.
    pub fn failure(&self, status: ExitStatus) -> ToolError {
        if let Some(disk) = self.full_disk() {
            return disk.stopped(&self.name);
        }
        let (name, log) = (self.name.clone(), self.log.clone());
        ToolError::Failed { name, status, tail: log_tail(&log), log }
    }

    /// Waits for a successful end.
    pub fn finish(mut self, limit: Duration) -> Result<(), ToolError> {
        let (started, _phase) = (Instant::now(), progress::phase(format!("running {}", self.name)));
        loop {
            match self.exit_status() {
                Some(status) if status.success() => {
                    // Some programs ignore failed writes, and leave their output cut short.
                    let disk = self.disks.exhausted();
                    return disk.map_or(Ok(()), |disk| Err(disk.stopped(&self.name)));
                }
                Some(status) => return Err(self.failure(status)),
                None if started.elapsed() > limit => {
                    let (name, log) = (self.name.clone(), self.log.clone());
                    return Err(ToolError::TimedOut { name, limit, log });
                }
                None => interrupt::check()?,
            }
            std::thread::sleep(POLL_PERIOD);
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Once the child is reaped, its id may belong to someone else.
        if self.exit_status().is_none() {
            let _ = killpg(Pid::from_raw(self.child.id() as i32), Signal::SIGKILL);
            let _ = self.child.wait();
        }
    }
}

/// Runs `command` to a successful end, with its output in the file `log`.
pub fn run_logged(
    name: &str,
    command: &mut Command,
    log: &Path,
    limit: Duration,
) -> Result<(), ToolError> {
    Process::spawn(name, command, log)?.finish(limit)
}

/// The last lines of a log, for an error message.
pub fn log_tail(log: &Path) -> String {
    let bytes = std::fs::read(log).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(TAIL_LINES)..].join("\n")
}
