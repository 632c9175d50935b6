//! A guest that has booted and set itself up, and is about to touch its NIC.
//!
//! A checkpoint holds nothing of the device but its PCI configuration, so one serves every pipeline.

use super::{CONSOLE, Gem5, Gem5Settings, MACHINE_SCRIPT, machine};
use crate::console::{CHECKPOINT_REQUEST, SIGNS_OF_DEATH};
use crate::{HostError, HostProcess, Image};
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::protocol::{Role, Time, Timing};
use kugel_simbricks_adapter::{Address, Endpoint, Opening, PendingLink, Scheduler, SocketFolder};
use kugel_toolchain::{Cache, ToolError, log_tail};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const BOOT_SCRIPT: &str = include_str!("boot.py");
/// The calls that are left out are the keyboard's probe, self-tests and tracing's set-up, which would
/// add half to the boot.
const KERNEL_ARGUMENTS: &str = "console=ttyS0 panic=0 nokaslr mitigations=off ipv6.disable=1 \
    tsc=reliable no_timer_check cryptomgr.notests idle=halt random.trust_bootloader=on \
    initcall_blacklist=i8042_init,ftrace_check_for_weak_functions,trace_eval_init,\
    tracer_init_tracefs,init_blk_tracer,crypto_kdf108_init,slab_sysfs_init,blake2s_mod_init";
/// A boot takes about 7 s. A guest that hangs idles through the rest quickly.
const BOOT_LIMIT: Time = Time::from_ms(120_000);
/// The device is only looked at, so it needs no clock.
const BOOT_TIMING: Timing = Timing::unsynchronized(Time::from_ms(1));

#[derive(Clone, Debug)]
pub struct Checkpoint {
    pub(super) folder: PathBuf,
    pub(super) kernel: PathBuf,
    pub(super) cores: u8,
    pub(super) console: PathBuf,
}

impl Gem5 {
    /// Boots, unless the cache has the result. `watch` gets the simulated time, and may stop the boot.
    pub fn checkpoint(
        &self,
        image: &Image,
        settings: &Gem5Settings,
        device: &Device,
        cache: &Cache,
        watch: &dyn Fn(Time) -> ControlFlow<()>,
    ) -> Result<Checkpoint, HostError> {
        if image.kernel.has_driver_built_in {
            let cause = "this kernel has the NIC's driver built in, so gem5 cannot stop before that \
                takes the NIC; set KUGEL_KERNEL_SUITE=bookworm for Debian 12's kernel";
            return Err(HostError::Boot(cause.to_owned()));
        }
        let kernel = image.kernel.vmlinux(cache)?;
        let kilohertz = 1_000_000_000 / settings.clock_period.as_ps().max(1);
        let kernel_arguments =
            image.kernel_arguments(&format!("{KERNEL_ARGUMENTS} tsc_early_khz={kilohertz}"));
        // The folders of the kernel and the image are named after their contents.
        let digest = |file: &Path| Some(file.parent()?.file_name()?.as_encoded_bytes().to_vec());
        let key = (self.key.clone().with(MACHINE_SCRIPT).with(BOOT_SCRIPT).with(&kernel_arguments))
            .with([digest(&kernel), digest(&image.initrd)].map(Option::unwrap_or_default).concat())
            .with(settings.memory_bytes.to_le_bytes())
            .with([image.cores])
            .with(device.intro());
        let folder = cache.get_or_build(&key, |folder| {
            let sockets = SocketFolder::new()?;
            let socket = sockets.path("boot");
            let endpoint = Endpoint::at(&Address::Listen(socket.clone()))?;
            let mut link = Opening::new("gem5".to_owned(), endpoint, device.clone(), BOOT_TIMING);
            let mut arguments = machine(settings, (&kernel, image.cores), &socket, BOOT_TIMING);
            arguments["initrd"] = image.initrd.to_string_lossy().into();
            arguments["kernel_arguments"] = kernel_arguments.into();
            arguments["checkpoint"] = "../checkpoint".into();
            arguments["checkpoint_request"] = CHECKPOINT_REQUEST.into();
            arguments["signs_of_death"] = SIGNS_OF_DEATH.to_vec().into();
            finish(self.start(("boot.py", BOOT_SCRIPT), &arguments, folder)?, &mut link, watch)
        })?;
        let console = folder.join("gem5").join(CONSOLE);
        Ok(Checkpoint { folder: folder.join("checkpoint"), kernel, cores: image.cores, console })
    }
}

fn finish(
    mut gem5: HostProcess,
    link: &mut dyn PendingLink,
    watch: &dyn Fn(Time) -> ControlFlow<()>,
) -> Result<(), HostError> {
    let mut reached = 0;
    let cause = loop {
        match (gem5.exit_status(), link.poll()) {
            (Some(status), _) if status.success() => return Ok(()),
            (Some(status), _) => break format!("gem5 failed ({status})"),
            (None, Err(fault)) => break fault.to_string(),
            (None, Ok(_)) => {}
        }
        let picoseconds =
            |line: &str| line.strip_prefix("booted for ")?.strip_suffix(" ps")?.parse().ok();
        reached = log_tail(gem5.log()).lines().rev().find_map(picoseconds).unwrap_or(reached);
        if Time::from_ps(reached) >= BOOT_LIMIT {
            break format!("it was not ready after {BOOT_LIMIT} of simulated time");
        }
        if watch(Time::from_ps(reached)).is_break() {
            return Err(ToolError::Interrupted.into());
        }
        std::thread::sleep(Scheduler::PERIOD);
    };
    Err(HostError::Boot(format!("{cause}\n{}", gem5.describe_logs())))
}
