//! No output of the generated Verilog is `x` after reset. `bench.py` drives it on Icarus.

use kugel_compiler::{CompileOptions, Verdict, compile, load_architecture, load_program};
use kugel_corundum_glue::{BlockOptions, application_block};
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Frame, Interpreter, Program};
use kugel_ir::{MachineCode, random};
use kugel_rtlgen::{Target, Verilog};
use serde_json::json;
use std::fs;
use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const COUNTING: &str = "state seen: table(u8, 3); state next: u2; state sums: array(u8, 3);
    packet p: u8[3];
    let known = seen.lookup(p[0]);
    if p[1][0] { seen.insert(p[0], next); next += 1; }
    sums[p[1] as u2] += 1;
    p[2] = known.hit ? sums[p[1] as u2] : 0;
    if p[1][7] { drop; }
    forward((p[1][6]) as u4);";

struct Design {
    program: Program,
    architecture: Architecture,
    code: MachineCode,
}

impl Design {
    fn new(program: Program, arch: &str) -> Self {
        let architecture = load_architecture(arch, Path::new(""), Some(&program)).unwrap();
        match compile(&program, &architecture, &CompileOptions::default()).unwrap() {
            Verdict::Feasible(mapping) => Self { program, architecture, code: mapping.code },
            other => panic!("{} does not fit {arch}: {other:?}", program.name()),
        }
    }

    fn bundled(program: &str, arch: &str) -> Self {
        Self::new(load_program(program, Path::new("")).unwrap(), arch)
    }

    fn counting(arch: &str) -> Self {
        Self::new(kugel_compiler::program_from_source("counting", COUNTING).unwrap(), arch)
    }

    fn assert_known(&self, target: Target, is_baked: bool) {
        let verilog = match is_baked {
            true => Verilog::baked(&self.architecture, target, &self.code).unwrap(),
            false => Verilog::generate(&self.architecture, target),
        };
        let folder = tempfile::tempdir().unwrap();
        verilog.write_to(folder.path()).unwrap();
        self.simulate(folder.path(), "kugel_pipeline", |_| true, &frames(16));
    }

    /// `is_watched` picks among the top module's outputs.
    fn simulate(&self, folder: &Path, top: &str, is_watched: fn(&str) -> bool, frames: &[Frame]) {
        let mut interpreter = Interpreter::new(&self.program);
        let expected: Vec<_> = frames.iter().filter_map(|it| interpreter.process(it)).collect();
        let listed = |frames: &[Frame]| -> Vec<_> {
            frames.iter().map(|it| json!({ "port": it.port, "bytes": it.bytes })).collect()
        };
        let shapes = self.architecture.all_memories().iter().map(|memory| memory.shape);
        // The ends of each memory, and a memory that there is not.
        let capacities = shapes.clone().map(|shape| shape.capacity).chain([1]).enumerate();
        let entries = capacities.flat_map(|(memory, end)| [(memory, end - 1), (memory, end)]);
        let scenario = json!({
            "top": top,
            "words": self.code.words,
            "state_words": shapes.map(|shape| shape.width.div_ceil(32)).max().unwrap_or(1),
            "entries": entries.collect::<Vec<_>>(),
            "sent": listed(frames),
            "expected": listed(&expected),
        });
        fs::write(folder.join("scenario.json"), scenario.to_string()).unwrap();
        let text = fs::read_to_string(folder.join(format!("{top}.v"))).unwrap();
        fs::write(folder.join("watch.v"), watch(top, &text, is_watched)).unwrap();

        let packages = Path::new(ROOT).join("target/cocotb");
        assert!(packages.join("cocotbext").is_dir(), "no cocotbext-axi; `make test` fetches it");
        let mut python = Command::new("python3");
        python.arg("-B").arg(Path::new(ROOT).join("tests/four_state/bench.py")).current_dir(folder);
        python.env("PYTHONPATH", packages).env("PYTHONDONTWRITEBYTECODE", "1");
        let output = python.output().unwrap();
        let printed = [output.stdout, output.stderr].concat();
        let (name, printed) = (self.program.name(), String::from_utf8_lossy(&printed));
        let has_passed = output.status.success() && printed.contains(&format!("{top} passed"));
        assert!(has_passed, "{name} on {}:\n{printed}", self.architecture.name());
    }
}

