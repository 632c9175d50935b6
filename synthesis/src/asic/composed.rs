//! Synthesis of each distinct module once.

use super::{AsicFlow, Recipe, Script, better, misses_target, opensta};
use crate::CostError;
use crate::compose::{Composition, Path, Share};
use crate::partition::Partition;
use crate::report::{AsicCost, Method, StageArea};
use crate::runner::{Progress, Reporter, in_parallel};
use kugel_ir::hardware::{Architecture, Cycles};
use kugel_rtlgen::netlist::{Netlist, Purpose};
use std::collections::BTreeMap;

const NO_STAGE: &str = "shared";

impl AsicFlow {
    pub(super) fn composed(
        &self,
        architecture: &Architecture,
        netlist: &Netlist,
        report: Reporter,
    ) -> Result<AsicCost, CostError> {
        let partition = Partition::of(netlist);
        let (mut scripts, mut best) = (vec![self.options.script; partition.modules.len()], None);
        let mut is_interconnect = vec![true; scripts.len()];
        for block in &partition.blocks {
            is_interconnect[block.module] &= block.owner.purpose == Purpose::Interconnect;
        }
        // A large design takes so long to time that each round mends all the paths that it can.
        let wanted_ns =
            self.options.clock_mhz.filter(|_| netlist.is_large).map(|it| 1e3 / it as f32);
        loop {
            let recipe =
                |at: usize| Recipe::block(scripts[at], is_interconnect[at], netlist.is_large);
            let synthesize = |at: usize| self.module(&partition.modules[at], recipe(at));
            let modules = in_parallel(&partition.modules, self.runner.threads, report, synthesize)?;
            report(Progress::Timing);
            let composition = Composition::new(&self.technology.library, &partition, &modules);
            let (path, also_late) = composition.critical_path(wanted_ns);
            let mut cost = self.measure(architecture, &composition, &path)?;
            (cost.distinct_modules, cost.instances) = (modules.len(), partition.blocks.len());
            let is_uniform = scripts.iter().all(|&script| script == scripts[0]);
            cost.script = if is_uniform { scripts[0].name() } else { "mixed" }.to_owned();

            let cost = better(best, cost);
            if !misses_target(&cost) || path.modules.iter().all(|&at| scripts[at] == Script::Fast) {
                return Ok(cost);
            }
            path.modules.iter().chain(&also_late).for_each(|&at| scripts[at] = Script::Fast);
            best = Some(cost);
        }
    }

    fn measure(
        &self,
        architecture: &Architecture,
        composition: &Composition,
        path: &Path,
    ) -> Result<AsicCost, CostError> {
        let Self { runner, technology, .. } = self;
        let period_ns = if self.options.method == Method::Expanded {
            let (netlist, code) = composition.expand();
            opensta::worst_of_design(runner, technology, &netlist, &code)?.period_ns()
        } else {
            let (netlist, constraints) = path.isolate(&technology.library);
            opensta::delay_ns(runner, technology, &netlist, &constraints)? / f64::from(path.cycles)
        };
        let (inventory, tree_area, shares) = composition.inventory();
        let mut cost = self.result(architecture, &inventory, period_ns, path.points.clone());
        cost.buffer_tree_area_mm2 = tree_area / 1e6;
        for share in &shares {
            *cost.area_by_kind_mm2.entry(share.purpose.into()).or_default() += share.area / 1e6;
        }
        cost.area_by_stage = by_stage(&shares);
        Ok(cost)
    }
}

/// In the order in which a packet meets them.
fn by_stage(shares: &[Share]) -> Vec<StageArea> {
    let mut stages = BTreeMap::<&str, (Cycles, f64)>::new();
    for Share { owner, area, .. } in shares {
        let name = owner.and_then(|owner| owner.stage.as_deref()).unwrap_or(NO_STAGE);
        let (first, sum) = stages.entry(name).or_insert((Cycles::MAX, 0.0));
        *first = owner.and_then(|owner| owner.cycle).map_or(*first, |cycle| cycle.min(*first));
        *sum += area / 1e6;
    }
    let mut stages: Vec<_> = stages.into_iter().collect();
    stages.sort_by_key(|&(name, (first, _))| (name == NO_STAGE, first));
    let row = |(stage, (_, area_mm2)): (&str, _)| StageArea { stage: stage.to_owned(), area_mm2 };
    stages.into_iter().map(row).collect()
}
