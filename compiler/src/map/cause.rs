//! Why a program does not fit, in its user's terms.

use crate::dataflow::{Action, Dataflow, ENTRY, OperationId};
use kugel_ir::program::StateId;
use rustc_hash::FxHashSet;
use std::fmt;

/// The text names no more source lines than this.
const LINES_SHOWN: usize = 12;
const CAUSES_SHOWN: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cause {
    pub kind: CauseKind,
    pub summary: String,
    pub shortage: Option<Shortage>,
    /// Where the operations at fault were written, as `file:line`. A chain's are in its order.
    pub lines: Vec<String>,
    /// The change that would help. A further cause may show once it is made.
    pub remedy: String,
    /// After [`advise`](super::advise): changes such as `stages=22`, each of which was checked to
    /// remove this cause by itself.
    pub settings: Vec<String>,
    /// What else there is to know, such as why more of a parameter hurts.
    pub notes: Vec<String>,
    /// The operation, state or kind of unit that tells it from other causes of its kind.
    pub(super) subject: String,
    /// The states that are updated too slowly, and are not `relaxed`.
    pub(super) atomic_states: Vec<String>,
}

/// The least that would do, and what there is, in the unit that the summary names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortage {
    pub need: u32,
    pub supply: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum CauseKind {
    Opcode,
    Prefix,
    /// No memory has the size or the ports for a state.
    MemoryShape,
    Wiring,
    Depth,
    Atomicity,
    Alus,
    Memories,
    Lanes,
    /// No one count is at fault; the lines cannot all be placed and routed at once.
    Conflict,
    /// The pipeline takes packets less often than was asked for.
    Interval,
}

impl CauseKind {
    const ALL: [Self; 11] = [
        Self::Opcode,
        Self::Prefix,
        Self::MemoryShape,
        Self::Wiring,
        Self::Depth,
        Self::Atomicity,
        Self::Alus,
        Self::Memories,
        Self::Lanes,
        Self::Conflict,
        Self::Interval,
    ];

    /// The kind that a stored result calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Opcode => "opcode",
            Self::Prefix => "prefix",
            Self::MemoryShape => "memory_shape",
            Self::Wiring => "wiring",
            Self::Depth => "depth",
            Self::Atomicity => "atomicity",
            Self::Alus => "alus",
            Self::Memories => "memories",
            Self::Lanes => "lanes",
            Self::Conflict => "conflict",
            Self::Interval => "interval",
        }
    }

    /// Something that is missing altogether is further from a fit than something that is short.
    pub(super) fn nearness(self) -> u8 {
        match self {
            Self::Opcode | Self::Wiring => 0,
            Self::Prefix | Self::MemoryShape => 1,
            _ => 2,
        }
    }
}

impl Cause {
    pub(super) fn new(kind: CauseKind, summary: String, remedy: impl Into<String>) -> Self {
        Self {
            kind,
            summary,
            shortage: None,
            lines: Vec::new(),
            remedy: remedy.into(),
            settings: Vec::new(),
            notes: Vec::new(),
            subject: String::new(),
            atomic_states: Vec::new(),
        }
    }

    pub(super) fn about(self, subject: impl ToString) -> Self {
        Self { subject: subject.to_string(), ..self }
    }

    /// Notes which of the states could still be declared `relaxed`.
    pub(super) fn updating(self, dataflow: &Dataflow, states: &[StateId]) -> Self {
        let atomic = states.iter().filter(|&&state| !dataflow.program.state_at(state).relaxed);
        let mut atomic_states: Vec<_> = atomic.map(|&it| dataflow.name_of(it).to_owned()).collect();
        atomic_states.dedup();
        Self { atomic_states, ..self }
    }

    /// By how much the need is greater than the supply.
    pub(super) fn excess(&self) -> Option<u32> {
        self.shortage.map(|it| it.need.saturating_sub(it.supply))
    }

    pub(super) fn short(self, need: usize, supply: usize) -> Self {
        Self { shortage: Some(Shortage { need: need as u32, supply: supply as u32 }), ..self }
    }

    pub(super) fn at(
        mut self,
        dataflow: &Dataflow,
        operations: impl IntoIterator<Item = OperationId>,
    ) -> Self {
        let lines = operations.into_iter().filter(|&id| id != ENTRY).map(|id| dataflow.line(id));
        let mut seen = FxHashSet::default();
        self.lines = lines.filter(|&line| seen.insert(line)).map(str::to_owned).collect();
        self
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)?;
        if !self.lines.is_empty() {
            write!(f, "\n  at: {}", self.lines[..self.lines.len().min(LINES_SHOWN)].join(", "))?;
        }
        if self.lines.len() > LINES_SHOWN {
            write!(f, " and {} more", self.lines.len() - LINES_SHOWN)?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n  note: {note}"))?;
        write!(f, "\n  help: {}", self.remedy)
    }
}

/// The reason of an `infeasible` verdict.
pub fn list(causes: &[Cause]) -> String {
    let mut shown: Vec<String> = causes.iter().take(CAUSES_SHOWN).map(Cause::to_string).collect();
    if let more @ 1.. = causes.len() - shown.len() {
        shown.push(counted(more, "more cause"));
    }
    shown.join("\nalso: ")
}

/// As in "the read of `counts`".
pub fn describe(dataflow: &Dataflow, id: OperationId) -> String {
    let name = |state| dataflow.name_of(state);
    match dataflow[id].action {
        Action::PacketIn => "the packet's entry".to_owned(),
        Action::PacketOut => "the packet's exit".to_owned(),
        Action::Compute(op) => format!("a {}-bit `{op}`", dataflow[id].operands[0].len()),
        Action::Read(state) => format!("the read of `{}`", name(state)),
        Action::Write(state) => format!("the write to `{}`", name(state)),
    }
}

/// As in "`a` and `b`". The pieces of one state count once.
pub fn state_list(dataflow: &Dataflow, states: &[StateId]) -> String {
    let mut names: Vec<String> =
        states.iter().map(|&state| format!("`{}`", dataflow.name_of(state))).collect();
    names.sort_unstable();
    names.dedup();
    names.join(" and ")
}

/// As in "`a` cannot be updated atomically", which is not asked of relaxed state.
pub fn failed_update(dataflow: &Dataflow, states: &[StateId]) -> String {
    let is_relaxed = states.iter().all(|&state| dataflow.program.state_at(state).relaxed);
    let manner = if is_relaxed { ", even as relaxed state" } else { " atomically" };
    format!("{} cannot be updated{manner}", state_list(dataflow, states))
}

/// As in "1 stage" and "2 stages".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
