use crate::failure::{Failure, Outcome, Status};
use crate::flags;
use crate::terminal::Terminal;
use kugel_experiments::{NicDevice, NicOptions, NicResult, PartResult, Standalone};
use kugel_simbricks_adapter::Url;
use kugel_simbricks_adapter::protocol::Time;
use serde_json::{Map, Value, json};
use std::path::PathBuf;

const URL_HELP: &str = "A URL is connect:SOCKET or listen:SOCKET:SHM, then :sync=true or \
    :sync=false, then perhaps :latency=TIME and :sync_interval=TIME. A time is in nanoseconds unless \
    it has a unit, as in 500000ps.";
/// Over a hundred days, and far from where simulated time wraps round.
const LATEST_START_PS: u64 = 1 << 63;

#[derive(clap::Args)]
#[command(after_help = URL_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    part: Part,
    /// How long the peers may take to connect.
    #[arg(long, global = true, value_name = "TIME", default_value = "60 s", value_parser = flags::with_unit("s"))]
    patience: String,
}

#[derive(clap::Subcommand)]
enum Part {
    /// A NIC, plain or with a pipeline.
    #[command(after_help = URL_HELP)]
    Nic {
        #[command(flatten)]
        links: Box<NicLinks>,
        /// What the host's driver sees. SimBricks' own hosts need e1000e [default: virtio, or with
        /// links by position whichever suits the host].
        #[arg(long = "device", value_parser = ["virtio", "e1000e"])]
        kind: Option<String>,
        /// Its Ethernet address.
        #[arg(long, default_value = "02:00:00:00:00:01", value_parser = parse_mac)]
        mac: [u8; 6],
        #[command(flatten)]
        device: Device,
        #[command(flatten)]
        host_side: Box<HostSide>,
    },
    /// A learning switch, or a pipeline with several ports.
    #[command(after_help = URL_HELP)]
    Switch {
        /// The link of the next port, from 0.
        #[arg(long = "port", value_name = "URL", required = true)]
        ports: Vec<Url>,
        #[command(flatten)]
        device: Device,
    },
    /// Linux on QEMU, with one PCIe device.
    #[command(after_help = URL_HELP)]
    Host(Host),
}

#[derive(clap::Args)]
struct NicLinks {
    /// The link to the host.
    #[arg(long, value_name = "URL", requires = "ethernet", required_unless_present = "pcie_url")]
    pcie: Option<Url>,
    /// The link to the network.
    #[arg(long, value_name = "URL", requires = "pcie")]
    ethernet: Option<Url>,
    /// The link to the host, by position, as SimBricks' orchestration gives it.
    #[arg(requires = "ethernet_url", conflicts_with_all = ["pcie", "ethernet"])]
    pcie_url: Option<Url>,
    /// The link to the network, likewise.
    ethernet_url: Option<Url>,
    /// The simulated time at which it starts, in picoseconds.
    #[arg(default_value_t = 0, value_parser = clap::value_parser!(u64).range(..LATEST_START_PS))]
    start_tick: u64,
}

#[derive(clap::Args)]
struct Device {
    /// The pipeline's program [default: no pipeline].
    #[arg(long)]
    program: Option<String>,
    /// Its architecture [default: fixed].
    #[arg(long, requires = "program")]
    arch: Option<String>,
    /// A frequency, or `synthesis` [default: 250 MHz].
    #[arg(long, value_parser = flags::with_unit("MHz"))]
    clock: Option<String>,
    /// An entries file for the program. Its times are simulated ones.
    #[arg(long, value_name = "FILE", requires = "program")]
    entries: Option<PathBuf>,
    /// The size of each queue [default: 64 KiB].
    #[arg(long, value_name = "BYTES")]
    queue: Option<String>,
    /// At which it sends on Ethernet [default: 100 Gbps].
    #[arg(long)]
    rate: Option<String>,
}

