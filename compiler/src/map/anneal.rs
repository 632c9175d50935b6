//! Simulated annealing over the operations' starts, for pipelines too tight for the list scheduler.
//!
//! Every state keeps the dependencies and the memories' timing. Units and lanes may be overdrawn,
//! and the search ends when none is.

use super::cuts::Cuts;
use super::fetches::Fetches;
use super::problem::Problem;
use super::slots::{Link, Slots};
use super::windows::Windows;
use crate::dataflow::{ENTRY, OperationId};
use crate::deadline::has_passed;
use kugel_ir::hardware::Cycles;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::time::Instant;

/// In overdrawn lanes.
const TEMPERATURES: (f32, f32) = (0.8, 0.08);
const UNIT_WEIGHT: i32 = 2;
/// Favours short lives where nothing is overdrawn, which makes room for other moves.
const CARRY_WEIGHT: f32 = 0.05;
const COOLING_STEPS: u32 = 64;

struct Annealer<'a> {
    slots: &'a Slots,
    cuts: &'a Cuts,
    open: &'a Windows,
    fetches: &'a Fetches,
    links: Vec<Vec<&'a Link>>,
    starts: Vec<Cycles>,
    /// The starts that the move at hand has replaced.
    undo: Vec<(usize, Cycles)>,
    /// For each pool and cycle.
    free_units: Vec<Vec<i32>>,
    missing_units: i32,
    /// For each cycle, the results that are carried into it less those carried into the next.
    carried_steps: Vec<i32>,
    /// For each cycle, the operations that take each word of the packet, and how many words that is.
    word_users: Vec<(Vec<u32>, i32)>,
}

