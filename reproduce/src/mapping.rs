//! Timed runs of the mapper, for the two figures on compilation.

use crate::designs::square_flex;
use crate::session::Session;
use crate::stopwatch::{Elapsed, timed};
use crate::{Figure, Stop};
use kugel_compiler::{
    CompileOptions, EncodingKind, Limiter, Obstacle, Report, Strategy, Verdict, load_architecture,
    load_program, map,
};
use kugel_ir::hardware::Architecture;
use kugel_reports::plot::Axis;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

/// The paper's: Flex with so many stages of so many ALUs.
pub const SIZES: [u32; 3] = [10, 30, 50];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapper {
    Kugel,
    /// The paper's encoding, with the inputs that its limiter leaves to each router.
    Reference(Option<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Feasible,
    Infeasible,
    /// The limited formula has no solution.
    Unsatisfiable,
    /// Time ran out, or the formula grew too large.
    GaveUp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub answer: Answer,
    pub reason: Option<String>,
    pub operations: usize,
    /// From a loaded program and architecture to the verdict.
    pub total: Elapsed,
    /// For the paper's encoding: a second run that only builds the formula, if it can be built.
    pub formula: Option<Formula>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Formula {
    pub clauses: u64,
    pub encoding: Elapsed,
}

impl Answer {
    pub fn name(self) -> &'static str {
        match self {
            Self::Feasible => "feasible",
            Self::Infeasible => "infeasible",
            Self::Unsatisfiable => "UNSAT under the limiter",
            Self::GaveUp => "gave up",
        }
    }
}

pub fn size_label(size: u32) -> String {
    format!("{size}×{size}")
}

pub fn size_axis() -> Axis {
    Axis::labelled("Flex", SIZES.map(|size| (size.into(), size_label(size))).into())
}

pub fn measure(
    session: &mut Session,
    figure: Figure,
    (program, size): (&str, u32),
    mapper: Mapper,
) -> Result<Run, Stop> {
    let (arch, timeout) =
        (square_flex(session, figure, program, size), session.options.mapper_limit);
    let mut key = format!("{program} --arch {arch}");
    let mut strategy = Strategy::default();
    if let Mapper::Reference(degree) = mapper {
        key += " --encoding reference";
        key.extend(degree.map(|degree| format!(" --limiter {degree} --no-escalation")));
        strategy.limiter = degree.map(|degree| Limiter { degree, seed: None });
        (strategy.encoding, strategy.keeps_limiter) = (EncodingKind::Reference, true);
    }
    session.measure(figure, &key, |_| {
        let program = load_program(program, Path::new(""))?;
        let architecture = load_architecture(&arch, Path::new(""), None)?;
        let options = CompileOptions { timeout, ..CompileOptions::default() };
        let (report, total) = timed(|| map(&program, &architecture, &options, strategy))?;
        let (answer, reason) = answer(&report);
        let is_too_large = matches!(report.obstacle, Some(Obstacle::FormulaSize { .. }));
        let is_encoded = mapper != Mapper::Kugel && answer != Answer::Infeasible && !is_too_large;
        let formula =
            is_encoded.then(|| encode(&report, &architecture, strategy, timeout)).flatten();
        Ok(Run { answer, reason, operations: report.operation_count(), total, formula })
    })
}

fn answer(report: &Report) -> (Answer, Option<String>) {
    let is_over_pruned = matches!(report.obstacle, Some(Obstacle::Limiter { .. }));
    match report.verdict.clone() {
        Verdict::Feasible(_) => (Answer::Feasible, None),
        Verdict::Infeasible(why) => (Answer::Infeasible, Some(why)),
        Verdict::Unknown(why) if is_over_pruned => (Answer::Unsatisfiable, Some(why)),
        Verdict::Unknown(why) => (Answer::GaveUp, Some(why)),
    }
}

fn encode(
    report: &Report,
    architecture: &Architecture,
    Strategy { encoding, limiter, .. }: Strategy,
    timeout: Duration,
) -> Option<Formula> {
    let (mut header, deadline) = (FirstLine(Vec::new()), Instant::now() + timeout);
    let write = || {
        let _cut_short =
            report.write_formula(architecture, encoding, limiter, deadline, &mut header);
        let clauses = String::from_utf8_lossy(&header.0).split_whitespace().nth(3).map(str::parse);
        clauses.and_then(Result::ok).ok_or(())
    };
    timed(write).ok().map(|(clauses, encoding)| Formula { clauses, encoding })
}

/// Takes the header of a DIMACS file and refuses the clauses, whose printing is no part of encoding.
struct FirstLine(Vec<u8>);

impl Write for FirstLine {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.contains(&b'\n') { Ok(0) } else { self.0.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limiter_that_hides_every_mapping_is_told_from_a_time_out() {
        let program = load_program("mini_wall", Path::new("")).unwrap();
        let architecture =
            load_architecture("flex:stages=10,alus=10", Path::new(""), None).unwrap();
        let mut strategy = Strategy::default();
        (strategy.encoding, strategy.keeps_limiter) = (EncodingKind::Reference, true);
        strategy.limiter = Some(Limiter { degree: 1, seed: None });
        let run = |timeout| {
            let options = CompileOptions { timeout, ..CompileOptions::default() };
            let report = map(&program, &architecture, &options, strategy).unwrap();
            (answer(&report).0, encode(&report, &architecture, strategy, timeout))
        };
        assert!(matches!(run(Duration::ZERO), (Answer::GaveUp, None)));
        let (answer, formula) = run(Duration::from_secs(600));
        assert!(answer == Answer::Unsatisfiable && formula.unwrap().clauses > 1000);
    }
}
