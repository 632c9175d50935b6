//! What each of v1model's externs does. Arguments have the types of its declaration, and results are left in them.

use super::Stage;
use super::pipeline::{DROP_PORT, HAS_LENGTH, HAS_LIST, NO_LIST, Request};
use super::registers::{fields_of, member_name};
use crate::eval::{Eval, Evaluator, Instance, Type, Value, fail};
use kugel_diagnostics::{Diagnostic, Span};
use kugel_ir::op::BinaryOp;
use kugel_ir::{LENGTH_WIDTH, MAX_WIDTH};

const FAILED_ASSERTIONS: &str = "failed_assertions";
/// A receiver's ring keeps so many of the latest.
const DIGESTS: u32 = 256;
/// A range of random numbers is taken from so many more bits, which makes it nearly even.
const SPARE_RANDOM_BITS: u32 = 8;

fn unsupported<T>(name: &str, span: Span) -> Eval<T> {
    fail(
        span,
        format!("the extern `{name}` is not supported"),
        "Kugel has only v1model's externs; write it in P4",
    )
}

impl Evaluator<'_> {
    pub fn declare_extern(&mut self, instance: &Instance) -> Eval {
        let (span, kind) = (instance.span, &*instance.closure.declaration.name.text);
        match (kind, &instance.arguments[..], instance.type_arguments.first()) {
            ("register", [size], Some(ty)) if ty.fixed_size() > Some(0) => {
                let size = self.known_count(size, span)?;
                self.declare_register(&instance.name, fields_of("value", ty), size, span)
            }
            ("register", ..) => fail(
                span,
                "a register's entries must have a fixed width",
                "write `register<bit<32>>(...)`",
            ),
            ("counter", [size, kind], _) => self
                .known_count(size, span)
                .and_then(|size| self.declare_counter(instance, kind, size)),
            ("meter", [size, _], _) => {
                self.known_count(size, span).and_then(|size| self.declare_meter(instance, size))
            }
            // A table gives these their state.
            ("direct_counter" | "direct_meter" | "action_profile", [_], _)
            | ("action_selector", [_, _, _], _) => Ok(()),
            ("Checksum16", ..) => fail(
                span,
                "`Checksum16` is not supported, as in BMv2",
                "use `update_checksum` and `verify_checksum`",
            ),
            _ => unsupported(kind, span),
        }
    }

    pub fn extern_method(
        &mut self,
        object: &Instance,
        method: &str,
        arguments: &mut [Value],
        span: Span,
    ) -> Eval<Value> {
        let kind = &*object.closure.declaration.name.text;
        let mut cell = |index: &Value| {
            self.bits(index, span).map(|index| self.cell(&object.name, index, span))
        };
        match (kind, method, arguments) {
            ("register", "read", [result, index]) => {
                let cell = cell(index)?;
                let wire = self.read_cell(cell)?;
                let value = self.unpack(&result.ty(), wire, &mut self.logic.graph.width(wire));
                *result = self.choose(cell.exists, &value, result, span)?;
            }
            ("register", "write", [index, value]) => {
                let (cell, value) =
                    (cell(index)?, self.pack(value, span)?.expect("it has a width"));
                self.write_cell(cell, value)?
            }
            ("counter", "count", [index]) => cell(index).and_then(|cell| self.add_to_cell(cell))?,
            ("meter", "execute_meter", [index, result]) => {
                let colour =
                    self.bits(index, span).and_then(|index| self.mark(object, index, span))?;
                self.set_scalar(result, colour, span)?
            }
            ("direct_counter", "count", []) => {}
            ("direct_meter", "read", [result]) => {
                match self.target.colours.iter().find(|it| it.0 == object.name) {
                    Some(&(_, colour)) => self.set_scalar(result, colour, span)?,
                    None => {
                        let message = format!(
                            "a table has this action but not `{}`, which then reads as green",
                            object.name
                        );
                        self.warnings.push(Diagnostic::new(
                            span,
                            message,
                            "a direct meter runs only in the table whose `meters` names it",
                        ))
                    }
                }
            }
            _ => return unsupported(&format!("{kind}.{method}"), span),
        }
        Ok(Value::Void)
    }

    pub fn extern_function(&mut self, name: &str, arguments: &mut [Value], span: Span) -> Eval {
        match (name, arguments) {
            ("mark_to_drop", [standard]) => self.mark_to_drop(standard, span),
            ("mark_to_drop", []) => fail(
                span,
                "`mark_to_drop` needs the standard metadata",
                "write `mark_to_drop(standard_metadata)`",
            ),
            ("hash", [result, algorithm, base, data, count]) => {
                let (hash, base, count) = (
                    self.hash_of(algorithm, data, false, span)?,
                    self.bits(base, span)?,
                    self.bits(count, span)?,
                );
                let scaled =
                    self.scaled(hash, base, count, result.ty().width().unwrap_or(1).max(1));
                self.set_scalar(result, scaled, span)
            }
            ("random", [result, low, high]) => self.random(result, low, high, span),
            (
                "verify_checksum"
                | "verify_checksum_with_payload"
                | "update_checksum"
                | "update_checksum_with_payload",
                [condition, data, checksum, algorithm],
            ) => self.checksum(name, [condition, data, algorithm], checksum, span),
            ("clone", [kind, session]) => self.clone_packet(kind, session, NO_LIST, span),
            ("clone_preserving_field_list", [kind, session, list]) => self
                .known_count(list, span)
                .and_then(|list| self.clone_packet(kind, session, HAS_LIST | list, span)),
            ("clone3", [kind, session, data]) if data.leaves().is_empty() => {
                self.clone_packet(kind, session, NO_LIST, span)
            }
            ("resubmit" | "recirculate", [data]) if data.leaves().is_empty() => {
                self.send_back(name, NO_LIST, span)
            }
            ("clone3" | "resubmit" | "recirculate", _) => {
                let help = format!(
                    "mark the fields with `@field_list(1)`, and call `{}_preserving_field_list`",
                    name.trim_end_matches('3')
                );
                fail(
                    span,
                    format!("`{name}` with a list of fields is not supported, as in today's p4c"),
                    help,
                )
            }
            ("resubmit_preserving_field_list" | "recirculate_preserving_field_list", [list]) => {
                self.known_count(list, span)
                    .and_then(|list| self.send_back(name, HAS_LIST | list, span))
            }
            ("truncate", [length]) => self.ask_to_truncate(length, span),
            ("digest", [receiver, data]) => self.digest(receiver, data, span),
            ("assert" | "assume", [holds]) => {
                let fails = self.bits(holds, span).map(|it| self.not(it))?;
                self.when(fails, span, |this| {
                    this.count_in(FAILED_ASSERTIONS, u32::BITS, span).map(drop)
                })
            }
            ("log_msg", _) => {
                let help = "`kugel run --explain` shows a frame's path";
                self.warnings.push(Diagnostic::new(
                    span,
                    "`log_msg` prints nothing, since hardware has no log",
                    help,
                ));
                Ok(())
            }
            _ => unsupported(name, span),
        }
    }

    fn mark_to_drop(&mut self, standard: &mut Value, span: Span) -> Eval {
        for (field, number) in [("egress_spec", DROP_PORT), ("mcast_grp", 0)] {
            let (at, number) =
                (self.field_of(standard, field, span)?, self.graph().number(u32::BITS, number));
            self.set_scalar(&mut standard.parts_mut()[at], number, span)?;
        }
        Ok(())
    }

    fn random(&mut self, result: &mut Value, low: &Value, high: &Value, span: Span) -> Eval {
        let width = result.ty().width().unwrap_or(1).clamp(1, MAX_WIDTH / 2);
        let (low, high, graph) = (self.bits(low, span)?, self.bits(high, span)?, self.graph());
        let distance = graph.binary(BinaryOp::Sub, high, low);
        let (distance, one) = (graph.resize(distance, width + 1), graph.number(width + 1, 1));
        let count = graph.binary(BinaryOp::Add, distance, one);
        let needed = graph.significant_width(count).min(width) + SPARE_RANDOM_BITS;
        let bits = self.random_bits(needed, span)?;
        let bits = self.graph().resize(bits, needed);
        let scaled = self.scaled(bits, low, count, width);
        self.set_scalar(result, scaled, span)
    }

    fn checksum(
        &mut self,
        name: &str,
        [condition, data, algorithm]: [&Value; 3],
        checksum: &mut Value,
        span: Span,
    ) -> Eval {
        let (is_asked, verifies, old) =
            (self.bits(condition, span)?, name.starts_with("verify"), checksum.clone());
        if verifies && self.target.stage != Stage::VerifyChecksum
            || self.target.stage == Stage::Parser
        {
            return fail(
                span,
                format!("`{name}` cannot be called here"),
                "call it in the control that verifies or computes checksums",
            );
        }
        let mut new = old.clone();
        self.when(is_asked, span, |this| {
            let own = this.hash_of(algorithm, data, name.ends_with("payload"), span)?;
            this.set_scalar(&mut new, own, span)?;
            let (differs, packet) =
                (this.binary("!=", [new.clone(), old.clone()], span)?, this.packet(span)?);
            let differs = this.bits(&differs, span)?;
            let is_error = this
                .standard(&packet, "checksum_error")
                .map(|before| this.graph().resize(before, 1))?;
            let is_error = if verifies { this.or(is_error, differs) } else { return Ok(()) };
            this.set_standard(&packet, "checksum_error", is_error)
        })?;
        *checksum = self.choose(is_asked, &new, &old, span)?;
        Ok(())
    }

    fn need_stage(&self, stage: Stage, what: &str, span: Span) -> Eval {
        let name = if stage == Stage::Ingress { "ingress" } else { "egress" };
        if self.target.stage == stage {
            Ok(())
        } else {
            fail(span, format!("{what} works only in {name}"), "move it there")
        }
    }

    fn ask(&mut self, request: Request, number: u32, span: Span) -> Eval {
        let number = self.graph().number(u32::BITS, number);
        self.set_request(request, number, span)
    }

    fn clone_packet(&mut self, kind: &Value, session: &Value, list: u32, span: Span) -> Eval {
        let kind = member_name(self, kind, span)?;
        self.need_stage(
            if &*kind == "I2E" { Stage::Ingress } else { Stage::Egress },
            &format!("`CloneType.{kind}`"),
            span,
        )?;
        let session = self.bits(session, span)?;
        self.set_request(Request::Clone, session, span)?;
        self.ask(Request::CloneList, list, span)
    }

    fn send_back(&mut self, name: &str, list: u32, span: Span) -> Eval {
        let (stage, request) = if name.starts_with("resubmit") {
            (Stage::Ingress, Request::Resubmit)
        } else {
            (Stage::Egress, Request::Recirculate)
        };
        self.need_stage(stage, &format!("`{name}`"), span)?;
        self.ask(request, list, span)
    }

    fn ask_to_truncate(&mut self, length: &Value, span: Span) -> Eval {
        let (wire, most) = (self.bits(length, span)?, self.target.plan.prefix_bytes);
        match self.logic.graph.as_constant(wire).map(|it| it.saturating_u32()) {
            // Headers can be taken off before the cut, so the prefix needs room for those too.
            Some(bytes) if bytes.saturating_add(self.target.parsed.reach) <= most => {
                let plan = &mut self.target.plan;
                plan.wanted_bytes = plan.wanted_bytes.max(bytes + self.target.parsed.reach);
            }
            _ => self.need_whole_frame("`truncate`", span),
        }
        let graph = self.graph();
        let (high, low) = (
            graph.shift(BinaryOp::Lshr, wire, LENGTH_WIDTH),
            graph.resize(wire, HAS_LENGTH.ilog2()),
        );
        let request = [self.is_equal(high, 0), low];
        let request = self.graph().merge(&request);
        self.set_request(Request::Truncate, request, span)
    }

    /// There is no controller, so the latest are kept in a ring that can be read as state.
    fn digest(&mut self, receiver: &Value, data: &Value, span: Span) -> Eval {
        self.need_stage(Stage::Ingress, "`digest`", span)?;
        let (receiver, ty) = (self.known_count(receiver, span)?, data.ty());
        let wire = self.pack(data, span)?.unwrap_or_else(|| self.truth(false));
        let width = self.logic.graph.width(wire);
        let name = match &ty {
            Type::Record(it) if it.arguments.is_empty() => format!("digests.{}", it.name),
            _ => format!("digests.receiver{receiver}_bits{width}"),
        };
        let ty = if ty.fixed_size() == Some(width) { ty } else { Type::unsigned(width) };
        let (count, name) =
            (self.count_in(&format!("{name}.count"), u32::BITS, span)?, name.into());
        self.declare_register(&name, fields_of("value", &ty), DIGESTS, span)?;
        let index = self.graph().resize(count, DIGESTS.ilog2());
        let cell = self.cell(&name, index, span);
        self.write_cell(cell, wire)
    }
}
