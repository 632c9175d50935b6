//! Whole programs, from their text to LogicIR.

mod layouts;
mod mutants;
mod refusals;

use kugel_ir::program::Program;
use kugel_p4::{Options, compile};
use std::path::Path;

/// Programs are compiled as if they were there, so that they can include its files.
const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/p4");

/// With its warnings.
fn program(text: &str) -> Result<(Program, String), String> {
    let (result, sources) =
        compile(&Path::new(FIXTURES).join("t.p4"), text, &Options::default(), false);
    let compiled = result.map_err(|it| it.render(&sources))?;
    Ok((compiled.program, compiled.warnings.iter().map(|it| it.render(&sources)).collect()))
}
