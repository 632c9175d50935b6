//! The peak memory of `kugel run`, which must not grow with the capture.

#[expect(dead_code, reason = "the other benchmarks share it")]
mod common;
#[expect(dead_code, reason = "the compiler's benchmark shares it")]
#[path = "compile/process.rs"]
mod process;

use etherparse::PacketBuilder;
use kugel_captures::{Captured, Writer};
use std::fs::File;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Duration;

const FRAMES: [u32; 2] = [100_000, 1_000_000];
const MOST_GROWTH: f64 = 1.1;

/// UDP datagrams of 64 to 191 bytes, from 50,000 ports.
fn write_capture(path: &Path, frames: u32) {
    let file = File::options().read(true).write(true).create_new(true).open(path).unwrap();
    let mut writer = Writer::new(file).unwrap();
    for number in 0..frames {
        let headers = PacketBuilder::ethernet2([2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 2])
            .ipv4([10, 0, 0, 1], [192, 0, 2, 1], 64)
            .udp(1024 + (number % 50_000) as u16, 9);
        let mut bytes = Vec::new();
        headers.write(&mut bytes, &vec![number as u8; 22 + number as usize % 128]).unwrap();
        writer.write(&Captured::new(Duration::from_micros(number.into()), bytes)).unwrap();
    }
    writer.finish().unwrap();
    assert!(Command::new("gzip").args(["-1", "--keep"]).arg(path).status().unwrap().success());
}

fn main() -> ExitCode {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path().to_str().unwrap();
    for frames in FRAMES {
        write_capture(Path::new(&format!("{folder}/{frames}.pcap")), frames);
    }
    common::head(
        "runs on | input | MB for 100,000 frames | MB for a million | ratio | CPU seconds",
    );
    let mut holds = true;
    for (name, flags, extension) in [
        ("the interpreter", &[][..], "pcap"),
        ("the interpreter", &[], "pcap.gz"),
        ("`--arch fixed`", &["--arch", "fixed"], "pcap"),
    ] {
        let measure = |frames: u32| {
            let (input, out) =
                (format!("1={folder}/{frames}.{extension}"), format!("{folder}/out"));
            let run = process::kugel(
                &[&["run", "passthrough", "--in", &input, "--out", &out], flags].concat(),
            );
            assert_eq!(run.json["frames_out"]["0"], frames);
            (run.kilobytes as f64 / 1024.0, run.seconds)
        };
        // This builds the model, so that the C++ compiler's memory is not counted.
        measure(FRAMES[0]);
        let [(few, _), (many, seconds)] = FRAMES.map(measure);
        println!(
            "| {name} | {extension} | {few:.1} | {many:.1} | {:.2} | {seconds:.1} |",
            many / few
        );
        holds &= many / few <= MOST_GROWTH;
    }
    if !holds {
        eprintln!("A ratio is above {MOST_GROWTH}.");
    }
    if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
