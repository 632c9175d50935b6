//! The methods of `packet_in`.

use crate::eval::arguments::Given;
use crate::eval::places::Place;
use crate::eval::types::Type;
use crate::eval::value::{BYTE_COUNT_WIDTH, Stack, Value, Varbit, Wire};
use crate::eval::{Eval, Evaluator, at, fail};
use crate::syntax::tree::{Argument, Expression, ExpressionKind as E, Name, RecordKind};
use kugel_builder::builder::Input;
use kugel_diagnostics::Span;
use kugel_ir::LENGTH_WIDTH;
use kugel_ir::op::BinaryOp;
use std::rc::Rc;

impl Evaluator<'_> {
    pub(in crate::eval) fn packet_in_method(&mut self, method: &Name, given: Given) -> Eval<Value> {
        let span = given.span;
        self.cursor(span)?;
        let is_size =
            |it: &Argument| it.name.as_ref().is_some_and(|name| name.is("variableFieldSizeInBits"));
        match (&*method.text, given.arguments, given.type_arguments) {
            ("extract", [header], types) => {
                self.extract(&header.value, types.first(), None, span)?
            }
            ("extract", [size, header], types) if is_size(size) => {
                self.extract(&header.value, types.first(), Some(&size.value), span)?
            }
            ("extract", [header, size], types) => {
                self.extract(&header.value, types.first(), Some(&size.value), span)?
            }
            ("advance", [size], []) => {
                let bytes = self.variable_bytes(&size.value, 0, u32::MAX, span)?;
                self.consume(0, bytes, span)?
            }
            ("lookahead", [], [ty]) => return self.lookahead(ty, span),
            ("length", [], []) => {
                let length = self.frame_length(span)?;
                return Ok(Value::scalar(Type::unsigned(32), self.graph().resize(length, 32)));
            }
            _ => {
                let help = "it has `extract(header)`, `extract(header, bits)`, `lookahead<T>()`, `advance(bits)` and `length()`";
                return fail(
                    method.span,
                    format!("`packet_in` has no `{}` with such arguments", method.text),
                    help,
                );
            }
        }
        Ok(Value::Void)
    }

    pub fn frame_length(&mut self, span: Span) -> Eval<Wire> {
        self.logic.input(Input::FrameLength).map_err(at(span))
    }

    /// The position of `next` or `last`. A packet for which there is none is rejected.
    pub(in crate::eval) fn stack_position(&mut self, stack: &Stack, name: &Name) -> Eval<usize> {
        self.cursor(name.span)?;
        let at = stack.next.checked_sub(name.is("last").into()).map(|it| it as usize);
        match at.filter(|at| *at < stack.items.len()) {
            Some(at) => Ok(at),
            None => self.reject(Some("StackOutOfBounds"), name.span).map(|()| 0),
        }
    }

    /// The bits of the prefix from the cursor on, and how many there are.
    fn ahead(&mut self, span: Span) -> Eval<(Wire, u32)> {
        let prefix = self.logic.incoming().map_err(at(span))?.prefix;
        Ok((prefix, self.logic.graph.width(prefix) - 8 * self.cursor(span)?.offset))
    }

    /// The bytes after the cursor that the parser may read.
    fn room(&mut self, span: Span) -> Eval<u32> {
        self.cursor(span).map(|it| it.parsed.limit - it.offset)
    }

    /// Rejects the packets that lack so many bytes, and a further `extra`, after the cursor.
    fn need(&mut self, bytes: u32, extra: Option<Wire>, span: Span) -> Eval {
        let (frame, room) = (self.logic.incoming().map_err(at(span))?, self.room(span)?);
        let cursor = self.cursor(span)?;
        let end = cursor.offset.saturating_add(bytes);
        if bytes > room {
            let end = self.graph().number(32, end);
            return self.reject_beyond(end, None, span);
        }
        cursor.parsed.reach = cursor.parsed.reach.max(end);
        let graph = self.graph();
        let mut end = graph.number(LENGTH_WIDTH, end);
        if let Some(extra) = extra.map(|it| graph.resize(it, LENGTH_WIDTH)) {
            end = graph.binary(BinaryOp::Add, end, extra);
        }
        let is_short = graph.binary(BinaryOp::Ult, frame.length, end);
        self.reject_if(is_short, "PacketTooShort", span)
    }

    /// Rejects packets whose header would end at `end`. Unless the frame is too short for that, the
    /// cause is `error`, or else that the prefix is.
    fn reject_beyond(&mut self, end: Wire, error: Option<&str>, span: Span) -> Eval {
        if error.is_none() {
            self.cursor(span)?.parsed.overrun.get_or_insert(span);
        }
        let length = self.frame_length(span)?;
        let length = self.graph().resize(length, 32);
        let is_short = self.graph().binary(BinaryOp::Ult, length, end);
        self.reject_if(is_short, "PacketTooShort", span)?;
        self.reject(error.or(Some("ParserTimeout")), span)
    }

    fn lookahead(&mut self, ty: &Type, span: Span) -> Eval<Value> {
        let Some(bits) = ty.fixed_size() else {
            return fail(
                span,
                format!("`{ty}` has no fixed size"),
                "look ahead with a `bit<N>` or a plain header",
            );
        };
        self.need(bits.div_ceil(8), None, span)?;
        let (prefix, mut top) = self.ahead(span)?;
        Ok(self.unpack(ty, prefix, &mut top))
    }

    fn extract(
        &mut self,
        target: &Expression,
        ty: Option<&Type>,
        size: Option<&Expression>,
        span: Span,
    ) -> Eval {
        let place =
            (!matches!(target.kind, E::DontCare)).then(|| self.place(target)).transpose()?;
        let ty = match (&place, ty) {
            (Some(place), _) => self.read(place, span)?.ty(),
            (None, Some(ty)) => ty.clone(),
            (None, None) => {
                return fail(span, "the type of `_` is not known", "write `extract<T>(_)`");
            }
        };
        let fixed_bytes = header_bytes(&ty, target.span)?;
        let Type::Record(record) = &ty else { unreachable!("it is a header") };
        let varbit = record.fields.iter().position(|it| matches!(it.ty, Type::Varbit(_)));
        let (value, bytes) = match (varbit, size) {
            (None, None) if ty.fixed_size().is_some() => (self.lookahead(&ty, span)?, None),
            (Some(at), Some(size))
                if ty.size(true)
                    == ty
                        .size(false)
                        .zip(record.fields[at].ty.size(true))
                        .map(|it| it.0 + it.1) =>
            {
                let most_bits = record.fields[at].ty.size(true).unwrap_or(0) as u32;
                let bytes = self.variable_bytes(size, fixed_bytes, most_bits / 8, span)?;
                (self.with_varbit(&ty, at, bytes, span)?, Some(bytes))
            }
            _ => {
                return fail(
                    span,
                    format!("`{ty}` cannot be extracted like this"),
                    "give a size in bits if the header has one varbit field, and otherwise none",
                );
            }
        };
        if let Some(place) = &place {
            self.write(place, value, span)?;
            self.step_stack(target, place, span)?;
        }
        match bytes {
            Some(bytes) => self.consume(fixed_bytes, bytes, span),
            None => self.cursor(span).map(|cursor| cursor.offset += fixed_bytes),
        }
    }

    /// After an extraction into `stack.next`, or into a member of that.
    fn step_stack(&mut self, mut target: &Expression, place: &Place, span: Span) -> Eval {
        for outer in place.outer() {
            let E::Member(whole, name) = &target.kind else { break };
            if let (true, Value::Stack(mut stack)) = (name.is("next"), self.read(&outer, span)?) {
                Rc::make_mut(&mut stack).next += 1;
                return self.write(&outer, Value::Stack(stack), span);
            }
            target = whole;
        }
        Ok(())
    }

    /// The bytes that a size in bits stands for. Packets for which it is wrong are rejected, as in BMv2.
    fn variable_bytes(
        &mut self,
        size: &Expression,
        fixed_bytes: u32,
        most: u32,
        span: Span,
    ) -> Eval<Wire> {
        let size = self.value_as(size, &Type::unsigned(32))?;
        let size = self.bits(&size, span)?;
        let (rest, bytes) =
            (self.graph().slice(size, 0, 3), self.graph().shift(BinaryOp::Lshr, size, 3));
        let is_whole = self.is_equal(rest, 0);
        let is_partial = self.not(is_whole);
        self.reject_if(is_partial, "ParserInvalidArgument", span)?;
        self.need(fixed_bytes, None, span)?;
        let (room, start) =
            (self.room(span)? - fixed_bytes, self.cursor(span)?.offset + fixed_bytes);
        for (limit, error) in [(most, Some("HeaderTooShort")), (room, None)] {
            let graph = self.graph();
            let (limit, start) = (graph.number(32, limit), graph.number(32, start));
            let (is_long, end) = (
                graph.binary(BinaryOp::Ult, limit, bytes),
                graph.binary(BinaryOp::Add, start, bytes),
            );
            if error.is_some() || room < most {
                self.when(is_long, span, |this| this.reject_beyond(end, error, span))?;
            }
        }
        let bytes = self.graph().resize(bytes, kugel_ir::index_width(most.min(room) + 1));
        let bytes = self.graph().resize(bytes, BYTE_COUNT_WIDTH);
        self.need(fixed_bytes, Some(bytes), span)?;
        Ok(bytes)
    }

    /// The values up to `most` that a count of bytes can have here, each with the condition for that.
    pub(in crate::eval) fn byte_counts(
        &mut self,
        given: Option<Wire>,
        bytes: Wire,
        most: u32,
        span: Span,
    ) -> Eval<Vec<(u32, Wire)>> {
        let most = most.min((1 << self.graph().significant_width(bytes)) - 1);
        self.spend(most as usize, span)?;
        let all = (0..=most).map(|count| (count, self.is_equal(bytes, count))).collect::<Vec<_>>();
        Ok(all.into_iter().filter(|it| self.can_be(given, it.1, true)).collect())
    }

    fn with_varbit(&mut self, ty: &Type, varbit: usize, bytes: Wire, span: Span) -> Eval<Value> {
        let (Type::Record(record), (prefix, mut top)) = (ty, self.ahead(span)?) else {
            unreachable!("it is a header")
        };
        let mut fields: Vec<Value> = record.fields[..varbit]
            .iter()
            .map(|it| self.unpack(&it.ty, prefix, &mut top))
            .collect();
        let Value::Varbit(blank) = self.zero(&record.fields[varbit].ty, span)? else {
            unreachable!("it is a varbit")
        };
        let (graph, width) = (self.graph(), blank.most_bits.min(top));
        let data = match width {
            0 => blank.data,
            _ => {
                let own = graph.slice(prefix, top - width, width);
                graph.replace(blank.data, blank.most_bits - width, own)
            }
        };
        fields.push(Value::Varbit(Varbit { data, bytes, ..blank }));
        let later =
            Type::Tuple(record.fields[varbit + 1..].iter().map(|it| it.ty.clone()).collect());
        let (mut values, room) = (self.zero(&later, span)?, top - later.fixed_size().unwrap_or(0));
        if !values.parts().is_empty() {
            for (count, is_so) in
                self.byte_counts(None, bytes, blank.most_bits.min(room) / 8, span)?
            {
                let own = self.unpack(&later, prefix, &mut (top - 8 * count));
                values = self.choose(is_so, &own, &values, span)?;
            }
        }
        fields.extend_from_slice(values.parts());
        Ok(self.record(record, fields))
    }

    /// Sends the packets on by each of the distances that they can have.
    fn consume(&mut self, fixed_bytes: u32, bytes: Wire, span: Span) -> Eval {
        let room = self.room(span)? - fixed_bytes;
        for (count, is_so) in self.byte_counts(None, bytes, room, span)? {
            let cursor = self.cursor(span)?;
            cursor.parsed.reach = cursor.parsed.reach.max(cursor.offset + fixed_bytes + count);
            let next = cursor.next;
            self.go(is_so, next, fixed_bytes + count, span)?;
        }
        self.jump(None, span)
    }
}

/// Without its varbit.
pub fn header_bytes(ty: &Type, span: Span) -> Eval<u32> {
    match ty.size(false).filter(|_| ty.is_record(RecordKind::Header)) {
        Some(bits) if bits.is_multiple_of(8) => Ok((bits / 8).try_into().unwrap_or(u32::MAX)),
        Some(bits) => fail(
            span,
            format!("`{ty}` has {bits} bits, which are not whole bytes"),
            "add a field for padding",
        ),
        None => fail(span, format!("`{ty}` is not a header"), "only headers are in a frame"),
    }
}
