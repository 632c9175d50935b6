use crate::sandbox::Ended;
use nix::unistd::Pid;
use serde_json::Value;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;
use tempfile::TempDir;

pub const PAUSE: Duration = Duration::from_millis(50);

/// A working folder with an awkward name, and a temporary folder that must stay empty.
pub struct Bench(TempDir);

/// Ends `kugel` even if the test fails first.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Bench {
    pub fn with_manifest(text: &str) -> Self {
        let bench = Self(tempfile::Builder::new().prefix("a b,c:'é").tempdir().unwrap());
        fs::write(bench.path("m.toml"), text).unwrap();
        ["tmp", "bin"].iter().for_each(|folder| fs::create_dir(bench.path(folder)).unwrap());
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_kugel"), bench.path("bin/kugel")).unwrap();
        bench
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write_script(&self, name: &str, text: &str) {
        fs::write(self.path(name), format!("#!/bin/sh\n{text}\n")).unwrap();
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// The first point's frames on this link, after their times in nanoseconds.
    pub fn capture(&self, link: &str) -> Vec<(u64, Vec<u8>)> {
        self.capture_of("000-default", link)
    }

    pub fn capture_of(&self, point: &str, link: &str) -> Vec<(u64, Vec<u8>)> {
        let file = fs::File::open(self.path(&format!("out/logs/{point}/{link}.pcap")));
        let mut reader = pcap_file::pcap::PcapReader::new(file.unwrap()).unwrap();
        let next = || {
            let packet = reader.next_packet()?.unwrap();
            Some((packet.timestamp().as_nanos() as u64, packet.data().to_vec()))
        };
        std::iter::from_fn(next).collect()
    }

    pub fn points(&self) -> Vec<Value> {
        let text = fs::read_to_string(self.path("out/results.json")).unwrap_or_default();
        let results: Value = serde_json::from_str(&text).unwrap_or_default();
        results["points"].as_array().cloned().unwrap_or_default()
    }

    pub fn start(&self, arguments: &[&str]) -> Running {
        let out = self.path("out");
        self.kugel(&[&["experiment"], arguments, &["--out", out.to_str().unwrap()]].concat())
    }

    pub fn kugel(&self, arguments: &[&str]) -> Running {
        self.spawn(Command::new(env!("CARGO_BIN_EXE_kugel")).args(arguments))
    }

    /// Takes a command that becomes `kugel`.
    pub fn spawn(&self, command: &mut Command) -> Running {
        let file = |name| fs::File::create(self.path(name)).unwrap();
        command.env("KUGEL_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
        command.env("PATH", format!("bin:{}", std::env::var("PATH").unwrap()));
        command.env("TMPDIR", self.path("tmp")).current_dir(self.path(""));
        command.stdin(Stdio::null()).stdout(file("stdout")).stderr(file("stderr"));
        Running(command.spawn().unwrap())
    }

    pub fn finish(&self, mut kugel: Running) -> Ended {
        let code = kugel.0.wait().unwrap().code();
        // What an external simulator started goes a moment after it does.
        (0..100).take_while(|_| !self.simulators().is_empty()).for_each(|_| sleep(PAUSE));
        assert_eq!(self.simulators(), []);
        assert_eq!(fs::read_dir(self.path("tmp")).unwrap().count(), 0);
        Ended { code, stdout: self.read("stdout"), stderr: self.read("stderr") }
    }

    pub fn run(&self, arguments: &[&str]) -> Ended {
        self.finish(self.start(arguments))
    }

    /// The processes that run in this folder, but for the `kugel` that the test started.
    fn simulators(&self) -> Vec<Pid> {
        let folder = self.path("").canonicalize().unwrap();
        let ours = |entry: fs::DirEntry| {
            let is_here = fs::read_link(entry.path().join("cwd")).ok()?.starts_with(&folder);
            let command = fs::read_to_string(entry.path().join("cmdline")).ok()?;
            let is_kugel = command.starts_with(env!("CARGO_BIN_EXE_kugel"));
            entry.file_name().to_str()?.parse().ok().filter(|_| is_here && !is_kugel)
        };
        fs::read_dir("/proc").unwrap().flatten().filter_map(ours).map(Pid::from_raw).collect()
    }

    /// Returns when the first point is saved and the second one's QEMU runs.
    pub fn start_endless_point(&self) -> (Running, Pid) {
        let mut kugel = self.start(&["m.toml", "--jobs", "2"]);
        loop {
            if let ([_], &[qemu]) = (&self.points()[..], &self.simulators()[..]) {
                return (kugel, qemu);
            }
            assert!(kugel.0.try_wait().unwrap().is_none(), "{}", self.read("stderr"));
            sleep(PAUSE);
        }
    }
}

pub fn without_wall_times(mut points: Vec<Value>) -> Vec<Value> {
    for point in &mut points {
        point.as_object_mut().unwrap().retain(|key, _| !key.ends_with("wall_s"));
    }
    points
}

pub fn hop<'a>(point: &'a Value, from: &str, to: &str) -> &'a Value {
    let mut hops = point["hops"].as_array().unwrap().iter();
    hops.find(|it| it["from"] == from && it["to"] == to).unwrap()
}

/// Runs a manifest that must succeed.
pub fn points_of(manifest: &str) -> Vec<Value> {
    let bench = Bench::with_manifest(manifest);
    bench.run(&["m.toml"]).expect(0, &[]);
    bench.points()
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual - expected).abs() <= share * expected,
        "{actual} is not within {share} of {expected}"
    );
}
