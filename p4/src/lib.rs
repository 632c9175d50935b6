//! The front end for P4-16 programs on v1model. It is for Kugel's own crates; `docs/p4.md` says what
//! is released.
//!
//! `preprocess` gives tokens, and `syntax` a tree. `eval` runs that tree on symbolic values, so that
//! generics, calls and loops vanish as it goes, and `v1model` puts the six blocks into a pipeline.

#![doc(hidden)]

mod analysis;
mod eval;
mod limits;
mod options;
mod preprocess;
mod syntax;
mod v1model;

pub use options::Options;

use kugel_builder::builder::Event;
use kugel_builder::stack::with_deep_stack;
use kugel_diagnostics::{Diagnostic, Sources};
use kugel_ir::program::Program;
use std::path::Path;

pub struct Compiled {
    pub program: Program,
    pub warnings: Vec<Diagnostic>,
    /// Empty unless a trace was asked for.
    pub events: Vec<Event>,
}

/// `text` is that of the file at `path`. Errors and warnings point into the sources that come with them.
pub fn compile(
    path: &Path,
    text: &str,
    options: &Options,
    is_traced: bool,
) -> (Result<Compiled, Diagnostic>, Sources) {
    let mut sources = Sources::default();
    let result = with_deep_stack(|| {
        let tokens = preprocess::run(path, text, options, &mut sources)?;
        let file = syntax::parse(&tokens)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        v1model::build(&name, &file, &sources, options, is_traced)
    });
    (result, sources)
}
