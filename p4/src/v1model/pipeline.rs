//! `main`, and the order of its blocks.

use super::Stage;
use crate::eval::{Binding, Eval, Evaluator, Instance, Place, Type, Value, Wire, at, fail};
use crate::syntax::tree::{File, RecordKind};
use kugel_builder::builder::Input;
use kugel_diagnostics::Span;
use kugel_ir::metadata::WIDE_PORT_WIDTH;
use std::rc::Rc;

pub const DROP_PORT: u32 = (1 << WIDE_PORT_WIDTH) - 1;
const NANOSECONDS_A_MICROSECOND: u32 = 1000;
/// The bits of a time in nanoseconds from which the 48 of one in microseconds come.
const TIME_WIDTH: u32 = 57;

/// What the program has asked to be done with the packet. Each is a variable that starts at zero.
#[derive(Clone, Copy)]
pub enum Request {
    /// The session.
    Clone,
    /// The number of a field list, with [`HAS_LIST`] set.
    CloneList,
    /// The number of a field list as above, or [`NO_LIST`].
    Resubmit,
    Recirculate,
    /// The length, with [`HAS_LENGTH`] set.
    Truncate,
    /// The hardware cannot give this frame's result.
    Discard,
}

pub const HAS_LIST: u32 = 0x100;
pub const NO_LIST: u32 = 1;
pub const HAS_LENGTH: u32 = 1 << 16;
const REQUEST_WIDTHS: [u32; 6] = [16, 9, 9, 9, 17, 1];

/// The blocks, and the variables that go from one to the next.
#[derive(Clone)]
pub struct Packet {
    pub blocks: [Rc<Instance>; 6],
    pub headers: Place,
    pub metadata: Place,
    pub standard: Place,
    pub requests: Place,
    pub span: Span,
}

