//! The ways in which each kind of element can meet a goal. Every search works from these alone.

use super::goal::{Goal, Key, PatternId, Patterns};
use super::{Fabric, Level, Results};
use crate::dataflow::{Bit, ENTRY, OperationId, Wiring, constant_wiring, extended};
use crate::deadline::checkpoint;
use kugel_ir::hardware::{Cycles, ElementId, ElementKind, Port};
use kugel_ir::op::{BinaryOp, Op};
use smallvec::SmallVec;

/// One way to meet a goal: settings of the goal's element, and goals at its inputs.
#[derive(Clone, Debug)]
pub struct Way {
    /// The element's alternative; for an extension, whether it is signed.
    pub choice: usize,
    pub role: Role,
    pub needs: SmallVec<[Goal; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The element passes bits on, or has them by design.
    Wire,
    /// The element is an immediate, and must hold the goal's bits.
    Hold,
    /// The goal is the result of an operation, whose placement here sets the choice and the needs.
    Result(OperationId),
    /// The element carries out an operation.
    Run(OperationId),
}

#[derive(Clone, Copy)]
pub enum Need {
    Never,
    Met,
    Goal(Goal),
}

impl Way {
    /// `None` if a need can never be met.
    pub fn new(choice: usize, role: Role, needs: impl IntoIterator<Item = Need>) -> Option<Self> {
        let mut way = Self { choice, role, needs: SmallVec::new() };
        for need in needs {
            match need {
                Need::Never => return None,
                Need::Met => {}
                Need::Goal(goal) => way.needs.push(goal),
            }
        }
        Some(way)
    }
}

pub struct Wires<'a> {
    pub fabric: &'a Fabric<'a>,
    pub patterns: Patterns,
    /// For each operation, a cycle before which its result is nowhere. May be left short.
    pub ready: Vec<Cycles>,
    /// What the ports carry that depend on no setting.
    contents: Vec<SmallVec<[Wiring; 1]>>,
}

impl<'a> Wires<'a> {
    /// For a program whose prefix has `prefix_width` bits.
    pub fn new(fabric: &'a Fabric<'a>, prefix_width: u32) -> Self {
        let contents = Vec::with_capacity(fabric.architecture.all_elements().len());
        let mut this = Self { fabric, patterns: Patterns::default(), ready: Vec::new(), contents };
        for (id, _) in fabric.architecture.all_elements() {
            checkpoint();
            let is_fixed =
                !fabric.traffic(id).settings && fabric.origin(id.output(0)).0.element == id;
            this.contents.push(if is_fixed {
                this.content(id, prefix_width)
            } else {
                SmallVec::new()
            });
        }
        this
    }

    fn content(&self, id: ElementId, prefix_width: u32) -> SmallVec<[Wiring; 1]> {
        let architecture = self.fabric.architecture;
        let (element, widths) = (architecture.element_at(id), architecture.output_widths(id));
        let input = |&port: &Port| {
            let (origin, offset) = self.fabric.origin(port);
            let bits = &self.contents[origin.element.index()][usize::from(origin.output)];
            &bits[offset as usize..][..architecture.width(port) as usize]
        };
        let bits: Wiring = match &element.kind {
            ElementKind::PacketIn { .. } => {
                let unused = [widths[0].saturating_sub(prefix_width), 0, 0];
                let bit =
                    move |output: u8, at: u32| match at.checked_sub(unused[usize::from(output)]) {
                        Some(bit) => Bit::Of { operation: ENTRY, output, bit: bit as u16 },
                        None => Bit::Any,
                    };
                let outputs = (0..).zip(widths);
                return outputs
                    .map(|(output, &width)| (0..width).map(|at| bit(output, at)).collect())
                    .collect();
            }
            ElementKind::Constant(value) => constant_wiring(value),
            ElementKind::Extend { signed, .. } => {
                extended(input(&element.inputs[0]), widths[0], *signed == Some(true))
            }
            _ => element.inputs.iter().rev().flat_map(input).copied().collect(),
        };
        [bits].into()
    }

