//! Shifts what the parser left to the front, and then puts each header before it, the last first. That
//! takes one wide multiplexer a header, however many layouts there are.

use super::Deparsed;
use crate::eval::{Eval, Evaluator, Parsed, Value, Wire, at};
use kugel_diagnostics::Span;
use kugel_ir::LENGTH_WIDTH;
use kugel_ir::op::BinaryOp;
use std::collections::BTreeMap;

impl Evaluator<'_> {
    pub(super) fn lay_out_shifted(
        &mut self,
        headers: &[&(Wire, Value)],
        parsed: &Parsed,
        width: u32,
        span: Span,
    ) -> Eval<Deparsed> {
        let frame = self.logic.incoming().map_err(at(span))?;
        let (mut rest, mut end) = (frame.prefix, Vec::new());
        for bit in (0..LENGTH_WIDTH).rev() {
            let is_set: Vec<Wire> =
                parsed.ends.iter().filter(|it| it.0 >> bit & 1 == 1).map(|it| *it.1).collect();
            let (is_set, shifted) =
                (self.any(&is_set), self.graph().shift(BinaryOp::Shl, rest, 8 << bit));
            rest = self.graph().select(is_set, shifted, rest);
            end.push(is_set);
        }
        let (end, none) = (self.graph().merge(&end), self.graph().number(LENGTH_WIDTH, 0));
        let mut lengths = vec![self.graph().binary(BinaryOp::Sub, frame.length, end)];
        rest = self.first_bits(&[rest], width);
        for (leaves, header) in headers.iter().rev() {
            let (mut wholes, mut sizes) =
                (BTreeMap::from([(rest, Vec::new())]), BTreeMap::from([(none, Vec::new())]));
            for (condition, bits) in self.sizes(header, *leaves, span)? {
                let parts = [self.fields(header, bits, condition), vec![rest]].concat();
                wholes.entry(self.first_bits(&parts, width)).or_default().push(condition);
                sizes
                    .entry(self.graph().number(LENGTH_WIDTH, bits / 8))
                    .or_default()
                    .push(condition);
            }
            rest = self.one_of(wholes, rest);
            lengths.push(self.one_of(sizes, none));
        }
        while lengths.len() > 1 {
            let pairs = lengths.chunks(2).map(|it| {
                self.logic.graph.binary(BinaryOp::Add, it[0], *it.get(1).unwrap_or(&none))
            });
            lengths = pairs.collect();
        }
        Ok(Deparsed { prefix: rest, length: lengths[0] })
    }

    /// The parts one after the other, cut or padded at their end.
    fn first_bits(&mut self, parts: &[Wire], mut width: u32) -> Wire {
        let (graph, mut kept) = (self.graph(), Vec::new());
        for &part in parts {
            let own = graph.width(part).min(width);
            kept.extend((own > 0).then(|| graph.slice(part, graph.width(part) - own, own)));
            width -= own;
        }
        kept.extend((width > 0).then(|| graph.number(width, 0)));
        graph.merge(&kept)
    }
}
