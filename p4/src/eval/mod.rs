//! Runs a program's tree on symbolic values, and tells the builder what it meets.
//!
//! Types are checked as the code is run, so a block that `main` does not reach is only parsed.

mod arguments;
mod calls;
mod choose;
mod conditions;
mod convert;
mod declarations;
mod deparser;
mod expressions;
mod headers;
mod key_sets;
mod loops;
mod operators;
mod parser;
mod places;
mod resolve;
mod scope;
mod statements;
mod table;
mod types;
mod value;

pub use deparser::Deparsed;
pub use parser::Parsed;
pub use places::Place;
pub use scope::{Binding, Closure, Instance, Scope};
pub use table::TableState;
pub use types::Type;
pub use value::{Scalar, Value, Varbit, Wire};

use crate::analysis::Analysis;
use crate::limits;
use crate::v1model::Target;
use kugel_builder::builder::{BuildError, FrontEnd, ProgramBuilder, Stop, Variable};
use kugel_builder::graph::Graph;
use kugel_diagnostics::{Diagnostic, Sources, Span};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub type Eval<T = ()> = Result<T, Stop<Diagnostic>>;

pub fn fail<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Eval<T> {
    Err(Diagnostic::new(span, message, help).into())
}

/// Flags that are set for the packets on their way out of more than the builder's innermost call.
#[derive(Clone, Copy)]
struct Jumps {
    exit: Variable,
    return_from_loop: Variable,
    break_loop: Variable,
}

/// What the code that is running is the body of.
#[derive(Clone, Default)]
struct Frame {
    /// A function's variable for its result.
    result: Option<(Variable, Type)>,
    is_function: bool,
    loops: usize,
}

pub struct Evaluator<'a> {
    pub logic: ProgramBuilder<Value, Span>,
    pub target: Target<'a>,
    pub sources: &'a Sources,
    pub warnings: Vec<Diagnostic>,
    pub scope: Scope,
    globals: Scope,
    analysis: Analysis,
    /// In the order of their numbers.
    errors: Vec<Rc<str>>,
    /// The control plane's names that are taken, each with its block's name and its declaration's address.
    names: FxHashMap<Rc<str>, (Rc<str>, usize)>,
    tables: FxHashMap<Rc<str>, Rc<TableState>>,
    jumps: Jumps,
    frame: Frame,
    /// Present while a statement of a parser runs.
    cursor: Option<parser::Cursor>,
    /// Present while the deparser runs.
    emitted: Option<deparser::Emitted>,
    steps: u64,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(sources: &'a Sources, target: Target<'a>) -> Self {
        let mut logic = ProgramBuilder::default();
        let unset = Value::boolean(logic.graph.number(1, 0));
        let [exit, return_from_loop, break_loop] =
            [(); 3].map(|()| logic.declare_variable(unset.clone()));
        Self {
            logic,
            target,
            sources,
            warnings: Vec::new(),
            scope: Scope::default(),
            globals: Scope::default(),
            analysis: Analysis::default(),
            errors: Vec::new(),
            names: FxHashMap::default(),
            tables: FxHashMap::default(),
            jumps: Jumps { exit, return_from_loop, break_loop },
            frame: Frame::default(),
            cursor: None,
            emitted: None,
            steps: 0,
            depth: 0,
        }
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.logic.graph
    }

    /// Credits new operations to this line.
    pub fn locate(&mut self, span: Span) {
        self.logic.graph.source = Some(self.sources.line_of(span));
    }

    pub fn spend(&mut self, steps: usize, span: Span) -> Eval {
        self.steps += steps as u64;
        let help =
            "shorten its loops and stacks, or limit what its parser reads, as in my.p4:prefix=128";
        if self.logic.graph.node_count() > limits::OPERATIONS {
            return fail(
                span,
                format!("the program has more than {} operations", limits::OPERATIONS),
                help,
            );
        }
        if self.steps + self.logic.graph.effort() > limits::STEPS {
            return fail(
                span,
                format!("the program takes more than {} steps to compile", limits::STEPS),
                help,
            );
        }
        Ok(())
    }

    fn nested<T>(&mut self, span: Span, run: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        self.spend(1, span)?;
        if self.depth == limits::EVALUATION_DEPTH {
            let message = format!(
                "expressions and calls are nested more than {} deep",
                limits::EVALUATION_DEPTH
            );
            return fail(span, message, "give the inner parts names");
        }
        self.depth += 1;
        let result = run(self);
        self.depth -= 1;
        result
    }

    /// Runs with other names in sight. The variables that it declares end with it.
    pub fn within<T>(&mut self, scope: Scope, run: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        let (outer, variables) =
            (std::mem::replace(&mut self.scope, scope), self.logic.variable_count());
        let result = run(self);
        self.scope = outer;
        self.logic.keep_variables(variables);
        result
    }
}

/// For `map_err`, on what the builder gives.
pub fn at(span: Span) -> impl FnOnce(BuildError<Span>) -> Stop<Diagnostic> {
    move |error| Evaluator::explain(error, span).into()
}

impl FrontEnd for Evaluator<'_> {
    type Value = Value;
    type Location = Span;
    type Error = Diagnostic;

    fn builder(&mut self) -> &mut ProgramBuilder<Value, Span> {
        &mut self.logic
    }

    fn explain(error: BuildError<Span>, at: Span) -> Diagnostic {
        Diagnostic::new(at, error.to_string(), "the manual's page on P4 lists the limits")
    }

    fn select(
        &mut self,
        condition: Wire,
        then: &Value,
        otherwise: &Value,
        at: Span,
    ) -> Eval<Value> {
        let condition = self.simplest(condition);
        self.choose(condition, then, otherwise, at)
    }
}
