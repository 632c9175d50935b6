//! The mapper, through the public interface.

mod agreement;
mod bundled;
mod cascades;
mod causes;
mod checker;
mod interval;
mod legalization;
mod line_rate;
mod manual;
mod remedies;
mod rmt;
mod spelling;
mod strategies;
mod tight;

use kugel_compiler::{
    CompileOptions, EncodingKind, Limiter, Report, Strategy, Verdict, load_architecture,
    load_program, map,
};
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use std::path::Path;
use std::time::Duration;

/// Far more than any test needs, so that a slow machine changes no verdict.
const PATIENCE: Duration = Duration::from_secs(600);

fn examples() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/examples"))
}

fn program(spec: &str) -> Program {
    load_program(spec, examples()).unwrap_or_else(|error| panic!("{error}"))
}

fn source(text: &str) -> Program {
    kugel_compiler::program_from_source("test", text).unwrap_or_else(|error| panic!("{error}"))
}

fn architecture(spec: &str) -> Architecture {
    load_architecture(spec, examples(), None).unwrap_or_else(|error| panic!("{error}"))
}

fn reference(limiter: Option<Limiter>, keeps_limiter: bool) -> Strategy {
    let mut strategy = Strategy::default();
    (strategy.encoding, strategy.limiter, strategy.keeps_limiter) =
        (EncodingKind::Reference, limiter, keeps_limiter);
    strategy
}

fn map_with(program: &Program, architecture: &Architecture, strategy: Strategy) -> Report {
    let options = CompileOptions { timeout: PATIENCE, ..CompileOptions::default() };
    let report = map(program, architecture, &options, strategy);
    report.unwrap_or_else(|error| panic!("{} on {}: {error}", program.name(), architecture.name()))
}

fn report(program: &Program, architecture: &Architecture) -> Report {
    map_with(program, architecture, Strategy::default())
}

fn code(report: Report) -> MachineCode {
    match report.verdict {
        Verdict::Feasible(mapping) => mapping.code,
        other => panic!("{}: {other:?}", report.legalized.name()),
    }
}
