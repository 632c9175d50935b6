//! A short trial of a QEMU that Kugel has not been tested with, since the plugin relies on more than
//! QEMU promises. It covers the configuration space, registers, DMA, interrupts and the clock.

use super::version::Version;
use super::{Launch, PLUGIN, Qemu};
use crate::{Guest, HostError, HostProcess, Image, Interface, Kernel, Module};
use kugel_simbricks_adapter::protocol::ethernet::Ethernet;
use kugel_simbricks_adapter::protocol::{Link, LinkEnd, Received, Time, Timing, link_pair};
use kugel_simbricks_adapter::{
    BitRate, Crossover, Endpoint, Fault, Nic, NicSettings, Opening, Port, Scheduler, Simulator,
    Standing, Step, open_all, pcie_device,
};
use kugel_toolchain::{Cache, CacheKey, ToolError, interrupt, progress};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

/// The trial takes a few seconds.
const PATIENCE: Duration = Duration::from_secs(60);
const TIMING: Timing = Timing::synchronized(Time::from_us(10));
/// The wire gives each frame back. The guest sends one, waits for it, sleeps, and sends another.
const SCRIPT: &str = "echo_frame() {
    ping -q -c 1 10.0.0.2 >/dev/null &
    until [ $(cat /sys/class/net/eth0/statistics/rx_packets) = $1 ]; do usleep 100; done
}
echo_frame 1; usleep 50000; echo_frame 2; sleep 3600";
/// From the first frame to the second: the sleep, and starting a few programs.
const GAPS: std::ops::Range<Time> = Time::from_ms(50)..Time::from_ms(70);

/// The cache remembers a success.
pub(super) fn ensure(version: &Version, cache: &Cache) -> Result<(), HostError> {
    let key = CacheKey::new("qemu-check").with(&version.text).with(PLUGIN);
    let checked = cache.get_or_build(&key, |folder| {
        let _phase = progress::phase("checking a QEMU that Kugel has not been tested with");
        check(version, cache, folder)
    });
    checked.map(drop)
}

fn check(version: &Version, cache: &Cache, folder: &Path) -> Result<(), HostError> {
    let address = crate::Cidr { ip: [10, 0, 0, 1].into(), prefix_length: 24 };
    let neighbours = vec![([10, 0, 0, 2].into(), [2; 6])];
    let interface = Some(Interface { address, gateway: None, mac: None, neighbours });
    let guest = Guest { interface, run: SCRIPT.to_owned(), ..Guest::default() };
    let kernel = Kernel::obtain(Kernel::FLAVOURS[0], &Module::virtio(), cache)?;
    let image = Image::build(&guest, &kernel, cache)?;
    let (ours, theirs) = UnixStream::pair().map_err(ToolError::io("make sockets for", folder))?;
    let qemu = Qemu {
        instructions_per_ns: 2.0,
        memory_bytes: 256 << 20,
        timing: TIMING,
        is_listener: false,
    };
    let mut process = qemu.spawn(version, &image, theirs, (cache, folder), Launch::default())?;
    let cause = match frame_times(ours, &mut process) {
        Ok([first, second]) if GAPS.contains(&(second - first)) => return Ok(()),
        Ok([first, second]) => format!("a sleep of 50 ms took {}", second - first),
        Err(HostError::Link(Fault::Other(cause))) => cause,
        Err(HostError::Link(fault)) => {
            process.await_exit();
            process.cause_of_exit().unwrap_or(fault.to_string())
        }
        Err(other) => return Err(other),
    };
    Err(HostError::Boot(format!(
        "{} failed Kugel's check: {cause}. Debian's QEMU 7.2, 10.0 and 11.1 are known to work.\n{}",
        version.text,
        process.describe_logs()
    )))
}

fn frame_times(socket: UnixStream, process: &mut HostProcess) -> Result<[Time; 2], HostError> {
    let started = Instant::now();
    let mut watch = |_: Standing| {
        interrupt::check()?;
        let late = || format!("it was not done after {} s", PATIENCE.as_secs());
        let cause = process.cause_of_exit().or((started.elapsed() > PATIENCE).then(late));
        cause.map_or(Ok(()), |cause| Err(HostError::Link(Fault::Other(cause))))
    };
    let mut pcie =
        Opening::new("QEMU".to_owned(), Endpoint::Accepted(socket), pcie_device(), TIMING);
    open_all(&mut [&mut pcie], &mut watch)?;
    let (near, far) =
        link_pair(&Ethernet, &Ethernet, TIMING).map_err(|it| Fault::Other(it.to_string()))?;
    let rate =
        BitRate::from_bits_per_second(std::num::NonZero::new(1 << 30).expect("it is not zero"));
    let wire = Port::new(near, rate, 64 << 10);
    let mut nic = Nic::new(&NicSettings::default(), Box::new(Crossover), pcie.into_link().0, wire);
    let mut mirror = Mirror { link: far, now: Time::ZERO, arrivals: Vec::new() };
    while mirror.arrivals.len() < 2 {
        let until = nic.now() + Time::from_ms(1);
        Scheduler::default().run_until(&mut [&mut nic, &mut mirror], until, &mut watch)?;
        watch(Standing { now: until, awaited: None })?;
    }
    Ok([mirror.arrivals[0], mirror.arrivals[1]])
}

/// Sends each frame back.
struct Mirror {
    link: Link<Ethernet>,
    now: Time,
    arrivals: Vec<Time>,
}

impl Simulator for Mirror {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        loop {
            match self.link.receive(self.now).map_err(|cause| Fault::on(&self.link, cause))? {
                Received::Message(frame) => {
                    self.arrivals.push(self.now);
                    self.link
                        .send(self.now, frame)
                        .map_err(|cause| Fault::on(&self.link, cause))?;
                }
                Received::NothingUntil(next) => {
                    self.now = next;
                    self.link.keep_up(next);
                    return Ok(Step::Advanced);
                }
                Received::Unknown => return Ok(Step::Blocked),
            }
        }
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        vec![&mut self.link]
    }
}
