//! Cuts a pair of operands into the words that are cheapest to put together.

use super::words::Word;
use super::{Lowering, WordGrid};
use crate::dataflow::{Bit, ENTRY};
use std::ops::Range;

/// Bits of both operands that one operation takes, from `offset` up in its words.
#[derive(Clone)]
pub struct Chunk {
    pub bits: Range<usize>,
    pub offset: usize,
}

/// Costs are in these parts of an operation, so that a likely shift counts less than a sure one.
const PARTS: u32 = 4;
const LIKELY_SHIFT: u32 = 3;
/// Where the wiring changes more often within a word, only the first and the last are tried.
const CUTS_TRIED: usize = 2;

type Rows<'r> = [&'r [Bit]; 2];

impl Lowering<'_> {
    /// Chunks that cover all but the positions where both rows have `fill`, which also surrounds
    /// each chunk. With free bits for `fill`, the result is taken to be used from bit 0.
    pub(super) fn chunks(&mut self, rows: Rows, fill: Bit) -> Vec<Chunk> {
        let count = rows[0].len();
        let next_from = |from: usize| {
            (from..count).find(|&at| rows.iter().any(|row| row[at] != fill)).unwrap_or(count)
        };
        let mut best: Vec<Option<(u32, Option<Chunk>)>> = vec![None; count + 1];
        best[next_from(0)] = Some((0, None));
        for start in 0..count {
            let Some((before, _)) = best[start] else { continue };
            for chunk in self.chunks_from(rows, start) {
                let joining = if fill == Bit::Any {
                    LIKELY_SHIFT * u32::from(chunk.offset > 0)
                } else {
                    PARTS
                };
                let cost = before + PARTS * (1 + self.chunk_cost(rows, &chunk, fill)) + joining;
                let after = &mut best[next_from(chunk.bits.end)];
                if after.as_ref().is_none_or(|(known, _)| cost < *known) {
                    *after = Some((cost, Some(chunk)));
                }
            }
        }
        let chosen = |end: usize| best[end].clone().and_then(|(_, chunk)| chunk);
        std::iter::successors(chosen(count), |chunk| chosen(chunk.bits.start)).collect()
    }

    /// For rows that fit one word and must stay whole.
    pub(super) fn single_chunk(&mut self, rows: Rows, fill: Bit) -> Chunk {
        let whole =
            self.chunks_from(rows, 0).into_iter().filter(|chunk| chunk.bits.end == rows[0].len());
        whole
            .min_by_key(|chunk| self.chunk_cost(rows, chunk, fill))
            .expect("the rows fit at offset 0")
    }

    pub(super) fn chunk_words(&mut self, rows: Rows, chunk: &Chunk, fill: Bit) -> [Word; 2] {
        rows.map(|row| self.word(&self.padded(&row[chunk.bits.clone()], chunk.offset, fill)))
    }

    fn chunk_cost(&mut self, rows: Rows, chunk: &Chunk, fill: Bit) -> u32 {
        rows.iter()
            .map(|row| self.cost(&self.padded(&row[chunk.bits.clone()], chunk.offset, fill)))
            .sum()
    }

    fn chunks_from(&mut self, rows: Rows, start: usize) -> Vec<Chunk> {
        let mut offsets = vec![0];
        offsets.extend(
            rows.iter()
                .flat_map(|row| self.aligned_offsets(&row[start..]))
                .filter(|&offset| offset > 0),
        );
        offsets.dedup();
        let is_continuous = |a: Bit, b: Bit| a == b || a.shares_run_with(b);
        let mut chunks = Vec::new();
        for offset in offsets {
            let limit = rows[0].len().min(start + self.width - offset);
            let mut ends: Vec<usize> = (start + 1..limit)
                .filter(|&at| rows.iter().any(|row| !is_continuous(row[at - 1], row[at])))
                .collect();
            if ends.len() > 2 * CUTS_TRIED {
                ends.drain(CUTS_TRIED..ends.len() - CUTS_TRIED);
            }
            chunks.extend(
                [limit].into_iter().chain(ends).map(|end| Chunk { bits: start..end, offset }),
            );
        }
        chunks
    }

    /// The offsets at which the first computed bits need no shift.
    fn aligned_offsets(&mut self, bits: &[Bit]) -> Vec<usize> {
        let first =
            bits.iter().take(self.width).enumerate().find(|(_, it)| it.operation().is_some());
        let Some((at, &Bit::Of { operation, output, bit })) = first else { return Vec::new() };
        let bit = usize::from(bit);
        let positions = match (operation, self.grid) {
            (ENTRY, _) if self.can_gather => return vec![(bit + 7 * at) % 8],
            (ENTRY, WordGrid::Probed) => {
                let words = self.source_word_offsets(ENTRY, output, bit);
                words.into_iter().map(|word| bit - word).collect()
            }
            (ENTRY, WordGrid::Guessed { padding }) if output == 0 => {
                vec![(bit + 8 * padding) % self.width]
            }
            _ => vec![bit % self.width],
        };
        positions.into_iter().filter_map(|position| position.checked_sub(at)).collect()
    }
}
