//! The routing graph. Its nodes are sinks, and its edges are the candidates that can drive each.
//!
//! It is far too large to store, so the candidates of a sink are listed on demand. The greedy
//! router and the SAT encodings both work from these alone.

#![deny(clippy::wildcard_enum_match_arm)]

use super::analysis::Fabric;
use super::classes::Level;
use super::element::Category;
use super::fan_in::Results;
use super::net::{NetId, Nets, Occupant, Sink};
use crate::algebra::{Laws, RouteThrough};
use crate::dataflow::{Bit, ENTRY, OperationId, Wiring, constant_wiring, extended};
use crate::deadline::checkpoint;
use kugel_ir::hardware::{Cycles, ElementId, ElementKind, Port};
use kugel_ir::interface::Pin;
use kugel_ir::op::Op;
use smallvec::SmallVec;

/// One possible use of an element: its setting, and the sinks that this makes at its inputs.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The element's alternative; for an extension, whether it is signed.
    pub choice: usize,
    pub role: Role,
    pub upstream: SmallVec<[Sink; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The element passes bits on, or has them by design.
    Route,
    /// The element is an immediate, and must hold the net's bits.
    Immediate,
    /// The net is the result of an operation. The placement of that operation on this element sets
    /// the choice and the upstream sinks.
    Source(OperationId),
    /// The element executes an operation.
    Placement(OperationId),
}

/// What it takes for a port to carry a net.
#[derive(Clone, Copy)]
pub enum Requirement {
    Impossible,
    /// The port has the bits under any machine code.
    Satisfied,
    Route(Sink),
}

impl Candidate {
    /// `None` if one of the requirements is impossible.
    pub fn new(
        choice: usize,
        role: Role,
        requirements: impl IntoIterator<Item = Requirement>,
    ) -> Option<Self> {
        let mut candidate = Self { choice, role, upstream: SmallVec::new() };
        for requirement in requirements {
            match requirement {
                Requirement::Impossible => return None,
                Requirement::Satisfied => {}
                Requirement::Route(sink) => candidate.upstream.push(sink),
            }
        }
        Some(candidate)
    }
}

pub struct RoutingGraph<'a> {
    pub fabric: &'a Fabric<'a>,
    pub nets: Nets,
    /// For each operation, the first cycle that can have its result. Operations past the end of the
    /// list have no such limit.
    pub ready: Vec<Cycles>,
    /// What the ports carry that depend on no setting.
    fixed: Vec<SmallVec<[Wiring; 1]>>,
}

impl<'a> RoutingGraph<'a> {
    /// For a program whose prefix has `prefix_width` bits.
    pub fn new(fabric: &'a Fabric<'a>, prefix_width: u32) -> Self {
        let fixed = Vec::with_capacity(fabric.architecture.all_elements().len());
        let mut this = Self { fabric, nets: Nets::default(), ready: Vec::new(), fixed };
        for (id, _) in fabric.architecture.all_elements() {
            checkpoint();
            let is_fixed =
                !fabric.fan_in(id).settings && fabric.origin(id.output(0)).0.element == id;
            this.fixed.push(if is_fixed {
                this.fixed_bits(id, prefix_width)
            } else {
                SmallVec::new()
            });
        }
        this
    }

