//! The RTL model of a large programmable pipeline, beside that of the same program on `fixed`.

#[expect(dead_code, reason = "it has only one table")]
mod common;
#[expect(dead_code, reason = "the compiler's benchmark shares it")]
#[path = "compile/process.rs"]
mod process;
#[expect(dead_code, reason = "the benchmark of tables shares it")]
#[path = "tables/workload.rs"]
mod workload;

use std::process::ExitCode;
use workload::{Speed, Workload};

const FLEX: &str = "flex:stages=30,alus=30";
const LINE: &str = "flex_line:stages=30,alus=30";

fn main() -> ExitCode {
    common::head(
        "program | model | build s | thousand cycles a second | against `fixed` | thousand frames a second | against `fixed`",
    );
    let mut code = ExitCode::SUCCESS;
    for name in ["nat", "firewall"] {
        let workload = Workload::of_flows(name, 1024, 500);
        let [fixed, baked, loaded, line_baked, line_loaded] = [
            (1_000_000, &["--arch", "fixed", "--bake"][..]),
            (300_000, &["--arch", FLEX, "--bake"]),
            (10_000, &["--arch", FLEX]),
            (1_000_000, &["--arch", LINE, "--bake"]),
            (50_000, &["--arch", LINE]),
        ]
        .map(|(frames, flags)| workload.measure(frames, flags));
        for (model, Speed { start_up, frames, cycles }) in [
            ("`fixed`", fixed),
            ("`flex`, baked", baked),
            ("`flex`, loaded", loaded),
            ("`flex_line`, baked", line_baked),
            ("`flex_line`, loaded", line_loaded),
        ] {
            let figures = [(cycles, fixed.cycles), (frames, fixed.frames)]
                .map(|(own, best)| format!("{:.1} | {:.3}", own / 1e3, own / best));
            println!("| `{name}` | {model} | {start_up:.1} | {} |", figures.join(" | "));
        }
        if baked.cycles.min(line_baked.cycles) < fixed.cycles / 3.0 {
            eprintln!(
                "Missed: `{name}` baked into Flex has under a third of `fixed`'s cycles a second."
            );
            code = ExitCode::FAILURE;
        }
    }
    code
}
