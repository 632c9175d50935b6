//! A second solver writes a refutation, and a proof checker replays it against the formula.

use super::formula::{Answer, Formula};
use super::solvers::run_until;
use super::varisat::{Expiring, clauses_until, convert, solve_with_proof};
use crate::deadline::has_passed;
use std::time::Instant;
use varisat::checker::{Checker, ProofTranscriptProcessor, ProofTranscriptStep};
use varisat::{CnfFormula, ProofFormat};

#[derive(Debug, PartialEq, Eq)]
pub enum Certificate {
    Checked,
    Satisfiable,
    Rejected(ProofError),
    OutOfTime,
}

/// Why a claim that a formula has no solution does not stand.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProofError {
    /// In the words of Varisat's checker.
    #[error("{0}")]
    InvalidStep(String),
    #[error("it reaches no contradiction")]
    Incomplete,
    #[error("the complete formula has a solution")]
    Satisfiable,
}

pub fn certify(formula: &Formula, deadline: Instant) -> Certificate {
    let clauses = convert(formula);
    let prove = move || {
        let mut proof = Vec::new();
        match solve_with_proof(&clauses, &mut proof, ProofFormat::Varisat, deadline) {
            Answer::Satisfied(_) => Certificate::Satisfiable,
            Answer::Refuted => replay(&clauses, &proof, deadline),
            Answer::Unfinished => Certificate::OutOfTime,
        }
    };
    run_until(deadline, formula.is_large(), prove).unwrap_or(Certificate::OutOfTime)
}

/// Notes whether a proof reaches a contradiction, and refuses one that brings in its own clauses.
struct Conclusion {
    is_refuted: bool,
}

impl ProofTranscriptProcessor for Conclusion {
    fn process_step(&mut self, step: &ProofTranscriptStep) -> anyhow::Result<()> {
        match step {
            ProofTranscriptStep::AddClause { .. } => {
                anyhow::bail!("it adds a clause to the formula")
            }
            ProofTranscriptStep::Unsat => self.is_refuted = true,
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn replay(formula: &CnfFormula, proof: &[u8], deadline: Instant) -> Certificate {
    // The empty clause is its own refutation, and so leaves no step to check.
    let mut conclusion = Conclusion { is_refuted: formula.iter().any(|clause| clause.is_empty()) };
    let mut checker = Checker::new();
    let mut loaded = Ok(());
    for clause in clauses_until(formula, deadline) {
        let Some(clause) = clause else { return Certificate::OutOfTime };
        loaded = loaded.and_then(|()| checker.add_clause(clause));
    }
    checker.add_transcript(&mut conclusion);
    let checked = loaded.and_then(|()| checker.check_proof(Expiring { stream: proof, deadline }));
    drop(checker);
    match checked {
        Err(_) if has_passed(deadline) => Certificate::OutOfTime,
        Err(cause) => Certificate::Rejected(ProofError::InvalidStep(cause.to_string())),
        Ok(()) if conclusion.is_refuted => Certificate::Checked,
        Ok(()) => Certificate::Rejected(ProofError::Incomplete),
    }
}
