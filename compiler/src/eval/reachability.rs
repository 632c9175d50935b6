//! Finds the code that can never run, because every packet that could get there has already left.
//!
//! The evaluator tells it what it passes. It adds nothing to the graph, so that a program is the
//! same with warnings and without.

use super::path::Guard;
use super::{Eval, Evaluator};
use crate::graph::Circuit;
use crate::sat::{Literal, Queries};
use crate::source::{Diagnostic, Span, Warning};
use crate::syntax::ast::{Statement, StatementKind};
use kugel_ir::program::Value;
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_ARRIVALS: usize = 20_000;
const MOST_QUERIES: usize = 4000;
/// The first exits and the last that are asked whether they took an arrival's packets.
const EXITS_TRIED: usize = 32;
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Code {
    Statement(Span),
    /// Of the loop with this head.
    LaterRounds(Span),
    /// A `forward` in a loop, the last time that it is met.
    LastForward(Span),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Forward,
    Drop,
    Return,
}

#[derive(Clone, Copy)]
struct End {
    ending: Ending,
    span: Span,
    guard: Guard,
}

/// One time that the evaluator came to some code.
struct Arrival {
    /// The packets that get there meet all of these.
    guards: Vec<Value>,
    /// Those of the branches round it. They would be all, had no packet left.
    conditions: Vec<Value>,
    earlier_exits: usize,
}

#[derive(Default)]
pub struct Reachability {
    conditions: Vec<Value>,
    exits: Vec<End>,
    last_end: Option<End>,
    open_loops: usize,
    /// Counts the paths that ended under a compile-time condition. With other parameters, the code
    /// after them would run.
    configured_ends: usize,
    /// In the order of first arrival. `None` for code that is taken to run.
    visited: Vec<(Code, Option<Vec<Arrival>>)>,
    numbers: FxHashMap<Code, usize>,
    arrival_count: usize,
    skipped: Vec<(Code, End)>,
}

/// How far evaluation has come, to tell later what happened since.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl Evaluator {
    pub(super) fn reachability_mark(&self) -> Mark {
        Mark(self.reachability.as_ref().map_or(0, |it| it.configured_ends))
    }

    pub(super) fn under_condition<T>(
        &mut self,
        condition: Value,
        work: impl FnOnce(&mut Self) -> Eval<T>,
    ) -> Eval<T> {
        self.reachability.iter_mut().for_each(|it| it.conditions.push(condition));
        let result = work(self);
        self.reachability.iter_mut().for_each(|it| _ = it.conditions.pop());
        result
    }

    pub(super) fn in_loop(&mut self, work: impl FnOnce(&mut Self) -> Eval<()>) -> Eval<()> {
        self.reachability.iter_mut().for_each(|it| it.open_loops += 1);
        let result = work(self);
        self.reachability.iter_mut().for_each(|it| it.open_loops -= 1);
        result
    }

    pub(super) fn note_end(&mut self, ending: Ending, span: Span, guard: Guard) {
        let is_repeated = |it: &Reachability| {
            it.open_loops > 0
                && it.exits.iter().rev().take(EXITS_TRIED).any(|exit| exit.span == span)
        };
        if ending == Ending::Forward && self.reachability.as_ref().is_some_and(is_repeated) {
            self.note_arrival(Code::LastForward(span));
        }
        let Some(this) = &mut self.reachability else { return };
        this.last_end = Some(End { ending, span, guard });
        this.exits.extend(this.last_end.filter(|_| ending != Ending::Return));
    }

    pub(super) fn note_configured_end(&mut self) {
        self.reachability.iter_mut().for_each(|it| it.configured_ends += 1);
    }

    /// How a function came to return does not matter to its caller.
    pub(super) fn note_return(&mut self, Mark(before): Mark) {
        self.reachability.iter_mut().for_each(|it| it.configured_ends = before);
    }

    /// Every path has ended since `mark`, and `code` was to come next.
    pub(super) fn note_skipped(&mut self, code: Code, Mark(before): Mark) {
        let Some(this) = &mut self.reachability else { return };
        let Some(end) = this.last_end else { return };
        // A loop that forwards is most likely meant to send to several ports.
        let may_flood = matches!(code, Code::LaterRounds(_)) && end.ending == Ending::Forward;
        if (may_flood || this.configured_ends == before)
            && this.skipped.len() < MOST_ARRIVALS
            && !self.sources.is_library(code.span())
        {
            this.skipped.push((code, end));
        }
    }

    /// Every path must end, so a last `drop` is needed even where no packet gets to it.
    pub(super) fn note_statement(&mut self, statement: &Statement) {
        if !matches!(statement.kind, StatementKind::Drop) {
            self.note_arrival(Code::Statement(statement.span));
        }
    }

    pub(super) fn note_arrival(&mut self, code: Code) {
        let Some(this) = &mut self.reachability else { return };
        if self.sources.is_library(code.span()) {
            return;
        }
        let number = *this.numbers.entry(code).or_insert_with(|| {
            this.visited.push((code, Some(Vec::new())));
            this.visited.len() - 1
        });
        let arrivals = &mut this.visited[number].1;
        if this.exits.is_empty() || this.arrival_count >= MOST_ARRIVALS {
            *arrivals = None;
        }
        let Some(arrivals) = arrivals else { return };
        if matches!(code, Code::LastForward(_)) {
            arrivals.clear();
        }
        let guards = self.calls.iter().map(|call| call.caller_guard).chain([self.path.guard]);
        arrivals.push(Arrival {
            guards: guards.flatten().collect(),
            conditions: this.conditions.clone(),
            earlier_exits: this.exits.len(),
        });
        this.arrival_count += 1;
    }

    /// One warning for each statement that ends packets' paths too early.
    pub(super) fn unreachable_code(&mut self) -> Vec<Warning> {
        let Some(this) = self.reachability.take() else { return Vec::new() };
        let mut blamed = FxHashSet::default();
        let mut dead = this.never_reached(Circuit::of(&self.graph));
        dead.sort_by_key(|(code, _)| matches!(code, Code::LastForward(_)));
        let all = this.skipped.iter().copied().chain(dead);
        let firsts = all.filter(|(_, end)| blamed.insert(end.span)).take(MOST_WARNINGS);
        firsts.map(|(code, end)| Warning::new(&describe(code, end), &self.sources)).collect()
    }
}

