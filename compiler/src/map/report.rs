//! A verdict, with its causes and the form that it speaks of.

use super::cause::{self, Cause};
use super::encode::{Encoding, Formulation, Scope};
use super::limiter::Limiter;
use super::options::EncodingKind;
use super::picture::Picture;
use super::problem::Problem;
use super::verdict::{Certification, Method, Obstacle, Verdict};
use crate::dataflow::Dataflow;
use crate::fabric::Fabric;
use crate::legalize::Form;
use crate::stack::with_deep_stack;
use kugel_ir::Bits;
use kugel_ir::hardware::{Architecture, Cycles};
use kugel_ir::program::Program;
use std::io::{self, Write};
use std::time::Instant;

/// About 2 GB of text.
const MOST_EXPORTED_LITERALS: usize = 300_000_000;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    pub verdict: Verdict,
    /// With `infeasible`: the first of `causes`.
    pub cause: Option<Cause>,
    /// With `infeasible`: its reason, in parts.
    pub causes: Vec<Cause>,
    /// With `unknown`: what its reason says.
    pub obstacle: Option<Obstacle>,
    /// With `feasible`.
    pub picture: Option<Picture>,
    /// With a definite verdict.
    pub method: Option<Method>,
    /// With `infeasible`, if the strategy asked for it.
    pub certification: Option<Certification>,
    /// The legalized program that the verdict speaks of.
    pub legalized: Program,
    /// The form, where it differs from `legalized` by taking bytes from past the prefix.
    pub(super) wider_form: Option<Form>,
    /// With `infeasible`: whether the causes are those of bounds.
    pub(super) is_bounded: bool,
    /// With `unknown`: whether some form is known to meet every bound.
    pub(super) passed_bounds: bool,
    /// What the strategy asked for, which remedies must keep to.
    pub(super) interval: Option<Cycles>,
}

impl Report {
    pub(super) fn new(verdict: Verdict, method: Option<Method>, form: &Form) -> Self {
        let wider_form = (form.spare_bytes() > 0).then(|| form.clone());
        Self { method, wider_form, ..Self::of(verdict, form.to_program(Bits::zero)) }
    }

    fn of(verdict: Verdict, legalized: Program) -> Self {
        Self {
            verdict,
            cause: None,
            causes: Vec::new(),
            obstacle: None,
            picture: None,
            method: None,
            certification: None,
            legalized,
            wider_form: None,
            is_bounded: true,
            passed_bounds: false,
            interval: None,
        }
    }

    pub(super) fn infeasible(causes: Vec<Cause>, method: Method, form: &Form) -> Self {
        let mut report = Self::new(Verdict::Infeasible(String::new()), Some(method), form);
        report.set_causes(causes);
        report
    }

    pub(super) fn out_of_time(program: &Program) -> Self {
        let verdict = Verdict::Unknown(Obstacle::TimeLimit.to_string());
        Self { obstacle: Some(Obstacle::TimeLimit), ..Self::of(verdict, program.clone()) }
    }

    pub(super) fn set_causes(&mut self, causes: Vec<Cause>) {
        self.verdict = Verdict::Infeasible(cause::list(&causes));
        (self.cause, self.causes) = (causes.first().cloned(), causes);
    }

    /// The ALU operations and state accesses of the legalized program.
    pub fn operation_count(&self) -> usize {
        self.legalized
            .all_nodes()
            .filter(|(_, node)| node.kind.op().is_some() || node.kind.state().is_some())
            .count()
    }

    /// Writes, as DIMACS, a formula that is satisfiable exactly if the legalized program fits. With
    /// a limiter it may be unsatisfiable even then.
    pub fn write_formula(
        &self,
        architecture: &Architecture,
        encoding: EncodingKind,
        limiter: Option<Limiter>,
        deadline: Instant,
        out: impl Write + Send,
    ) -> io::Result<()> {
        with_deep_stack(|| {
            let fabric = Fabric::of(architecture);
            let form = self.wider_form.as_ref();
            let dataflow = form.map_or_else(|| Dataflow::of(&self.legalized), Form::dataflow);
            let mut problem = Problem::new(&dataflow, &fabric);
            let formulation = if encoding == EncodingKind::Reference {
                Formulation::Reference
            } else {
                Formulation::Complete
            };
            if formulation == Formulation::Complete {
                problem.prune_by_time();
            }
            let scope = Scope {
                limiter,
                most_literals: MOST_EXPORTED_LITERALS,
                ..Scope::new(formulation, deadline)
            };
            let encoding = Encoding::new(&mut problem.rules, &problem.timing, scope)
                .map_err(io::Error::other)?;
            encoding.formula.write_dimacs(out)
        })
    }
}
