//! Programs with their entries and traffic, and the time that `kugel run` takes for them.

use crate::process;
use etherparse::PacketBuilder;
use kugel_captures::{Captured, Writer};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::HashSet;
use std::fs::{self, File};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

/// The fastest of so many runs counts.
const ROUNDS: u32 = 3;
const ROUTER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 0xfe];
const BALANCER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 0x64];
const BACKENDS: &str = "set backends[0] => 0 02:00:00:00:00:01\nset pool_size => 1\n";

/// The addresses and the source port of a UDP flow.
type Flow = (u32, u32, u16);

#[derive(Clone, Copy)]
pub struct Speed {
    /// The CPU seconds of a first run of one frame.
    pub start_up: f64,
    /// What a longer run adds in each further second.
    pub frames: f64,
    pub cycles: f64,
}

pub struct Workload {
    pub program: String,
    entries: String,
    mac: [u8; 6],
    flows: Vec<Flow>,
}

impl Workload {
    pub fn of_flows(program: &str, entries: u32, flows: u32) -> Self {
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
    pub fn of_routes(count: u32) -> Self {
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

    /// The same routes and traffic for another program that has `routes` and `via`.
    pub fn with_program(self, program: &str) -> Self {
        Self { program: program.to_owned(), ..self }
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

    pub fn measure(&self, frames: u32, flags: &[&str]) -> Speed {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        fs::write(path("entries"), &self.entries).unwrap();
        self.write_capture(path("short").into(), 1);
        self.write_capture(path("long").into(), frames);
        let run = |name: &str, frames: u32| {
            let (input, entries, out) = (format!("1={}", path(name)), path("entries"), path("out"));
            let line = ["run", &self.program, "--in", &input, "--entries", &entries, "--out", &out];
            let mut command = Command::new(env!("CARGO_BIN_EXE_kugel"));
            let run = process::measure(
                command.args(line).args(flags).arg("--json").env("KUGEL_CACHE", path("cache")),
            );
            assert_eq!(run.json["frames_out"]["0"], frames, "{}", self.program);
            (run.seconds, run.json["cycles"].as_f64().unwrap_or(0.0))
        };
        let (start_up, _) = run("short", 1);
        // The rate comes from a difference of two times, which a busy machine can easily spoil.
        let (mut short, mut long, mut cycles) = (start_up, f64::INFINITY, 0.0);
        for _ in 0..ROUNDS {
            short = short.min(run("short", 1).0);
            let found = run("long", frames);
            (long, cycles) = (long.min(found.0), found.1);
        }
        let seconds = long - short;
        assert!(seconds > 0.0, "{}: the start-up hides the frames' time", self.program);
        Speed { start_up, frames: f64::from(frames) / seconds, cycles: cycles / seconds }
    }
}