impl Reachability {
    /// The code that no packet reaches at any of its arrivals, and an exit that takes them away.
    fn never_reached(&self, mut circuit: Circuit) -> Vec<(Code, End)> {
        let doubtful = self.visited.iter().filter_map(|(code, it)| Some((*code, it.as_ref()?)));
        let arrivals = doubtful.clone().flat_map(|(_, arrivals)| arrivals);
        let flags = arrivals.flat_map(|it| it.guards.iter().chain(&it.conditions));
        let flags = flags.copied().chain(self.exits.iter().filter_map(|exit| exit.guard));
        let literals: FxHashMap<Value, Literal> =
            flags.map(|it| (it, circuit.bit(it, 0))).collect();
        let (mut queries, mut answers) = (Queries::about(&circuit.formula), FxHashMap::default());
        let mut can_hold = |flags: Vec<Value>| {
            let has_room = answers.len() < MOST_QUERIES;
            *answers.entry(flags).or_insert_with_key(|flags: &Vec<Value>| {
                has_room.then(|| queries.can_hold(flags.iter().map(|it| literals[it]))).flatten()
            })
        };
        let blame = |(code, arrivals): (Code, &Vec<Arrival>)| {
            if !arrivals.iter().all(|it| can_hold(it.guards.clone()) == Some(false)) {
                return None;
            }
            let Arrival { conditions, earlier_exits, .. } = arrivals.first()?;
            let earlier = &self.exits[..*earlier_exits];
            let mut tried =
                earlier.iter().rev().take(EXITS_TRIED).chain(earlier.iter().take(EXITS_TRIED));
            let takes_packets = |exit: &&End| {
                can_hold(conditions.iter().copied().chain(exit.guard).collect()) == Some(true)
            };
            Some((code, *tried.find(takes_packets)?))
        };
        doubtful.filter_map(blame).collect()
    }
}

impl Code {
    fn span(self) -> Span {
        let (Self::Statement(span) | Self::LaterRounds(span) | Self::LastForward(span)) = self;
        span
    }
}

fn describe(code: Code, End { ending, span, .. }: End) -> Diagnostic {
    let (word, help) = match ending {
        Ending::Forward => (
            "forward",
            "`forward` ends the program, so only the first that a packet reaches sends it",
        ),
        Ending::Drop => ("drop", "`drop` ends the program; move this before it, or remove it"),
        Ending::Return => {
            ("return", "`return` ends the function; move this before it, or remove it")
        }
    };
    let what = match code {
        Code::Statement(_) => "this statement",
        Code::LaterRounds(_) => "the last round of this loop",
        Code::LastForward(_) => "in the loop's last round, this",
    };
    let message = format!("{what} can never run, because a `{word}` comes first");
    Diagnostic::new(code.span(), message, help).note(span, "packets leave here")
}