/// Windows of one cycle each, in which the counts of units and lanes suffice.
pub fn anneal(
    problem: &Problem,
    cuts: &Cuts,
    fetches: &Fetches,
    moves: u64,
    deadline: Instant,
) -> Option<Windows> {
    let mut this = Annealer::new(&problem.slots, cuts, problem.windows.as_ref()?, fetches);
    let (mut rng, (hot, cold)) = (ChaCha8Rng::seed_from_u64(moves), TEMPERATURES);
    let mut energy = f32::INFINITY;
    for step in (0..COOLING_STEPS).take_while(|_| !has_passed(deadline)) {
        let temperature = hot * (cold / hot).powf(step as f32 / COOLING_STEPS as f32);
        for _ in 0..moves / u64::from(COOLING_STEPS) {
            if this.make_move(&mut rng) {
                let (overdraft, carried) = this.cost();
                if overdraft == 0 {
                    let (earliest, latest) = (this.starts.clone(), this.starts);
                    return Some(Windows { earliest, latest, ready: this.open.ready.clone() });
                }
                let after = overdraft as f32 + CARRY_WEIGHT * carried as f32;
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
    fn new(slots: &'a Slots, cuts: &'a Cuts, open: &'a Windows, fetches: &'a Fetches) -> Self {
        let (cycles, count) = (cuts.carriers.len(), open.latest.len());
        let mut this = Self {
            slots,
            cuts,
            open,
            fetches,
            links: vec![Vec::new(); count],
            starts: open.latest.clone(),
            undo: Vec::new(),
            free_units: vec![vec![0; cycles]; slots.pools.len()],
            missing_units: 0,
            carried_steps: vec![0; cycles],
            word_users: vec![(vec![0; fetches.word_count], 0); cycles],
        };
        for (free, pool) in this.free_units.iter_mut().zip(&slots.pools) {
            pool.slots.iter().for_each(|slot| free[slot.start as usize] += slot.count as i32);
        }
        for link in &slots.links {
            this.links[link.read.index()].push(link);
            this.links[link.write.index()].push(link);
        }
        for index in 0..count {
            this.count_run(index, 1);
            this.count_result(index, 1);
        }
        this
    }

    /// Moves one operation, and with it all that must give way.
    fn make_move(&mut self, rng: &mut ChaCha8Rng) -> bool {
        let index = rng.random_range(0..self.starts.len());
        let reach = if rng.random_ratio(1, 4) { 8 } else { 1 };
        let (start, distance) = (self.starts[index], rng.random_range(1..=reach));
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
        let (start, ready) = self.slots.pool(OperationId::new(index)).first_from(from)?;
        self.replace(index, start)?;
        self.slots.consumers[index].iter().try_for_each(|it| self.delay(it.index(), ready))?;
        for at in 0..self.links[index].len() {
            let link = self.links[index][at];
            let (read, write) = (link.read.index(), link.write.index());
            let now = (self.starts[read], self.starts[write]);
            let next = link.starts.iter().find(|it| it.0 >= now.0 && it.1 >= now.1)?;
            self.delay(read, next.0)?;
            self.delay(write, next.1)?;
        }
        Some(())
    }

    fn advance(&mut self, index: usize, until: Cycles, needed: Cycles) -> Option<()> {
        let pool = self.slots.pool(OperationId::new(index));
        let start = pool.last_until(until, needed)?;
        if self.starts[index] <= start {
            return Some(());
        }
        self.replace(index, start)?;
        let mut producers = self.slots.producers[index].iter();
        producers.try_for_each(|it| self.advance(it.index(), Cycles::MAX, start))?;
        for at in 0..self.links[index].len() {
            let link = self.links[index][at];
            let (read, write) = (link.read.index(), link.write.index());
            let now = (self.starts[read], self.starts[write]);
            let next = link.starts.iter().rfind(|it| it.0 <= now.0 && it.1 <= now.1)?;
            self.advance(write, next.1, Cycles::MAX)?;
            self.advance(read, next.0, Cycles::MAX)?;
        }
        Some(())
    }

    fn replace(&mut self, index: usize, start: Cycles) -> Option<()> {
        (self.open.earliest[index]..=self.open.latest[index]).contains(&start).then(|| {
            self.undo.push((index, self.starts[index]));
            self.set(index, start);
        })
    }

    fn set(&mut self, index: usize, start: Cycles) {
        for (sign, start) in [(-1, self.starts[index]), (1, start)] {
            self.starts[index] = start;
            self.count_run(index, sign);
            self.count_result(index, sign);
            self.slots.producers[index].iter().for_each(|it| self.count_result(it.index(), sign));
        }
    }

    /// Adds an operation's unit and packet words to the counts, or takes them off.
    fn count_run(&mut self, index: usize, sign: i32) {
        let cycle = self.starts[index] as usize;
        let free = &mut self.free_units[self.slots.pool_of[index]][cycle];
        self.missing_units += (sign - *free).max(0) - (-*free).max(0);
        *free -= sign;
        let (users, words) = &mut self.word_users[cycle];
        for &word in &self.fetches.words[index] {
            let before = users[word];
            users[word] = before.wrapping_add_signed(sign);
            *words += i32::from(users[word] > 0) - i32::from(before > 0);
        }
    }

    fn count_result(&mut self, index: usize, sign: i32) {
        let last_use = self.slots.consumers[index].iter().map(|it| self.starts[it.index()]).max();
        // A read's first cycle is in the memory's own register.
        let is_read = self.links[index].first().is_some_and(|link| link.read.index() == index);
        let made = self.starts[index] + Cycles::from(is_read);
        if let Some(last_use) = last_use.filter(|&it| it > made && index != ENTRY.index()) {
            self.carried_steps[last_use as usize] += sign;
            self.carried_steps[made as usize] -= sign;
        }
    }

    /// What is overdrawn, and the values that are carried, over all cycles.
    fn cost(&self) -> (i32, i32) {
        let (mut overdraft, mut total) = (UNIT_WEIGHT * self.missing_units, 0);
        let (mut results, mut early_words) = (0, 0);
        for cycle in (0..self.carried_steps.len()).rev() {
            results += self.carried_steps[cycle];
            early_words += self.word_users[cycle].1 - self.cuts.fields[cycle] as i32;
            early_words = early_words.max(0);
            overdraft += (results + early_words - self.cuts.carriers[cycle] as i32).max(0);
            total += results + early_words;
        }
        (overdraft, total)
    }
}
