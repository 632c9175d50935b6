//! Joins the blocks again, and simulates them beside the design that they were cut from.

use super::{BLOCK_TOP, Partition, Run, sources};
use kugel_compiler::{load_architecture, load_program};
use kugel_ir::hardware::Architecture;
use kugel_rtlgen::outline::{Outline, Signal};
use kugel_rtlgen::{Target, Verilog};
use kugel_toolchain::Tool;
use std::fmt::Write;
use std::path::Path;

const BENCH: &str = include_str!("rejoin_bench.v");

fn concatenation(runs: &[Run]) -> String {
    let text = |&run: &Run| match run {
        Run::Of { wire, low, width } => format!("w{}[{}:{low}]", wire.index(), low + width - 1),
        Run::Constant { value, width } => format!("{{{width}{{1'b{}}}}}", u8::from(value)),
    };
    format!("{{{}}}", runs.iter().rev().map(text).collect::<Vec<_>>().join(", "))
}

/// The blocks' modules, and statements that instantiate them.
fn rejoined(partition: &Partition) -> (String, String) {
    let own = |at: usize| partition.modules[at].split_inclusive("endmodule\n").next().unwrap();
    let renamed = |at| own(at).replace(BLOCK_TOP, &format!("block{at}"));
    let mut body = String::new();
    for (at, wire) in partition.wires.iter().enumerate().filter(|(_, wire)| wire.width > 0) {
        writeln!(body, "wire [{}:0] w{at};", wire.width - 1).unwrap();
    }
    for (at, block) in partition.blocks.iter().enumerate() {
        let mut runs = block.inputs.iter().chain(&block.outputs).copied();
        let ports = own(block.module).lines().filter_map(|line| line.split_once("put wire ["));
        let ports = ports.map(|(_, range)| {
            let width = range.split(':').next().unwrap().parse::<u32>().unwrap() + 1;
            let mut taken: Vec<Run> = Vec::new();
            while taken.iter().map(|run| run.width()).sum::<u32>() < width {
                taken.push(runs.next().unwrap());
            }
            concatenation(&taken)
        });
        let ports = ports.collect::<Vec<_>>().join(", ");
        writeln!(body, "block{} copy{at} ({ports});", block.module).unwrap();
    }
    ((0..partition.modules.len()).map(renamed).collect(), body)
}

fn ports(outline: &Outline, partition: &Partition) -> String {
    let (mut text, mut connections) = (String::new(), Vec::new());
    for (kind, signals) in [("reg", &outline.inputs), ("wire", &outline.outputs)] {
        for Signal { identifier, width } in signals {
            let start = if kind == "reg" { " = 0" } else { "" };
            writeln!(text, "{kind} [{}:0] {identifier}{start};", width - 1).unwrap();
            connections.push(format!(".{identifier}({identifier})"));
        }
    }
    let all = |signals: &[Signal]| {
        signals.iter().rev().map(|it| it.identifier.as_str()).collect::<Vec<_>>().join(", ")
    };
    format!(
        "{text}kugel_pipeline whole ({});\nassign {} = {{{}}};\nwire differs = {} !== {{{}}};\n",
        connections.join(", "),
        concatenation(&partition.inputs),
        all(&outline.inputs),
        concatenation(&partition.outputs),
        all(&outline.outputs)
    )
}

fn assert_blocks_equal_the_whole(architecture: &Architecture) {
    let (verilog, outline) = Verilog::outlined(architecture, Target::Asic);
    let partition = Partition::of(&outline, &sources(&verilog));
    let (modules, body) = rejoined(&partition);
    let bench = BENCH
        .replace("@DESIGNS@", &(body + &ports(&outline, &partition)))
        .replace("@HASH@", &architecture.hash().to_string())
        .replace("@WORDS@", &architecture.code_layout().words().to_string());
    let whole: String = verilog.files().iter().map(|file| file.text.as_str()).collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("all.v"), whole + &modules + &bench).unwrap();
    let mut icarus = Tool::ICARUS.command().unwrap();
    icarus.current_dir(&folder).args(["-s", "bench", "-o", "bench", "all.v"]);
    assert!(icarus.status().unwrap().success());
    let output = std::process::Command::new(folder.path().join("bench")).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    let beats = printed.trim().strip_suffix(" equal beats").and_then(|it| it.parse::<u32>().ok());
    assert!(beats > Some(100), "{}: {printed}", architecture.name());
}

#[test]
fn the_blocks_behave_as_the_design_that_is_simulated() {
    let program = load_program("mini_cache", Path::new("")).unwrap();
    let flex = "flex:stages=3,alus=3,prefix=6,bus=64,rams=3,ram_depth=4,cam_depth=20,cam_width=4";
    for name in [flex, "fixed"] {
        let architecture = load_architecture(name, Path::new(""), Some(&program)).unwrap();
        assert_blocks_equal_the_whole(&architecture);
    }
}
