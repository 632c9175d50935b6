//! Varisat, the second solver and the one that writes proofs.
//!
//! Varisat has no call that stops it, but it gives up when it cannot write its proof. So it always
//! writes one, to a stream that fails once the deadline has passed.

use super::formula::{Answer, Formula, Model};
use crate::deadline::{checkpoint, has_passed};
use std::io::{self, Read, Write};
use std::time::Instant;
use varisat::{CnfFormula, ExtendFormula, Lit, ProofFormat, Solver};

const CLAUSES_PER_CLOCK_READ: usize = 4096;
/// Varisat does not count conflicts for its caller, so the length of its proof stands for them.
const PROOF_BYTES_PER_CONFLICT: u64 = 400;

/// A stream that fails after the deadline.
pub struct Expiring<S> {
    pub stream: S,
    pub deadline: Instant,
}

impl<S> Expiring<S> {
    fn in_time(&mut self) -> io::Result<&mut S> {
        match has_passed(self.deadline) {
            true => Err(io::ErrorKind::TimedOut.into()),
            false => Ok(&mut self.stream),
        }
    }
}

impl<S: Write> Write for Expiring<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.in_time()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

impl<S: Read> Read for Expiring<S> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.in_time()?.read(bytes)
    }
}

pub fn convert(formula: &Formula) -> CnfFormula {
    let mut converted = CnfFormula::new();
    for clause in formula.clauses() {
        checkpoint();
        converted.add_clause(
            &clause.iter().map(|&it| Lit::from_dimacs(it as isize)).collect::<Vec<_>>(),
        );
    }
    converted.set_var_count(formula.variables as usize);
    converted
}

/// Each clause, or `None` from the deadline on.
pub fn clauses_until(
    formula: &CnfFormula,
    deadline: Instant,
) -> impl Iterator<Item = Option<&[Lit]>> {
    formula.iter().enumerate().map(move |(count, clause)| {
        (!count.is_multiple_of(CLAUSES_PER_CLOCK_READ) || !has_passed(deadline)).then_some(clause)
    })
}

/// Discards so many bytes, and then fails.
struct Allowance(u64);

impl Write for Allowance {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = self.0.checked_sub(bytes.len() as u64).ok_or(io::ErrorKind::StorageFull)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn solve(formula: &CnfFormula, conflicts: u64, deadline: Instant) -> Answer {
    let proof = Allowance(conflicts.saturating_mul(PROOF_BYTES_PER_CONFLICT));
    // This format is the cheapest to write.
    solve_with_proof(formula, proof, ProofFormat::BinaryDrat, deadline)
}

pub fn solve_with_proof(
    formula: &CnfFormula,
    proof: impl Write,
    format: ProofFormat,
    deadline: Instant,
) -> Answer {
    let mut solver = Solver::new();
    solver.write_proof(Expiring { stream: proof, deadline }, format);
    for clause in clauses_until(formula, deadline) {
        let Some(clause) = clause else { return Answer::Unfinished };
        solver.add_clause(clause);
    }
    // The proof goes to memory or nowhere, so only the deadline or the allowance can make these fail.
    match solver.solve().and_then(|is_satisfied| solver.close_proof().map(|()| is_satisfied)) {
        Ok(true) => {
            let mut values = vec![false; formula.var_count()];
            for literal in solver.model().expect("it is satisfied") {
                values[literal.index()] = literal.is_positive();
            }
            Answer::Satisfied(Model(values))
        }
        Ok(false) => Answer::Refuted,
        Err(_) => Answer::Unfinished,
    }
}
