//! Runs a source file at compile time. What depends on the packet is left behind as LogicIR,
//! and an architecture's elements as ConfigIR.

mod builtins;
mod call;
mod convert;
mod expression;
mod hardware;
mod module;
mod operators;
mod packet;
mod parameters;
mod path;
mod place;
mod reachability;
mod scope;
mod selection;
mod state;
mod statement;
mod value;

pub use parameters::{Parameter, ParameterValue};

use crate::deadline::checkpoint;
use crate::graph::Graph;
use crate::source::{Diagnostic, SourceError, Sources, Span, Warning};
use crate::stack::with_deep_stack;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use std::collections::HashSet;
use std::path::PathBuf;

const MAX_STEPS: u64 = 20_000_000;
const MAX_NODES: usize = 1_000_000;
const MAX_DEPTH: usize = 2000;
/// Searching this many names counts as one step.
const NAMES_PER_STEP: usize = 32;

/// A source file to run.
pub struct Module {
    /// As diagnostics show it.
    pub name: String,
    pub text: String,
    /// `None` for a bundled file.
    pub path: Option<PathBuf>,
}

enum Stop {
    Error(Diagnostic),
    /// This path through the program has returned, or has forwarded or dropped the packet.
    PathEnded,
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Error(diagnostic)
    }
}

type Eval<T> = Result<T, Stop>;

fn fail<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Eval<T> {
    Err(Diagnostic::new(span, message, help).into())
}

#[derive(Default)]
struct Evaluator {
    sources: Sources,
    imported: HashSet<PathBuf>,
    parameters: parameters::Parameters,
    scopes: scope::Scopes,
    path: path::Path,
    calls: Vec<call::Call>,
    graph: Graph,
    packet: packet::PacketFlow,
    /// Present if warnings are wanted.
    reachability: Option<reachability::Reachability>,
    /// Present while an architecture is evaluated.
    hardware: Option<hardware::Hardware>,
    steps: u64,
    depth: usize,
}

/// `parameters` are the names and value texts that override the file's `param` defaults.
pub fn evaluate_program(
    name: &str,
    module: &Module,
    parameters: &[(String, String)],
    wants_warnings: bool,
) -> Result<(Program, Vec<Warning>), SourceError> {
    with_deep_stack(|| {
        let reachability = wants_warnings.then(Default::default);
        let mut evaluator = Evaluator { reachability, ..Evaluator::default() };
        let result = evaluator.run_main(module, parameters).and_then(|end| {
            let warnings = evaluator.unreachable_code();
            Ok((evaluator.finish_program(name, end)?, warnings))
        });
        result.map_err(|diagnostic| SourceError::new(diagnostic, evaluator.sources))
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
        let result =
            result.and_then(|end| evaluator.finish_architecture(name, end.unwrap_or_default()));
        let result = result.map(|built| (built, evaluator.parameters.variable_ones()));
        result.map_err(|diagnostic| SourceError::new(diagnostic, evaluator.sources))
    })
}

impl Evaluator {
    /// Charges `steps` of work, so that no source file runs away.
    fn spend(&mut self, steps: usize, span: Span) -> Eval<()> {
        checkpoint();
        self.steps = self.steps.saturating_add(steps as u64);
        let message = if self.steps.saturating_add(self.graph.effort()) > MAX_STEPS {
            format!("compiling takes more than {MAX_STEPS} steps")
        } else if self.graph.node_count() > MAX_NODES {
            format!("the program has more than {MAX_NODES} operations")
        } else {
            return Ok(());
        };
        fail(span, message, "loops are unrolled; make them shorter")
    }

    /// Runs `work` one level deeper.
    fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        self.spend(1, span)?;
        if self.depth >= MAX_DEPTH {
            let help = "make sure that recursion ends on a value known at compile time";
            return fail(span, format!("this is nested more than {MAX_DEPTH} levels deep"), help);
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }
}