#[derive(clap::Args)]
struct HostSide {
    /// Its register interface. Only `kugel sim host` can use the modern one [default: legacy].
    #[arg(long, value_parser = ["legacy", "modern"])]
    virtio: Option<String>,
    /// Its receive and transmit queues, of each kind [default: 1].
    #[arg(long, value_name = "N")]
    queue_pairs: Option<String>,
    /// The Ethernet link's slots must hold such frames [default: 1500].
    #[arg(long, value_name = "BYTES")]
    mtu: Option<String>,
    /// Insert and validate TCP and UDP checksums.
    #[arg(long)]
    checksum_offload: bool,
    /// Whether the host waits for the wire [default: true if --virtio is modern].
    #[arg(long, value_name = "true|false", hide_possible_values = true)]
    backpressure: Option<bool>,
    /// The longest that an interrupt waits for more frames [default: no moderation].
    #[arg(long, value_name = "TIME", value_parser = flags::with_unit("us"))]
    moderation_delay: Option<String>,
    /// The frames after which it waits no longer [default: 64].
    #[arg(long, value_name = "N", requires = "moderation_delay")]
    moderation_frames: Option<String>,
    /// Limits the PCIe link's bandwidth, as every --pcie-* flag does [default: 4].
    #[arg(long, value_name = "N")]
    pcie_generation: Option<String>,
    /// The link's width [default: 16].
    #[arg(long, value_name = "N")]
    pcie_lanes: Option<String>,
    /// The most data in one packet [default: 256].
    #[arg(long, value_name = "BYTES")]
    pcie_max_payload: Option<String>,
    /// The most data that one read asks for [default: 512].
    #[arg(long, value_name = "BYTES")]
    pcie_max_read_request: Option<String>,
    /// The most reads that await their data [default: 256].
    #[arg(long, value_name = "N")]
    pcie_outstanding_reads: Option<String>,
}

#[derive(clap::Args)]
struct Host {
    /// The link to the NIC.
    #[arg(long, value_name = "URL")]
    pcie: Url,
    /// Of its interface.
    #[arg(long, default_value = "10.0.0.1/24")]
    address: String,
    /// Its default route.
    #[arg(long, value_name = "ADDRESS")]
    gateway: Option<std::net::Ipv4Addr>,
    /// Turns IPv6 on, with this address, as in fd00::1/64.
    #[arg(long, value_name = "ADDRESS")]
    address6: Option<String>,
    /// Its default route for IPv6.
    #[arg(long, value_name = "ADDRESS", requires = "address6")]
    gateway6: Option<std::net::Ipv6Addr>,
    /// A program of this machine, for the guest's /bin.
    #[arg(long = "program", value_name = "PROGRAM")]
    programs: Vec<String>,
    /// A file or folder of this machine, for the guest.
    #[arg(long = "file", value_name = "GUEST=LOCAL", value_parser = parse_file)]
    files: Vec<(String, String)>,
    /// A shell command to run before the interface is up.
    #[arg(long, value_name = "COMMAND")]
    set_up: Vec<String>,
    /// One to run after that. The host stops after the last; with none, when its device leaves.
    #[arg(long = "run", value_name = "COMMAND")]
    commands: Vec<String>,
    /// Debian's `cloud-amd64` kernel, or its `amd64`, which has more drivers [default: cloud-amd64].
    #[arg(long)]
    kernel: Option<String>,
    /// A module's name, or the path of a .ko file [default: those for Kugel's NIC].
    #[arg(long, value_name = "MODULE")]
    driver: Option<Vec<String>>,
    /// The guest's memory [default: 256 MiB].
    #[arg(long, value_name = "BYTES")]
    memory: Option<String>,
    /// How many cores it has [default: 1].
    #[arg(long, value_name = "N", value_parser = flags::count::<u32>)]
    cores: Option<u32>,
    /// The speed of each core.
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = flags::ratio)]
    instructions_per_ns: f64,
    /// The folder for the guest's console and QEMU's log.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    kugel_toolchain::interrupt::watch();
    kugel_toolchain::interrupt::ignore_progress_requests();
    let announce = |what: &str| terminal.note(format_args!("Preparing {what}"));
    let standalone = Standalone::new(&arguments.patience, &announce)?;
    let result = match &arguments.part {
        Part::Nic { links, kind, mac, device, host_side } => {
            let mut options = NicOptions::default();
            (options.mac, options.start) = (*mac, Time::from_ps(links.start_tick));
            options.device = match kind.as_deref() {
                Some("e1000e") => NicDevice::E1000e,
                None if links.pcie_url.is_some() => NicDevice::SuitsHost,
                _ => NicDevice::Virtio,
            };
            let settings = host_side.added_to(device.settings());
            standalone.nic_with(links.urls(), options, settings, device.link())
        }
        Part::Switch { ports, device } => {
            standalone.switch(ports, device.settings(), device.link())
        }
        Part::Host(host) => standalone.host(&host.pcie, host.settings(), &host.out),
    }?;
    result.warnings.iter().for_each(|it| terminal.note(format_args!("warning: {it}")));
    terminal.result(summary(&result), &json!(result))?;
    match result.commands.iter().find(|result| result.has_failed()) {
        Some(failed) => Err(Failure::new(Status::Failed, format!("`{}` failed", failed.command))),
        None if result.commands.iter().any(|it| it.status.is_none()) => {
            Err(kugel_toolchain::ToolError::Interrupted.into())
        }
        None => Ok(()),
    }
}

