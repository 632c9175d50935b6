//! Finds the code that can never run, because every packet that could get there has already left.
//!
//! The evaluator tells it what it passes. It adds nothing to the graph, so that a program is the
//! same with warnings and without.

use super::circuit::Circuit;
use crate::builder::Guard;
use crate::graph::Graph;
use crate::sat::{Literal, Queries};
use crate::source::{Diagnostic, Sources, Span, Warning};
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
    /// Nothing is recorded unless warnings are wanted.
    is_wanted: bool,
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

impl Reachability {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted, ..Self::default() }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.configured_ends)
    }

    pub fn enter_loop(&mut self) {
        self.open_loops += 1;
    }

    pub fn leave_loop(&mut self) {
        self.open_loops -= 1;
    }

    /// Whether an earlier round of a loop has had an exit at `span`.
    pub fn repeats_exit(&self, span: Span) -> bool {
        self.open_loops > 0
            && self.exits.iter().rev().take(EXITS_TRIED).any(|exit| exit.span == span)
    }

    pub fn note_end(&mut self, ending: Ending, span: Span, guard: Guard) {
        if self.is_wanted {
            self.last_end = Some(End { ending, span, guard });
            self.exits.extend(self.last_end.filter(|_| ending != Ending::Return));
        }
    }

    pub fn note_configured_end(&mut self) {
        self.configured_ends += 1;
    }

    /// How a function came to return does not matter to its caller.
    pub fn note_return(&mut self, Mark(before): Mark) {
        self.configured_ends = before;
    }

    /// Every path has ended since `mark`, and `code` was to come next.
    pub fn note_skipped(&mut self, code: Code, Mark(before): Mark, sources: &Sources) {
        let Some(end) = self.last_end else { return };
        // A loop that forwards is most likely meant to send to several ports.
        let may_flood = matches!(code, Code::LaterRounds(_)) && end.ending == Ending::Forward;
        if (may_flood || self.configured_ends == before)
            && self.skipped.len() < MOST_ARRIVALS
            && !sources.is_library(code.span())
        {
            self.skipped.push((code, end));
        }
    }

    pub fn note_arrival(
        &mut self,
        code: Code,
        guards: impl Iterator<Item = Value>,
        conditions: &[Value],
        sources: &Sources,
    ) {
        if !self.is_wanted || sources.is_library(code.span()) {
            return;
        }
        let number = *self.numbers.entry(code).or_insert_with(|| {
            self.visited.push((code, Some(Vec::new())));
            self.visited.len() - 1
        });
        let arrivals = &mut self.visited[number].1;
        if self.exits.is_empty() || self.arrival_count >= MOST_ARRIVALS {
            *arrivals = None;
        }
        let Some(arrivals) = arrivals else { return };
        if matches!(code, Code::LastForward(_)) {
            arrivals.clear();
        }
        arrivals.push(Arrival {
            guards: guards.collect(),
            conditions: conditions.to_vec(),
            earlier_exits: self.exits.len(),
        });
        self.arrival_count += 1;
    }

    /// One warning for each statement that ends packets' paths too early.
    pub fn warnings(&self, graph: &Graph, sources: &Sources) -> Vec<Warning> {
        if !self.is_wanted {
            return Vec::new();
        }
        let mut blamed = FxHashSet::default();
        let mut dead = self.never_reached(Circuit::of(graph));
        dead.sort_by_key(|(code, _)| matches!(code, Code::LastForward(_)));
        let all = self.skipped.iter().copied().chain(dead);
        let firsts = all.filter(|(_, end)| blamed.insert(end.span)).take(MOST_WARNINGS);
        firsts.map(|(code, end)| Warning::new(&describe(code, end), sources)).collect()
    }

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
