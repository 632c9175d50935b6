//! Runs a source file at compile time. What depends on the packet is left behind as LogicIR,
//! through `builder`, and an architecture's elements as ConfigIR.
//!
//! The modules form layers. Each uses only those that are named before it:
//!
//! 1. data: `error`, `types`, `value`, `scope`, `parameters`, `reachability`, `hardware`
//! 2. the `evaluator` that holds the data
//! 3. operations on values: `convert`, `choice`, `wires`, `state`, `selection`, `operators`
//! 4. `builtins`
//! 5. `walk`, which goes through the syntax tree

mod builtins;
mod choice;
mod circuit;
mod convert;
mod error;
mod evaluator;
mod hardware;
mod operators;
mod parameters;
mod reachability;
mod scope;
mod selection;
mod state;
mod types;
mod value;
mod walk;
mod wires;

pub use parameters::{Parameter, ParameterValue};
pub use walk::Module;

use crate::builder::Event;
use crate::source::{SourceError, Warning};
use crate::stack::with_deep_stack;
use evaluator::Evaluator;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use reachability::Reachability;

/// What is wanted besides the program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extra {
    Nothing,
    Warnings,
    /// The program then also computes the values of its events.
    Trace,
}

pub struct Evaluated {
    pub program: Program,
    pub warnings: Vec<Warning>,
    pub events: Vec<Event>,
}

/// `parameters` are the names and value texts that override the file's `param` defaults.
pub fn evaluate_program(
    name: &str,
    module: &Module,
    parameters: &[(String, String)],
    extra: Extra,
) -> Result<Evaluated, SourceError> {
    with_deep_stack(|| {
        let reachability = Reachability::new(extra == Extra::Warnings);
        let mut evaluator = Evaluator { reachability, ..Evaluator::default() };
        evaluator.logic.trace = (extra == Extra::Trace).then(Vec::new);
        let result = evaluator.run_main(module, parameters);
        let Evaluator { sources, logic, reachability, .. } = evaluator;
        let result = result.and_then(|end| {
            let warnings = reachability.warnings(&logic.graph, &sources);
            let built = logic.finish(name, |span| sources.line_of(span));
            let (program, events) = built.map_err(error::explain_at(end))?;
            Ok(Evaluated { program, warnings, events })
        });
        result.map_err(|diagnostic| SourceError::new(diagnostic, sources))
    })
}

pub fn evaluate_architecture(
    name: &str,
    module: &Module,
    parameters: &[(String, String)],
) -> Result<(Architecture, Vec<Parameter>), SourceError> {
    with_deep_stack(|| {
        let mut evaluator =
            Evaluator { hardware: Some(Default::default()), ..Evaluator::default() };
        let result = evaluator.run_main(module, parameters);
        let result = result.and_then(|end| std::mem::take(evaluator.hardware()).finish(name, end));
        let result = result.map(|built| (built, evaluator.parameters.variable_ones()));
        result.map_err(|diagnostic| SourceError::new(diagnostic, evaluator.sources))
    })
}
