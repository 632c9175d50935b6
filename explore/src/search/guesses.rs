//! What the evaluations so far suggest of the other designs, whatever their parameters are called.

use crate::design::{Design, Fit, Verdict};
use crate::profile::Profile;
use kugel_compiler::CauseKind;

/// By how much evidence multiplies the odds that a program fits.
const UNLIKELY: f64 = 0.02;
const DOUBTFUL: f64 = 0.3;
const LIKELY: f64 = 20.0;

/// What a kind of cause finds short.
struct Resource {
    kind: CauseKind,
    /// More of another resource can make up for it.
    is_replaceable: bool,
    amount: fn(&Profile) -> f64,
}

const fn resource(kind: CauseKind, is_replaceable: bool, amount: fn(&Profile) -> f64) -> Resource {
    Resource { kind, is_replaceable, amount }
}

const RESOURCES: [Resource; 9] = [
    resource(CauseKind::Depth, false, |it| it.stages.into()),
    resource(CauseKind::Opcode, false, |it| it.opcodes.into()),
    resource(CauseKind::Prefix, false, |it| it.prefix_bytes.into()),
    resource(CauseKind::MemoryShape, false, |it| it.largest_memory_bits as f64),
    resource(CauseKind::Atomicity, false, |it| it.interval.into()),
    resource(CauseKind::Alus, true, |it| it.alus.into()),
    resource(CauseKind::Lanes, true, |it| {
        f64::from(it.registers + it.alus) / f64::from(it.stages.max(1))
    }),
    resource(CauseKind::Memories, true, |it| it.memories.into()),
    resource(CauseKind::Wiring, true, |it| it.fan_in.into()),
];

pub struct Guesses {
    /// By program and then by design: a factor for the odds that it fits.
    pub evidence: Vec<Vec<f64>>,
    pub areas: Vec<f64>,
    amounts: Vec<[f64; RESOURCES.len()]>,
    raw_areas: Vec<f64>,
    /// To the most similar costed design, whose error corrects this one's area.
    distances: Vec<f64>,
}

impl Guesses {
    pub fn new(designs: &[Design], program_count: usize) -> Self {
        let invalid = Profile::default();
        let profiles = designs.iter().map(|it| it.profile.as_ref().unwrap_or(&invalid));
        let areas: Vec<_> = profiles.clone().map(|it| it.guessed_area_mm2.max(1e-9)).collect();
        Self {
            evidence: vec![vec![1.0; designs.len()]; program_count],
            amounts: profiles.map(|profile| RESOURCES.map(|it| (it.amount)(profile))).collect(),
            raw_areas: areas.clone(),
            areas,
            distances: vec![f64::INFINITY; designs.len()],
        }
    }

    pub fn learn_fit(&mut self, design: usize, program: usize, fit: &Fit) {
        let own = self.amounts[design];
        let scarce = RESOURCES.iter().position(|it| Some(it.kind) == fit.cause());
        let growth = match (fit.need, fit.supply) {
            (Some(need), Some(supply @ 1..)) => f64::from(need) / f64::from(supply),
            _ => 1.0,
        };
        for (other, evidence) in self.amounts.iter().zip(&mut self.evidence[program]) {
            let pairs = || other.iter().zip(&own).enumerate();
            if fit.verdict == Verdict::Feasible {
                if pairs().all(|(_, (other, own))| other >= own) {
                    *evidence = LIKELY;
                }
                continue;
            }
            let is_short = |at: usize| other[at] <= own[at] || other[at] < own[at] * growth - 1e-9;
            let has_no_more = pairs().all(|(at, (other, own))| Some(at) == scarce || other <= own);
            let odds = match scarce {
                Some(at) if !is_short(at) => continue,
                Some(at) if !RESOURCES[at].is_replaceable => UNLIKELY,
                _ if has_no_more => UNLIKELY,
                Some(_) => DOUBTFUL,
                None => continue,
            };
            if *evidence < LIKELY || has_no_more {
                *evidence = evidence.min(odds);
            }
        }
    }

    pub fn learn_area(&mut self, design: usize, area: f64) {
        let apart = |a: f64, b: f64| (a - b).abs() / a.max(b).max(f64::MIN_POSITIVE);
        for other in 0..self.areas.len() {
            let amounts = self.amounts[other].iter().zip(&self.amounts[design]);
            let distance = amounts.map(|(a, b)| apart(*a, *b)).sum::<f64>()
                + apart(self.raw_areas[other], self.raw_areas[design]);
            if distance < self.distances[other] || other == design {
                self.distances[other] = distance;
                self.areas[other] = area * (self.raw_areas[other] / self.raw_areas[design]);
            }
        }
    }
}
