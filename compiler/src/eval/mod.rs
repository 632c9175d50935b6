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

use crate::source::{SourceError, Warning};
use crate::stack::with_deep_stack;
use evaluator::Evaluator;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use reachability::Reachability;

/// `parameters` are the names and value texts that override the file's `param` defaults.
pub fn evaluate_program(
    name: &str,
    module: &Module,
    parameters: &[(String, String)],
    wants_warnings: bool,
) -> Result<(Program, Vec<Warning>), SourceError> {
    with_deep_stack(|| {
        let reachability = Reachability::new(wants_warnings);
        let mut evaluator = Evaluator { reachability, ..Evaluator::default() };
        let result = evaluator.run_main(module, parameters);
        let Evaluator { sources, logic, reachability, .. } = evaluator;
        let result = result.and_then(|end| {
            let warnings = reachability.warnings(&logic.graph, &sources);
            let program = logic.finish(name, |span| sources.line_of(span));
            Ok((program.map_err(error::explain_at(end))?, warnings))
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
