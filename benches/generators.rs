//! Generators alone: their speed beside the bare RTL model, their memory, and large networks.

mod common;
#[path = "common/tables.rs"]
mod tables;

use common::{cpu_seconds, head};
use kugel_compiler::{Verdict, compile_with_advice, load_architecture, load_program};
use kugel_experiments::{Manifest, Results, RunOptions};
use kugel_ir::MachineCode;
use kugel_ir::program::Frame;
use kugel_rtlgen::{Beat, Model};
use nix::sys::resource::UsageWho;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

const LEAST_FRAMES_A_SECOND: f64 = 1e6;
const LEAST_SHARE_OF_BARE: f64 = 0.7;
const MOST_MEMORY_GROWTH: f64 = 1.1;
/// Of a frame's time, in a network ten times as large or a thousand times as idle.
const MOST_SLOWDOWN: f64 = 2.0;
const MOST_RFC2544_SECONDS: f64 = 60.0;

/// Of 64 bytes at 100 Gbps, and of the default clock.
const FRAME_PS: u64 = 6_720;
const CYCLE_PS: u64 = 4_000;
const ROUNDS: usize = 5;

fn run(text: &str) -> Results {
    let (manifest, out) = (Manifest::parse(text, Path::new("bench.toml")), tempfile::tempdir());
    let options = RunOptions::new(out.as_ref().unwrap().path().to_owned());
    kugel_experiments::run(&manifest.unwrap(), &options, &|_| {}).unwrap()
}

/// Delivered frames a wall second.
fn rate_of(text: &str) -> f64 {
    let point = run(text).points.remove(0);
    assert!(point.generators.values().all(|it| it.delivered == it.sent));
    point.generators.values().map(|it| it.delivered as f64).sum::<f64>() / point.wall_s
}

fn through_passthrough(milliseconds: u64) -> String {
    format!(
        r#"generators = {{ left = {{ rate = "100 Gbps", duration = "{milliseconds} ms" }}, right = {{}} }}
        switches.device.program = "passthrough"
        links = {{ a.ends = ["left", "device"], b.ends = ["device", "right"] }}"#
    )
}

/// Frames a wall second through the model alone. It is offered one prepared beat at a generator's
/// times, and its output is only counted.
fn bare_rate(model: &Model, code: &MachineCode, milliseconds: u64) -> f64 {
    let mut pipeline = model.instantiate();
    pipeline.load(code).unwrap();
    let beat = Beat::split(&Frame { port: 0, bytes: vec![1; 60] }, pipeline.bus_bytes()).remove(0);
    let (began, mut sent, mut left) = (Instant::now(), 0, 0);
    for now in (0..milliseconds * 1_000_000_000).step_by(CYCLE_PS as usize) {
        let cycle = pipeline.cycle((sent * FRAME_PS <= now).then_some(&beat), true);
        (sent, left) = (sent + u64::from(cycle.accepted), left + u64::from(cycle.output.is_some()));
    }
    left as f64 / began.elapsed().as_secs_f64()
}

/// Each table says whether its targets were met.
fn speed() -> bool {
    let program = load_program("passthrough", Path::new("")).unwrap();
    let fixed = load_architecture("fixed", Path::new(""), Some(&program)).unwrap();
    let verdict = compile_with_advice(&program, &fixed, "fixed", Path::new(""));
    let Ok(Verdict::Feasible(mapping)) = verdict else { panic!("it always fits") };
    let code = &mapping.code;
    let models =
        [Model::build_ungated(&fixed, code), Model::build(&fixed, Some(code))].map(Result::unwrap);
    let rounds = [(); ROUNDS].map(|()| {
        [
            bare_rate(&models[0], code, 20),
            bare_rate(&models[1], code, 20),
            rate_of(&through_passthrough(20)),
        ]
    });
    let [bare, gated, whole] =
        [0, 1, 2].map(|it| rounds.iter().map(|round| round[it]).fold(0.0, f64::max));
    head("what runs | million frames a second | the whole simulation against it");
    for (name, rate) in [
        ("the generated Verilog alone", bare),
        ("its gated model alone", gated),
        ("the whole simulation", whole),
    ] {
        println!("| {name} | {:.2} | {:.2} |", rate / 1e6, whole / rate);
    }
    whole >= LEAST_FRAMES_A_SECOND && whole >= LEAST_SHARE_OF_BARE * bare
}

/// `getrusage` would count the peak of the Cargo that started this.
fn peak_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|it| it.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1024.0
}

fn memory() -> bool {
    head("simulated ms | frames | peak MiB");
    let [short, long] = [2, 200].map(|milliseconds| {
        let frames = run(&through_passthrough(milliseconds)).points[0].generators["left"].sent;
        let peak = peak_mib();
        println!("| {milliseconds} | {frames} | {peak:.1} |");
        peak
    });
    long <= MOST_MEMORY_GROWTH * short
}

/// Plain switches in a line, with ten generators each. Each sends to one on a neighbouring switch.
fn network(switches: usize, kpps: usize, frames: usize) -> String {
    let microseconds = 1000 * frames / (10 * switches * kpps);
    let mut text = format!(
        "generator = {{ rate = '{kpps} kpps', arrivals = 'poisson', duration = '{microseconds} us' }}\n"
    );
    for switch in 0..switches {
        text += &format!("switches.s{switch} = {{}}\n");
        if switch > 0 {
            text += &format!("links.trunk{switch}.ends = ['s{}', 's{switch}']\n", switch - 1);
        }
        for port in 0..10 {
            text += &format!("generators.g{switch}-{port}.to = 'g{}-{port}'\n", switch ^ 1);
            text += &format!("links.l{switch}-{port}.ends = ['g{switch}-{port}', 's{switch}']\n");
        }
    }
    text
}

fn scale() -> bool {
    head("generators | switches | kpps each | frames | ns a frame");
    let [small, large, longer, sparse, idle] = [
        (2, 5_000, 2_000_000),
        (10, 5_000, 2_000_000),
        (10, 5_000, 8_000_000),
        (10, 1_000, 2_000_000),
        (10, 1, 2_000_000),
    ]
    .map(|(switches, kpps, frames)| {
        let nanoseconds = 1e9 / rate_of(&network(switches, kpps, frames));
        println!("| {} | {switches} | {kpps} | {frames} | {nanoseconds:.0} |", 10 * switches);
        nanoseconds
    });
    [large / small, longer / large, idle / sparse].iter().all(|&it| it <= MOST_SLOWDOWN)
}

fn rfc2544() -> bool {
    let text = kugel_library::MANIFESTS.get("rfc2544.toml").unwrap();
    let cpu = || cpu_seconds(UsageWho::RUSAGE_SELF) + cpu_seconds(UsageWho::RUSAGE_CHILDREN);
    let (began, cpu_before) = (Instant::now(), cpu());
    let points = run(text).points.len();
    let wall_s = began.elapsed().as_secs_f64();
    head("points | wall s | CPU s");
    println!("| {points} | {wall_s:.1} | {:.1} |", cpu() - cpu_before);
    wall_s <= MOST_RFC2544_SECONDS
}

fn main() -> ExitCode {
    // The peak of memory is the process's, so that table goes first.
    tables::run(&[("memory", memory), ("speed", speed), ("scale", scale), ("rfc2544", rfc2544)])
}