    /// What it takes for `port` to carry a pattern from `offset` up.
    pub fn need(&self, level: Level, port: Port, offset: u32, id: PatternId) -> Need {
        let ((port, shift), pattern) = (self.fabric.origin(port), &self.patterns[id]);
        let (element, offset) = (port.element, offset + shift);
        if let Some(content) = self.contents[element.index()].get(usize::from(port.output)) {
            let mut pairs = pattern.bits.iter().zip(&content[offset as usize..]);
            let is_there = pairs.all(|(wanted, found)| wanted == found || *wanted == Bit::Any);
            return if is_there { Need::Met } else { Need::Never };
        }
        let traffic = self.fabric.traffic(element);
        let can_have_result = |result: OperationId| {
            let is_in_time =
                self.fabric.architecture.cycle(element) >= self.ready.get(result.index()).copied();
            is_in_time
                && match traffic.results {
                    Results::None => false,
                    Results::InPlace => pattern.home == Some(offset),
                    Results::Anywhere => true,
                }
        };
        if (pattern.has_packet && !traffic.packet) || !pattern.result.is_none_or(can_have_result) {
            return Need::Never;
        }
        let port = self.fabric.at(level, element).output(port.output);
        Need::Goal(Goal { port, offset, pattern: id })
    }

    pub fn need_bits(&mut self, level: Level, port: Port, offset: u32, bits: &[Bit]) -> Need {
        let interned = self.patterns.intern(bits);
        interned.map_or(Need::Met, |(cut, pattern)| self.need(level, port, offset + cut, pattern))
    }

    pub fn key(&self, goal: Goal) -> Option<Key> {
        let pattern = &self.patterns[goal.pattern];
        match (pattern.result, self.fabric.traffic(goal.port.element).results) {
            (Some(result), Results::InPlace) => Some(Key::Result(result)),
            (Some(result), _) if pattern.home == Some(0) && self.covers_port(goal) => {
                Some(Key::Result(result))
            }
            _ => self.covers_port(goal).then_some(Key::Whole(goal.pattern)),
        }
    }

    /// [`Self::key`], or else a [`Key::Lowest`].
    pub fn loose_key(&self, goal: Goal) -> Option<Key> {
        let lowest = self.patterns[goal.pattern].bits[0];
        let is_alone = self.fabric.traffic(goal.port.element).results != Results::Anywhere;
        self.key(goal).or((goal.offset == 0 && lowest.operation() == Some(ENTRY) && is_alone)
            .then_some(Key::Lowest(lowest)))
    }

    fn covers_port(&self, goal: Goal) -> bool {
        let pattern = &self.patterns[goal.pattern];
        !pattern.has_gaps && pattern.bits.len() as u32 == self.fabric.architecture.width(goal.port)
    }

    pub fn ways(&mut self, level: Level, goal: Goal) -> Vec<Way> {
        checkpoint();
        let (id, pattern) = (goal.port.element, &self.patterns[goal.pattern]);
        let element = self.fabric.architecture.element_at(id);
        let passed = |choice, port, shift: u32| {
            Way::new(
                choice,
                Role::Wire,
                [self.need(level, port, goal.offset + shift, goal.pattern)],
            )
        };
        match &element.kind {
            ElementKind::Router => {
                let inputs = || self.fabric.choices(level, id).iter().enumerate();
                // No other goal can want this router, or an immediate that only it has.
                let is_best = |(_, port): &(usize, &Port)| {
                    matches!(self.fabric.kind(port.element), ElementKind::Immediate { .. })
                        && self.fabric.has_one_user(port.element)
                };
                let best = (pattern.is_constant() && self.covers_port(goal))
                    .then(|| inputs().find(is_best));
                match best.flatten() {
                    Some((choice, &port)) => Vec::from_iter(passed(choice, port, 0)),
                    None => {
                        inputs().filter_map(|(choice, &port)| passed(choice, port, 0)).collect()
                    }
                }
            }
            ElementKind::Slice { offsets, .. } => {
                let offsets = offsets.iter().enumerate();
                offsets
                    .filter_map(|(choice, &shift)| passed(choice, element.inputs[0], shift))
                    .collect()
            }
            ElementKind::Merge => Vec::from_iter(self.split(level, goal)),
            ElementKind::Extend { signed, .. } => {
                let allowed =
                    [false, true].into_iter().filter(|it| signed.is_none_or(|fixed| fixed == *it));
                allowed.filter_map(|signed| self.narrowed(level, goal, signed)).collect()
            }
            ElementKind::Immediate { .. } => Vec::from_iter(Way::new(0, Role::Hold, [])),
            ElementKind::Alu { ops, .. } => {
                self.result(goal).into_iter().chain(self.by_products(level, goal, ops)).collect()
            }
            _ => Vec::from_iter(self.result(goal)),
        }
    }

