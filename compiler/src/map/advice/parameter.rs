//! Looks for the nearest value of one parameter that removes one cause.

use super::drawback::{Drawback, drawbacks};
use super::trials::{Outcome, Trials};
use crate::eval::{Parameter, ParameterValue};
use crate::fabric::{Category, Traits};
use crate::map::cause::{Cause, CauseKind};
use crate::map::search::Effort;
use kugel_ir::hardware::Architecture;
use kugel_ir::state::Shape;
use std::collections::BTreeSet;

/// How often a step is doubled while the parameter has some effect, and while that is not known.
const DOUBLINGS: (usize, usize) = (7, 2);
/// The values in a row that an architecture may refuse, as when it wants a multiple of 8.
const REFUSALS: i64 = 8;
/// How far past the bounds' value to look, if SAT finds the same cause there.
const FURTHER_VALUES: i64 = 8;

/// A cause to be removed.
pub struct Target<'a> {
    pub cause: &'a Cause,
    /// All the causes of the unchanged architecture.
    pub all_causes: &'a [Cause],
    pub effort: Effort,
}

impl Target<'_> {
    pub fn likeliest_first(&self, trials: &mut Trials) -> Vec<Parameter> {
        let mut parameters = trials.base().map(|base| base.1.clone()).unwrap_or_default();
        let (kind, is_counted) = (self.cause.kind, self.cause.shortage.is_some());
        // A loop that is too slow for the interval asked for is as slow with more units of the same kinds.
        if kind == CauseKind::Atomicity
            && self.all_causes.iter().any(|it| it.kind == CauseKind::Interval)
        {
            parameters.retain(|it| !matches!(it.value, ParameterValue::Number(_)));
        }
        parameters.sort_by_key(|parameter| match parameter.value {
            ParameterValue::Number(value) if self.is_supply(value) => 0,
            ParameterValue::Number(0) if !is_counted => 2,
            ParameterValue::Number(_) => 3,
            _ if matches!(kind, CauseKind::Opcode | CauseKind::Atomicity) => 1,
            _ => 4,
        });
        parameters
    }

    /// A greater number, or a smaller one for an interval, or another flag or text.
    pub fn other_value(&self, trials: &mut Trials, parameter: &Parameter) -> Option<String> {
        let mut search = ValueSearch { target: self, trials, name: &parameter.name };
        match &parameter.value {
            ParameterValue::Flag(is_set) => search.removes(!is_set).then(|| (!is_set).to_string()),
            ParameterValue::Text(others) => others.iter().find(|it| search.removes(it)).cloned(),
            &ParameterValue::Number(value) if self.cause.kind == CauseKind::Interval => {
                search.faster(value).map(|it| it.to_string())
            }
            &ParameterValue::Number(value) => search.raised(value).map(|it| it.to_string()),
        }
    }

    /// A smaller number, and why that helps.
    pub fn lesser_value(
        &self,
        trials: &mut Trials,
        parameter: &Parameter,
    ) -> Option<(i64, Vec<Drawback>)> {
        let ParameterValue::Number(value) = parameter.value else { return None };
        ValueSearch { target: self, trials, name: &parameter.name }.lowered(value)
    }

    fn is_supply(&self, value: i64) -> bool {
        self.cause.shortage.is_some_and(|it| i64::from(it.supply) == value)
    }

    fn remaining<'o>(&self, outcome: &'o Outcome) -> Option<&'o Cause> {
        let Outcome::Refuted(causes, effort) = outcome else { return None };
        // A core names its subject differently from a bound.
        let has_subjects = (*effort, self.effort) == (Effort::Bounds, Effort::Bounds);
        causes.iter().find(|it| {
            let is_general = it.subject.is_empty() || self.cause.subject.is_empty();
            it.kind == self.cause.kind
                && (!has_subjects || is_general || it.subject == self.cause.subject)
        })
    }

    /// A cause that no bound found is gone only if the program fits.
    pub fn is_met(&self, outcome: &Outcome) -> bool {
        match outcome {
            Outcome::Fits => true,
            Outcome::Invalid => false,
            _ if self.effort == Effort::Complete => false,
            Outcome::Open => true,
            Outcome::Refuted(causes, _) => {
                self.remaining(outcome).is_none() && !causes.iter().any(|it| self.is_hidden_by(it))
            }
        }
    }

    /// Whether a change may only have put another cause in front of this one.
    fn is_hidden_by(&self, other: &Cause) -> bool {
        let before = self
            .all_causes
            .iter()
            .find(|it| (it.kind, &it.subject) == (other.kind, &other.subject));
        let is_new = before.is_none_or(|before| other.excess() > before.excess());
        // A longer update moves the reads, and so can show that the pipeline is too short.
        let follows = (self.cause.kind, other.kind) == (CauseKind::Atomicity, CauseKind::Depth);
        let is_as_long = before
            .is_none_or(|it| other.shortage.map(|it| it.supply) >= it.shortage.map(|it| it.supply));
        is_new && precedence(other.kind) < precedence(self.cause.kind) && !(follows && is_as_long)
    }
}

/// The bounds of one kind need those of the earlier kinds to hold, or they say less.
fn precedence(kind: CauseKind) -> u8 {
    match kind {
        CauseKind::Opcode | CauseKind::Prefix | CauseKind::MemoryShape => 0,
        CauseKind::Depth => 1,
        CauseKind::Wiring | CauseKind::Atomicity | CauseKind::Interval => 2,
        CauseKind::Alus | CauseKind::Memories => 3,
        CauseKind::Lanes | CauseKind::Conflict => 4,
    }
}

struct ValueSearch<'s, 'a> {
    target: &'s Target<'s>,
    trials: &'s mut Trials<'a>,
    name: &'s str,
}

