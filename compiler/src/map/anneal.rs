//! Simulated annealing over the operations' starts, for pipelines too tight for the list scheduler.
//!
//! Every move keeps the dependencies and the memories' timing. Units and lanes may be overused, and
//! the search ends when no such congestion is left.

use super::capacities::Capacities;
use super::packet_fields::PacketFields;
use super::problem::Problem;
use super::timing::{Recurrence, TimingGraph};
use super::windows::Windows;
use crate::dataflow::{ENTRY, OperationId};
use crate::deadline::has_passed;
use kugel_ir::hardware::Cycles;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::time::Instant;

/// The first and the last, in overused lanes.
const TEMPERATURES: (f32, f32) = (0.8, 0.08);
const UNIT_WEIGHT: i32 = 2;
/// Favours short live ranges where there is no congestion, which makes room for other moves.
const CARRY_WEIGHT: f32 = 0.05;
const COOLING_ROUNDS: u32 = 64;

struct Annealer<'a> {
    timing: &'a TimingGraph,
    capacities: &'a Capacities,
    windows: &'a Windows,
    fields: &'a PacketFields,
    recurrences: Vec<Vec<&'a Recurrence>>,
    starts: Vec<Cycles>,
    /// The starts that the current move has replaced.
    undo: Vec<(usize, Cycles)>,
    /// For each pool and cycle.
    free_units: Vec<Vec<i32>>,
    missing_units: i32,
    /// For each cycle, the results that are carried into it less those carried into the next.
    carried_changes: Vec<i32>,
    /// For each cycle, the operations that take each word of the packet, and how many words that is.
    word_users: Vec<(Vec<u32>, i32)>,
}

/// Windows of one cycle each, in which the counts of units and lanes suffice.
pub fn anneal(
    problem: &Problem,
    capacities: &Capacities,
    fields: &PacketFields,
    moves: u64,
    deadline: Instant,
) -> Option<Windows> {
    let mut this = Annealer::new(&problem.timing, capacities, problem.windows.as_ref()?, fields);
    let (mut rng, (hot, cold)) = (ChaCha8Rng::seed_from_u64(moves), TEMPERATURES);
    let mut energy = f32::INFINITY;
    for round in (0..COOLING_ROUNDS).take_while(|_| !has_passed(deadline)) {
        let temperature = hot * (cold / hot).powf(round as f32 / COOLING_ROUNDS as f32);
        for _ in 0..moves / u64::from(COOLING_ROUNDS) {
            if this.make_move(&mut rng) {
                let (congestion, carried) = this.cost();
                if congestion == 0 {
                    let (earliest, latest) = (this.starts.clone(), this.starts);
                    return Some(Windows { earliest, latest, ready: this.windows.ready.clone() });
                }
                let after = congestion as f32 + CARRY_WEIGHT * carried as f32;
                if after <= energy || rng.random::<f32>() < ((energy - after) / temperature).exp() {
                    energy = after;
                    this.undo.clear();
                }
            }
            while let Some((index, start)) = this.undo.pop() {
                this.set(index, start);
            }
        }
    }
    None
}

impl<'a> Annealer<'a> {
    fn new(
        timing: &'a TimingGraph,
        capacities: &'a Capacities,
        windows: &'a Windows,
        fields: &'a PacketFields,
    ) -> Self {
        let (cycles, count) = (capacities.carriers.len(), windows.latest.len());
        let mut this = Self {
            timing,
            capacities,
            windows,
            fields,
            recurrences: vec![Vec::new(); count],
            starts: windows.latest.clone(),
            undo: Vec::new(),
            free_units: vec![vec![0; cycles]; timing.pools.len()],
            missing_units: 0,
            carried_changes: vec![0; cycles],
            word_users: vec![(vec![0; fields.word_count], 0); cycles],
        };
        for (free, pool) in this.free_units.iter_mut().zip(&timing.pools) {
            pool.slots.iter().for_each(|slot| free[slot.start as usize] += slot.count as i32);
        }
        for recurrence in &timing.recurrences {
            this.recurrences[recurrence.read.index()].push(recurrence);
            this.recurrences[recurrence.write.index()].push(recurrence);
        }
        for index in 0..count {
            this.count_placement(index, 1);
            this.count_result(index, 1);
        }
        this
    }