/// A module that ends the simulation if an output is unknown at either edge of the clock.
fn watch(top: &str, text: &str, is_watched: fn(&str) -> bool) -> String {
    let declarations = text.lines().filter(|line| line.trim_start().starts_with("output "));
    let outputs = declarations.filter_map(|line| line.trim_end_matches(',').rsplit(' ').next());
    let check = |name| format!("if (^{top}.{name} === 1'bx) $fatal(1, \"{name} is unknown\");\n");
    let checks: String = outputs.filter(|name| is_watched(name)).map(check).collect();
    assert!(checks.lines().count() >= 17, "{checks}");
    format!(
        "module watch;\nreg was_reset = 0;\nalways @(posedge {top}.clk) was_reset <= 1;\n\
         always @({top}.clk) if (was_reset) begin\n{checks}end\nendmodule\n"
    )
}

/// The first is short, since only then has nothing yet been written to the queues.
fn frames(ports: u8) -> Vec<Frame> {
    let short = [3, 1, 42, 64, 65].map(|length| Frame { port: 0, bytes: vec![1; length] });
    let others = random::frames(1, 30).into_iter().map(|it| Frame { port: it.port % ports, ..it });
    short.into_iter().chain(others).collect()
}

#[test]
fn fixed_with_each_kind_of_memory() {
    Design::bundled("passthrough", "fixed").assert_known(Target::Sim, false);
    Design::counting("fixed:bus=64").assert_known(Target::Fpga, true);
    Design::bundled("nat:entries=32", "fixed").assert_known(Target::Asic, false);
}

/// `KUGEL_FUZZ=N` tries N times as many.
#[test]
fn random_programs() {
    let factor = std::env::var("KUGEL_FUZZ").map_or(1, |it| it.parse().unwrap());
    for seed in 0..3 * factor {
        let arch = format!("fixed:bus={}", 64 << (seed % 5));
        let target = [Target::Sim, Target::Asic, Target::Fpga][seed as usize % 3];
        Design::new(random::program(seed, 40), &arch).assert_known(target, seed % 2 == 1);
    }
}

#[test]
fn programmable_architectures_loaded_and_baked() {
    let flex = "flex:stages=9,alus=4,lanes=4,prefix=4,ram_depth=4,cam_depth=4,cam_width=8,bus=64";
    let banzai = "banzai:atom=ifelseraw,stages=3,alus=3,lanes=3,atoms=1,prefix=4,ram_depth=2";
    let menshen = "menshen:stages=1,containers=2,fields=2,prefix=16";
    for (design, target) in [
        (Design::counting(flex), Target::Sim),
        (Design::bundled("domino_netflow:period=3", banzai), Target::Asic),
        (Design::bundled("vlan_switch", menshen), Target::Fpga),
    ] {
        design.assert_known(target, false);
        design.assert_known(target, true);
    }
}

#[test]
fn pipelined_memories() {
    let flex = "flex_line:stages=5,alus=2,outputs=2,rams=1,prefix=4,ram_depth=4,cam_depth=4,cam_width=8,bus=64";
    let learning = "state seen: table(u8, 4); state next: u2; packet p: u8[2];
                    let known = seen.lookup(p[0]); p[1] = known.index as u8;
                    if !known.hit { seen.insert(p[0], next); next += 1; } forward(1);";
    let design =
        Design::new(kugel_compiler::program_from_source("learning", learning).unwrap(), flex);
    design.assert_known(Target::Asic, false);
    design.assert_known(Target::Sim, true);
}

#[test]
fn a_table_in_a_cascade() {
    let flex =
        "flex:stages=9,alus=4,lanes=4,prefix=4,ram_depth=4,cam_depth=4,cams=2,cam_width=4,bus=64";
    Design::counting(flex).assert_known(Target::Asic, false);
}

#[test]
fn the_corundum_block() {
    let (design, folder) = (Design::counting("fixed:bus=128"), tempfile::tempdir().unwrap());
    let block = application_block(&design.architecture, &design.code, &BlockOptions::default());
    block.write_to(folder.path()).unwrap();
    // The streams at the MACs are wired straight through, and the bench drives none of them.
    let is_driven = |name: &str| !name.contains("_axis_direct_") && !name.contains("_axis_sync_");
    let mut frames = frames(2);
    frames.retain(|frame| !frame.bytes.is_empty());
    design.simulate(folder.path(), "mqnic_app_block", is_driven, &frames);
}
