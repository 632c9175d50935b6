//! What a run of an experiment costs, in this process and in the simulators that it starts.

use crate::common::cpu_seconds;
use kugel_experiments::{Manifest, PointResult, Progress, RunOptions};
use nix::sys::resource::UsageWho;
use nix::sys::time::TimeValLike;
use nix::time::ClockId;
use nix::unistd::Pid;
use std::collections::BTreeMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

/// Each pair is of Kugel and of QEMU.
#[derive(Clone, Copy)]
struct Sample {
    simulated_s: f64,
    at: Instant,
    cpu_s: [f64; 2],
    resident_mib: [f64; 2],
}

/// In seconds a simulated second, from the first report of a load's progress to the last.
pub struct Speed {
    pub wall: f64,
    pub cpu: f64,
    pub qemu_cpu: f64,
    /// Of Kugel and of QEMU, at the end.
    pub resident_mib: [f64; 2],
}

pub struct Run {
    /// The speeds are a point's own only if the points ran one at a time.
    pub points: Vec<(PointResult, Speed)>,
    pub wall_s: f64,
    pub cpu_s: f64,
}

impl Run {
    pub fn side_by_side(manifest: &str) -> Self {
        Self::of(manifest, |_| {})
    }

    pub fn one_at_a_time(manifest: &str, takes_shortcuts: bool) -> Self {
        Self::of(manifest, |options| {
            (options.jobs, options.takes_shortcuts) = (NonZeroUsize::MIN, takes_shortcuts);
        })
    }

    fn of(manifest: &str, choose: impl FnOnce(&mut RunOptions)) -> Self {
        let manifest = Manifest::parse(manifest, Path::new("bench.toml")).unwrap();
        let out = tempfile::tempdir().unwrap();
        let mut options = RunOptions::new(out.path().to_owned());
        choose(&mut options);
        let spans = Mutex::new(BTreeMap::new());
        let note = |progress: Progress| {
            if let Progress::Running { point, done, total } = progress
                && done < total
            {
                let sample = Sample::take(done.as_ps() as f64 / 1e12);
                spans.lock().unwrap().entry(point).or_insert([sample; 2])[1] = sample;
            }
        };
        let (started, cpu_before) = (Instant::now(), all_cpu_s());
        let results = kugel_experiments::run(&manifest, &options, &note).unwrap();
        let (wall_s, cpu_s) = (started.elapsed().as_secs_f64(), all_cpu_s() - cpu_before);
        assert!(results.points.iter().all(|point| point.throughput_ops.is_some()));
        let spans = spans.into_inner().unwrap();
        let speeds = (0..).map(|point| Speed::between(spans[&point]));
        Self { points: results.points.into_iter().zip(speeds).collect(), wall_s, cpu_s }
    }
}

impl Speed {
    fn between([first, last]: [Sample; 2]) -> Self {
        let simulated_s = last.simulated_s - first.simulated_s;
        let [own, qemu_cpu] = [0, 1].map(|who| (last.cpu_s[who] - first.cpu_s[who]) / simulated_s);
        let wall = (last.at - first.at).as_secs_f64() / simulated_s;
        Self { wall, cpu: own + qemu_cpu, qemu_cpu, resident_mib: last.resident_mib }
    }
}

impl Sample {
    fn take(simulated_s: f64) -> Self {
        let processes = [vec![Pid::this()], children()];
        let sum = |of: fn(Pid) -> Option<f64>| {
            processes.each_ref().map(|some| some.iter().copied().filter_map(of).sum())
        };
        Self { simulated_s, at: Instant::now(), cpu_s: sum(cpu_s), resident_mib: sum(resident_mib) }
    }
}

fn children() -> Vec<Pid> {
    let threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    let lists: String =
        threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok()).collect();
    lists.split_whitespace().map(|id| Pid::from_raw(id.parse().unwrap())).collect()
}

fn cpu_s(process: Pid) -> Option<f64> {
    let time = ClockId::pid_cpu_clock_id(process).ok()?.now().ok()?;
    Some(time.num_microseconds() as f64 / 1e6)
}

fn resident_mib(process: Pid) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<f64>().ok()? / 1024.0)
}

/// Of this process and of the children that have ended.
fn all_cpu_s() -> f64 {
    cpu_seconds(UsageWho::RUSAGE_SELF) + cpu_seconds(UsageWho::RUSAGE_CHILDREN)
}
