//! Parsers. Hardware cannot loop, so each step is built once for every offset at which a packet can
//! reach it, under the condition for that. Every extraction is then at a constant offset.

mod extract;
mod flatten;

pub use extract::header_bytes;

use super::places::Place;
use super::scope::{Binding, Instance};
use super::value::{Value, Wire};
use super::{Eval, Evaluator, at, fail};
use crate::syntax::tree::{StatementKind, Transition};
use flatten::{Instruction, Step};
use kugel_builder::builder::{FrontEnd, Variable};
use kugel_diagnostics::Span;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A packet that comes back to a step so often without reading anything has timed out.
const MOST_VISITS: usize = 256;
/// What a parser may read if no stack bounds its loops, unless the user says otherwise.
const ENDLESS_PARSER_BYTES: u32 = 128;

/// Paths that agree in this are built together. They are built in this order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Position {
    offset: u32,
    rank: usize,
    instruction: usize,
    /// Of every stack in every variable.
    next_items: Vec<u32>,
}

#[derive(Default)]
pub struct Parsed {
    /// The bytes that a packet can have had parsed, each with the condition for that.
    pub ends: BTreeMap<u32, Wire>,
    /// The bytes that the parser looks at.
    pub reach: u32,
    /// The bytes that it may look at.
    pub limit: u32,
    /// Where it would have read more than that.
    pub overrun: Option<Span>,
}

pub struct Cursor {
    /// In bytes.
    offset: u32,
    /// The code that is running is only being checked.
    pub is_discarded: bool,
    /// The instruction after this one.
    next: usize,
    ranks: Vec<usize>,
    variables: usize,
    error: Place,
    waiting: BTreeMap<Position, Vec<Wire>>,
    parsed: Parsed,
}

