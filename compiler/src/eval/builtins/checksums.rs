//! `crc` and `ones_complement_sum`.

use super::signature::Arguments;
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::types::Type;
use crate::eval::value::{Operand, Value};
use crate::graph::CHECKSUM_WIDTH;
use kugel_ir::Bits;

impl Evaluator {
    /// Its parameters are those of the usual catalogues of CRCs.
    pub(super) fn crc(&mut self, arguments: &Arguments) -> Eval<Value> {
        let data = self.as_signal(&arguments[0])?;
        let ty = Type::Unsigned(self.as_count(&arguments[1])?).checked(arguments[1].span)?;
        let (length, width) = (data.ty.width(), ty.width());
        let polynomial = self.known_bits(&arguments[2], &ty)?;
        let [init, final_xor] = [3, 5].map(|at| {
            arguments.optional(at).map_or(Ok(Bits::zero(width)), |it| self.known_bits(it, &ty))
        });
        let is_reflected = arguments.optional(4).map_or(Ok(false), |it| self.as_truth(it))?;
        if is_reflected && !length.is_multiple_of(8) {
            return fail(
                arguments[0].span,
                format!("a reflected CRC is of whole bytes, and this has {length} bits"),
                "add zeros with `as`",
            );
        }
        self.spend((length + width) as usize, arguments.span)?;
        let (graph, ends) = (&mut self.logic.graph, [init?, final_xor?]);
        Ok(Value::signal(graph.catalogue_crc(data.wire, &polynomial, ends, is_reflected), ty))
    }

    pub(super) fn ones_complement_sum(&mut self, arguments: &Arguments) -> Eval<Value> {
        let data = self.as_signal(&arguments[0])?;
        if !data.ty.width().is_multiple_of(CHECKSUM_WIDTH) {
            let message = format!(
                "a checksum covers whole 16-bit words, and this has {} bits",
                data.ty.width()
            );
            return fail(arguments[0].span, message, "append a zero byte");
        }
        Ok(Value::signal(
            self.logic.graph.ones_complement_sum(data.wire),
            Type::Unsigned(CHECKSUM_WIDTH),
        ))
    }

    pub(in crate::eval) fn known_bits(&mut self, operand: &Operand, ty: &Type) -> Eval<Bits> {
        let wire = self.coerce(operand, ty)?;
        let bits = self.logic.graph.as_constant(wire).cloned();
        bits.map_or_else(
            || fail(operand.span, "this depends on the packet or on state", "give a constant"),
            Ok,
        )
    }
}
