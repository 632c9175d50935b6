//! Folds choices: wiring moves into their arms, and chains of them that share an arm are merged.
//!
//! Branches that parse or rewrite headers are mostly choices between fields of the packet, which
//! hardware that gathers bytes can take at any position and at any time.

use super::Lowering;
use super::words::Word;
use crate::dataflow::{Bit, ENTRY, Wiring};
use kugel_ir::op::BinaryOp;

/// Wiring moves through so many choices in a row.
const MOST_NESTING: u32 = 2;

/// What a `select` chooses by, and between.
#[derive(Clone)]
pub struct Choice {
    pub condition: Bit,
    pub arms: [Word; 2],
}

/// A word as a choice between two others, which are put together first.
struct Split {
    condition: Bit,
    arms: [Vec<Bit>; 2],
    cost: u32,
}

impl Lowering<'_> {
    fn choice_behind(&self, bit: Bit) -> Option<&Choice> {
        self.sources[bit.operation()?.index()].choice.as_ref()
    }

    /// The operations that a word takes at least, if that is fewer than `cost`.
    pub(super) fn folded_cost(&mut self, wanted: &[Bit], cost: u32) -> u32 {
        self.split(wanted, cost, MOST_NESTING).map_or(cost, |split| split.cost)
    }

    /// The word as a choice, if that is better than shifts and masks that take `cost` operations.
    pub(super) fn folded_word(&mut self, wanted: &[Bit], cost: u32) -> Option<Word> {
        let Split { condition, arms, .. } = self.split(wanted, cost, MOST_NESTING)?;
        let [then, otherwise] = arms.map(|arm| self.word(&arm));
        Some(self.choose(condition, &then, &otherwise))
    }

    fn split(&mut self, wanted: &[Bit], cost: u32, nesting: u32) -> Option<Split> {
        if cost == 0 || nesting == 0 {
            return None;
        }
        let condition = wanted.iter().find_map(|&bit| self.choice_behind(bit))?.condition;
        let arms = [0, 1].map(|arm| {
            let taken = |&own: &Bit| match (own, self.choice_behind(own)) {
                (Bit::Of { bit, .. }, Some(choice)) if choice.condition == condition => {
                    choice.arms[arm].bits[usize::from(bit)]
                }
                _ => own,
            };
            wanted.iter().map(taken).collect::<Vec<Bit>>()
        });
        let mut own_cost = 1;
        for arm in &arms {
            let key: (Wiring, u32) = (arm[..].into(), nesting);
            own_cost += self.arm_costs.get(&key).copied().unwrap_or_else(|| {
                let plain = self.unfolded_cost(arm);
                let best = self.split(arm, plain, nesting - 1).map_or(plain, |it| it.cost);
                self.arm_costs.insert(key, best);
                best
            });
        }
        // The packet's bits need no lane to wait in, so they are worth having at the same cost.
        let is_of_packet = arms.iter().flatten().all(|bit| bit.operation() <= Some(ENTRY));
        (own_cost < cost + u32::from(is_of_packet)).then_some(Split {
            condition,
            arms,
            cost: own_cost,
        })
    }

    /// One choice for two in a row that share an arm, unless that lengthens the longest chain.
    pub(super) fn merged_choice(&mut self, condition: Bit, arms: [&Word; 2]) -> Option<Word> {
        let (outer, inner, at) = [0, 1].into_iter().find_map(|outer| {
            let source = self.source_ids.get(&arms[1 - outer].value.node)?;
            let inner = self.sources[source.index()].choice.clone()?;
            let at = inner.arms.iter().position(|arm| arm.value == arms[outer].value)?;
            Some((outer, inner, at))
        })?;
        let (shared, other) = (arms[outer], &inner.arms[1 - at]);
        let is_constant = |word: &Word| word.bits.iter().all(|bit| bit.operation().is_none());
        // A flag's chain would only move to the conditions.
        let is_flag = is_constant(shared) && other.bits[1..].iter().all(|&bit| bit == Bit::ZERO);
        if is_flag || self.depth(&[condition]) + 1 > self.greatest_depth {
            return None;
        }
        // `other` is taken only if neither condition picks the shared arm.
        let (first, second) = ([condition], [inner.condition]);
        let (joined, takes_other) = match (outer, at) {
            (0, 0) => (self.bitwise(BinaryOp::Or, &first, &second), false),
            (1, 1) => (self.bitwise(BinaryOp::And, &first, &second), true),
            (0, _) => (self.select(condition, &[Bit::ZERO], &second), true),
            _ => (self.select(inner.condition, &[Bit::ZERO], &first), true),
        };
        let (then, otherwise) = if takes_other { (other, shared) } else { (shared, other) };
        Some(self.choose(joined[0], then, otherwise))
    }
}