impl Evaluator<'_> {
    /// `error` is where a failure's cause goes.
    pub fn apply_parser(
        &mut self,
        parser: &Instance,
        arguments: Vec<Binding>,
        error: Place,
    ) -> Eval<Parsed> {
        self.within(self.scope.clone(), |this| {
            let instructions = this.flatten(parser, arguments)?;
            let prefix = this.logic.incoming().map_err(at(parser.span))?.prefix;
            let is_endless = this.target.options.prefix_bytes.is_none()
                && flatten::has_endless_loop(&instructions);
            let limit = (this.logic.graph.width(prefix) / 8).min(if is_endless {
                ENDLESS_PARSER_BYTES
            } else {
                u32::MAX
            });
            this.cursor = Some(Cursor {
                offset: 0,
                is_discarded: false,
                next: 0,
                ranks: flatten::ranks(&instructions),
                variables: this.logic.variable_count(),
                error,
                waiting: BTreeMap::new(),
                parsed: Parsed { limit, ..Parsed::default() },
            });
            let (always, mut visits) = (this.truth(true), FxHashMap::default());
            this.go(always, 0, 0, parser.span)?;
            while let Some((position, conditions)) = this.cursor(parser.span)?.waiting.pop_first() {
                let (instruction, count) = (
                    &instructions[position.instruction],
                    visits.entry(position.clone()).or_insert(0),
                );
                *count += 1;
                let (is_late, is_here, span) =
                    (*count > MOST_VISITS, this.any(&conditions), instruction.span);
                let visit = |this: &mut Self| {
                    this.resume(&position, instruction)?;
                    if is_late {
                        this.reject(Some("ParserTimeout"), span)
                    } else {
                        this.execute(instruction)
                    }
                };
                this.locate(span);
                this.when(is_here, span, |this| {
                    let run = |this: &mut Self| {
                        this.within(instruction.scope.clone(), visit).map(|()| Value::Void)
                    };
                    this.call(span, run).map(drop)
                })?;
            }
            Ok(this.cursor.take().expect("it was set above").parsed)
        })
    }

    pub(super) fn cursor(&mut self, span: Span) -> Eval<&mut Cursor> {
        self.cursor
            .as_mut()
            .map_or_else(|| fail(span, "only a parser's state can have this", "move it there"), Ok)
    }

    fn resume(&mut self, position: &Position, instruction: &Instruction) -> Eval {
        let cursor = self.cursor(instruction.span)?;
        (cursor.offset, cursor.next) =
            (position.offset, instruction.next.first().copied().unwrap_or(0));
        let mut wanted = &position.next_items[..];
        for variable in (0..cursor.variables).map(Variable::new) {
            if let Some(value) = with_next_items(self.logic.variable(variable), &mut wanted) {
                self.logic.assign(variable, value);
            }
        }
        Ok(())
    }

    fn execute(&mut self, Instruction { step, next, span, .. }: &Instruction) -> Eval {
        let span = *span;
        match step {
            Step::Nothing => {}
            Step::End => return self.reject(None, span),
            Step::Select(transition) => return self.transition(transition, next),
            Step::Statement(statement) => match &statement.kind {
                StatementKind::If { condition, .. } => {
                    let holds = self.noted_condition(condition)?;
                    let fails = self.not(holds);
                    return [holds, fails]
                        .into_iter()
                        .zip(next)
                        .try_for_each(|(it, next)| self.go(it, *next, 0, span));
                }
                _ => self.statement(statement)?,
            },
            Step::Copy(copy) => self.copy(copy, span)?,
        }
        let always = self.truth(true);
        self.go(always, next[0], 0, span)
    }

    fn transition(
        &mut self,
        Transition { keys, cases, span }: &Transition,
        targets: &[usize],
    ) -> Eval {
        let keys = keys.iter().map(|it| self.value(it)).collect::<Eval<Vec<_>>>()?;
        let mut is_unmatched = self.truth(true);
        for ((set, _), target) in cases.iter().zip(targets) {
            let matches = self.is_in(&keys, set)?;
            let is_taken = self.and(is_unmatched, matches);
            self.go(is_taken, *target, 0, *span)?;
            is_unmatched = self.and_not(is_unmatched, matches);
        }
        self.reject_if(is_unmatched, "NoMatch", *span)
    }

    /// The packets that are here and meet `condition` go on to `instruction`, so many bytes further on.
    fn go(&mut self, condition: Wire, instruction: usize, bytes: u32, span: Span) -> Eval {
        if !self.can_hold(condition) {
            return Ok(());
        }
        let (guard, mut next_items) = (self.guard(), Vec::new());
        let goes = self.and(guard, condition);
        let mut fields = 0;
        for variable in (0..self.cursor(span)?.variables).map(Variable::new) {
            fields += list_next_items(self.logic.variable(variable), &mut next_items);
        }
        self.spend(fields / 8, span)?;
        let cursor = self.cursor(span)?;
        let position = Position {
            offset: cursor.offset + bytes,
            rank: cursor.ranks[instruction],
            instruction,
            next_items,
        };
        cursor.waiting.entry(position).or_default().push(goes);
        Ok(())
    }

    /// Ends the parsing of the packets that are here.
    fn reject(&mut self, error: Option<&str>, span: Span) -> Eval {
        let error = error.and_then(|name| self.error_value(name));
        self.reject_with(error, span)
    }

    fn reject_with(&mut self, error: Option<Value>, span: Span) -> Eval {
        let (guard, cursor) = (self.guard(), self.cursor(span)?);
        let (place, offset, is_discarded) =
            (cursor.error.clone(), cursor.offset, cursor.is_discarded);
        let others = cursor.parsed.ends.get(&offset).copied();
        error.into_iter().try_for_each(|error| self.write(&place, error, span))?;
        if !is_discarded {
            let all = others.map_or(guard, |others| self.or(others, guard));
            self.cursor(span)?.parsed.ends.insert(offset, all);
        }
        self.jump(None, span)
    }

    fn reject_if(&mut self, condition: Wire, error: &str, span: Span) -> Eval {
        self.when(condition, span, |this| this.reject(Some(error), span))
    }

    pub(super) fn verify(&mut self, holds: &Value, error: &Value, span: Span) -> Eval {
        self.cursor(span)?;
        let holds = self.as_condition(holds, span)?;
        let fails = self.not(holds);
        self.when(fails, span, |this| this.reject_with(Some(error.clone()), span))
    }
}

/// Gives how many parts it has looked at.
fn list_next_items(value: &Value, list: &mut Vec<u32>) -> usize {
    if let Value::Stack(stack) = value {
        list.push(stack.next);
    }
    let parts = value.parts().iter().filter(|_| value.validity().is_none());
    1 + parts.map(|part| list_next_items(part, list)).sum::<usize>()
}

/// The value with its stacks as `wanted` says, if that changes it.
fn with_next_items(value: &Value, wanted: &mut &[u32]) -> Option<Value> {
    let mut changed = None;
    if let Value::Stack(stack) = value {
        let next = *wanted.split_off_first().expect("it was listed from values of these types");
        changed = (stack.next != next)
            .then(|| Value::Stack(Rc::new(super::value::Stack { next, ..(**stack).clone() })));
    }
    for (at, part) in value.parts().iter().enumerate().filter(|_| value.validity().is_none()) {
        if let Some(part) = with_next_items(part, wanted) {
            changed.get_or_insert_with(|| value.clone()).parts_mut()[at] = part;
        }
    }
    changed
}
