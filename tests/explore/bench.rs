//! A small space, and ways to watch and disturb a run of it.

use crate::sandbox::{Ended, Sandbox};
use serde_json::Value;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// `sum` needs one ALU. `cross` needs two stages of two, crossed.
pub const SPACE: &str = r#"
programs = ["sum.kprog", "cross.kprog"]

[[architecture]]
arch = "rows.karch"
monotone = ["stages", "alus"]
parameters = { stages = { from = 1, to = 3 }, alus = [2, 1], crossed = [false, true] }
"#;
pub const CHEAPEST: &str = "rows.karch:stages=2,alus=2,crossed=true";
pub const DEAREST: &str = "rows.karch:stages=3,alus=2,crossed=true";
/// For `before_timing`: writes its process id to `stalled`, and hangs.
pub const STALL: &str = "echo $$ >\"$BENCH/stalled\"; exec sleep 600";
const HEADER: &str = "header Words { a: u8, b: u8, c: u8, d: u8 } packet p: Words;";
const SUM: &str = "p.a = p.a + p.b;";
const CROSS: &str = "let l = p.a ^ p.b; let r = p.c ^ p.d; p.a = l + r; p.b = l - r;";

/// Its cache has no evaluations, but shares the netlists and models of all tests.
pub struct Bench(pub Sandbox);

/// Ends `kugel` even if the test fails first.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl std::ops::Deref for Bench {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Bench {
    pub fn new(space: &str) -> Self {
        let bench = Self(Sandbox::new());
        bench.write("s.toml", space);
        bench.write("rows.karch", include_str!("../fixtures/rows.karch"));
        bench.write_program("sum.kprog", SUM);
        bench.write_program("cross.kprog", CROSS);
        ["cache", "bin"].iter().for_each(|folder| fs::create_dir(bench.path(folder)).unwrap());
        symlink(env!("CARGO_BIN_EXE_kugel"), bench.path("bin/kugel")).unwrap();
        for kind in ["liberty", "netlists", "kernel", "image", "models", "verilator-runtime"] {
            let shared = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache").join(kind);
            fs::create_dir_all(&shared).unwrap();
            symlink(shared, bench.path("cache").join(kind)).unwrap();
        }
        bench
    }

    pub fn write_program(&self, name: &str, body: &str) {
        self.write(name, format!("{HEADER}\n{body}\nforward(ingress_port);\n"));
    }

    /// Runs `script` before each timing analysis, which every costing here needs once.
    pub fn before_timing(&self, script: &str) {
        let text = format!(
            "#!/bin/sh\nif [ \"$1\" != -version ]; then\n{script}\nfi\nPATH=${{PATH#*:}}\nexec sta \"$@\"\n"
        );
        self.write("bin/sta", text);
        fs::set_permissions(self.path("bin/sta"), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// With the bench's folder in `$BENCH`.
    pub fn shell(&self, line: &str) -> Command {
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .args(["-c", &format!("exec {line}")])
            .current_dir(self.path(""))
            .stdin(Stdio::null());
        command
            .env("PATH", path)
            .env("KUGEL_CACHE", self.path("cache"))
            .env("BENCH", self.path(""));
        command
    }

    pub fn explore(&self, flags: &str) -> Ended {
        self.shell(&format!("kugel explore s.toml --out out --json {flags}"))
            .output()
            .unwrap()
            .into()
    }

    pub fn start(&self, flags: &str) -> Running {
        let mut command = self.shell(&format!("kugel explore s.toml --out out {flags}"));
        Running(command.stdout(Stdio::null()).spawn().unwrap())
    }

    /// The first line of a file that a script will write.
    pub fn await_line(&self, name: &str) -> String {
        eventually(|| {
            Some(fs::read_to_string(self.path(name)).ok()?.split_once('\n')?.0.to_owned())
        })
    }
}

#[track_caller]
pub fn eventually<T>(mut find: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(600) {
        if let Some(found) = find() {
            return found;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    panic!("it never happened");
}

pub fn is_running(id: &str) -> bool {
    fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

pub fn points(results: &Value) -> &[Value] {
    results["points"].as_array().unwrap()
}

#[track_caller]
pub fn point<'a>(results: &'a Value, arch: &str) -> &'a Value {
    points(results).iter().find(|point| point["arch"] == arch).unwrap()
}
