//! Puts together the operands of special units, from the words and the bytes that their crossbars can take.

use super::Lowering;
use super::unit_inputs::UnitInput;
use super::words::significant;
use crate::dataflow::{Bit, constant_wiring};
use kugel_ir::hardware::Port;
use kugel_ir::program::Value;

impl Lowering<'_> {
    /// A value of `width` bits that starts with these, and has `fill` above them.
    pub(super) fn words_side_by_side(&mut self, bits: &[Bit], width: usize, fill: Bit) -> Value {
        let whole = [bits, &vec![fill; width - bits.len()]].concat();
        let parts = whole.chunks(self.width);
        let word = |part: &[Bit]| {
            let word = self.word(part);
            self.graph.slice(word.value, 0, part.len() as u32)
        };
        let words = Vec::from_iter(parts.rev().map(word));
        self.graph.merge(&words)
    }

    /// Brings the bits to a special unit's or a memory's input, with as few operations as its converters allow.
    pub(super) fn unit_operand(&mut self, port: Port, bits: &[Bit]) -> Value {
        let input = UnitInput { port, offset: 0 };
        let lowest = bits.iter().position(|bit| bit.operation().is_some()).unwrap_or(0);
        let found = (self.wire_directly(input, bits))
            .or_else(|| {
                let used = Some(significant(bits)).filter(|it| (1..=self.width).contains(it))?;
                let word = self.word(&bits[..used]).value;
                self.wire_directly(input, &[&self.own_bits(word)[..used], &bits[used..]].concat())
            })
            .or_else(|| {
                [lowest % 8, 0].into_iter().find_map(|start| {
                    let bytes = self.in_whole_bytes(&bits[start..]);
                    self.wire_directly(input, &[&bits[..start], &bytes].concat())
                })
            });
        found.unwrap_or_else(|| self.build_operand(input, bits))
    }

    /// The same bits, with each byte a constant or a byte of some word.
    fn in_whole_bytes(&mut self, bits: &[Bit]) -> Vec<Bit> {
        let is_whole = |byte: &&[Bit]| {
            let is_aligned = !matches!(byte[0], Bit::Of { bit, .. } if bit % 8 != 0);
            is_aligned && !self.is_flag(byte[0]) && byte.is_sorted_by(|a, b| a.shares_run_with(*b))
        };
        let wholes = Vec::from_iter(bits.chunks(8).map(|byte| is_whole(&byte)));
        let mut result = Vec::with_capacity(bits.len());
        for run in wholes.chunk_by(|a, b| a == b) {
            let own = &bits[result.len()..bits.len().min(result.len() + 8 * run.len())];
            for part in own.chunks(self.width) {
                let word = (!run[0]).then(|| self.word(part).value);
                result.extend(
                    word.map_or(part.to_vec(), |it| self.own_bits(it)[..part.len()].to_vec()),
                );
            }
        }
        result
    }

    /// The bits that a value is wired from, even where they are known to be zero.
    pub(super) fn own_bits(&self, value: Value) -> Vec<Bit> {
        let bits = |part: Value| match self.graph.as_constant(part) {
            Some(constant) => constant_wiring(constant).to_vec(),
            None => {
                let (Value { node, output }, offset) = self.graph.origin(part);
                let own =
                    |at: u32| Bit::Of { operation: self.source_ids[&node], output, bit: at as u16 };
                (offset..offset + self.graph.width(part)).map(own).collect()
            }
        };
        self.graph.parts(value).into_iter().rev().flat_map(bits).collect()
    }
}
