//! Gives each run of the outgoing bits a multiplexer of just the sources that differ. A field that stays
//! where it was is free, so this suits programs that move few headers.

use super::{Deparsed, Layouts};
use crate::eval::{Eval, Evaluator, Value, Wire, at};
use kugel_diagnostics::Span;
use kugel_ir::LENGTH_WIDTH;
use kugel_ir::op::BinaryOp;
use std::collections::{BTreeMap, BTreeSet};

/// Bits that are at `start` in the outgoing frame, if `condition` holds.
struct Piece {
    condition: Wire,
    start: u32,
    bits: Wire,
}

impl Evaluator<'_> {
    pub(super) fn lay_out_in_place(
        &mut self,
        headers: &[(Wire, Value)],
        layouts: &Layouts,
        span: Span,
    ) -> Eval<Deparsed> {
        let (frame, mut pieces) = (self.logic.incoming().map_err(at(span))?, Vec::new());
        for &(number, offset, is_present) in &layouts.headers {
            for (condition, bits) in self.sizes(&headers[number].1, is_present, span)? {
                let mut start = offset;
                for bits in self.fields(&headers[number].1, bits, condition) {
                    pieces.push(Piece { condition, start, bits });
                    start += self.graph().width(bits);
                }
            }
        }
        let (window, mut growths) =
            (self.logic.graph.width(frame.prefix), BTreeMap::<Wire, Vec<Wire>>::new());
        for &(end, start, conditions) in &layouts.rests {
            let (condition, rest) = (self.all(&conditions), window - 8 * end);
            growths
                .entry(self.graph().number(LENGTH_WIDTH, (start / 8).wrapping_sub(end)))
                .or_default()
                .push(condition);
            pieces.extend((rest > 0).then(|| Piece {
                condition,
                start,
                bits: self.graph().slice(frame.prefix, 0, rest),
            }));
        }
        let none = self.graph().number(LENGTH_WIDTH, 0);
        let growth = self.one_of(growths, none);
        let length = self.graph().binary(BinaryOp::Add, frame.length, growth);
        Ok(Deparsed { prefix: self.assemble(&pieces, layouts.width, frame.prefix, span)?, length })
    }

    fn assemble(&mut self, pieces: &[Piece], width: u32, incoming: Wire, span: Span) -> Eval<Wire> {
        let ends: Vec<u32> =
            pieces.iter().map(|it| it.start + self.logic.graph.width(it.bits)).collect();
        let window = self.logic.graph.width(incoming);
        let cuts =
            pieces.iter().map(|it| it.start).chain(ends.iter().copied()).chain([0, window, width]);
        let cuts: Vec<u32> =
            cuts.filter(|it| *it <= width).collect::<BTreeSet<_>>().into_iter().collect();
        let mut runs = Vec::new();
        for run in cuts.windows(2) {
            let (start, end) = (run[0], run[1]);
            self.spend(pieces.len() / 16, span)?;
            let mut sources = BTreeMap::<Wire, Vec<Wire>>::new();
            for (piece, own_end) in pieces
                .iter()
                .zip(&ends)
                .filter(|(it, own_end)| it.start <= start && end <= **own_end)
            {
                sources
                    .entry(self.graph().slice(piece.bits, own_end - end, end - start))
                    .or_default()
                    .push(piece.condition);
            }
            let unmoved = match end <= window {
                true => self.graph().slice(incoming, window - end, end - start),
                false => self.graph().number(end - start, 0),
            };
            runs.push(self.one_of(sources, unmoved));
        }
        Ok(self.graph().merge(&runs))
    }
}
