//! Chooses the next evaluation: the one that is expected to rule out the most designs.
//!
//! A refusal rules out all designs below, so the best one to compile is the largest that will
//! still be refused. Too great an area rules out all above, so the best one to cost is the least
//! that will be too large.

use super::guesses::Guesses;
use crate::design::Design;
use crate::findings::{Knowledge, Prospect};
use crate::space::Space;

/// What it is worth to rule out a design that looks dearer than one that fits. Others count 1.
const DEARER: f64 = 0.05;
/// The share by which a guessed area is typically off.
const AREA_ERROR: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evaluation {
    Compile { design: usize, program: usize },
    Cost(usize),
    Simulate(usize),
}

pub struct Steering<'a> {
    space: &'a Space,
    guesses: Guesses,
}

/// The state of the search before one evaluation.
struct Survey<'a> {
    space: &'a Space,
    guesses: &'a Guesses,
    designs: &'a [Design],
    knowledge: Knowledge,
    /// By rising guessed area.
    order: Vec<usize>,
    /// The least area that a design which fits seems to have.
    to_beat: f64,
}

impl<'a> Steering<'a> {
    pub fn new(space: &'a Space, designs: &[Design]) -> Self {
        Self { space, guesses: Guesses::new(designs, space.programs.len()) }
    }

    /// Takes an evaluation that has been done.
    pub fn learn(&mut self, evaluation: Evaluation, designs: &[Design]) {
        match evaluation {
            Evaluation::Compile { design, program } => {
                let fit = designs[design].fits[program].iter();
                fit.for_each(|fit| self.guesses.learn_fit(design, program, fit));
            }
            Evaluation::Cost(design) => {
                designs[design]
                    .area()
                    .into_iter()
                    .for_each(|it| self.guesses.learn_area(design, it));
            }
            Evaluation::Simulate(_) => {}
        }
    }

    /// `None` once nothing more can be settled. `left` is what remains of the budget.
    pub fn next_evaluation(&self, designs: &[Design], left: usize) -> Option<Evaluation> {
        let (space, guesses) = (self.space, &self.guesses);
        let (knowledge, areas) = (Knowledge::of(space, designs), &guesses.areas);
        let simulations = usize::from(space.experiment.is_some());
        let last_evaluation =
            knowledge.best.filter(|&it| simulations > 0 && designs[it].simulated.is_none());
        if left == 1 && last_evaluation.is_some() {
            return last_evaluation.map(Evaluation::Simulate);
        }
        let mut order: Vec<_> = (0..designs.len()).collect();
        order.sort_by(|&a, &b| areas[a].total_cmp(&areas[b]));
        let is_open = |design: usize| knowledge.prospects[design] == Prospect::Open;
        let fits_all = |design: usize| knowledge.fits.iter().all(|it| it[design] == Some(true));
        let mut fitting = order.iter().copied().filter(|&it| is_open(it) && fits_all(it));
        let favourite = fitting
            .clone()
            .next()
            .filter(|&it| knowledge.best.is_none() || areas[it] < knowledge.ceiling);

        // Costing is dear, so it waits while a lesser design may fit too, if the budget allows.
        let open = (0..designs.len()).map(|it| u32::from(is_open(it))).collect();
        let open_below = space.join_below(open, |a, b| a + b);
        let ripe = fitting.find(|&it| open_below[it] == 1);
        let evaluations_for = |design: &Design| {
            let missing = design.fits.iter().filter(|fit| fit.is_none()).count();
            missing + usize::from(design.cost.is_none()) + simulations
        };
        let finish = |design: usize| match designs[design].fits.iter().position(Option::is_none) {
            Some(program) => Evaluation::Compile { design, program },
            None if designs[design].cost.is_none() => Evaluation::Cost(design),
            None => Evaluation::Simulate(design),
        };
        if let Some(due) =
            favourite.filter(|&it| ripe == favourite || left <= evaluations_for(&designs[it]))
        {
            return Some(finish(due));
        }
        let to_beat = favourite.map_or(knowledge.ceiling, |it| areas[it]);
        let survey = Survey { space, guesses, designs, knowledge, order, to_beat };
        let tries = [survey.best_compilation(), survey.best_costing()].into_iter().flatten();
        let best_try = tries.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, evaluation)| evaluation);
        best_try.or(ripe.map(finish)).or(last_evaluation.map(Evaluation::Simulate))
    }
}

