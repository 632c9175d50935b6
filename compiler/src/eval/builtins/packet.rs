//! What comes with a packet, and the ways in which it leaves.

use super::signature::Arguments;
use crate::builder::{EventKind, FrontEnd, Input, OutgoingFrame, Replication, Stop, whole_bytes};
use crate::eval::error::{Eval, explain_at, fail};
use crate::eval::evaluator::{Evaluator, SwitchVariables};
use crate::eval::reachability::{Code, Ending};
use crate::eval::types::Type;
use crate::eval::value::{Operand, Value};
use crate::source::Span;
use crate::syntax::ast::Name;
use kugel_ir::metadata::{Delivery, MAX_CARRIED_WIDTH, MAX_PORTS, outgoing};
use kugel_ir::schema::Switch;
use kugel_ir::{LENGTH_WIDTH, program};

/// A program's own declaration of one of these names hides it.
pub const METADATA: [(&str, Input); 8] = [
    ("frame_length", Input::FrameLength),
    ("arrival_ns", Input::ArrivalNs),
    ("recirculations", Input::Recirculations),
    ("is_egress", Input::IsEgress),
    ("egress_port", Input::EgressPort),
    ("copy_id", Input::CopyId),
    ("is_mirrored", Input::IsMirrored),
    ("queue_bytes", Input::QueueBytes),
];

/// Where a frame is sent.
#[derive(Clone, Copy)]
struct Destination<'a> {
    statement: &'static str,
    delivery: Delivery,
    /// The port or the group.
    number: Option<&'a Operand>,
}

impl Evaluator {
    pub(in crate::eval) fn metadata_named(&mut self, name: &Name) -> Eval<Option<Value>> {
        let known = METADATA.iter().find(|it| it.0 == &*name.text && self.hardware.is_none());
        let Some(&(_, input)) = known else { return Ok(None) };
        let wire = self.logic.input(input).map_err(explain_at(name.span))?;
        Ok(Some(Value::signal(wire, Type::Unsigned(self.logic.graph.width(wire)))))
    }

    pub(super) fn switch(&mut self, arguments: &Arguments) -> Eval<Value> {
        self.refuse_in_architecture(arguments.span)?;
        let count = |operand: &Operand, least, most: u16| match self.as_count(operand)? {
            count if (least..=most.into()).contains(&count) => Ok(count),
            count => fail(
                operand.span,
                format!("{count} is out of range"),
                format!("give {least} to {most}"),
            ),
        };
        let ports = count(&arguments[0], 1, MAX_PORTS)?;
        let recirculations = arguments
            .optional(1)
            .map_or(Ok(0), |it| count(it, 0, Switch::MAX_RECIRCULATIONS.into()))?;
        self.carried_type = arguments.optional(2).map(|it| self.as_type(it)).transpose()?;
        if self.carried_type.as_ref().is_some_and(|it| it.width() > MAX_CARRIED_WIDTH) {
            return fail(
                arguments[2].span,
                "this is too wide to be carried",
                format!("stay within {MAX_CARRIED_WIDTH} bits"),
            );
        }
        self.logic
            .declare_switch(ports as u16, recirculations as u8)
            .map_err(explain_at(arguments.span))?;
        Ok(Value::Nothing)
    }

    pub(super) fn mirror(&mut self, arguments: &Arguments) -> Eval<Value> {
        let variables = self.switch_variables(arguments.span)?;
        let width = self.logic.port_width();
        let parts =
            [self.logic.graph.number(1, 1), self.coerce(&arguments[0], &Type::Unsigned(width))?];
        let request = Value::signal(self.logic.graph.merge(&parts), Type::Unsigned(width + 1));
        self.logic.assign(variables.mirror, request);
        Ok(Value::Nothing)
    }

    pub(super) fn forward(&mut self, arguments: &Arguments) -> Eval<Value> {
        let to = Destination {
            statement: "forward",
            delivery: Delivery::Unicast,
            number: arguments.optional(0),
        };
        self.send(to, &arguments.values[1..], arguments.span)
    }

    pub(super) fn multicast(&mut self, arguments: &Arguments) -> Eval<Value> {
        let to = Destination {
            statement: "multicast",
            delivery: Delivery::Multicast,
            number: arguments.optional(0),
        };
        self.send(to, &arguments.values[1..], arguments.span)
    }

    pub(super) fn flood(&mut self, arguments: &Arguments) -> Eval<Value> {
        let to = Destination { statement: "flood", delivery: Delivery::Flood, number: None };
        self.send(to, &arguments.values, arguments.span)
    }

    pub(super) fn recirculate(&mut self, arguments: &Arguments) -> Eval<Value> {
        if self.logic.switch().is_ok_and(|it| it.recirculations == 0) {
            let help =
                "say how often a frame may go round, as in `switch(ports: 4, recirculations: 2);`";
            return fail(arguments.span, "this switch allows no recirculation", help);
        }
        let to =
            Destination { statement: "recirculate", delivery: Delivery::Recirculate, number: None };
        self.send(to, &arguments.values, arguments.span)
    }