    /// A merge's goal, shared out among its inputs.
    fn split(&mut self, level: Level, goal: Goal) -> Option<Way> {
        let (architecture, bits) =
            (self.fabric.architecture, self.patterns[goal.pattern].bits.clone());
        let mut bottom = 0;
        let needs =
            architecture.element_at(goal.port.element).inputs.iter().rev().filter_map(|&port| {
                let (start, top) = (bottom, bottom + architecture.width(port));
                let (low, high) =
                    (start.max(goal.offset), top.min(goal.offset + bits.len() as u32));
                bottom = top;
                (low < high).then(|| {
                    let part = &bits[(low - goal.offset) as usize..(high - goal.offset) as usize];
                    self.need_bits(level, port, low - start, part)
                })
            });
        Way::new(0, Role::Wire, needs)
    }

    /// An extension's goal at its input, if the bits above are what it would fill in.
    fn narrowed(&mut self, level: Level, goal: Goal, signed: bool) -> Option<Way> {
        let input = self.fabric.architecture.element_at(goal.port.element).inputs[0];
        let mut low = vec![Bit::Any; self.fabric.architecture.width(input) as usize];
        let top = low.len() - 1;
        for (at, &bit) in (goal.offset as usize..).zip(self.patterns[goal.pattern].bits.iter()) {
            match bit {
                Bit::Any => {}
                _ if at <= top => low[at] = bit,
                _ if signed && [Bit::Any, bit].contains(&low[top]) => low[top] = bit,
                Bit::ZERO if !signed => {}
                _ => return None,
            }
        }
        Way::new(signed.into(), Role::Wire, [self.need_bits(level, input, 0, &low)])
    }

    /// An ALU passes one operand on if the other, or the condition, is neutral. And it has zeros
    /// above any comparison.
    fn by_products(&mut self, level: Level, goal: Goal, ops: &[Op]) -> Vec<Way> {
        use BinaryOp::*;
        let inputs = &self.fabric.architecture.element_at(goal.port.element).inputs;
        let width = self.fabric.architecture.width(goal.port) as usize;
        let is_zero = |bit: &Bit| matches!(*bit, Bit::ZERO | Bit::Any);
        let wants_zeros = goal.offset > 0 && self.patterns[goal.pattern].bits.iter().all(is_zero);
        let (mut ways, mut tried) = (Vec::new(), SmallVec::<[_; 6]>::new());
        for (choice, &op) in ops.iter().enumerate() {
            let sides: &[(usize, usize, bool)] = match op {
                Op::Binary(Add | Or | Xor) => &[(0, 1, false), (1, 0, false)],
                Op::Binary(Sub | Shl | Lshr | Ashr) => &[(0, 1, false)],
                Op::Binary(And) => &[(0, 1, true), (1, 0, true)],
                Op::Select => &[(0, 2, true), (1, 2, false)],
                _ if op.is_comparison() && wants_zeros => {
                    ways.extend(Way::new(choice, Role::Wire, []));
                    continue;
                }
                _ => continue,
            };
            for &side @ (passed, other, neutral) in sides {
                if !tried.contains(&side) {
                    tried.push(side);
                    let neutral = vec![Bit::Constant(neutral); if other == 2 { 1 } else { width }];
                    let neutral = self.need_bits(level, inputs[other], 0, &neutral);
                    let passed = self.need(level, inputs[passed], goal.offset, goal.pattern);
                    ways.extend(Way::new(choice, Role::Wire, [neutral, passed]));
                }
            }
        }
        ways
    }

    /// The way for a unit to have the goal's bits as its result. Zeros may follow bit 0; whether
    /// the operation gives them is for the caller to say.
    fn result(&self, goal: Goal) -> Option<Way> {
        let pattern = &self.patterns[goal.pattern];
        let Bit::Of { operation, .. } = pattern.bits[0] else { return None };
        let is_own = pattern.home == Some(goal.offset)
            && !pattern.has_packet
            && !pattern.bits.contains(&Bit::Constant(true));
        is_own.then(|| Way::new(0, Role::Result(operation), []))?
    }
}
