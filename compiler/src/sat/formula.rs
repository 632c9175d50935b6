//! Formulas in conjunctive normal form, and their solutions.

use crate::deadline::checkpoint;
use std::io::Write;
use std::ops::Not;

/// In literals.
const LARGE_FORMULA: usize = 2_000_000;

/// A variable or its negation, numbered as in DIMACS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal(pub(super) i32);

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(-self.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Formula {
    pub(super) variables: i32,
    /// Each clause ends in a zero.
    literals: Vec<i32>,
}

impl Formula {
    pub fn variable(&mut self) -> Literal {
        self.variables += 1;
        Literal(self.variables)
    }

    pub fn without_clauses(&self) -> Self {
        Self { variables: self.variables, literals: Vec::new() }
    }

    pub fn clause(&mut self, literals: impl IntoIterator<Item = Literal>) {
        checkpoint();
        self.literals.extend(literals.into_iter().map(|literal| literal.0));
        self.literals.push(0);
    }

    pub fn implies(&mut self, cause: Literal, effect: Literal) {
        self.clause([!cause, effect]);
    }

    /// A literal that holds only if all of `effects` do.
    pub fn implying(&mut self, effects: &[Literal]) -> Literal {
        if let [only] = effects {
            return *only;
        }
        let cause = self.variable();
        effects.iter().for_each(|&effect| self.implies(cause, effect));
        cause
    }

    /// A literal that is `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn choice(&mut self, condition: Literal, then: Literal, otherwise: Literal) -> Literal {
        let own = self.variable();
        for (unless, taken) in [(!condition, then), (condition, otherwise)] {
            self.clause([unless, !own, taken]);
            self.clause([unless, own, !taken]);
        }
        own
    }

    /// At most `most` of the literals hold, unless `selector` does.
    pub fn at_most(&mut self, most: usize, literals: &[Literal], selector: Option<Literal>) {
        if literals.len() <= most {
            return;
        }
        if most == 1 && literals.len() <= 5 {
            return self.pairwise_at_most_one(literals, selector);
        }
        // A sequential counter: `counts[n]` holds if more than `n` of the literals so far do.
        let mut counts: Vec<Literal> = Vec::new();
        for &literal in literals {
            if counts.len() == most {
                self.clause([!counts[most - 1], !literal].into_iter().chain(selector));
            }
            let next: Vec<Literal> =
                (0..most.min(counts.len() + 1)).map(|_| self.variable()).collect();
            self.implies(literal, next[0]);
            for (at, &count) in counts.iter().enumerate() {
                self.implies(count, next[at]);
                if let Some(&more) = next.get(at + 1) {
                    self.clause([!count, !literal, more]);
                }
            }
            counts = next;
        }
    }

    pub fn pairwise_at_most_one(&mut self, literals: &[Literal], selector: Option<Literal>) {
        for (index, &first) in literals.iter().enumerate() {
            for &second in &literals[index + 1..] {
                self.clause([!first, !second].into_iter().chain(selector));
            }
        }
    }

    pub fn literal_count(&self) -> usize {
        self.literals.len()
    }

    /// Whether a solver is slow to notice its deadline, and to free its memory.
    pub(super) fn is_large(&self) -> bool {
        self.literal_count() >= LARGE_FORMULA
    }

    pub fn write_dimacs(&self, mut out: impl Write) -> std::io::Result<()> {
        writeln!(out, "p cnf {} {}", self.variables, self.clauses().count())?;
        let mut digits = itoa::Buffer::new();
        for &literal in &self.literals {
            out.write_all(digits.format(literal).as_bytes())?;
            out.write_all(if literal == 0 { b"\n" } else { b" " })?;
        }
        out.flush()
    }

    pub(super) fn clauses(&self) -> impl Iterator<Item = &[i32]> {
        self.literals
            .split_inclusive(|&literal| literal == 0)
            .map(|clause| &clause[..clause.len() - 1])
    }
}

pub enum Answer {
    Satisfied(Model),
    Refuted,
    /// The deadline has passed, or the conflicts that were allowed.
    Unfinished,
}

/// The value of every variable.
pub struct Model(pub(super) Vec<bool>);

impl Model {
    pub fn holds(&self, literal: Literal) -> bool {
        self.0[literal.0.unsigned_abs() as usize - 1] == (literal.0 > 0)
    }
}
