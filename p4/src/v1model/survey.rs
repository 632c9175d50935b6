//! Builds a program once to see what it does. Egress is given probes in place of what ingress left, and
//! needs just those that its results depend on.

use super::Stage;
use super::carried::map_wires;
use super::pipeline::{Packet, Request};
use super::plan::Plan;
use crate::eval::{Eval, Evaluator, Wire, fail};
use crate::syntax::tree::File;
use kugel_ir::metadata::WIDE_PORT_WIDTH;
use kugel_ir::program::{NodeKind, State};
use kugel_ir::state::{Shape, StateKind};

/// The fields that differ between the copies of a frame, and those that only a queue can give.
const COPY_FIELDS: [&str; 1] = ["egress_rid"];
const QUEUE_FIELDS: [&str; 2] = ["enq_qdepth", "deq_qdepth"];
const WAIT_FIELD: &str = "deq_timedelta";

impl Evaluator<'_> {
    pub(super) fn survey(mut self, file: &File) -> Eval<Plan> {
        let packet = self.start(file)?;
        let span = packet.span;
        // A frame that comes back has other metadata than one that is new.
        let (port, kind) = (self.probe(WIDE_PORT_WIDTH), self.probe(32));
        self.set_standard(&packet, "instance_type", kind)?;
        self.map_listed(&packet, &mut |this, wire, _| Ok(this.probe_like(wire)))?;
        self.parse(&packet, port)?;
        self.run_stage(&packet, Stage::Ingress)?;
        let mut plan = Plan {
            has_multicast: self.is_used(&packet, "mcast_grp")?,
            has_ingress_clone: self.can_request(&packet, Request::Clone)?,
            has_resubmit: self.can_request(&packet, Request::Resubmit)?,
            inert_fields: self
                .is_used(&packet, "priority")?
                .then_some("priority")
                .into_iter()
                .collect(),
            ..Plan::default()
        };

        let mut probes = Vec::new();
        for place in packet.variables() {
            let value = self.read(place, span)?;
            let value = map_wires(&mut self, &value, &mut |this, wire| {
                probes.push(this.probe_like(wire));
                Ok(probes[probes.len() - 1])
            })?;
            self.write(place, value, span)?;
        }
        let zero = self.truth(false);
        self.set_request(Request::Recirculate, zero, span)?;
        self.set_request(Request::Resubmit, zero, span)?;
        let mut roots = Vec::new();
        if plan.has_ingress_clone {
            roots.push(self.request(&packet, Request::CloneList)?);
        }
        let mut probe_field = |name: &&str| {
            let probe = self.probe(32);
            self.set_standard(&packet, name, probe).map(|()| probe)
        };
        let of_copy = COPY_FIELDS.iter().map(&mut probe_field).collect::<Eval<Vec<_>>>()?;
        let of_queue = QUEUE_FIELDS.iter().map(&mut probe_field).collect::<Eval<Vec<_>>>()?;
        let (wait, port) = (probe_field(&WAIT_FIELD)?, self.probe(WIDE_PORT_WIDTH));
        self.target.effects.clear();
        let headers = self.run_egress(&packet, port)?;
        plan.has_egress_clone = self.can_request(&packet, Request::Clone)?;
        plan.has_recirculate = self.can_request(&packet, Request::Recirculate)?;

        roots.push(self.is_dropped(&packet)?);
        roots.extend(self.target.effects.iter().chain(headers.iter().map(|it| &it.0)));
        let requests = self.read(&packet.requests, span)?;
        for value in headers.iter().map(|it| &it.1).chain([&requests]) {
            map_wires(&mut self, value, &mut |_, wire| Ok(*roots.push_mut(wire)))?;
        }
        if plan.has_egress_clone || plan.has_recirculate {
            self.map_listed(&packet, &mut |_, wire, _| Ok(*roots.push_mut(wire)))?;
        }
        let is_needed = self.needed_by(roots);
        let is_needed = |probe: &Wire| is_needed[probe.node.index()];
        plan.needed_in_egress = (0..probes.len()).filter(|at| is_needed(&probes[*at])).collect();
        plan.inert_fields.extend(is_needed(&wait).then_some(WAIT_FIELD));
        let has_effects =
            !self.target.effects.is_empty() || plan.has_egress_clone || plan.has_recirculate;
        let copies_differ = has_effects || is_needed(&port) || of_copy.iter().any(is_needed);
        plan.has_egress_pass = plan.has_ingress_clone
            || of_queue.iter().any(is_needed)
            || plan.has_multicast && copies_differ;
        if let Some(span) = self.target.stateful_parser.filter(|_| plan.has_egress_pass) {
            return fail(
                span,
                "a parser cannot use state if egress runs by itself for each copy, since the frame is then parsed again",
                "move this to ingress",
            );
        }
        let own = &self.target.plan;
        let prefix_bytes =
            self.target.parsed.reach.max(own.wanted_bytes).clamp(1, own.prefix_bytes);
        Ok(Plan { prefix_bytes, banks: own.banks.clone(), ..plan })
    }

    /// A value of which nothing is known.
    fn probe(&mut self, width: u32) -> Wire {
        let shape = Shape { kind: StateKind::Array, width, capacity: 1 };
        let (graph, state) = (self.graph(), State { name: String::new(), shape, relaxed: false });
        let (state, index) = (graph.declare(state), graph.number(1, 0));
        graph.add(NodeKind::ArrayRead(state), vec![index])
    }

    fn probe_like(&mut self, wire: Wire) -> Wire {
        self.probe(self.logic.graph.width(wire))
    }

    fn is_used(&mut self, packet: &Packet, field: &str) -> Eval<bool> {
        let is_set = self.standard(packet, field).map(|it| self.is_not_zero(it))?;
        Ok(self.can_hold(is_set))
    }

    fn can_request(&mut self, packet: &Packet, request: Request) -> Eval<bool> {
        self.is_requested(packet, request).map(|it| self.can_hold(it))
    }

    /// For each node, whether one of these depends on it.
    fn needed_by(&self, roots: Vec<Wire>) -> Vec<bool> {
        let graph = &self.logic.graph;
        let (mut is_needed, mut open) = (vec![false; graph.node_count()], roots);
        while let Some(wire) = open.pop() {
            if !std::mem::replace(&mut is_needed[wire.node.index()], true) {
                open.extend(&graph.node(wire).inputs);
            }
        }
        is_needed
    }
}