impl Survey<'_> {
    fn worth(&self, design: usize) -> f64 {
        match self.knowledge.prospects[design] {
            Prospect::Settled => 0.0,
            _ if self.guesses.areas[design] < self.to_beat => 1.0,
            _ => DEARER,
        }
    }

    /// With its expected worth.
    fn best_compilation(&self) -> Option<(f64, Evaluation)> {
        let (all, fits) = (0..self.designs.len(), &self.knowledge.fits);
        let is_open = |design: usize| self.knowledge.prospects[design] == Prospect::Open;
        let worth = |design: usize| if is_open(design) { self.worth(design) } else { 0.0 };
        // What a design gains if it runs every program.
        let mut gains = self.space.join_above(all.clone().map(worth).collect(), sum);
        let mut dearer = 0.0;
        for &design in self.order.iter().rev().filter(|&&it| self.guesses.areas[it] < self.to_beat)
        {
            dearer += worth(design);
            gains[design] = gains[design].max(dearer);
        }
        let chances: Vec<_> = (0..fits.len()).map(|program| self.chances(program)).collect();
        let mut best = None;
        for (program, own_fits) in fits.iter().enumerate() {
            let at_stake =
                all.clone().map(|it| if own_fits[it].is_none() { worth(it) } else { 0.0 });
            let at_stake = self.space.join_below(at_stake.collect(), sum);
            for &design in
                self.order.iter().filter(|&&it| own_fits[it].is_none() && at_stake[it] > 0.0)
            {
                let Design { profile: Ok(_), fits: tried, .. } = &self.designs[design] else {
                    continue;
                };
                let unproved = fits.iter().filter(|it| it[design].is_none()).count();
                let runs_all: f64 = chances.iter().map(|it| it[design]).product();
                let gain = if is_open(design) { gains[design] } else { 0.0 };
                let score = (1.0 - chances[program][design]) * at_stake[design]
                    + runs_all * gain / unproved as f64;
                if tried[program].is_none() && best.is_none_or(|(most, _)| score > most) {
                    best = Some((score, Evaluation::Compile { design, program }));
                }
            }
        }
        best
    }

    /// Of a design that will probably be too large, whether or not it fits.
    fn best_costing(&self) -> Option<(f64, Evaluation)> {
        let (designs, ceiling) = (self.designs, self.knowledge.ceiling);
        let worths = (0..designs.len()).map(|design| self.worth(design)).collect();
        let above = self.space.join_above(worths, sum);
        let exceeds = |area: f64| 1.0 / (1.0 + ((1.0 - area / ceiling) / AREA_ERROR).exp());
        let score = |design: usize| {
            let (area, own) = (self.guesses.areas[design], self.worth(design));
            let bounds_others = exceeds(area * (1.0 - self.space.area_slack));
            let score = exceeds(area) * own + bounds_others * (above[design] - own);
            let is_untried = designs[design].profile.is_ok() && designs[design].cost.is_none();
            (is_untried && area >= ceiling && above[design] > 0.0)
                .then_some((score, Evaluation::Cost(design)))
        };
        self.order.iter().copied().filter_map(score).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// That the program fits each design. The more designs in doubt lie below one, and the fewer
    /// above it, the likelier it is to be past the boundary.
    fn chances(&self, program: usize) -> Vec<f64> {
        let (fits, evidence) = (&self.knowledge.fits[program], &self.guesses.evidence[program]);
        let in_doubt = |weight: fn(f64) -> f64| {
            let each = fits.iter().zip(evidence);
            each.map(|(fit, &odds)| if fit.is_none() { weight(odds) } else { 0.0 }).collect()
        };
        let below = self.space.join_below(in_doubt(|odds| odds.min(1.0)), sum);
        let above = self.space.join_above(in_doubt(|odds| odds.recip().min(1.0)), sum);
        let chance = |design: usize| match fits[design] {
            Some(fits) => f64::from(u8::from(fits)),
            None => below[design] / (below[design] + above[design]),
        };
        (0..fits.len()).map(chance).collect()
    }
}

fn sum(a: f64, b: f64) -> f64 {
    a + b
}
