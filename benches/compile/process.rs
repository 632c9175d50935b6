//! What a process costs.

use crate::common::cpu_seconds;
use nix::libc;
use nix::sys::resource::UsageWho;
use std::io::Read;
use std::process::{Command, Stdio};

pub struct Run {
    /// `Null` if the output is not JSON.
    pub json: serde_json::Value,
    pub status: i32,
    pub seconds: f64,
    pub kilobytes: i64,
}

impl Run {
    /// With the kind of cause, if it is `infeasible`.
    pub fn verdict(&self) -> String {
        let verdict = self.json["verdict"].as_str().expect("`compile` gives a verdict");
        self.json["cause"]["kind"]
            .as_str()
            .map_or(verdict.to_owned(), |kind| format!("{verdict} ({kind})"))
    }
}

pub fn kugel(arguments: &[&str]) -> Run {
    measure(Command::new(env!("CARGO_BIN_EXE_kugel")).args(arguments).arg("--json"))
}

#[expect(clippy::zombie_processes, reason = "`wait4` reaps it, and gives its usage")]
pub fn measure(command: &mut Command) -> Run {
    let mut child = command
        .stdout(Stdio::piped())
        .spawn()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let mut output = String::new();
    child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
    let mut status = 0;
    // SAFETY: `rusage` is plain numbers, and both pointers outlive the call.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        usage
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    Run {
        json: serde_json::from_str(&output).unwrap_or_default(),
        status: libc::WEXITSTATUS(status),
        seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        kilobytes: usage.ru_maxrss,
    }
}

/// Also gives the processor seconds that the work took in this process.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let now = || cpu_seconds(UsageWho::RUSAGE_SELF);
    let (start, result) = (now(), work());
    (result, now() - start)
}
