//! The way of a frame from ingress to egress and out: drops, multicast, clones and trips back to the parser.

use super::carried::{Carrier, map_wires};
use super::pipeline::{HAS_LENGTH, Packet, Request};
use super::{Stage, Verdict};
use crate::eval::{Deparsed, Eval, Evaluator, Value, Wire, at, fail};
use crate::limits::PREFIX_BYTES;
use crate::syntax::tree::File;
use kugel_builder::builder::{EventKind, FrontEnd, Input, OutgoingFrame, Replication, Stop};
use kugel_diagnostics::Diagnostic;
use kugel_ir::metadata::{Delivery, WIDE_PORT_WIDTH};
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::p4::CLONE_SESSIONS;
use kugel_ir::schema::{Field, MatchTable};
use kugel_ir::{LENGTH_WIDTH, PORT_WIDTH};

/// BMv2's values of `instance_type`.
const NORMAL: u32 = 0;
const INGRESS_CLONE: u32 = 1;
const EGRESS_CLONE: u32 = 2;
const RECIRCULATED: u32 = 4;
const REPLICATED: u32 = 5;
const RESUBMITTED: u32 = 6;
const INSTANCE_WIDTH: u32 = 3;

const SESSIONS: u32 = 64;
/// The bytes that count as one packet in the depth of a queue are two to this power.
const QUEUE_UNIT_BITS: u32 = 10;

/// What a frame brings back to the parser. All of it is zero in a new frame.
struct Return {
    instance_type: Wire,
    clone_port: Wire,
    listed: Vec<Wire>,
}

/// How a pass ends.
#[derive(Clone, Copy)]
struct Departure {
    frame: Deparsed,
    has_payload: Wire,
    /// Whether a further copy goes to a port, and that port.
    mirror: (Wire, Wire),
}

