//! Slices and merges, in one normal form: a merge of constants and slices of computed values.

use super::Graph;
use kugel_ir::Bits;
use kugel_ir::program::{NodeKind, Value};

impl Graph {
    /// The pieces that a value is wired from, the most significant first.
    pub fn parts(&self, value: Value) -> Vec<Value> {
        let node = self.node(value);
        self.exert(node.inputs.len() / 8);
        if node.kind == NodeKind::Merge { node.inputs.clone() } else { vec![value] }
    }

    /// The bits up to the highest that may be set.
    pub fn significant_width(&self, value: Value) -> u32 {
        let top = self.as_constant(self.parts(value)[0]);
        self.width(value) - top.map_or(0, |it| it.width() - it.value().bits() as u32)
    }

    /// The value that a piece is cut from, and its offset there.
    pub fn origin(&self, piece: Value) -> (Value, u32) {
        match self.node(piece).kind {
            NodeKind::Slice { offset, .. } => (self.node(piece).inputs[0], offset),
            _ => (piece, 0),
        }
    }

    pub fn slice(&mut self, value: Value, offset: u32, width: u32) -> Value {
        if width == self.width(value) {
            return value;
        }
        if let NodeKind::Extend { signed: true, .. } = self.node(value).kind {
            let narrow = self.node(value).inputs[0];
            let start = offset.min(self.width(narrow) - 1);
            let kept = self.slice(narrow, start, width.min(self.width(narrow) - start));
            return self.sign_extend(kept, width);
        }
        if self.node(value).kind != NodeKind::Merge {
            let (base, start) = self.origin(value);
            return self.add(NodeKind::Slice { offset: start + offset, width }, vec![base]);
        }
        let mut pieces = Vec::new();
        let mut top = self.width(value);
        for part in self.parts(value) {
            let bottom = top - self.width(part);
            let (low, high) = (offset.max(bottom), (offset + width).min(top));
            if low < high {
                pieces.push(self.slice(part, low - bottom, high - low));
            }
            top = bottom;
        }
        self.merge(&pieces)
    }

    /// The first part is the most significant.
    pub fn merge(&mut self, parts: &[Value]) -> Value {
        let flat: Vec<Value> = parts.iter().flat_map(|&part| self.parts(part)).collect();
        let mut pieces: Vec<Value> = Vec::with_capacity(flat.len());
        for low in flat {
            match pieces.last().and_then(|&high| self.join(high, low)) {
                Some(joined) => *pieces.last_mut().expect("it was just read") = joined,
                None => pieces.push(low),
            }
        }
        if pieces.len() == 1 { pieces[0] } else { self.add(NodeKind::Merge, pieces) }
    }

    fn join(&mut self, high: Value, low: Value) -> Option<Value> {
        if let (Some(high), Some(low)) = (self.as_constant(high), self.as_constant(low)) {
            return Some(self.constant(Bits::merge([high, low])));
        }
        let (base, offset) = self.origin(low);
        (self.origin(high) == (base, offset + self.width(low)))
            .then(|| self.slice(base, offset, self.width(low) + self.width(high)))
    }

    /// `whole`, with `part` in place of its bits from `offset` up.
    pub fn replace(&mut self, whole: Value, offset: u32, part: Value) -> Value {
        let top = offset + self.width(part);
        let above =
            (top < self.width(whole)).then(|| self.slice(whole, top, self.width(whole) - top));
        let below = (offset > 0).then(|| self.slice(whole, 0, offset));
        self.merge(&[above, Some(part), below].into_iter().flatten().collect::<Vec<_>>())
    }

    /// Drops high bits, or adds zeros above.
    pub fn resize(&mut self, value: Value, width: u32) -> Value {
        if width <= self.width(value) {
            return self.slice(value, 0, width);
        }
        let zeros = self.number(width - self.width(value), 0);
        self.merge(&[zeros, value])
    }

    pub fn sign_extend(&mut self, value: Value, width: u32) -> Value {
        if width == self.width(value) {
            return value;
        }
        let sign = self.slice(value, self.width(value) - 1, 1);
        match self.as_constant(sign).map(|sign| sign.extend(width - self.width(value), true)) {
            Some(fill) => {
                let fill = self.constant(fill);
                self.merge(&[fill, value])
            }
            None => self.add(NodeKind::Extend { width, signed: true }, vec![value]),
        }
    }
}
