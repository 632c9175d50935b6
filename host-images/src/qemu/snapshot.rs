//! A guest that has booted and set itself up, and is about to touch its NIC. Several runs resume it.

use super::{Launch, MONITOR_FD, Qemu, STATE_FD, Version};
use crate::{HostError, HostProcess, Image};
use command_fds::FdMapping;
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::{Endpoint, Opening, PendingLink, Scheduler};
use kugel_toolchain::{Cache, ToolError, disk};
use nix::sys::socket::{ControlMessage, MsgFlags, sendmsg};
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, IoSlice};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

/// What the plugin puts before the arguments that restore its own state, which QEMU does not save.
const STATE_PREFIX: &str = "kugel resumes with: ";

#[derive(Debug)]
pub struct Snapshot {
    /// QEMU's migration stream. The file has no name, so it goes with the run.
    state: File,
    plugin_state: String,
    console: Vec<u8>,
}

/// Is called every [`Scheduler::PERIOD`], and may stop the boot.
pub type WatchBoot<'a> = &'a mut dyn FnMut() -> Result<(), HostError>;

impl Snapshot {
    pub(super) fn launch(&self) -> Result<Launch, ToolError> {
        // Opened anew, so that each QEMU reads from its own position.
        let path = format!("/proc/self/fd/{}", self.state.as_raw_fd());
        let state = File::open(&path).map_err(ToolError::io("read", Path::new(&path)))?;
        Ok(Launch {
            arguments: String::new(),
            plugin_arguments: format!(",{}", self.plugin_state),
            files: vec![FdMapping { parent_fd: state.into(), child_fd: STATE_FD }],
            resumes: true,
            console: self.console.clone(),
        })
    }
}

impl Qemu {
    /// Boots a guest that [marks its pause](crate::Guest::marks_pause), beside such a `device`.
    pub fn snapshot(
        &self,
        image: &Image,
        device: &Device,
        (cache, log_folder): (&Cache, &Path),
        watch: WatchBoot,
    ) -> Result<Snapshot, HostError> {
        let scratch = std::env::temp_dir();
        let sockets = || UnixStream::pair().map_err(ToolError::io("make sockets for", log_folder));
        let ((link, their_link), (monitor, their_monitor)) = (sockets()?, sockets()?);
        let state = tempfile::tempfile().map_err(ToolError::io("write to", &scratch))?;
        let their_state = state.try_clone().map_err(ToolError::io("write to", &scratch))?;
        let files = [(their_monitor.into(), MONITOR_FD), (their_state.into(), STATE_FD)];
        let launch = Launch {
            // A guest that is saved as paused would stay so when it is loaded.
            arguments: format!(
                "-global migration.store-global-state=off \
                 -chardev socket,id=monitor,fd={MONITOR_FD} -mon monitor,mode=control"
            ),
            plugin_arguments: ",pauses=1".to_owned(),
            files: files.map(|(parent_fd, child_fd)| FdMapping { parent_fd, child_fd }).into(),
            ..Launch::default()
        };
        let connecter = Self { is_listener: false, ..*self };
        let process = connecter.launch(image, their_link, (cache, log_folder), launch)?;
        let link =
            Opening::new("QEMU".to_owned(), Endpoint::Accepted(link), device.clone(), self.timing);
        let mut boot = Boot { process, link, monitor: BufReader::new(monitor), watch };
        let plugin_state = boot.save(&state).map_err(|error| boot.explain(error))?;
        let console = fs::read(boot.process.console().path()).unwrap_or_default();
        Ok(Snapshot { state, plugin_state, console })
    }
}

struct Boot<'a> {
    process: HostProcess,
    link: Opening<Device>,
    /// Speaks QMP.
    monitor: BufReader<UnixStream>,
    watch: WatchBoot<'a>,
}

impl Boot<'_> {
    /// Gives the plugin's state.
    fn save(&mut self, state: &File) -> Result<String, HostError> {
        self.monitor.get_ref().set_read_timeout(Some(Scheduler::PERIOD)).map_err(lost)?;
        self.ask("qmp_capabilities", json!({}), None)?;
        while self.ask("query-status", json!({}), None)?["status"] != "paused" {
            self.rest()?;
        }
        let mut uri = Version::installed()?.file_uri(STATE_FD);
        // An older QEMU's monitor knows descriptors only by name.
        if uri.starts_with("fd:") {
            self.ask("getfd", json!({ "fdname": "state" }), Some(state))?;
            uri = "fd:state".to_owned();
        }
        self.ask("migrate-set-parameters", json!({ "max-bandwidth": 1_u64 << 40 }), None)?;
        self.ask("migrate", json!({ "uri": uri }), None)?;
        loop {
            let progress = self.ask("query-migrate", json!({}), None)?;
            match progress["status"].as_str() {
                Some("completed") => break,
                Some("failed") => return Err(unsaved(&progress["error-desc"])),
                _ => self.rest()?,
            }
        }
        let log = fs::read_to_string(self.process.log()).unwrap_or_default();
        let plugin_state = log.lines().find_map(|line| line.strip_prefix(STATE_PREFIX));
        let unasked = || HostError::Boot("QEMU paused unasked".to_owned());
        plugin_state.map(str::to_owned).ok_or_else(unasked)
    }

    fn ask(
        &mut self,
        command: &str,
        arguments: Value,
        file: Option<&File>,
    ) -> Result<Value, HostError> {
        let text = json!({ "execute": command, "arguments": arguments }).to_string();
        let files = file.map(|file| [file.as_raw_fd()]);
        let rights = files.as_ref().map(|files| ControlMessage::ScmRights(files));
        let (socket, text) = (self.monitor.get_ref().as_raw_fd(), [IoSlice::new(text.as_bytes())]);
        let sent = sendmsg::<()>(socket, &text, rights.as_slice(), MsgFlags::MSG_NOSIGNAL, None);
        sent.map_err(|cause| lost(cause.into()))?;
        // The other lines are the greeting and events.
        loop {
            let mut reply = self.next_line()?;
            match (reply["return"].take(), &reply["error"]["desc"]) {
                (Value::Null, Value::Null) => {}
                (Value::Null, cause) => return Err(unsaved(cause)),
                (result, _) => return Ok(result),
            }
        }
    }

    fn next_line(&mut self) -> Result<Value, HostError> {
        let mut line = Vec::new();
        loop {
            self.link.poll()?;
            match self.monitor.read_until(b'\n', &mut line) {
                Ok(_) => return serde_json::from_slice(&line).map_err(|it| lost(it.into())),
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => (self.watch)()?,
                Err(cause) => return Err(lost(cause)),
            }
        }
    }

    fn rest(&mut self) -> Result<(), HostError> {
        std::thread::sleep(Scheduler::PERIOD);
        (self.watch)()
    }

    /// An exit says more than the closed sockets that come with it.
    fn explain(&mut self, error: HostError) -> HostError {
        let cause = match error {
            HostError::Boot(cause) => cause,
            HostError::Link(fault) => fault.to_string(),
            other => return other,
        };
        self.process.await_exit();
        let cause = self.process.cause_of_exit().unwrap_or(cause);
        HostError::Boot(format!("{cause}\n{}", self.process.describe_logs()))
    }
}

fn lost(cause: io::Error) -> HostError {
    HostError::Boot(format!("QEMU's monitor failed: {cause}"))
}

fn unsaved(cause: &Value) -> HostError {
    // Now, before the unfinished file goes and frees its space.
    HostError::Boot(disk::explain(&format!(
        "QEMU could not save it in {}: {cause}; with --no-shortcuts, every point boots by itself",
        std::env::temp_dir().display()
    )))
}