impl NicLinks {
    fn urls(&self) -> [&Url; 2] {
        [(&self.pcie, &self.pcie_url), (&self.ethernet, &self.ethernet_url)]
            .map(|(flag, position)| flag.as_ref().or(position.as_ref()).expect("clap requires one"))
    }
}

impl Device {
    fn settings(&self) -> Value {
        json!({ "program": self.program, "arch": self.arch, "clock": self.clock, "queue": self.queue, "entries": self.entries })
    }

    fn link(&self) -> Value {
        json!({ "rate": self.rate })
    }
}

impl HostSide {
    fn added_to(&self, mut settings: Value) -> Value {
        let if_given = |table: Value| {
            let is_given = table.as_object().is_some_and(|it| !it.values().all(Value::is_null));
            if is_given { table } else { Value::Null }
        };
        settings["virtio"] = json!(self.virtio);
        settings["queue_pairs"] = json!(self.queue_pairs);
        settings["mtu"] = json!(self.mtu);
        settings["checksum_offload"] = json!(self.checksum_offload);
        settings["backpressure"] = json!(self.backpressure);
        settings["moderation"] =
            if_given(json!({ "delay": self.moderation_delay, "frames": self.moderation_frames }));
        settings["pcie"] = if_given(json!({
            "generation": self.pcie_generation, "lanes": self.pcie_lanes,
            "max_payload": self.pcie_max_payload, "max_read_request": self.pcie_max_read_request,
            "outstanding_reads": self.pcie_outstanding_reads,
        }));
        settings
    }
}

impl Host {
    fn settings(&self) -> Value {
        let files: Map<_, _> =
            self.files.iter().map(|(to, from)| (to.clone(), json!(from))).collect();
        json!({
            "address": self.address, "gateway": self.gateway, "programs": self.programs,
            "address6": self.address6, "gateway6": self.gateway6,
            "files": files, "set_up": self.set_up, "commands": self.commands,
            "kernel": self.kernel, "driver": self.driver, "memory": self.memory,
            "cores": self.cores, "instructions_per_ns": self.instructions_per_ns,
        })
    }
}

fn summary(result: &PartResult) -> String {
    let (mut lines, ender) = (Vec::new(), if result.was_interrupted { "signal" } else { "peer" });
    lines.extend(
        result.simulated_s.map(|it| format!("A {ender} ended the run after {:.3} ms", it * 1e3)),
    );
    for hop in &result.hops {
        let (from, to, accepted, dropped) = (&hop.from, &hop.to, hop.accepted, hop.dropped);
        lines.push(format!("{from} → {to}: {accepted} frames, {dropped} dropped"));
    }
    lines.extend(result.nic.iter().flat_map(nic_summary));
    for run in result.commands.iter().filter(|run| run.has_started) {
        lines.push(format!("$ {}{}", run.command, run.output_tail(usize::MAX)));
    }
    lines.join("\n")
}

fn nic_summary(nic: &NicResult) -> Vec<String> {
    let mut lines = Vec::new();
    for (direction, rings) in [("receive", &nic.receive), ("transmit", &nic.transmit)] {
        lines.extend(rings.iter().enumerate().map(|(number, ring)| {
            format!(
                "{direction} ring {number}: {} frames, {} interrupts",
                ring.frames, ring.interrupts
            )
        }));
    }
    lines.extend((nic.too_long > 0).then(|| format!("too long: {} frames", nic.too_long)));
    lines.extend(nic.pcie.map(|pcie| {
        let [to, from] = [pcie.to_host, pcie.from_host].map(|it| it.busy_share * 100.0);
        format!("PCIe: {to:.1}% busy to the host, {from:.1}% from it")
    }));
    lines
}

#[derive(Debug, thiserror::Error)]
enum FlagError {
    #[error("a unicast address like 02:00:00:00:00:01 is needed")]
    Mac,
    #[error("it is given as in /etc/rules=rules.txt")]
    File,
}

fn parse_mac(text: &str) -> Result<[u8; 6], FlagError> {
    kugel_control_plane::parse_mac(text).filter(|mac| mac[0] & 1 == 0).ok_or(FlagError::Mac)
}

fn parse_file(text: &str) -> Result<(String, String), FlagError> {
    let (guest, local) = text.split_once('=').ok_or(FlagError::File)?;
    Ok((guest.to_owned(), local.to_owned()))
}
