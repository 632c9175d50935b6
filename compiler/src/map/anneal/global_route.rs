//! Routes whole words by negotiated congestion, as PathFinder does. A site may be overused at first,
//! and costs more for as long as it is.

use super::Design;
use super::placement::Placement;
use crate::fabric::{FeedersId, PACKET, SiteId};
use kugel_ir::hardware::Cycles;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Costs are in hundredths of a lane for one cycle.
const LANE_COST: u32 = 100;
/// An ALU that routes a value through is lost to the operations that may move there.
const UNIT_COST: u32 = 120;
const FIELD_COST: u32 = 50;
/// More than a lane costs, so that the search heads for the source before it looks round.
const ESTIMATE_PER_CYCLE: u32 = 130;
/// What an overused site's cost grows by in each round.
const HISTORY_COST: u32 = 40;
const MOST_HISTORY_COST: u32 = 10_000;
/// In quarters: by how much of its cost a site is dearer for each signal too many, at first and at most.
const CONGESTION_FACTORS: (u32, u32) = (2, 24);
const UNROUTED_COST: i64 = 1_000_000;

/// The sites that hold one signal.
#[derive(Clone, Default)]
pub struct Tree {
    pub sites: Vec<SiteId>,
    /// The connections for which no site on the way is wide enough.
    unrouted: u32,
}

/// The cheapest known way from a sink back to a set of feeders.
#[derive(Clone, Copy)]
struct Label {
    search: u32,
    cost: u32,
    /// The site that the set feeds, and the set that this site is in.
    next: Option<(SiteId, FeedersId)>,
}

pub struct GlobalRouter<'a> {
    design: Design<'a>,
    pub trees: Vec<Tree>,
    /// For each site, its ports less its signals.
    spare: Vec<i32>,
    /// For each site, with what its history has added.
    costs: Vec<u32>,
    congestion_factor: u32,
    /// The signals too many over all sites, and the connections without a route.
    pub faults: u32,
    is_on_tree: Vec<bool>,
    labels: Vec<Label>,
    searches: u32,
    queue: BinaryHeap<Reverse<(u32, u32, FeedersId)>>,
    /// The sites that were looked at, as a measure of time.
    pub steps: u64,
}

impl<'a> GlobalRouter<'a> {
    pub fn new(design: Design<'a>, placement: &Placement) -> Self {
        let interconnect = design.interconnect;
        let costs = interconnect.sites.iter().map(|site| match site.cycles.1 - site.cycles.0 {
            _ if interconnect.is_field(site) => FIELD_COST,
            cycles => cycles.max(1) * if site.is_unit { UNIT_COST } else { LANE_COST },
        });
        let mut this = Self {
            design,
            trees: vec![Tree::default(); design.netlist.signals.len()],
            spare: interconnect.sites.iter().map(|site| site.ports.len() as i32).collect(),
            costs: costs.collect(),
            congestion_factor: CONGESTION_FACTORS.0,
            faults: 0,
            is_on_tree: vec![false; interconnect.sites.len()],
            labels: vec![Label { search: 0, cost: 0, next: None }; interconnect.feeders.len()],
            searches: 0,
            queue: BinaryHeap::new(),
            steps: 0,
        };
        this.route_all(&Vec::from_iter(0..this.trees.len()), placement);
        this
    }

    /// The signals that have an overused site, or lack a route.
    pub fn congested(&self) -> Vec<usize> {
        let is_congested = |tree: &Tree| {
            tree.unrouted > 0 || tree.sites.iter().any(|site| self.spare[site.index()] < 0)
        };
        (0..self.trees.len()).filter(|&signal| is_congested(&self.trees[signal])).collect()
    }

    /// Makes the overused sites dearer, and routes their signals again.
    pub fn negotiate(&mut self, placement: &Placement) {
        for (cost, _) in self.costs.iter_mut().zip(&self.spare).filter(|(_, spare)| **spare < 0) {
            *cost = (*cost + HISTORY_COST).min(MOST_HISTORY_COST);
        }
        self.congestion_factor = (self.congestion_factor + 1).min(CONGESTION_FACTORS.1);
        self.steps += self.costs.len() as u64;
        for signal in self.congested() {
            self.rip_up(signal);
            self.route_all(&[signal], placement);
        }
    }

    /// Routes signals again, and keeps the new routes if `accepts` the rise in cost, in lanes.
    pub fn try_rerouting(
        &mut self,
        signals: &[usize],
        placement: &Placement,
        accepts: impl FnOnce(f32) -> bool,
    ) -> bool {
        let old: Vec<(i64, Tree)> = signals.iter().map(|&it| self.rip_up(it)).collect();
        let rise = self.route_all(signals, placement) - old.iter().map(|it| it.0).sum::<i64>();
        let is_accepted = accepts(rise as f32 / LANE_COST as f32);
        if !is_accepted {
            for (&signal, (_, tree)) in signals.iter().zip(old) {
                self.rip_up(signal);
                tree.sites.iter().for_each(|&site| _ = self.take(site));
                self.faults += tree.unrouted;
                self.trees[signal] = tree;
            }
        }
        is_accepted
    }