    fn fixed_bits(&self, id: ElementId, prefix_width: u32) -> SmallVec<[Wiring; 1]> {
        let architecture = self.fabric.architecture;
        let (element, widths) = (architecture.element_at(id), architecture.output_widths(id));
        let input = |&port: &Port| {
            let (origin, offset) = self.fabric.origin(port);
            let bits = &self.fixed[origin.element.index()][usize::from(origin.output)];
            &bits[offset as usize..][..architecture.width(port) as usize]
        };
        let bits: Wiring = match &element.kind {
            ElementKind::PacketIn { .. } => {
                let unused = [widths[0].saturating_sub(prefix_width), 0, 0, 0];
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
            ElementKind::Merge => element.inputs.iter().rev().flat_map(input).copied().collect(),
            ElementKind::Register | ElementKind::Slice { .. } => {
                unreachable!("it has settings, or its driver stands for it")
            }
            ElementKind::PacketOut { .. }
            | ElementKind::Router
            | ElementKind::Immediate { .. }
            | ElementKind::Alu { .. }
            | ElementKind::Ram(_)
            | ElementKind::Cam(_) => unreachable!("it has settings"),
        };
        [bits].into()
    }

    /// What it takes for `port` to carry a net from `offset` up.
    pub fn require(&self, level: Level, port: Port, offset: u32, id: NetId) -> Requirement {
        let ((port, shift), net) = (self.fabric.origin(port), &self.nets[id]);
        let (element, offset) = (port.element, offset + shift);
        if let Some(fixed_bits) = self.fixed[element.index()].get(usize::from(port.output)) {
            let mut pairs = net.bits.iter().zip(&fixed_bits[offset as usize..]);
            let is_there = pairs.all(|(wanted, found)| wanted == found || *wanted == Bit::Any);
            return if is_there { Requirement::Satisfied } else { Requirement::Impossible };
        }
        let fan_in = self.fabric.fan_in(element);
        let can_have_result = |result: OperationId| {
            let is_in_time =
                self.fabric.architecture.cycle(element) >= self.ready.get(result.index()).copied();
            is_in_time
                && match fan_in.results {
                    Results::None => false,
                    Results::Aligned => net.aligned_offset == Some(offset),
                    Results::Anywhere => true,
                }
        };
        if (net.has_packet && !fan_in.packet) || !net.result.is_none_or(can_have_result) {
            return Requirement::Impossible;
        }
        let port = self.fabric.representative(level, element).output(port.output);
        Requirement::Route(Sink { port, offset, net: id })
    }

    pub fn require_bits(
        &mut self,
        level: Level,
        port: Port,
        offset: u32,
        bits: &[Bit],
    ) -> Requirement {
        let interned = self.nets.intern(bits);
        interned.map_or(Requirement::Satisfied, |(cut, net)| {
            self.require(level, port, offset + cut, net)
        })
    }

    pub fn occupant(&self, sink: Sink) -> Option<Occupant> {
        let net = &self.nets[sink.net];
        match (net.result, self.fabric.fan_in(sink.port.element).results) {
            (Some(result), Results::Aligned) => Some(Occupant::Result(result)),
            (Some(result), _) if net.aligned_offset == Some(0) && self.covers_port(sink) => {
                Some(Occupant::Result(result))
            }
            _ => self.covers_port(sink).then_some(Occupant::Net(sink.net)),
        }
    }

    /// [`Self::occupant`], or else a [`Occupant::LowestBit`].
    pub fn partial_occupant(&self, sink: Sink) -> Option<Occupant> {
        let lowest = self.nets[sink.net].bits[0];
        let is_alone = self.fabric.fan_in(sink.port.element).results != Results::Anywhere;
        self.occupant(sink).or((sink.offset == 0 && lowest.operation() == Some(ENTRY) && is_alone)
            .then_some(Occupant::LowestBit(lowest)))
    }

    fn covers_port(&self, sink: Sink) -> bool {
        let net = &self.nets[sink.net];
        !net.has_gaps && net.bits.len() as u32 == self.fabric.architecture.width(sink.port)
    }

    pub fn candidates(&mut self, level: Level, sink: Sink) -> Vec<Candidate> {
        checkpoint();
        let (id, net) = (sink.port.element, &self.nets[sink.net]);
        let element = self.fabric.architecture.element_at(id);
        let passed = |choice, port, shift: u32| {
            Candidate::new(
                choice,
                Role::Route,
                [self.require(level, port, sink.offset + shift, sink.net)],
            )
        };
        match &element.kind {
            ElementKind::Router => {
                let inputs = || self.fabric.router_inputs(level, id).iter().enumerate();
                // A constant is best taken from an immediate that only this router can use.
                let is_best = |(_, port): &(usize, &Port)| {
                    self.fabric.category(port.element) == Category::Immediate
                        && self.fabric.has_one_user(port.element)
                };
                let best =
                    (net.is_constant() && self.covers_port(sink)).then(|| inputs().find(is_best));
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
            ElementKind::Merge => Vec::from_iter(self.through_merge(level, sink)),
            ElementKind::Extend { signed, .. } => {
                let allowed =
                    [false, true].into_iter().filter(|it| signed.is_none_or(|fixed| fixed == *it));
                allowed.filter_map(|signed| self.through_extension(level, sink, signed)).collect()
            }
            ElementKind::Immediate { .. } => Vec::from_iter(Candidate::new(0, Role::Immediate, [])),
            ElementKind::Alu { ops, .. } => {
                self.as_source(sink).into_iter().chain(self.through_alu(level, sink, ops)).collect()
            }
            ElementKind::Ram(_) | ElementKind::Cam(_) => Vec::from_iter(self.as_source(sink)),
            // These have fixed bits, or no output, or a driver that stands for them.
            ElementKind::PacketIn { .. }
            | ElementKind::PacketOut { .. }
            | ElementKind::Constant(_)
            | ElementKind::Register => {
                unreachable!("no sink is at such an element")
            }
        }
    }

    /// Splits a sink at a merge among the merge's inputs.
    fn through_merge(&mut self, level: Level, sink: Sink) -> Option<Candidate> {
        let (architecture, bits) = (self.fabric.architecture, self.nets[sink.net].bits.clone());
        let mut bottom = 0;
        let requirements =
            architecture.element_at(sink.port.element).inputs.iter().rev().filter_map(|&port| {
                let (start, top) = (bottom, bottom + architecture.width(port));
                let (low, high) =
                    (start.max(sink.offset), top.min(sink.offset + bits.len() as u32));
                bottom = top;
                (low < high).then(|| {
                    let part = &bits[(low - sink.offset) as usize..(high - sink.offset) as usize];
                    self.require_bits(level, port, low - start, part)
                })
            });
        Candidate::new(0, Role::Route, requirements)
    }

    /// Moves a sink at an extension to its input, if the bits above are what it would fill in.
    fn through_extension(&mut self, level: Level, sink: Sink, signed: bool) -> Option<Candidate> {
        let input = self.fabric.architecture.element_at(sink.port.element).inputs[0];
        let mut low = vec![Bit::Any; self.fabric.architecture.width(input) as usize];
        let top = low.len() - 1;
        for (at, &bit) in (sink.offset as usize..).zip(self.nets[sink.net].bits.iter()) {
            if bit == Bit::Any {
                continue;
            } else if at <= top {
                low[at] = bit;
            } else if signed && [Bit::Any, bit].contains(&low[top]) {
                low[top] = bit;
            } else if signed || bit != Bit::ZERO {
                return None;
            }
        }
        Candidate::new(signed.into(), Role::Route, [self.require_bits(level, input, 0, &low)])
    }

    /// An ALU routes one operand through if the other, or the condition, is neutral. It is also a
    /// source of zeros above the answer of any comparison.
    fn through_alu(&mut self, level: Level, sink: Sink, ops: &[Op]) -> Vec<Candidate> {
        let alu = self.fabric.architecture.element_at(sink.port.element);
        let pins = alu.kind.interface().pins;
        let port = |pin| alu.inputs[pins.input_position(pin).expect("its operations need the pin")];
        let width = self.fabric.architecture.width(sink.port) as usize;
        let is_zero = |bit: &Bit| matches!(*bit, Bit::ZERO | Bit::Any);
        let wants_zeros = sink.offset > 0 && self.nets[sink.net].bits.iter().all(is_zero);
        let (mut candidates, mut tried) = (Vec::new(), SmallVec::<[_; 6]>::new());
        for (choice, &op) in ops.iter().enumerate() {
            if wants_zeros && op.is_comparison() {
                candidates.extend(Candidate::new(choice, Role::Route, []));
            }
            for through @ &RouteThrough { input, other, neutral } in Laws::of(op).route_throughs {
                if !tried.contains(through) {
                    tried.push(*through);
                    let width = if other == Pin::Condition { 1 } else { width };
                    let neutral = self.require_bits(
                        level,
                        port(other),
                        0,
                        &vec![Bit::Constant(neutral); width],
                    );
                    let passed = self.require(level, port(input), sink.offset, sink.net);
                    candidates.extend(Candidate::new(choice, Role::Route, [neutral, passed]));
                }
            }
        }
        candidates
    }

    /// The candidate in which a unit has the net as its result. Zeros may follow bit 0; the caller
    /// must check that the operation gives them.
    fn as_source(&self, sink: Sink) -> Option<Candidate> {
        let net = &self.nets[sink.net];
        let Bit::Of { operation, .. } = net.bits[0] else { return None };
        let is_own = net.aligned_offset == Some(sink.offset)
            && !net.has_packet
            && !net.bits.contains(&Bit::Constant(true));
        is_own.then(|| Candidate::new(0, Role::Source(operation), []))?
    }
}
