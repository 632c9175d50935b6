//! Puts any bits together into a word, with shifts and masks where no converter can.

use super::Lowering;
use super::words::Word;
use crate::dataflow::{Bit, ENTRY, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::Results;
use kugel_ir::op::BinaryOp;

/// From this many copies on, a bit is spread with one choice instead of a shift for each.
const SPREAD_FROM: usize = 3;

enum Base {
    SourceWord {
        source: OperationId,
        output: u8,
        offset: usize,
    },
    /// Bytes of the packet, and constants.
    Gathered(Vec<Bit>),
    /// One bit, at every position that wants it.
    Spread(Bit),
}

/// A word that has some of the wanted bits, once it is shifted and masked.
struct Fragment {
    base: Base,
    /// Towards the top, or if negative towards the bottom.
    shift: isize,
    covered: Vec<bool>,
    needs_mask: bool,
}

/// How to build a word: it is the bitwise or of the fragments and the ones.
struct Assembly {
    fragments: Vec<Fragment>,
    ones: Vec<Bit>,
}

impl Fragment {
    fn new(base: Base, bits: &[Bit], shift: isize, wanted: &[Bit]) -> Self {
        let had = |at: usize| {
            at.checked_add_signed(-shift).and_then(|at| bits.get(at)).copied().unwrap_or(Bit::ZERO)
        };
        let is_wrong = |at: usize| {
            ![Bit::Any, Bit::ONE, had(at)].contains(&wanted[at]) && had(at) != Bit::ZERO
        };
        let covered =
            (0..wanted.len()).map(|at| had(at) == wanted[at] && had(at) != Bit::ZERO).collect();
        Self { base, shift, covered, needs_mask: (0..wanted.len()).any(is_wrong) }
    }

    fn operation_count(&self) -> u32 {
        u32::from(self.shift != 0)
            + u32::from(self.needs_mask)
            + u32::from(matches!(self.base, Base::Spread(_)))
    }
}

impl Assembly {
    fn terms(&self) -> u32 {
        (self.fragments.len() as u32 + u32::from(self.ones.contains(&Bit::ONE))).max(1)
    }

    fn cost(&self) -> u32 {
        self.fragments.iter().map(Fragment::operation_count).sum::<u32>() + self.terms() - 1
    }
}

impl Lowering<'_> {
    /// A word that starts with these bits. Those above them, and the free ones, may be anything.
    pub(super) fn word(&mut self, bits: &[Bit]) -> Word {
        let wanted = self.padded(bits, 0, Bit::Any);
        if let Some(known) = self.assembled.get(&wanted[..]) {
            return known.clone();
        }
        let assembly = self.plan_assembly(&wanted);
        let word = if assembly.cost() > 0 && self.converts(&wanted) {
            self.wired_word(&wanted)
        } else if let Some(folded) = self.folded_word(&wanted, assembly.cost()) {
            folded
        } else {
            self.emit_assembly(assembly)
        };
        self.assembled.insert(wanted.into(), word.clone());
        word
    }

    /// The bits, with zeros above them.
    pub(super) fn clean_word(&mut self, bits: &[Bit]) -> Word {
        self.word(&self.padded(bits, 0, Bit::ZERO))
    }

    /// A word's worth: the bits from `offset` up, and `fill` round them.
    pub(super) fn padded(&self, bits: &[Bit], offset: usize, fill: Bit) -> Vec<Bit> {
        let mut word = vec![fill; self.width];
        word[offset..offset + bits.len()].copy_from_slice(bits);
        word
    }

    /// The operations that [`Self::word`] would take, for a whole word's bits.
    pub(super) fn cost(&mut self, wanted: &[Bit]) -> u32 {
        let cost = self.unfolded_cost(wanted);
        self.folded_cost(wanted, cost)
    }

    pub(super) fn unfolded_cost(&mut self, wanted: &[Bit]) -> u32 {
        let cost = self.plan_assembly(wanted).cost();
        if cost > 0 && self.converts(wanted) { 0 } else { cost }
    }

    /// About how deep in the pipeline the bits can first be an operand.
    pub(super) fn readiness(&mut self, bits: &[Bit]) -> u32 {
        let lowest = self.padded(&bits[..bits.len().min(self.width)], 0, Bit::Any);
        self.depth(bits) + (self.cost(&lowest) + 1).ilog2()
    }

    /// Whether the architecture's converters can build the word with no ALU.
    fn converts(&mut self, wanted: &[Bit]) -> bool {
        let moves_results = |port: &kugel_ir::hardware::Port| {
            self.fabric.fan_in(port.element).results == Results::Anywhere
        };
        let filled: Vec<Bit> =
            wanted.iter().map(|&bit| if bit == Bit::Any { Bit::ZERO } else { bit }).collect();
        if self.follows_hash([wanted, &[]])
            && let Some(port) = self.late_operand()
        {
            return self.reaches(&[port], 0, &filled);
        }
        (!self.can_gather || self.operand_ports.iter().any(moves_results))
            && self.reaches_operand(&filled)
    }

    fn plan_assembly(&mut self, wanted: &[Bit]) -> Assembly {
        checkpoint();
        let (mut open, mut fragments) = (wanted.to_vec(), Vec::new());
        while let Some(at) = open.iter().position(|bit| bit.operation().is_some()) {
            let gain = |fragment: &Fragment| {
                open.iter()
                    .zip(&fragment.covered)
                    .filter(|(bit, is)| **is && bit.operation().is_some())
                    .count()
            };
            let options = self.fragments_with(at, &open, wanted).into_iter();
            let best = options.min_by_key(|fragment| {
                (std::cmp::Reverse(gain(fragment)), fragment.operation_count())
            });
            let best = best.expect("every bit is in some word");
            open.iter_mut()
                .zip(&best.covered)
                .filter(|(_, is)| **is)
                .for_each(|(bit, _)| *bit = Bit::Any);
            fragments.push(best);
        }
        Assembly { fragments, ones: open }
    }

    /// Fragments that have the open bit at `at`.
    fn fragments_with(&mut self, at: usize, open: &[Bit], wanted: &[Bit]) -> Vec<Fragment> {
        let Bit::Of { operation: source, output, bit } = open[at] else { return Vec::new() };
        let (bit, mut fragments) = (usize::from(bit), Vec::new());
        let is_flag = self.is_flag(open[at]);
        if is_flag || open.iter().filter(|&&other| other == open[at]).count() >= SPREAD_FROM {
            let copies: Vec<Bit> =
                wanted.iter().map(|&it| if it == open[at] { it } else { Bit::ZERO }).collect();
            fragments.push(Fragment::new(Base::Spread(open[at]), &copies, 0, wanted));
        }
        if source == ENTRY && self.can_gather {
            let up = (at as isize - bit as isize).rem_euclid(8);
            let shifts = [up, up - 8]
                .into_iter()
                .filter(|shift| (0..self.width as isize).contains(&(at as isize - shift)));
            fragments.extend(shifts.map(|shift| {
                let bytes = self.gather(open, shift);
                Fragment::new(Base::Gathered(bytes.clone()), &bytes, shift, wanted)
            }));
        } else if !is_flag {
            fragments.extend(self.source_word_offsets(source, output, bit).into_iter().map(
                |offset| {
                    let shift = at as isize - (bit - offset) as isize;
                    Fragment::new(
                        Base::SourceWord { source, output, offset },
                        &self.source_word_bits(source, output, offset),
                        shift,
                        wanted,
                    )
                },
            ));
        }
        fragments
    }

    /// The words with this bit that can be cut from a source, or else the aligned one.
    pub(super) fn source_word_offsets(
        &mut self,
        source: OperationId,
        output: u8,
        bit: usize,
    ) -> Vec<usize> {
        let last = self.sources[source.index()].outputs[usize::from(output)]
            .len()
            .saturating_sub(self.width);
        let near = (bit + 1).saturating_sub(self.width)..=bit.min(last);
        let is_cut = |&offset: &usize| {
            last > 0 && self.reaches_operand(&self.source_word_bits(source, output, offset))
        };
        let offsets: Vec<usize> = near.filter(|offset| offset % 8 == 0).filter(is_cut).collect();
        if offsets.is_empty() { vec![bit - bit % self.width] } else { offsets }
    }

    /// The bytes that, once shifted, have as many of the open bits as they can.
    fn gather(&self, open: &[Bit], shift: isize) -> Vec<Bit> {
        let byte = |start: usize| -> Vec<Bit> {
            let lands = |within: usize| {
                (start + within).checked_add_signed(shift).and_then(|at| open.get(at)).copied()
            };
            let from_packet = (0..8).find_map(|within| match lands(within)? {
                Bit::Of { operation: ENTRY, output, bit } if usize::from(bit) % 8 == within => {
                    Some(
                        self.source_word_bits(ENTRY, output, usize::from(bit) - within)[..8]
                            .to_vec(),
                    )
                }
                _ => None,
            });
            from_packet.unwrap_or_else(|| {
                (0..8).map(|within| Bit::Constant(lands(within) == Some(Bit::ONE))).collect()
            })
        };
        (0..self.width).step_by(8).flat_map(byte).collect()
    }

    fn emit_assembly(&mut self, Assembly { fragments, ones }: Assembly) -> Word {
        let mut terms: Vec<Word> =
            fragments.into_iter().map(|fragment| self.emit_fragment(fragment)).collect();
        if ones.contains(&Bit::ONE) || terms.is_empty() {
            terms.push(self.wired_word(&ones));
        }
        while terms.len() > 1 {
            terms.sort_by_key(|word| std::cmp::Reverse(word.depth));
            let pair = terms.split_off(terms.len() - 2);
            terms.push(self.alu(BinaryOp::Or, &pair[0], &pair[1]));
        }
        terms.remove(0)
    }

    fn emit_fragment(&mut self, fragment: Fragment) -> Word {
        let mask = self
            .wired_word(&fragment.covered.iter().map(|&is| Bit::Constant(is)).collect::<Vec<_>>());
        let base = match fragment.base {
            Base::SourceWord { source, output, offset } => self.source_word(source, output, offset),
            Base::Gathered(bytes) => self.wired_word(&bytes),
            Base::Spread(bit) => {
                let zero = self.number(0);
                self.choose(bit, &mask, &zero)
            }
        };
        let distance = self.number(fragment.shift.unsigned_abs());
        let moved = self.alu(
            if fragment.shift > 0 { BinaryOp::Shl } else { BinaryOp::Lshr },
            &base,
            &distance,
        );
        if fragment.needs_mask { self.alu(BinaryOp::And, &moved, &mask) } else { moved }
    }
}
