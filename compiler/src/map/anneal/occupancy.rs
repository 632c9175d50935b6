//! What a placement asks of each cycle's lanes and field extractors, if any value could take any of them.

use crate::fabric::Interconnect;
use kugel_ir::hardware::Cycles;

/// Favours short live ranges where there is no congestion, which makes room for other moves.
const CARRY_WEIGHT: f32 = 0.04;

#[derive(Clone, Copy, Default)]
struct Cycle {
    /// The lanes and ALUs that can take a value into the cycle.
    carriers: i32,
    fields: i32,
    /// The results that are carried into it, less those that are carried into the next.
    results_change: i32,
    /// The words of the packet that operations take in it.
    words: i32,
    /// What each value costs that it has no room for.
    weight: f32,
}

pub struct Occupancy {
    cycles: Vec<Cycle>,
    /// For each cycle and signal, the operands that take that word of the packet.
    word_users: Vec<Vec<u16>>,
}

impl Occupancy {
    pub fn new(interconnect: &Interconnect, depth: Cycles, signals: usize) -> Self {
        let mut cycles = vec![Cycle { weight: 1.0, ..Cycle::default() }; depth as usize + 1];
        for site in interconnect.sites.iter().filter(|site| site.feeders.is_some()) {
            let ((first, last), count) = (site.cycles, site.ports.len() as i32);
            if interconnect.is_field(site) {
                cycles[last as usize].fields += count;
            } else {
                cycles[..=last as usize][first as usize + 1..]
                    .iter_mut()
                    .for_each(|it| it.carriers += count);
            }
        }
        Self { word_users: vec![vec![0; signals]; cycles.len()], cycles }
    }

    /// Adds a result that is carried from one cycle to a later one, or takes it off.
    pub fn count_result(&mut self, (first, last): (Cycles, Cycles), sign: i32) {
        self.cycles[last as usize].results_change += sign;
        self.cycles[first as usize].results_change -= sign;
    }

    pub fn count_word(&mut self, signal: usize, cycle: Cycles, sign: i32) {
        let users = &mut self.word_users[cycle as usize][signal];
        let before = std::mem::replace(users, users.wrapping_add_signed(sign as i16));
        self.cycles[cycle as usize].words += i32::from(*users > 0) - i32::from(before > 0);
    }

    /// For each cycle from the last, the values that are carried into it, and how many it has room for.
    /// A word for which a cycle has no field extractor left is taken earlier, and carried.
    fn carried(&self) -> impl Iterator<Item = (i32, i32)> + use<'_> {
        let (mut results, mut early_words) = (0, 0);
        self.cycles.iter().rev().map(move |cycle| {
            results += cycle.results_change;
            early_words = (early_words + cycle.words - cycle.fields).max(0);
            (results + early_words, cycle.carriers)
        })
    }

    /// The values that find no room, over all cycles, and the cost of all values.
    pub fn congestion(&self) -> (i32, f32) {
        let (mut excess, mut cost, mut squares, mut room) = (0, 0.0, 0, 1);
        for ((values, carriers), cycle) in self.carried().zip(self.cycles.iter().rev()) {
            if values > carriers {
                excess += values - carriers;
                cost += cycle.weight * (values - carriers) as f32;
            }
            squares += values * values;
            room = carriers.max(room);
        }
        (excess, cost + CARRY_WEIGHT * squares as f32 / room as f32)
    }

    /// `adjusted` takes a cycle's weight, and whether the cycle is congested.
    pub fn adjust_weights(&mut self, adjusted: impl Fn(f32, bool) -> f32) {
        for (is_congested, cycle) in self.congested_cycles().into_iter().zip(&mut self.cycles) {
            cycle.weight = adjusted(cycle.weight, is_congested);
        }
    }

    pub fn congested_cycles(&self) -> Vec<bool> {
        let mut all: Vec<bool> = self.carried().map(|(values, room)| values > room).collect();
        all.reverse();
        all
    }
}
