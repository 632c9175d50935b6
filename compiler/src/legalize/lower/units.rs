//! Keeps an operation whole where the architecture has a special unit for it: one that is wider than its
//! words, or that is wired to another.

use super::Lowering;
use super::unit_inputs::UnitInput;
use super::words::{is_zero, significant};
use crate::dataflow::{Bit, OperationId, constant_wiring};
use crate::fabric::{Category, Fabric};
use crate::graph::CHECKSUM_WIDTH;
use kugel_ir::Shape;
use kugel_ir::hardware::{Cycles, ElementId, Port};
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::program::{NodeKind, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Units {
    /// The classes of ALU that are asked what their converters can do.
    alus: Vec<ElementId>,
    /// Units after this cycle only repeat earlier ones, and take longer to ask.
    pub horizon: Cycles,
    pub has_flags: bool,
    /// The CRCs, and the operations that are wired to follow one.
    hashes: FxHashSet<OperationId>,
    /// For the sources that are entries of a RAM: their state's shape, and their offset in it.
    pub entries: FxHashMap<OperationId, (Shape, u32)>,
}

impl Units {
    pub fn of(fabric: &Fabric) -> Self {
        let mut alus =
            Vec::from_iter(fabric.classes().filter(|&it| fabric.category(it) == Category::Alu));
        let cycle = |&alu: &ElementId| fabric.architecture.cycle(alu).unwrap_or(0);
        alus.sort_by_key(cycle);
        let mut kinds = FxHashSet::default();
        let firsts =
            alus.iter().filter(|&&it| kinds.insert((fabric.kind(it), fabric.operand_width(it))));
        // The second unit of a kind can take the results of all kinds.
        let horizon = 2 * firsts.map(cycle).max().unwrap_or(0);
        alus.retain(|it| cycle(it) <= horizon);
        let mut this = Self {
            alus,
            horizon,
            has_flags: false,
            hashes: <_>::default(),
            entries: <_>::default(),
        };
        let gates = [BinaryOp::And, BinaryOp::Or, BinaryOp::Xor].map(Op::Binary);
        this.has_flags = gates.into_iter().chain([Op::Select]).all(|op| {
            this.with(fabric, op).any(|it| fabric.operand_width(it) == 1 && fabric.is_pipelined(it))
        });
        this
    }

    /// The latest comes first.
    pub fn with<'u>(
        &'u self,
        fabric: &'u Fabric,
        op: Op,
    ) -> impl Iterator<Item = ElementId> + use<'u> {
        self.alus.iter().rev().copied().filter(move |&it| fabric.traits(it).ops.contains(&op))
    }
}

