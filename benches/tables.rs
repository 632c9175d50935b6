//! Large tables: the interpreter's packet rate, the time to load routes, and the RTL model.

mod common;
#[expect(dead_code, reason = "the compiler's benchmark shares it")]
#[path = "compile/process.rs"]
mod process;

use etherparse::PacketBuilder;
use kugel_captures::{Captured, Writer};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::HashSet;
use std::fs::{self, File};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::time::Duration;

const FRAMES: u32 = 2_000_000;
const RTL_FRAMES: u32 = 200_000;
const ROUTER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 0xfe];
const BALANCER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 0x64];
const BACKENDS: &str = "set backends[0] => 0 02:00:00:00:00:01\nset pool_size => 1\n";

/// The addresses and the source port of a UDP flow.
type Flow = (u32, u32, u16);

struct Workload {
    program: String,
    entries: String,
    mac: [u8; 6],
    flows: Vec<Flow>,
}

impl Workload {
    fn of_flows(program: &str, entries: u32, flows: u32) -> Self {
        let is_balancer = program == "load_balancer";
        let flow = |it: u32| (0xc0a8_0000 + it / 1000, 0x0a00_0064, 1024 + (it % 1000) as u16);
        Self {
            program: format!("{program}:entries={entries}"),
            entries: if is_balancer { BACKENDS } else { "" }.to_owned(),
            mac: BALANCER_MAC,
            flows: (0..flows).map(flow).collect(),
        }
    }

    /// Three in five prefixes have 24 bits, as on the Internet. The others have 16 to 23.
    fn of_routes(count: u32) -> Self {
        let (mut rng, mut seen) = (ChaCha8Rng::seed_from_u64(1), HashSet::new());
        let (mut entries, mut flows) = (String::new(), Vec::new());
        while flows.len() < count as usize {
            let length = if rng.random_bool(0.6) { 24 } else { rng.random_range(16..24) };
            let address: u32 = rng.random();
            let prefix = Ipv4Addr::from(address & u32::MAX << (32 - length));
            if seen.insert((prefix, length)) {
                entries += &format!("add routes {prefix}/{length} => via 0 02:00:00:00:00:01\n");
                flows.push((0x0a00_0001, address, 1024));
            }
        }
        Self { program: format!("router:entries={count}"), entries, mac: ROUTER_MAC, flows }
    }

    /// Each frame is of a flow that is drawn at random, which is the worst for the processor's caches.
    fn write_capture(&self, path: PathBuf, frames: u32) {
        let file = File::options().read(true).write(true).create_new(true).open(path).unwrap();
        let (mut writer, mut rng) = (Writer::new(file).unwrap(), ChaCha8Rng::seed_from_u64(2));
        for number in 0..frames {
            let (source, destination, port) = self.flows[rng.random_range(0..self.flows.len())];
            let headers = PacketBuilder::ethernet2([2, 0, 0, 0, 0, 9], self.mac)
                .ipv4(source.to_be_bytes(), destination.to_be_bytes(), 64)
                .udp(port, 9);
            let mut bytes = Vec::new();
            headers.write(&mut bytes, &[0; 22]).unwrap();
            writer.write(&Captured::new(Duration::from_micros(number.into()), bytes)).unwrap();
        }
        writer.finish().unwrap();
    }

    /// The CPU seconds of a first run of one frame, and the frames that a longer run adds in each further second.
    fn measure(&self, frames: u32, flags: &[&str]) -> (f64, f64) {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        fs::write(path("entries"), &self.entries).unwrap();
        let seconds = |name: &str, frames: u32| {
            self.write_capture(path(name).into(), frames);
            let (input, entries, out) = (format!("1={}", path(name)), path("entries"), path("out"));
            let line = ["run", &self.program, "--in", &input, "--entries", &entries, "--out", &out];
            let mut command = Command::new(env!("CARGO_BIN_EXE_kugel"));
            let run = process::measure(
                command.args(line).args(flags).arg("--json").env("KUGEL_CACHE", path("cache")),
            );
            assert_eq!(run.json["frames_out"]["0"], frames, "{}", self.program);
            run.seconds
        };
        let (first, again) = (seconds("first", 1), seconds("again", 1));
        (first, f64::from(frames) / (seconds("long", frames) - again))
    }
}

fn interpreter() -> Vec<&'static str> {
    common::head(
        "program | entries | start-up s | million frames a second | against the small table",
    );
    let flows = Workload::of_flows;
    let mut missed = Vec::new();
    for pair in [
        [flows("nat", 1024, 1000), flows("nat", 32768, 32000)],
        [Workload::of_routes(1000), Workload::of_routes(1_000_000)],
        [flows("load_balancer", 1024, 500), flows("load_balancer", 1 << 20, 500_000)],
    ] {
        let figures = pair.each_ref().map(|it| it.measure(FRAMES, &[]));
        for (workload, (start_up, rate)) in pair.iter().zip(figures) {
            let (name, entries) = workload.program.split_once(":entries=").unwrap();
            let ratio = rate / figures[0].1;
            println!("| `{name}` | {entries} | {start_up:.2} | {:.2} | {ratio:.2} |", rate / 1e6);
            missed
                .extend((ratio < 0.5).then_some("a large table costs more than half of the rate"));
        }
    }
    missed
}

fn rtl() -> Vec<&'static str> {
    common::head(
        "program | entries | build s | thousand frames a second | build, against the small table | rate, against it",
    );
    let mut missed = Vec::new();
    for (name, sizes) in [("load_balancer", [1024, 1 << 20]), ("firewall", [1024, 16384])] {
        let workload = |entries| Workload::of_flows(name, entries, entries / 2);
        let figures = sizes.map(|it| workload(it).measure(RTL_FRAMES, &["--arch", "fixed"]));
        for (entries, (build, rate)) in sizes.into_iter().zip(figures) {
            let (slower, share) = (build / figures[0].0, rate / figures[0].1);
            println!(
                "| `{name}` | {entries} | {build:.1} | {:.0} | {slower:.2} | {share:.2} |",
                rate / 1e3
            );
            missed.extend(
                (slower > 2.0 || share < 0.5).then_some("a deep table halves the model's speed"),
            );
        }
    }
    missed
}

fn main() -> ExitCode {
    let tables: [(&str, fn() -> _); 2] = [("interpreter", interpreter), ("rtl", rtl)];
    let chosen = tables.into_iter().filter(|it| common::choice().is_none_or(|name| name == it.0));
    let missed: Vec<_> = chosen.flat_map(|it| it.1()).collect();
    missed.iter().for_each(|it| eprintln!("Missed: {it}."));
    if missed.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