impl ValueSearch<'_, '_> {
    fn outcome(&mut self, value: impl ToString, effort: Effort) -> Outcome {
        self.trials.outcome(&[(self.name.to_owned(), value.to_string())], effort)
    }

    /// Past the bounds, SAT can find the same kind of cause again.
    fn removes(&mut self, value: impl ToString + Copy) -> bool {
        use CauseKind::*;
        let outcome = self.outcome(value, self.target.effort);
        let may_return = matches!(self.target.cause.kind, Wiring | Atomicity | Alus | Memories);
        self.target.is_met(&outcome)
            && !(may_return
                && matches!(outcome, Outcome::Open)
                && self.target.remaining(&self.outcome(value, Effort::Complete)).is_some())
    }

    /// The first value from `from` on that the architecture takes, if one is before `end`.
    fn first_valid(&mut self, from: i64, end: i64) -> Option<(i64, Outcome)> {
        let power = u64::try_from(from).ok().and_then(|it| it.next_power_of_two().try_into().ok());
        let values = (from..from.saturating_add(REFUSALS)).chain(power).filter(|&it| it < end);
        let mut outcomes = values.map(|value| (value, self.outcome(value, self.target.effort)));
        outcomes.find(|(_, outcome)| !matches!(outcome, Outcome::Invalid))
    }

    fn raised(&mut self, value: i64) -> Option<i64> {
        let (target, mut low) = (self.target, value);
        let mut shortage = target.cause.shortage;
        let mut step = match target.cause.excess() {
            Some(excess) if target.is_supply(value) => excess.into(),
            _ => value,
        }
        .max(1);
        for round in 0..DOUBLINGS.0 {
            let (high, outcome) = self.first_valid(low.checked_add(step)?, i64::MAX)?;
            if target.is_met(&outcome) {
                let least = self.least_met(low, high);
                return (least..=least.saturating_add(FURTHER_VALUES))
                    .chain([high])
                    .find(|&it| self.removes(it));
            }
            let remaining = target.remaining(&outcome);
            let before = std::mem::replace(&mut shortage, remaining.and_then(|it| it.shortage));
            let is_hidden = target.effort == Effort::Bounds && remaining.is_none();
            let has_no_effect =
                shortage == before && (shortage.is_some() || round + 1 >= DOUBLINGS.1);
            if is_hidden || has_no_effect {
                return None;
            }
            let excesses = [before, shortage].map(|it| it.map(|it| i64::from(it.need - it.supply)));
            step = match excesses {
                // The rest of the shortage at the same rate.
                [Some(was), Some(is)] if is < was => {
                    ((high - low).checked_mul(is)? - 1) / (was - is) + 1
                }
                _ => step.checked_mul(2)?,
            };
            low = high;
        }
        None
    }

    /// The greatest smaller value that gives the interval that was asked for, and takes no ALU away.
    fn faster(&mut self, value: i64) -> Option<i64> {
        let alus = |it: &Architecture| {
            it.all_elements()
                .filter(|(_, it)| Traits::of(&it.kind).category == Category::Alu)
                .count()
        };
        let (base, asked) = (self.trials.base()?, self.target.cause.shortage?.supply);
        let is_fast = |lower: i64| {
            let other = self.trials.architecture(&[(self.name.to_owned(), lower.to_string())])?;
            Some(other.interval() <= asked && alus(&other) == alus(&base.0))
        };
        let (mut low, fits) = (0..value.min(2)).find_map(|lower| Some((lower, is_fast(lower)?)))?;
        let mut high = value;
        while fits && low + 1 < high {
            let middle = low.midpoint(high);
            *if is_fast(middle) == Some(true) { &mut low } else { &mut high } = middle;
        }
        (fits && self.removes(low)).then_some(low)
    }

    /// The target is met at `high`, and not at `low`.
    fn least_met(&mut self, mut low: i64, mut high: i64) -> i64 {
        // A guess from the shortage is mostly exact.
        let mut middle = high - 1;
        let mut end = high;
        while low < middle && middle < end {
            match self.first_valid(middle, end) {
                Some((value, outcome)) if self.target.is_met(&outcome) => {
                    (high, end) = (value, middle)
                }
                Some((value, _)) => low = value,
                None => end = middle,
            }
            middle = low.midpoint(end).max(low + 1);
        }
        high
    }

    /// Only where the architecture shows how more of the parameter can hurt.
    fn lowered(&mut self, value: i64) -> Option<(i64, Vec<Drawback>)> {
        let (base, program) = (self.trials.base()?, self.trials.program);
        let sizes = |shape: Shape| [shape.capacity, shape.width].map(i64::from);
        let is_size = base.0.all_memories().iter().any(|it| sizes(it.shape).contains(&value));
        let own = program.all_states().iter().flat_map(|it| sizes(it.shape)).filter(|_| is_size);
        let mut values: BTreeSet<i64> = own.collect();
        let name = self.name;
        let drawbacks_at = |trials: &Trials, lower: i64| {
            let lesser = trials.architecture(&[(name.to_owned(), lower.to_string())])?;
            Some(drawbacks(program, &lesser, &base.0))
        };
        let least = (0..value.min(2)).find_map(|lower| drawbacks_at(self.trials, lower));
        if least.is_some_and(|drawbacks| !drawbacks.is_empty()) {
            values.extend([value - 1, value / 2, 1, 0]);
        }
        values.into_iter().rev().filter(|lower| (0..value).contains(lower)).find_map(|lower| {
            let drawbacks = drawbacks_at(self.trials, lower).filter(|it| !it.is_empty())?;
            self.removes(lower).then_some((lower, drawbacks))
        })
    }
}