    #[inline]
    fn price(&self, site: SiteId) -> u32 {
        let excess = (1 - self.spare[site.index()]).max(0) as u32;
        self.costs[site.index()] * (4 + self.congestion_factor * excess.min(8)) / 4
    }

    fn take(&mut self, site: SiteId) -> i64 {
        let price = self.price(site);
        self.spare[site.index()] -= 1;
        self.faults += u32::from(self.spare[site.index()] < 0);
        price.into()
    }

    /// The signal's tree, and what it cost.
    fn rip_up(&mut self, signal: usize) -> (i64, Tree) {
        let tree = std::mem::take(&mut self.trees[signal]);
        let mut cost = i64::from(tree.unrouted) * UNROUTED_COST;
        self.faults -= tree.unrouted;
        for &site in &tree.sites {
            self.faults -= u32::from(self.spare[site.index()] < 0);
            self.spare[site.index()] += 1;
            cost += i64::from(self.price(site));
        }
        (cost, tree)
    }

    /// The sources come first, since they have no choice.
    fn route_all(&mut self, signals: &[usize], placement: &Placement) -> i64 {
        let mut cost = 0;
        for &signal in signals {
            let source = placement.source(signal);
            if source != PACKET {
                cost += self.take(source);
                self.trees[signal].sites.push(source);
            }
        }
        cost + signals.iter().map(|&signal| self.route(signal, placement)).sum::<i64>()
    }

    fn route(&mut self, signal: usize, placement: &Placement) -> i64 {
        let Design { netlist, interconnect, .. } = self.design;
        let source = placement.source(signal);
        let timed = |&at: &usize| {
            let connection = &netlist.connections[at];
            (placement.start(connection.consumer), placement.sink(at).1, connection.width)
        };
        let mut sinks: Vec<(Cycles, FeedersId, u32)> =
            netlist.signals[signal].connections.iter().map(timed).collect();
        sinks.sort_unstable();
        let (mut tree, mut cost) = (std::mem::take(&mut self.trees[signal]), 0);
        let mut reached =
            if source == PACKET { Cycles::MAX } else { interconnect[source].cycles.1 };
        self.is_on_tree[source.index()] = true;
        for (cycle, sink, width) in sinks {
            let Some(mut set) = self.search(sink, source, width, reached) else {
                (tree.unrouted, self.faults) = (tree.unrouted + 1, self.faults + 1);
                cost += UNROUTED_COST;
                continue;
            };
            while let Some((site, next)) = self.labels[set.index()].next {
                cost += self.take(site);
                self.is_on_tree[site.index()] = true;
                tree.sites.push(site);
                set = next;
            }
            reached = reached.max(cycle);
        }
        tree.sites.iter().chain([&source]).for_each(|site| self.is_on_tree[site.index()] = false);
        self.trees[signal] = tree;
        cost
    }

    /// Searches back from a sink for feeders that are on the tree, which has got to the cycle `reached`.
    fn search(
        &mut self,
        sink: FeedersId,
        source: SiteId,
        width: u32,
        reached: Cycles,
    ) -> Option<FeedersId> {
        let interconnect = self.design.interconnect;
        self.searches += 1;
        self.labels[sink.index()] = Label { search: self.searches, cost: 0, next: None };
        self.queue.clear();
        self.queue.push(Reverse((0, 0, sink)));
        while let Some(Reverse((_, cost, set))) = self.queue.pop() {
            let sites = &interconnect[set].sites;
            if cost > self.labels[set.index()].cost {
                continue;
            }
            self.steps += sites.len() as u64;
            if sites
                .iter()
                .any(|&site| self.is_on_tree[site.index()] && interconnect[site].width >= width)
            {
                return Some(set);
            }
            for &site in sites.iter().filter(|&&site| interconnect[site].width >= width) {
                let Some(upstream) = interconnect[site].feeders else { continue };
                let (cost, label) = (cost + self.price(site), &mut self.labels[upstream.index()]);
                if (label.search != self.searches || cost < label.cost)
                    && interconnect.reaches(source, upstream)
                {
                    *label = Label { search: self.searches, cost, next: Some((site, set)) };
                    let estimate =
                        ESTIMATE_PER_CYCLE * interconnect[upstream].cycle.saturating_sub(reached);
                    self.queue.push(Reverse((cost + estimate, cost, upstream)));
                }
            }
        }
        None
    }
}
