//! Stock QEMU, made a SimBricks PCIe host by the plugin.

mod self_check;
mod snapshot;
mod version;

pub use snapshot::{Snapshot, WatchBoot};

use crate::process::SUBSYSTEM_ID;
use crate::{HostError, HostProcess, Image};
use command_fds::{CommandFdExt, FdMapping};
use kugel_simbricks_adapter::protocol::{Time, Timing};
use kugel_toolchain::{Cache, CacheKey, Process, Tool, ToolError};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use version::Version;

const PLUGIN: &[u8] = include_bytes!(env!("KUGEL_QEMU_PLUGIN"));
const SOCKET_FD: i32 = 3;
const MONITOR_FD: i32 = 4;
const STATE_FD: i32 = 5;
/// An idle guest gets through this at once, so one that hangs is noticed at once.
const BOOT_LIMIT: Time = Time::from_ms(600_000);

/// The instruction counter is the only clock, and nothing is random, so that runs repeat.
const MACHINE: &str = "-nodefaults -no-user-config -nic none -display none -no-reboot \
    -machine q35,sata=off,smbus=off -accel tcg -icount shift=0,sleep=off \
    -rtc base=2020-01-01T00:00:00,clock=vm -seed 1";
/// QEMU 7's `cmpxchg16b` reads stale flags, and spoils the flags register if the CPU stops just
/// before and just after it. The kernel's allocator would run it all the time, but for `clearcpuid`.
const KERNEL_ARGUMENTS: &str = "console=ttyS0 panic=-1 quiet nokaslr mitigations=off \
    ipv6.disable=1 tsc=reliable tsc_early_khz=1000000 no_timer_check cryptomgr.notests clearcpuid=cx16";
/// Calibrating the local APIC's timer would double the wall time of a boot; the HPET serves one core.
const ONE_CORE_ARGUMENTS: &str = " nolapic_timer";

#[derive(Clone, Debug)]
pub struct Qemu {
    pub instructions_per_ns: f64,
    pub memory_bytes: u64,
    pub timing: Timing,
    /// Whether the host acts as its link's listener, and so provides the shared memory.
    pub is_listener: bool,
}

/// Every way gives the same timestamps.
#[derive(Clone, Debug)]
pub enum Start {
    Boot,
    /// QEMU then stops for every empty message.
    BootWithoutShortcuts,
    /// It must be of the same image, with as much memory.
    Resume(Arc<Snapshot>),
}

/// What sets one start apart from the others.
#[derive(Default)]
struct Launch {
    arguments: String,
    plugin_arguments: String,
    /// With the numbers under which QEMU gets them.
    files: Vec<FdMapping>,
    /// Whether it loads its state from [`STATE_FD`].
    resumes: bool,
    /// What the guest has printed already.
    console: Vec<u8>,
}

impl Qemu {
    /// What a run writes to its folder of logs: QEMU's own output, and the guest's console.
    pub const LOGS: [&str; 2] = ["qemu.log", "console.log"];

    /// `device` leads to the other end of the PCIe link. Two logs are written to `log_folder`.
    pub fn start(
        &self,
        image: &Image,
        device: UnixStream,
        cache: &Cache,
        log_folder: &Path,
    ) -> Result<HostProcess, HostError> {
        self.start_with(Start::Boot, image, device, (cache, log_folder))
    }

    pub fn start_with(
        &self,
        start: Start,
        image: &Image,
        device: UnixStream,
        places: (&Cache, &Path),
    ) -> Result<HostProcess, HostError> {
        let launch = match start {
            Start::Boot => Launch::default(),
            Start::BootWithoutShortcuts => {
                Launch { plugin_arguments: ",stops_always=1".to_owned(), ..Launch::default() }
            }
            Start::Resume(snapshot) => snapshot.launch()?,
        };
        self.launch(image, device, places, launch)
    }

    fn launch(
        &self,
        image: &Image,
        device: UnixStream,
        places: (&Cache, &Path),
        launch: Launch,
    ) -> Result<HostProcess, HostError> {
        let version = Version::installed()?;
        if !version.is_tested() {
            self_check::ensure(&version, places.0)?;
        }
        self.spawn(&version, image, device, places, launch)
    }

    fn spawn(
        &self,
        version: &Version,
        image: &Image,
        device: UnixStream,
        (cache, log_folder): (&Cache, &Path),
        launch: Launch,
    ) -> Result<HostProcess, HostError> {
        let [log, console] = Self::LOGS.map(|name| log_folder.join(name));
        // Also replaces the console of an earlier run, in case QEMU does not get that far.
        std::fs::write(&console, launch.console).map_err(ToolError::io("create", &console))?;
        let cores = image.cores;
        let plugin = format!(
            "file={},socket_fd={SOCKET_FD},is_listener={},is_synchronized={},latency_ps={},\
             interval_ps={},instructions_per_ms={},cores={cores},\
             subsystem_id={SUBSYSTEM_ID},boot_limit_ps={}{}{}",
            option_value(&plugin_file(cache)?),
            u8::from(self.is_listener),
            u8::from(self.timing.is_synchronized),
            self.timing.latency.as_ps(),
            self.timing.interval.as_ps(),
            (self.instructions_per_ns * 1e6).round(),
            BOOT_LIMIT.as_ps(),
            launch.plugin_arguments,
            if image.kernel.has_driver_built_in && !launch.resumes {
                ",hides_device=1"
            } else {
                ""
            },
        );
        let mut command = Tool::QEMU.command()?;
        command.env("KUGEL_QEMU_PLUGIN_API", version.plugin_api().to_string());
        command.args(MACHINE.split(' ')).args(["-plugin", &plugin]);
        let timer = if cores == 1 { ONE_CORE_ARGUMENTS } else { "" };
        command.args(["-append", &(image.kernel_arguments(KERNEL_ARGUMENTS) + timer)]);
        command.args(["-smp", &cores.to_string()]);
        // Without `rdrand`, which `-seed` governs, the first program to want random bytes spins for a second.
        command.args(["-cpu", if image.has_commands { "qemu64,+rdrand" } else { "qemu64" }]);
        command.args(["-m", &format!("{}M", self.memory_bytes >> 20)]);
        command.args([
            "-chardev",
            &format!("file,id=console,append=on,path={}", option_value(&console)),
        ]);
        command.args(["-serial", "chardev:console"]).args(launch.arguments.split_whitespace());
        command.arg("-kernel").arg(image.kernel.vmlinuz()).arg("-initrd").arg(&image.initrd);
        let socket = FdMapping { parent_fd: device.into(), child_fd: SOCKET_FD };
        if launch.resumes {
            command.args(["-incoming", &version.file_uri(STATE_FD)]);
        }
        let mappings = [socket].into_iter().chain(launch.files).collect();
        command.fd_mappings(mappings).expect("their numbers differ");
        Ok(HostProcess::new("QEMU", Process::spawn("QEMU", &mut command, &log)?, log, console))
    }
}

fn plugin_file(cache: &Cache) -> Result<PathBuf, ToolError> {
    let folder = cache.get_or_build(&CacheKey::new("qemu-plugin").with(PLUGIN), |folder| {
        let path = folder.join("plugin.so");
        std::fs::write(&path, PLUGIN).map_err(ToolError::io("write", &path))
    })?;
    Ok(folder.join("plugin.so"))
}

/// A single comma would start QEMU's next option.
fn option_value(path: &Path) -> String {
    path.to_string_lossy().replace(',', ",,")
}