    /// A frame that is dropped after `mirror` still gives its copy.
    pub(in crate::eval) fn drop_packet(&mut self, span: Span) -> Eval<()> {
        let side = |this: &mut Self, is_mirrored| {
            if is_mirrored {
                let to =
                    Destination { statement: "drop", delivery: Delivery::Nowhere, number: None };
                return this.send(to, &[None, None, None], span);
            }
            this.logic.note(|| EventKind::Exit("drop"), []);
            let guard = this.logic.drop_packet().map_err(explain_at(span))?;
            this.reachability.note_end(Ending::Drop, span, guard);
            Err(Stop::PathEnded)
        };
        let has_mirror =
            self.switch_variables.map(|it| self.mirror_request(it, span)).transpose()?;
        match has_mirror.map(|(flag, _)| (flag, self.logic.graph.as_constant(flag))) {
            None => side(self, false),
            Some((_, Some(known))) => side(self, !known.is_zero()),
            Some((flag, None)) => self.branch(flag, span, side),
        }
        .map(drop)
    }

    /// `shape` has the arguments `prefix`, `length` and `payload`.
    fn send(&mut self, to: Destination, shape: &[Option<Operand>], span: Span) -> Eval<Value> {
        self.refuse_in_architecture(span)?;
        let incoming = self.logic.incoming().map_err(explain_at(span))?;
        let port_width = self.logic.port_width();
        let port = match to.number.filter(|_| to.delivery == Delivery::Unicast) {
            Some(port) => self.coerce(port, &Type::Unsigned(port_width))?,
            None => self.logic.graph.number(port_width, 0),
        };
        let packet = self.packet.expect("it is declared with the incoming frame");
        let packet = self.logic.variable(packet).clone().at(span);
        let prefix = shape[0].as_ref().unwrap_or(&packet);
        let (prefix_span, prefix) = (prefix.span, self.as_signal(prefix)?);
        whole_bytes(prefix.ty.width()).map_err(explain_at(prefix_span))?;
        let length = match &shape[1] {
            Some(length) => self.coerce(length, &Type::Unsigned(LENGTH_WIDTH))?,
            None if prefix.ty.width() == self.logic.graph.width(incoming.prefix) => incoming.length,
            None => {
                let help = "say how much of it to send, as in `length: prefix_length + 4`";
                return fail(prefix_span, "this prefix is not the size of the packet's", help);
            }
        };
        let has_payload = shape[2].clone().unwrap_or(Value::Bool(true).at(span));
        let has_payload = self.coerce(&has_payload, &Type::BOOL)?;
        let is_plain = to.delivery == Delivery::Unicast && self.switch_variables.is_none();
        let replication = (!is_plain).then(|| self.replication(to, span)).transpose()?;
        self.logic.note(|| EventKind::Exit(to.statement), []);
        let frame = OutgoingFrame { port, prefix: prefix.wire, length, has_payload, replication };
        let guard = self.logic.forward(frame).map_err(explain_at(span))?;
        if self.reachability.repeats_exit(span) {
            self.note_arrival(Code::LastForward(span));
        }
        let ending = if to.delivery == Delivery::Nowhere { Ending::Drop } else { Ending::Forward };
        self.reachability.note_end(ending, span, guard);
        Err(Stop::PathEnded)
    }

    fn replication(&mut self, to: Destination, span: Span) -> Eval<Replication> {
        let variables = self.switch_variables(span)?;
        let group = to.number.filter(|_| to.delivery == Delivery::Multicast);
        let carried = variables.carried.map(|it| self.logic.variable(it).clone().at(span));
        Ok(Replication {
            delivery: to.delivery,
            group: group
                .map(|it| self.coerce(it, &Type::Unsigned(outgoing::GROUP.width)))
                .transpose()?,
            mirror: self.mirror_request(variables, span)?,
            carried: carried.map(|it| self.as_signal(&it)).transpose()?.map(|it| it.wire),
        })
    }

    /// Whether there is one, and its port.
    fn mirror_request(
        &mut self,
        variables: SwitchVariables,
        span: Span,
    ) -> Eval<(program::Value, program::Value)> {
        let request = self.as_signal(&self.logic.variable(variables.mirror).clone().at(span))?.wire;
        let (width, graph) = (self.logic.port_width(), &mut self.logic.graph);
        Ok((graph.slice(request, width, 1), graph.slice(request, 0, width)))
    }

    fn switch_variables(&self, span: Span) -> Eval<SwitchVariables> {
        self.logic.switch().and(self.logic.incoming()).map_err(explain_at(span))?;
        Ok(self.switch_variables.expect("they are declared with a switch's packet"))
    }

    fn refuse_in_architecture(&self, span: Span) -> Eval<()> {
        let help = "end an architecture with `packet_out(command, prefix, length);`";
        self.hardware.as_ref().map_or(Ok(()), |_| fail(span, "this belongs in a program", help))
    }
}
