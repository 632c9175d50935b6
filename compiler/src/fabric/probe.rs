//! Asks whether a net could be routed to a port at all, if there were no congestion.

use super::analysis::Fabric;
use super::classes::Level;
use super::graph::{Candidate, Requirement, Role, RoutingGraph};
use super::net::Sink;
use super::units::SourceKind;
use crate::dataflow::{Bit, ENTRY, OperationId};
use crate::deadline::checkpoint;
use kugel_ir::hardware::Port;
use rustc_hash::FxHashMap;

pub struct Probe<'a> {
    graph: RoutingGraph<'a>,
    answers: FxHashMap<Sink, bool>,
    /// What the results in questions are renamed to, so that like questions share an answer: a
    /// kind of unit, and how many results came before in the question.
    names: Vec<(SourceKind, usize)>,
    /// Whether a pipelined ALU may pass a value on.
    pub routes_through: bool,
}

impl<'a> Probe<'a> {
    pub fn new(fabric: &'a Fabric<'a>, prefix_width: u32) -> Self {
        Self {
            graph: RoutingGraph::new(fabric, prefix_width),
            answers: FxHashMap::default(),
            names: vec![(SourceKind::Packet, 0)],
            routes_through: true,
        }
    }

    /// Whether one of the ports can carry the bits, if any unit of its kind may give a result.
    pub fn reaches(
        &mut self,
        ports: impl IntoIterator<Item = Port>,
        offset: u32,
        bits: &[Bit],
        source_kind: impl Fn(OperationId) -> SourceKind,
    ) -> bool {
        checkpoint();
        let renamed = self.renamed(bits, source_kind);
        let Some((cut, net)) = self.graph.nets.intern(&renamed) else { return true };
        ports.into_iter().any(|port| {
            match self.graph.require(Level::Classes, port, offset + cut, net) {
                Requirement::Impossible => false,
                Requirement::Satisfied => true,
                Requirement::Route(sink) => self.is_routable(sink),
            }
        })
    }

    fn renamed(
        &mut self,
        bits: &[Bit],
        source_kind: impl Fn(OperationId) -> SourceKind,
    ) -> Vec<Bit> {
        let mut seen = vec![(ENTRY, ENTRY)];
        let rename = |&bit: &Bit| {
            let Bit::Of { operation, output, bit } = bit else { return bit };
            let known = seen.iter().rev().find(|(known, _)| *known == operation).map(|it| it.1);
            let operation = known.unwrap_or_else(|| {
                let name = (source_kind(operation), seen.len());
                let number =
                    self.names.iter().position(|known| *known == name).unwrap_or(self.names.len());
                self.names.extend((number == self.names.len()).then_some(name));
                seen.push((operation, OperationId::new(number)));
                OperationId::new(number)
            });
            Bit::Of { operation, output, bit }
        };
        bits.iter().map(rename).collect()
    }

    fn is_routable(&mut self, sink: Sink) -> bool {
        if let Some(&known) = self.answers.get(&sink) {
            return known;
        }
        let candidates = self.graph.candidates(Level::Classes, sink);
        let may_pass = self.routes_through || !self.graph.fabric.is_pipelined(sink.port.element);
        // Later elements are nearer, and so quicker to say yes.
        let answer = candidates
            .iter()
            .any(|candidate| candidate.upstream.is_empty() && self.has_source(sink, candidate))
            || candidates.iter().rev().any(|candidate| {
                may_pass
                    && !candidate.upstream.is_empty()
                    && candidate.upstream.iter().all(|&it| self.is_routable(it))
            });
        self.answers.insert(sink, answer);
        answer
    }

    fn has_source(&self, sink: Sink, candidate: &Candidate) -> bool {
        let bits = &self.graph.nets[sink.net].bits;
        let (Role::Source(name), Bit::Of { output, .. }) = (candidate.role, bits[0]) else {
            return true;
        };
        let (source, _) = self.names[name.index()];
        self.graph.fabric.can_be_source(sink.port, source, output, bits.contains(&Bit::ZERO))
    }
}
