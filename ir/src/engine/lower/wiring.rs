//! A value as runs of bits of registers, and the steps that gather it into words.

use super::Lowering;
use crate::Bits;
use crate::engine::step::{Formula, Operation, Register};

#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub register: Register,
    offset: u32,
    width: u32,
}

/// The least significant run comes first.
pub type Wiring = Vec<Run>;

pub fn mask(width: u32) -> u64 {
    u64::MAX.unbounded_shr(64 - width)
}

pub fn width_of(value: &[Run]) -> u32 {
    value.iter().map(|run| run.width).sum()
}

/// The width of each word of a value.
pub fn word_widths(width: u32) -> impl Iterator<Item = u32> {
    (0..width).step_by(64).map(move |start| (width - start).min(64))
}

/// The value whose words are in these registers.
pub fn of_words(words: impl IntoIterator<Item = Register>, width: u32) -> Wiring {
    let run = |(register, width)| Run { register, offset: 0, width };
    words.into_iter().zip(word_widths(width)).map(run).collect()
}

pub fn slice(value: &[Run], offset: u32, width: u32) -> Wiring {
    let mut top = 0;
    let part = |run: &Run| {
        let bottom = top;
        top += run.width;
        let (low, high) = (bottom.max(offset), top.min(offset + width));
        (low < high).then(|| Run { offset: run.offset + low - bottom, width: high - low, ..*run })
    };
    value.iter().filter_map(part).collect()
}

impl Lowering {
    pub(super) fn fresh(&mut self, width: u32) -> Wiring {
        of_words(word_widths(width).map(|width| self.add_register(width, None)), width)
    }

    pub(super) fn constant_wiring(&mut self, value: &Bits) -> Wiring {
        of_words(value.long_words().map(|word| self.constant(word)), value.width())
    }

    pub(super) fn as_constant(&mut self, value: &[Run]) -> Option<Bits> {
        let is_constant =
            value.iter().all(|run| self.registers[run.register as usize].constant.is_some());
        let words = is_constant.then(|| self.words(value))?;
        let words = words.into_iter().filter_map(|word| self.registers[word as usize].constant);
        Some(Bits::from_long_words(width_of(value), words))
    }

    pub(super) fn extend(&mut self, value: &[Run], width: u32, signed: bool) -> Wiring {
        let (own, mut fill) = (width_of(value), self.constant(0));
        if signed {
            let sign = self.word(&slice(value, own - 1, 1));
            fill = self.operate(Operation::Subtract, fill, sign, 64);
        }
        [value, &of_words(std::iter::repeat(fill), width - own)].concat()
    }

    pub(super) fn words(&mut self, value: &[Run]) -> Vec<Register> {
        let starts = (0..width_of(value)).step_by(64);
        starts.map(|start| self.word(&slice(value, start, 64))).collect()
    }

    /// A register with just these bits, of which there are at most 64.
    pub(super) fn word(&mut self, value: &[Run]) -> Register {
        let (mut constant, mut placed, mut position) = (0, Vec::new(), 0);
        for &run in value {
            match self.registers[run.register as usize].constant {
                Some(bits) => constant |= (bits >> run.offset & mask(run.width)) << position,
                None => placed.push((run, position)),
            }
            position += run.width;
        }
        let zero = self.constant(0);
        placed.into_iter().fold(self.constant(constant), |base, (run, position)| {
            let Run { register: from, offset, width } = run;
            if (base, position, offset) == (zero, 0, 0)
                && width >= self.registers[from as usize].width
            {
                return from;
            }
            let (shift, mask) = (position as i32 - offset as i32, mask(width) << position);
            let width = self.registers[base as usize].width.max(position + width);
            self.compute(Formula::Place { base, from, shift, mask }, width)
        })
    }
}