impl Evaluator<'_> {
    pub(super) fn build_pipeline(&mut self, file: &File) -> Eval<Verdict> {
        let (plan, options) = (self.target.plan.clone(), self.target.options);
        if plan.needs_traffic_manager() || options.ports != 1 << PORT_WIDTH {
            let recirculations = if plan.has_returns() { options.recirculations } else { 0 };
            self.logic.declare_switch(options.ports, recirculations).map_err(at(file.end))?;
            self.logic
                .schema
                .switch
                .iter_mut()
                .for_each(|it| it.is_unicast = !plan.needs_traffic_manager());
        }
        let packet = &self.start(file)?;
        let (span, mut carrier) = (packet.span, self.carrier(packet.span)?);
        let arrival = self.arrive(packet, &mut carrier)?;
        self.mark_parsed(&mut carrier);
        let mut verdict = Verdict::Holds;
        let ended = if plan.has_egress_pass {
            let (is_egress, mut handed_on) =
                (self.logic.input(Input::IsEgress).map_err(at(span))?, Vec::new());
            let is_ingress = self.not(is_egress);
            self.branch(is_ingress, span, |this, is_ingress| match is_ingress {
                true => this.ingress_pass(packet, &arrival, &mut carrier, &mut handed_on),
                false => this.egress_pass(packet, &handed_on, &mut verdict),
            })
        } else {
            self.only_pass(packet, &arrival, &mut verdict)
        };
        if let Err(error @ Stop::Error(_)) = ended {
            return Err(error);
        }
        self.warn_of_limits(packet);
        Ok(verdict)
    }

    fn warn_of_limits(&mut self, packet: &Packet) {
        let plan = &self.target.plan;
        self.warnings.extend(self.target.parsed.overrun.map(|span| {
            let message = format!("the parser can read past the first {} bytes, which is all that it sees", self.target.parsed.limit);
            Diagnostic::new(span, message, "a frame that needs more gets `error.ParserTimeout`; the parameter `prefix` sets the limit")
        }));
        self.warnings.extend(plan.inert_fields.iter().map(|field| {
            let message = format!(
                "the program uses the standard metadata's `{field}`, which is not supported"
            );
            Diagnostic::new(
                packet.span,
                message,
                "`priority` chooses no queue, and `deq_timedelta` is always zero",
            )
        }));
    }

    fn instance_type(&mut self, number: u32) -> Wire {
        self.graph().number(INSTANCE_WIDTH, number)
    }

    /// Parses the frame, with the metadata that it has brought.
    fn arrive(&mut self, packet: &Packet, carrier: &mut Carrier) -> Eval<Return> {
        let (span, plan, mut listed) = (packet.span, self.target.plan.clone(), Vec::new());
        let (mut instance_type, mut clone_port) =
            (self.instance_type(NORMAL), self.graph().number(WIDE_PORT_WIDTH, 0));
        if plan.has_returns() {
            instance_type = self.take_bits(carrier, INSTANCE_WIDTH, None, span)?;
            if plan.has_egress_clone {
                clone_port = self.take_bits(carrier, WIDE_PORT_WIDTH, None, span)?;
            }
            self.map_listed(packet, &mut |this, wire, _| {
                Ok(*listed.push_mut(this.take_bits(
                    carrier,
                    this.logic.graph.width(wire),
                    None,
                    span,
                )?))
            })?;
        }
        self.set_standard(packet, "instance_type", instance_type)?;
        let (port, is_new) =
            (self.logic.incoming().map_err(at(span))?.port, self.is_equal(instance_type, NORMAL));
        let none = self.logic.graph.number(self.logic.graph.width(port), 0);
        let port = self.graph().select(is_new, port, none);
        self.parse(packet, port)?;
        Ok(Return { instance_type, clone_port, listed })
    }

    /// Runs ingress, which a clone from egress skips. Gives whether the frame is multicast.
    fn run_ingress(&mut self, packet: &Packet, arrival: &Return) -> Eval<Wire> {
        let is_clone = match self.target.plan.has_egress_clone {
            true => self.is_equal(arrival.instance_type, EGRESS_CLONE),
            false => self.truth(false),
        };
        let is_other = self.not(is_clone);
        self.when(is_other, packet.span, |this| this.run_stage(packet, Stage::Ingress))?;
        self.when(is_clone, packet.span, |this| {
            this.reset_metadata(packet, &arrival.listed)?;
            this.set_standard(packet, "egress_spec", arrival.clone_port)
        })?;
        let is_multicast = self.standard(packet, "mcast_grp").map(|it| self.is_not_zero(it))?;
        let [normal, replicated, cloned] =
            [NORMAL, REPLICATED, EGRESS_CLONE].map(|it| self.instance_type(it));
        let unicast = self.graph().select(is_clone, cloned, normal);
        let instance_type = self.graph().select(is_multicast, replicated, unicast);
        self.set_standard(packet, "instance_type", instance_type).map(|()| is_multicast)
    }

    /// The frame as it came, with no further copy.
    fn unchanged(&mut self, packet: &Packet) -> Eval<Departure> {
        let frame = self.logic.incoming().map_err(at(packet.span))?;
        let mirror = (self.truth(false), self.graph().number(WIDE_PORT_WIDTH, 0));
        Ok(Departure {
            frame: Deparsed { prefix: frame.prefix, length: frame.length },
            has_payload: self.truth(true),
            mirror,
        })
    }

    /// Whether the frame is to be cloned, and the port of that session.
    fn clone_port(&mut self, packet: &Packet) -> Eval<(Wire, Wire)> {
        let (span, session) = (packet.span, self.request(packet, Request::Clone)?);
        if self.target.sessions.is_none() {
            let (key, value) = (
                vec![Field::new("session", self.logic.graph.width(session))],
                vec![Field::new("port", WIDE_PORT_WIDTH)],
            );
            let table = MatchTable { key, value, has_fixed_default: true, ..MatchTable::default() };
            self.target.sessions = Some(
                self.logic
                    .declare_match_table(CLONE_SESSIONS, table, SESSIONS, false)
                    .map_err(at(span))?
                    .into(),
            );
        }
        let sessions = self.target.sessions.clone().expect("it was just declared");
        let (found, is_asked) = (
            self.logic.match_key(&sessions, session).map_err(at(span))?,
            self.is_not_zero(session),
        );
        Ok((self.and(is_asked, found.hit), found.data.expect("it has a value")))
    }

    /// The carried bits for a trip back to the parser, in the order of [`Self::arrive`].
    fn returning(
        &mut self,
        packet: &Packet,
        instance_type: u32,
        clone_port: Option<Wire>,
        list: Request,
    ) -> Eval<Vec<Wire>> {
        let clone_port = clone_port.unwrap_or_else(|| self.graph().number(WIDE_PORT_WIDTH, 0));
        let mut wires = vec![self.instance_type(instance_type)];
        wires.extend(self.target.plan.has_egress_clone.then_some(clone_port));
        let list = self.request(packet, list)?;
        wires.extend(self.listed_wires(packet, list)?);
        Ok(wires)
    }

    /// Ends the path. `target` is a port, or a multicast group.
    fn depart(
        &mut self,
        packet: &Packet,
        departure: Departure,
        delivery: Delivery,
        target: Option<Wire>,
        carried: &[Wire],
    ) -> Eval {
        let (span, port_width, name) =
            (packet.span, self.logic.port_width(), statement_name(delivery));
        let is_beyond = |this: &mut Self, port: Wire| {
            let (port, most) = (this.graph().resize(port, WIDE_PORT_WIDTH), (1 << port_width) - 1);
            let most = this.graph().number(WIDE_PORT_WIDTH, most);
            (this.graph().binary(BinaryOp::Ult, most, port), this.graph().resize(port, port_width))
        };
        let port =
            target.filter(|_| delivery == Delivery::Unicast).unwrap_or_else(|| self.truth(false));
        let ((is_lost, port), (is_mirror_lost, mirror_port)) =
            (is_beyond(self, port), is_beyond(self, departure.mirror.1));
        self.when(is_lost, span, |this| {
            this.depart(packet, departure, Delivery::Nowhere, None, carried)
        })?;
        let mirror = (self.and_not(departure.mirror.0, is_mirror_lost), mirror_port);
        self.logic.note(|| EventKind::Exit(name), []);
        if delivery == Delivery::Nowhere {
            let is_gone = self.not(mirror.0);
            self.when(is_gone, span, |this| {
                this.logic.drop_packet().map_err(at(span)).and(Err(Stop::PathEnded))
            })?;
        }
        let carried: Vec<Wire> = carried.iter().rev().copied().collect();
        let carried = (!carried.is_empty()).then(|| self.graph().merge(&carried));
        let replication = Replication {
            delivery,
            group: target.filter(|_| delivery == Delivery::Multicast),
            mirror,
            carried,
        };
        let (Deparsed { prefix, length }, has_payload) = (departure.frame, departure.has_payload);
        let replication = self.target.plan.needs_traffic_manager().then_some(replication);
        self.logic
            .forward(OutgoingFrame { port, prefix, length, has_payload, replication })
            .map_err(at(span))?;
        Err(Stop::PathEnded)
    }

    /// The frames that are resubmitted leave. `rest` is what their clones need.
    fn resubmit(&mut self, packet: &Packet, departure: Departure, rest: &[Wire]) -> Eval {
        let is_asked = self.is_requested(packet, Request::Resubmit)?;
        self.when(is_asked, packet.span, |this| {
            let mut carried = this.returning(packet, RESUBMITTED, None, Request::Resubmit)?;
            carried.extend(
                rest.iter().skip(carried.len()).filter(|_| this.target.plan.has_ingress_clone),
            );
            this.depart(packet, departure, Delivery::Recirculate, None, &carried)
        })
    }

    fn only_pass(
        &mut self,
        packet: &Packet,
        arrival: &Return,
        verdict: &mut Verdict,
    ) -> Eval<Value> {
        let (is_multicast, unchanged) =
            (self.run_ingress(packet, arrival)?, self.unchanged(packet)?);
        self.resubmit(packet, unchanged, &[])?;
        let is_dropped = self.is_dropped(packet).map(|it| self.and_not(it, is_multicast))?;
        let (port, group) =
            (self.standard(packet, "egress_spec")?, self.standard(packet, "mcast_grp")?);
        self.split(is_dropped, packet.span, |this, is_dropped| match is_dropped {
            true => {
                this.depart(packet, unchanged, Delivery::Nowhere, None, &[]).map(|()| Value::Void)
            }
            false => this.leave(packet, port, Some((is_multicast, group)), verdict),
        })
    }

    fn ingress_pass(
        &mut self,
        packet: &Packet,
        arrival: &Return,
        carrier: &mut Carrier,
        handed_on: &mut Vec<Value>,
    ) -> Eval<Value> {
        let (span, is_multicast, mut departure) =
            (packet.span, self.run_ingress(packet, arrival)?, self.unchanged(packet)?);
        if self.target.plan.has_ingress_clone {
            departure.mirror = self.clone_port(packet)?;
        }
        let mut number = 0;
        for place in packet.variables() {
            let value = self.read(place, span)?;
            handed_on.push(map_wires(self, &value, &mut |this, wire| {
                number += 1;
                match this.target.plan.needed_in_egress.contains(&(number - 1)) {
                    true => this.carry(carrier, wire, span),
                    false => Ok(this.logic.graph.number(this.logic.graph.width(wire), 0)),
                }
            })?);
        }
        self.resubmit(packet, departure, &carrier.outgoing)?;
        let (port, group) =
            (self.standard(packet, "egress_spec")?, self.standard(packet, "mcast_grp")?);
        let (is_dropped, always) = (self.is_dropped(packet)?, self.truth(true));
        for (condition, delivery, target) in [
            (is_multicast, Delivery::Multicast, group),
            (is_dropped, Delivery::Nowhere, port),
            (always, Delivery::Unicast, port),
        ] {
            self.when(condition, span, |this| {
                this.depart(packet, departure, delivery, Some(target), &carrier.outgoing)
            })?;
        }
        unreachable!("the last condition always holds")
    }

    fn egress_pass(
        &mut self,
        packet: &Packet,
        handed_on: &[Value],
        verdict: &mut Verdict,
    ) -> Eval<Value> {
        let (span, parsed) = (packet.span, self.read(&packet.headers, packet.span)?);
        let inputs = [Input::IsMirrored, Input::EgressPort, Input::CopyId, Input::QueueBytes];
        let [is_clone, port, copy_id, queue_bytes] =
            inputs.map(|it| self.logic.input(it).expect("there is an egress part"));
        packet
            .variables()
            .into_iter()
            .zip(handed_on)
            .try_for_each(|(place, value)| self.write(place, value.clone(), span))?;
        if self.target.plan.has_ingress_clone {
            self.when(is_clone, span, |this| {
                let list = this.request(packet, Request::CloneList)?;
                let (listed, instance_type) =
                    (this.listed_wires(packet, list)?, this.instance_type(INGRESS_CLONE));
                this.reset_metadata(packet, &listed)?;
                this.set_standard(packet, "instance_type", instance_type)?;
                this.write(&packet.headers, parsed, span)
            })?;
        }
        let depth = self.graph().shift(BinaryOp::Lshr, queue_bytes, QUEUE_UNIT_BITS);
        let given = [("egress_rid", copy_id), ("enq_qdepth", depth), ("deq_qdepth", depth)];
        given.into_iter().try_for_each(|(name, wire)| self.set_standard(packet, name, wire))?;
        self.leave(packet, port, None, verdict)
    }

    /// Runs egress, and sends the result. `multicast` is whether that goes to a group, and the group.
    fn leave(
        &mut self,
        packet: &Packet,
        port: Wire,
        multicast: Option<(Wire, Wire)>,
        verdict: &mut Verdict,
    ) -> Eval<Value> {
        let (span, headers, parsed) =
            (packet.span, self.run_egress(packet, port)?, self.target.parsed.clone());
        let mut departure = self.unchanged(packet)?;
        let (frame, bytes) = self.lay_out(&headers, &parsed, span)?;
        departure.frame = frame;
        if bytes > PREFIX_BYTES {
            *verdict = Verdict::TooLong(bytes);
            let message = format!(
                "the deparser may be able to emit more than {PREFIX_BYTES} bytes, with what the parser sees"
            );
            let deparser = packet.blocks[Stage::Deparser as usize].span;
            self.warnings.push(Diagnostic::new(
                deparser,
                message,
                "a frame for which it does is dropped",
            ));
            let most = self.graph().number(LENGTH_WIDTH, PREFIX_BYTES);
            let overflows = self.graph().binary(BinaryOp::Ult, most, frame.length);
            self.when(overflows, span, |this| this.discard_frame(span))?;
        }
        let is_too_long = self.truncate(packet, &mut departure)?;
        let drops =
            [self.is_dropped(packet)?, self.is_requested(packet, Request::Discard)?, is_too_long];
        let (is_dropped, recirculates) =
            (self.any(&drops), self.is_requested(packet, Request::Recirculate)?);
        if self.target.plan.has_egress_clone {
            let (is_cloned, clone_port) = self.clone_port(packet)?;
            let does_both = self.and(is_cloned, recirculates);
            if self.can_hold(does_both) {
                return fail(
                    packet.blocks[Stage::Egress as usize].span,
                    "egress can both clone and recirculate one packet, which is not supported",
                    "do only one of them on each path",
                );
            }
            // The clone is the one that goes round again, so the original leaves as the further copy.
            self.when(is_cloned, span, |this| {
                let carried =
                    this.returning(packet, EGRESS_CLONE, Some(clone_port), Request::CloneList)?;
                let departure = Departure { mirror: (this.not(is_dropped), port), ..departure };
                this.depart(packet, departure, Delivery::Recirculate, None, &carried)
            })?;
        }
        self.when(is_dropped, span, |this| {
            this.depart(packet, departure, Delivery::Nowhere, None, &[])
        })?;
        self.when(recirculates, span, |this| {
            let carried = this.returning(packet, RECIRCULATED, None, Request::Recirculate)?;
            this.depart(packet, departure, Delivery::Recirculate, None, &carried)
        })?;
        if let Some((is_multicast, group)) = multicast {
            self.when(is_multicast, span, |this| {
                this.depart(packet, departure, Delivery::Multicast, Some(group), &[])
            })?;
        }
        self.depart(packet, departure, Delivery::Unicast, Some(port), &[]).map(|()| Value::Void)
    }

    /// Gives whether the cut would be in the payload, where none can be made.
    fn truncate(&mut self, packet: &Packet, departure: &mut Departure) -> Eval<Wire> {
        let request = self.request(packet, Request::Truncate)?;
        if self.is_zero(request) {
            return Ok(self.truth(false));
        }
        let (whole, incoming) = (
            self.frame_length(packet.span)?,
            self.logic.incoming().map_err(at(packet.span))?.length,
        );
        let (graph, length) = (self.graph(), departure.frame.length);
        let (is_asked, wanted) =
            (graph.slice(request, HAS_LENGTH.ilog2(), 1), graph.slice(request, 0, LENGTH_WIDTH));
        let payload = graph.binary(BinaryOp::Sub, whole, incoming);
        let whole = graph.binary(BinaryOp::Add, length, payload);
        let (is_in_prefix, is_in_frame) = (
            graph.binary(BinaryOp::Ule, wanted, length),
            graph.binary(BinaryOp::Ult, wanted, whole),
        );
        let (is_cut, is_needed) =
            (self.and(is_asked, is_in_prefix), self.and(is_asked, is_in_frame));
        departure.frame.length = self.graph().select(is_cut, wanted, length);
        departure.has_payload = self.not(is_cut);
        Ok(self.and_not(is_needed, is_cut))
    }
}

/// For `--explain`.
fn statement_name(delivery: Delivery) -> &'static str {
    match delivery {
        Delivery::Unicast => "forward",
        Delivery::Multicast | Delivery::Flood => "multicast",
        Delivery::Recirculate => "recirculate",
        Delivery::Nowhere => "drop",
    }
}
