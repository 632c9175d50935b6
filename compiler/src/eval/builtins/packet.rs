//! `forward`.

use super::signature::Arguments;
use crate::builder::{OutgoingFrame, Stop, whole_bytes};
use crate::eval::error::{Eval, explain_at, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::reachability::{Code, Ending};
use crate::eval::types::Type;
use crate::eval::value::Value;
use kugel_ir::{LENGTH_WIDTH, PORT_WIDTH};

impl Evaluator {
    pub(super) fn forward(&mut self, arguments: &Arguments) -> Eval<Value> {
        let span = arguments.span;
        if self.hardware.is_some() {
            let help = "end an architecture with `packet_out(command, prefix, length);`";
            return fail(span, "this belongs in a program", help);
        }
        let incoming = self.logic.incoming().map_err(explain_at(span))?;
        let port = self.coerce(&arguments[0], &Type::Unsigned(PORT_WIDTH))?;
        let packet = self.packet.expect("it is declared with the incoming frame");
        let packet = self.logic.variable(packet).clone().at(span);
        let prefix = arguments.optional(1).unwrap_or(&packet);
        let (prefix_span, prefix) = (prefix.span, self.as_signal(prefix)?);
        whole_bytes(prefix.ty.width()).map_err(explain_at(prefix_span))?;
        let length = match arguments.optional(2) {
            Some(length) => self.coerce(length, &Type::Unsigned(LENGTH_WIDTH))?,
            None if prefix.ty.width() == self.logic.graph.width(incoming.prefix) => incoming.length,
            None => {
                let help = "say how much of it to send, as in `length: prefix_length + 4`";
                return fail(prefix_span, "this prefix is not the size of the packet's", help);
            }
        };
        let has_payload = arguments.optional(3).cloned().unwrap_or(Value::Bool(true).at(span));
        let has_payload = self.coerce(&has_payload, &Type::BOOL)?;
        let frame = OutgoingFrame { port, prefix: prefix.wire, length, has_payload };
        let guard = self.logic.forward(frame).map_err(explain_at(span))?;
        if self.reachability.repeats_exit(span) {
            self.note_arrival(Code::LastForward(span));
        }
        self.reachability.note_end(Ending::Forward, span, guard);
        Err(Stop::PathEnded)
    }
}