impl Lowering<'_> {
    /// The narrowest unit for an operation of `width` bits, unless that is a word's ALU.
    pub(super) fn special_unit(&self, op: Op, width: usize) -> Option<(ElementId, usize)> {
        let fabric = self.fabric;
        let able = self.units.as_ref()?.with(fabric, op);
        let sized = able.map(|it| (it, fabric.operand_width(it) as usize));
        let best =
            sized.filter(|it| it.1 >= width).min_by_key(|it| (it.1, !fabric.is_pipelined(it.0)));
        best.filter(|it| it.1 != self.width)
    }

    /// An operand of a word's ALU that the results of the special units can reach.
    pub(super) fn late_operand(&self) -> Option<Port> {
        let mut able = self.units.as_ref()?.with(self.fabric, Op::Binary(BinaryOp::Shl));
        Some(
            self.pin(
                able.find(|&it| self.fabric.operand_width(it) as usize == self.width)?,
                Pin::A,
            ),
        )
    }

    pub(super) fn pin(&self, unit: ElementId, pin: Pin) -> Port {
        self.fabric.architecture.element_at(unit).input(pin).expect("its operation needs the pin")
    }

    /// An operation of any width. `is_zero` takes a bit of its result.
    pub(super) fn emit_whole(
        &mut self,
        kind: NodeKind,
        inputs: Vec<Value>,
        depth: u32,
        is_zero: impl Fn(usize) -> bool,
    ) -> Vec<Bit> {
        let value = self.graph.add(kind, inputs);
        if let Some(folded) = self.graph.as_constant(value) {
            return constant_wiring(folded).to_vec();
        }
        let source = self.record(value.node, depth + 1, |_, at| is_zero(at));
        self.sources[source.index()].outputs[0].to_vec()
    }

    /// `None` if it is for the words' ALUs.
    pub(super) fn on_special_unit(
        &mut self,
        op: BinaryOp,
        left: &[Bit],
        right: &[Bit],
    ) -> Option<Vec<Bit>> {
        use BinaryOp::*;
        self.units.as_ref()?;
        match op {
            Add | Xor if self.follows_hash([left, right]) => self.in_hash_unit(op, [left, right]),
            Add | Sub => self.long_sum(op, left, right),
            Mul => self.long_product(left, right),
            Urem | Crc | Csum => {
                let (unit, _) = self.special_unit(Op::Binary(op), left.len())?;
                // A CRC of a lower degree is at the top, as its polynomial is.
                let below = right.iter().take_while(|&&bit| bit == Bit::ZERO).count();
                let is_zero =
                    |at| (op == Csum && at >= CHECKSUM_WIDTH as usize) || (op == Crc && at < below);
                let result = self.on_unit(unit, op, [left, right], is_zero);
                let units = self.units.as_mut()?;
                units.hashes.extend(result[left.len() - 1].operation().filter(|_| op == Crc));
                Some(result)
            }
            _ => None,
        }
    }

    /// Both operands get zeros above them, up to the unit's width.
    pub(super) fn on_unit(
        &mut self,
        unit: ElementId,
        op: BinaryOp,
        operands: [&[Bit]; 2],
        is_zero: impl Fn(usize) -> bool,
    ) -> Vec<Bit> {
        let width = self.fabric.operand_width(unit) as usize;
        let inputs = [Pin::A, Pin::B].into_iter().zip(operands).map(|(pin, bits)| {
            let whole = [bits, &vec![Bit::ZERO; width - bits.len()]].concat();
            self.unit_operand(self.pin(unit, pin), &whole)
        });
        let inputs = inputs.collect();
        self.emit_whole(NodeKind::Binary(op), inputs, self.depth(&operands.concat()), is_zero)
    }

    pub(super) fn follows_hash(&self, operands: [&[Bit]; 2]) -> bool {
        let mut sources =
            operands.into_iter().flatten().filter_map(|bit| bit.operation()).peekable();
        let hashes = self.units.as_ref().map(|it| &it.hashes);
        sources.peek().is_some() && sources.all(|it| hashes.is_some_and(|all| all.contains(&it)))
    }

    /// If an ALU that has only this operation is wired for just these operands.
    fn in_hash_unit(&mut self, op: BinaryOp, operands: [&[Bit]; 2]) -> Option<Vec<Bit>> {
        let (fabric, count) = (self.fabric, operands[0].len());
        let able = self.units.as_ref()?.with(fabric, Op::Binary(op));
        let fixed = able.filter(|&it| {
            fabric.traits(it).ops.len() == 1 && fabric.operand_width(it) as usize == self.width
        });
        let (fixed, [a, b]) = (Vec::from_iter(fixed), operands.map(|bits| self.continued(bits)));
        let fits = |(unit, [a, b]): (ElementId, [&[Bit]; 2])| {
            self.reaches(&[self.pin(unit, Pin::A)], 0, a)
                && self.reaches(&[self.pin(unit, Pin::B)], 0, b)
        };
        let mut orders =
            fixed.into_iter().flat_map(|it| [(it, [&a[..], &b[..]]), (it, [&b[..], &a[..]])]);
        (count <= a.len() && orders.any(fits)).then_some(())?;
        let inputs = vec![self.wire(&a), self.wire(&b)];
        let result = self.emit_whole(NodeKind::Binary(op), inputs, self.depth(&a), |_| false);
        self.units.as_mut()?.hashes.extend(result[0].operation());
        Some(result[..count].to_vec())
    }

    /// A word that starts with the bits, and goes on as a rotation of their source would.
    fn continued(&self, bits: &[Bit]) -> Vec<Bit> {
        let next = |&last: &Bit| match last {
            Bit::Of { operation, output, bit } => {
                let width =
                    self.sources[operation.index()].outputs[usize::from(output)].len() as u16;
                Some(Bit::Of { operation, output, bit: (bit + 1) % width })
            }
            constant => Some(constant),
        };
        let rest = std::iter::successors(bits.last().copied(), next).skip(1);
        bits.iter().copied().chain(rest).take(self.width).collect()
    }

    /// Leaves out the words that one operand lacks, at either end.
    fn long_sum(&mut self, op: BinaryOp, left: &[Bit], right: &[Bit]) -> Option<Vec<Bit>> {
        let empty_words =
            |bits: &[Bit]| bits.chunks_exact(self.width).take_while(|it| is_zero(it)).count();
        let is_swapped = op == BinaryOp::Add && empty_words(left) > empty_words(right);
        let (left, right) = if is_swapped { (right, left) } else { (left, right) };
        let count = left.len();
        let end = match op {
            BinaryOp::Add => count.min(significant(left).max(significant(right)) + 1),
            _ => count,
        };
        let start = (empty_words(right) * self.width).min(end);
        let [a, b] = [left, right].map(|bits| &bits[start..end]);
        let middle = if a.len() <= self.width {
            self.add(op, a, b)
        } else {
            let (_, width) = self
                .special_unit(Op::Binary(op), a.len())
                .filter(|it| self.fabric.is_pipelined(it.0))?;
            let inputs = [a, b].map(|bits| self.words_side_by_side(bits, width, Bit::Any)).to_vec();
            let depth = self.depth(a).max(self.depth(b));
            self.emit_whole(NodeKind::Binary(op), inputs, depth, |_| false)[..a.len()].to_vec()
        };
        Some([&left[..start], &middle, &vec![Bit::ZERO; count - end]].concat())
    }

    /// From the products of whole words.
    fn long_product(&mut self, left: &[Bit], right: &[Bit]) -> Option<Vec<Bit>> {
        let (unit, _) = self.special_unit(Op::Binary(BinaryOp::Mul), 2 * self.width)?;
        let (count, width) = (left.len(), self.width);
        let words = |bits: &'_ [Bit]| {
            let used = bits.chunks(width).map(|it| it[..significant(it)].to_vec());
            Vec::from_iter((0..).step_by(width).zip(used).filter(|it| !it.1.is_empty()))
        };
        let mut rows = vec![vec![Bit::ZERO; count]];
        for (a_at, a) in words(left) {
            for (b_at, b) in words(right).into_iter().filter(|it| a_at + it.0 < count) {
                let product =
                    self.on_unit(unit, BinaryOp::Mul, [&a, &b], |at| at >= a.len() + b.len());
                let shifted = std::iter::repeat_n(Bit::ZERO, a_at + b_at).chain(product);
                rows.push(shifted.chain(std::iter::repeat(Bit::ZERO)).take(count).collect());
            }
        }
        rows.drain(..usize::from(rows.len() > 1));
        Some(self.combine(BinaryOp::Add, rows))
    }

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
