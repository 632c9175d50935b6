//! A second solver writes a refutation, and a proof checker replays it against the formula.

use super::Formula;
use super::solvers::{for_varisat, until};
use std::time::Instant;
use varisat::checker::{Checker, ProofTranscriptProcessor, ProofTranscriptStep};
use varisat::{CnfFormula, ProofFormat};

#[derive(Debug, PartialEq, Eq)]
pub enum Certificate {
    Checked,
    Satisfiable,
    Rejected(String),
    OutOfTime,
}

pub fn certify(formula: &Formula, deadline: Instant) -> Certificate {
    let formula = for_varisat(formula);
    let prove = move || {
        refutation(&formula).map_or(Certificate::Satisfiable, |proof| replay(&formula, &proof))
    };
    until(deadline, prove).unwrap_or(Certificate::OutOfTime)
}

fn refutation(formula: &CnfFormula) -> Option<Vec<u8>> {
    let mut proof = Vec::new();
    let mut solver = varisat::Solver::new();
    solver.write_proof(&mut proof, ProofFormat::Varisat);
    solver.add_formula(formula);
    let is_satisfied = solver.solve().and_then(|answer| solver.close_proof().map(|()| answer));
    drop(solver);
    (!is_satisfied.expect("a proof in memory can be written")).then_some(proof)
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

fn replay(formula: &CnfFormula, proof: &[u8]) -> Certificate {
    // The empty clause is its own refutation, and so leaves no step to check.
    let mut conclusion = Conclusion { is_refuted: formula.iter().any(|clause| clause.is_empty()) };
    let mut checker = Checker::new();
    let loaded = checker.add_formula(formula);
    checker.add_transcript(&mut conclusion);
    let checked = loaded.and_then(|()| checker.check_proof(proof));
    drop(checker);
    match checked {
        Err(cause) => Certificate::Rejected(cause.to_string()),
        Ok(()) if conclusion.is_refuted => Certificate::Checked,
        Ok(()) => Certificate::Rejected("it reaches no contradiction".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `pigeons` in three holes.
    fn pigeonhole(pigeons: usize) -> CnfFormula {
        let mut formula = Formula::default();
        let holes: Vec<Vec<_>> =
            (0..3).map(|_| (0..4).map(|_| formula.variable()).collect()).collect();
        holes.iter().for_each(|hole| formula.at_most(1, hole, None));
        (0..pigeons).for_each(|pigeon| formula.clause(holes.iter().map(|hole| hole[pigeon])));
        for_varisat(&formula)
    }

    #[test]
    fn a_proof_holds_only_for_its_own_formula() {
        let proof = refutation(&pigeonhole(4)).unwrap();
        assert_eq!(replay(&pigeonhole(4), &proof), Certificate::Checked);
        assert!(refutation(&pigeonhole(3)).is_none());
        assert!(matches!(replay(&pigeonhole(3), &proof), Certificate::Rejected(_)));
        assert!(matches!(
            replay(&pigeonhole(4), &proof[..proof.len() / 2]),
            Certificate::Rejected(_)
        ));
    }
}