impl Evaluator<'_> {
    /// Declares all that the file has, and the frame.
    pub(super) fn start(&mut self, file: &File) -> Eval<Packet> {
        self.logic.declare_packet(8 * self.target.plan.prefix_bytes).map_err(at(file.end))?;
        self.declare_all(file)?;
        let Some(Binding::Constant(Value::Instance(main))) = self.scope.get("main").cloned() else {
            return fail(
                file.end,
                "the program has no `main`",
                "end it with `V1Switch(...) main;`",
            );
        };
        let (span, package) = (main.span, &main.closure.declaration.name.text);
        let blocks = main
            .arguments
            .iter()
            .map(|it| if let Value::Instance(it) = it { Some(it.clone()) } else { None });
        let blocks = blocks.collect::<Option<Vec<_>>>().and_then(|it| <[_; 6]>::try_from(it).ok());
        let Some(blocks) = blocks.filter(|_| &**package == "V1Switch") else {
            return fail(
                span,
                format!("the architecture of `{package}` is not supported"),
                "Kugel takes programs for v1model, whose `main` is a `V1Switch`",
            );
        };
        let [None, Some(headers), Some(metadata), Some(standard)] =
            &self.parser_parameters(&blocks[0])?[..]
        else {
            return fail(
                blocks[0].span,
                "this parser's parameters are not v1model's",
                "they are the packet, the headers, the metadata and the standard metadata",
            );
        };
        let requests = self.zero(&Type::Tuple(REQUEST_WIDTHS.map(Type::unsigned).into()), span)?;
        let [headers, metadata, standard, requests] =
            [headers, metadata, standard, &requests].map(|it| self.new_place(it.clone()));
        self.locate(span);
        Ok(self
            .target
            .packet
            .insert(Packet { blocks, headers, metadata, standard, requests, span })
            .clone())
    }

    pub(super) fn packet(&self, span: Span) -> Eval<Packet> {
        self.target
            .packet
            .clone()
            .map_or_else(|| fail(span, "this needs a packet", "move it into a block"), Ok)
    }

    pub(super) fn field_of(&mut self, standard: &Value, name: &str, span: Span) -> Eval<usize> {
        match standard.ty() {
            Type::Record(it) if it.kind == RecordKind::Struct => {
                it.position(name).filter(|at| it.fields[*at].ty.width() > Some(0))
            }
            _ => None,
        }
        .map_or_else(
            || {
                fail(
                    span,
                    format!("the standard metadata has no field `{name}`"),
                    "use `standard_metadata_t` from <v1model.p4>",
                )
            },
            Ok,
        )
    }

    fn standard_place(&mut self, packet: &Packet, name: &str) -> Eval<Place> {
        let standard = self.read(&packet.standard, packet.span)?;
        Ok(packet.standard.part(self.field_of(&standard, name, packet.span)?))
    }

    pub(super) fn read_wire(&mut self, place: &Place, span: Span) -> Eval<Wire> {
        let value = self.read(place, span)?;
        self.bits(&value, span)
    }

    /// Cuts or widens `wire` to the place's width.
    fn write_wire(&mut self, place: &Place, wire: Wire, span: Span) -> Eval {
        let mut value = self.read(place, span)?;
        self.set_scalar(&mut value, wire, span)?;
        self.write(place, value, span)
    }

    pub(super) fn set_scalar(&mut self, scalar: &mut Value, wire: Wire, span: Span) -> Eval {
        let (Value::Scalar(_), Some(width)) = (&scalar, scalar.ty().width()) else {
            return fail(
                span,
                format!("the result cannot be {}", scalar.describe()),
                "use a `bit<N>`",
            );
        };
        *scalar = Value::scalar(scalar.ty(), self.resize(wire, false, width));
        Ok(())
    }

    pub(super) fn standard(&mut self, packet: &Packet, name: &str) -> Eval<Wire> {
        let place = self.standard_place(packet, name)?;
        self.read_wire(&place, packet.span)
    }

    pub(super) fn set_standard(&mut self, packet: &Packet, name: &str, wire: Wire) -> Eval {
        let place = self.standard_place(packet, name)?;
        self.write_wire(&place, wire, packet.span)
    }

    pub(super) fn request(&mut self, packet: &Packet, request: Request) -> Eval<Wire> {
        self.read_wire(&packet.requests.part(request as usize), packet.span)
    }

    pub(super) fn set_request(&mut self, request: Request, wire: Wire, span: Span) -> Eval {
        self.write_wire(&self.packet(span)?.requests.part(request as usize), wire, span)
    }

    /// No result is better than a wrong one. Nothing that the program does later can undo this.
    pub fn discard_frame(&mut self, span: Span) -> Eval {
        let always = self.truth(true);
        self.set_request(Request::Discard, always, span)
    }

    pub(super) fn is_not_zero(&mut self, wire: Wire) -> Wire {
        let is_zero = self.is_equal(wire, 0);
        let is_set = self.not(is_zero);
        self.simplest(is_set)
    }

    pub(super) fn is_requested(&mut self, packet: &Packet, request: Request) -> Eval<Wire> {
        self.request(packet, request).map(|it| self.is_not_zero(it))
    }

    pub(super) fn microseconds(&mut self, span: Span) -> Eval<Wire> {
        let now = self.logic.input(Input::ArrivalNs).map_err(at(span))?;
        let now = self.graph().resize(now, TIME_WIDTH);
        Ok(self.quotient(now, &NANOSECONDS_A_MICROSECOND.into()))
    }

    /// Runs the parser, and verifies the checksums.
    pub(super) fn parse(&mut self, packet: &Packet, port: Wire) -> Eval {
        let span = packet.span;
        let given = [
            ("ingress_port", port),
            ("packet_length", self.frame_length(span)?),
            ("ingress_global_timestamp", self.microseconds(span)?),
        ];
        given.into_iter().try_for_each(|(name, wire)| self.set_standard(packet, name, wire))?;
        let variables = [&packet.headers, &packet.metadata, &packet.standard]
            .map(|it| Binding::Variable(it.clone()));
        let arguments = [Binding::Constant(Value::PacketIn)].into_iter().chain(variables).collect();
        let error = self.standard_place(packet, "parser_error")?;
        self.target.parsed = self.apply_parser(&packet.blocks[0], arguments, error)?.into();
        self.run_stage(packet, Stage::VerifyChecksum)
    }

    pub(super) fn run_stage(&mut self, packet: &Packet, stage: Stage) -> Eval {
        let variables = [&packet.headers, &packet.metadata, &packet.standard]
            .map(|it| Binding::Variable(it.clone()));
        let count = if matches!(stage, Stage::Ingress | Stage::Egress) { 3 } else { 2 };
        self.target.stage = stage;
        self.apply_control(&packet.blocks[stage as usize], &variables[..count])?;
        self.locate(packet.blocks[stage as usize].span);
        Ok(())
    }

    /// Runs egress, and the blocks after it. Gives the headers that leave.
    pub(super) fn run_egress(&mut self, packet: &Packet, port: Wire) -> Eval<Vec<(Wire, Value)>> {
        let (span, zero) = (packet.span, self.truth(false));
        let (length, now) = (self.frame_length(span)?, self.microseconds(span)?);
        let given = [
            ("egress_port", port),
            ("egress_spec", zero),
            ("packet_length", length),
            ("enq_timestamp", now),
            ("egress_global_timestamp", now),
        ];
        given.into_iter().try_for_each(|(name, wire)| self.set_standard(packet, name, wire))?;
        [Request::Clone, Request::CloneList]
            .into_iter()
            .try_for_each(|it| self.set_request(it, zero, span))?;
        self.run_stage(packet, Stage::Egress)?;
        self.run_stage(packet, Stage::ComputeChecksum)?;
        self.target.stage = Stage::Deparser;
        let deparser = &packet.blocks[Stage::Deparser as usize];
        let headers = self.apply_deparser(deparser, &packet.headers)?;
        self.locate(deparser.span);
        Ok(headers)
    }

    /// Whether ingress or egress has ended with a drop.
    pub(super) fn is_dropped(&mut self, packet: &Packet) -> Eval<Wire> {
        self.standard(packet, "egress_spec").map(|port| self.is_equal(port, DROP_PORT))
    }
}
