//! All that is known while a file runs, and the limits on its work.

use super::error::{Eval, fail};
use super::hardware::Hardware;
use super::parameters::Parameters;
use super::reachability::{Code, Reachability};
use super::scope::Scopes;
use super::types::Type;
use super::value::Value;
use crate::builder::{ProgramBuilder, Variable};
use crate::deadline::checkpoint;
use crate::source::{Sources, Span};
use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

const MAX_STEPS: u64 = 20_000_000;
const MAX_NODES: usize = 1_000_000;
const MAX_DEPTH: usize = 2000;
const STEPS_PER_WRITE: usize = 8;
/// Searching this many names counts as one step.
pub const NAMES_PER_STEP: usize = 32;

#[derive(Clone, Copy)]
pub struct SwitchVariables {
    /// Whether `mirror` was called, above its port.
    pub mirror: Variable,
    pub carried: Option<Variable>,
}

#[derive(Default)]
pub struct Evaluator {
    pub sources: Sources,
    pub imported: HashSet<PathBuf>,
    pub parameters: Parameters,
    pub scopes: Scopes,
    pub logic: ProgramBuilder<Value, Span>,
    /// The variable that `packet` declared.
    pub packet: Option<Variable>,
    /// What `switch` declared that a frame takes from one pass to the next.
    pub carried_type: Option<Type>,
    /// In a switch, once the packet is declared.
    pub switch_variables: Option<SwitchVariables>,
    /// The name of the value that the user's own code is defining.
    pub user_definition: Option<Arc<str>>,
    pub reachability: Reachability,
    /// Present while an architecture is evaluated.
    pub hardware: Option<Hardware>,
    pub steps: u64,
    pub depth: usize,
}

impl Evaluator {
    /// Charges `steps` of work, so that no source file runs away.
    pub fn spend(&mut self, steps: usize, span: Span) -> Eval<()> {
        checkpoint();
        self.steps = self.steps.saturating_add(steps as u64);
        let message = if self.steps.saturating_add(self.logic.graph.effort()) > MAX_STEPS {
            format!("compiling takes more than {MAX_STEPS} steps")
        } else if self.logic.graph.node_count() > MAX_NODES {
            format!("the program has more than {MAX_NODES} operations")
        } else {
            return Ok(());
        };
        fail(span, message, "loops are unrolled; make them shorter")
    }

    /// Runs `work` one level deeper.
    pub fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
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

    /// The steps that it takes to copy the current path, and to join it with another.
    pub fn path_size(&self) -> usize {
        self.logic.variable_count() + STEPS_PER_WRITE * self.logic.pending_write_count()
    }

    pub fn note_arrival(&mut self, code: Code) {
        let (guards, conditions) = (self.logic.guards(), self.logic.conditions());
        self.reachability.note_arrival(code, guards, conditions, &self.sources);
    }

    pub fn hardware(&mut self) -> &mut Hardware {
        self.hardware.as_mut().expect("only an architecture has wires and elements")
    }
}