    /// Moves one operation, and all that its dependencies drag along.
    fn make_move(&mut self, rng: &mut ChaCha8Rng) -> bool {
        let index = rng.random_range(0..self.starts.len());
        let range = if rng.random_ratio(1, 4) { 8 } else { 1 };
        let (start, distance) = (self.starts[index], rng.random_range(1..=range));
        if rng.random() {
            self.delay(index, start + distance).is_some()
        } else {
            let earlier = start.checked_sub(distance);
            earlier.and_then(|start| self.advance(index, start, Cycles::MAX)).is_some()
        }
    }

    fn delay(&mut self, index: usize, from: Cycles) -> Option<()> {
        if self.starts[index] >= from {
            return Some(());
        }
        let (start, ready) = self.timing.pool(OperationId::new(index)).first_from(from)?;
        self.replace(index, start)?;
        self.timing.consumers[index].iter().try_for_each(|it| self.delay(it.index(), ready))?;
        for at in 0..self.recurrences[index].len() {
            let recurrence = self.recurrences[index][at];
            let (read, write) = (recurrence.read.index(), recurrence.write.index());
            let now = (self.starts[read], self.starts[write]);
            let next = recurrence.starts.iter().find(|it| it.0 >= now.0 && it.1 >= now.1)?;
            self.delay(read, next.0)?;
            self.delay(write, next.1)?;
        }
        Some(())
    }

    fn advance(&mut self, index: usize, until: Cycles, needed: Cycles) -> Option<()> {
        let pool = self.timing.pool(OperationId::new(index));
        let start = pool.last_until(until, needed)?;
        if self.starts[index] <= start {
            return Some(());
        }
        self.replace(index, start)?;
        let mut producers = self.timing.producers[index].iter();
        producers.try_for_each(|it| self.advance(it.index(), Cycles::MAX, start))?;
        for at in 0..self.recurrences[index].len() {
            let recurrence = self.recurrences[index][at];
            let (read, write) = (recurrence.read.index(), recurrence.write.index());
            let now = (self.starts[read], self.starts[write]);
            let next = recurrence.starts.iter().rfind(|it| it.0 <= now.0 && it.1 <= now.1)?;
            self.advance(write, next.1, Cycles::MAX)?;
            self.advance(read, next.0, Cycles::MAX)?;
        }
        Some(())
    }

    fn replace(&mut self, index: usize, start: Cycles) -> Option<()> {
        (self.windows.earliest[index]..=self.windows.latest[index]).contains(&start).then(|| {
            self.undo.push((index, self.starts[index]));
            self.set(index, start);
        })
    }

    fn set(&mut self, index: usize, start: Cycles) {
        for (sign, start) in [(-1, self.starts[index]), (1, start)] {
            self.starts[index] = start;
            self.count_placement(index, sign);
            self.count_result(index, sign);
            self.timing.producers[index].iter().for_each(|it| self.count_result(it.index(), sign));
        }
    }

    /// Adds an operation's unit and packet words to the counts, or takes them off.
    fn count_placement(&mut self, index: usize, sign: i32) {
        let cycle = self.starts[index] as usize;
        let free = &mut self.free_units[self.timing.pool_of[index]][cycle];
        self.missing_units += (sign - *free).max(0) - (-*free).max(0);
        *free -= sign;
        let (users, words) = &mut self.word_users[cycle];
        for &word in &self.fields.words[index] {
            let before = users[word];
            users[word] = before.wrapping_add_signed(sign);
            *words += i32::from(users[word] > 0) - i32::from(before > 0);
        }
    }

    fn count_result(&mut self, index: usize, sign: i32) {
        let last_use = self.timing.consumers[index].iter().map(|it| self.starts[it.index()]).max();
        // A read's first cycle is in the memory's own register.
        let is_read = self.recurrences[index]
            .first()
            .is_some_and(|recurrence| recurrence.read.index() == index);
        let made = self.starts[index] + Cycles::from(is_read);
        if let Some(last_use) = last_use.filter(|&it| it > made && index != ENTRY.index()) {
            self.carried_changes[last_use as usize] += sign;
            self.carried_changes[made as usize] -= sign;
        }
    }

    /// The congestion, and the number of values that are carried, over all cycles.
    fn cost(&self) -> (i32, i32) {
        let (mut congestion, mut total) = (UNIT_WEIGHT * self.missing_units, 0);
        let (mut results, mut early_words) = (0, 0);
        for cycle in (0..self.carried_changes.len()).rev() {
            results += self.carried_changes[cycle];
            early_words += self.word_users[cycle].1 - self.capacities.fields[cycle] as i32;
            early_words = early_words.max(0);
            congestion += (results + early_words - self.capacities.carriers[cycle] as i32).max(0);
            total += results + early_words;
        }
        (congestion, total)
    }
}
