//! One run: it cools a placement, and then routes it.

use super::Design;
use super::global_route::GlobalRouter;
use super::netlist::CellId;
use super::placement::Placement;
use crate::deadline::checkpoint;
use crate::fabric::Level;
use crate::map::schedule::Schedule;
use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

/// The last temperature, in values for which a cycle has no lane.
const COLD: f32 = 0.05;
const COOLING_STEPS: u32 = 64;
/// The router can mend a few faults, since it knows better which words of the packet to carry.
const MOST_FAULTS_ROUTED: i32 = 4;
/// The router may take so many times the annealer's steps.
const ROUTING_EFFORT: u64 = 4;
/// The rounds of negotiation before cells are moved too.
const ROUNDS_IN_PLACE: u32 = 12;
/// For each congested signal, in each later round.
const MOVES_PER_SIGNAL: usize = 2;
/// In lanes.
const ROUTING_TEMPERATURE: f32 = 0.5;

pub struct Run<'a> {
    design: Design<'a>,
    pub placement: Placement<'a>,
    rng: &'a mut SmallRng,
    pub fewest_faults: u32,
    routing_steps: u64,
}

impl<'a> Run<'a> {
    /// `None` if the draft leaves some state no memory.
    pub fn new(design: Design<'a>, rng: &'a mut SmallRng) -> Option<Self> {
        let placement = Placement::new(design, rng)?;
        Some(Self {
            design,
            fewest_faults: placement.cost().0 as u32,
            placement,
            rng,
            routing_steps: 0,
        })
    }

    pub fn search(&mut self, moves: u64, temperature: f32) -> Option<Schedule> {
        self.anneal(moves, temperature)
            .or_else(|| self.route(ROUTING_EFFORT * self.placement.steps))
    }

    /// A measure of its time so far.
    pub fn steps(&self) -> u64 {
        self.placement.steps + self.routing_steps
    }

    fn accepts(&mut self, rise: f32, temperature: f32) -> bool {
        rise <= 0.0 || self.rng.random::<f32>() < (-rise / temperature).exp()
    }

    /// Stops early if the first faultless placement can be routed as it is. On a crossbar it can.
    fn anneal(&mut self, moves: u64, hot: f32) -> Option<Schedule> {
        let count = self.design.netlist.cells.len();
        if let Some(schedule) = (self.fewest_faults == 0).then(|| self.route(0)).flatten() {
            return Some(schedule);
        }
        let (mut cost, mut troubled) = (self.placement.cost().1, Vec::new());
        let cycles = u64::from(self.design.architecture.depth());
        for step in 0..COOLING_STEPS {
            let temperature = hot * (COLD / hot).powf(step as f32 / COOLING_STEPS as f32);
            for done in 0..moves / u64::from(COOLING_STEPS) {
                checkpoint();
                if done.is_multiple_of(count as u64) {
                    troubled = self.placement.troubled();
                    if step >= COOLING_STEPS / 2 {
                        self.placement.raise_weights();
                        cost = self.placement.cost().1;
                    }
                }
                let any = CellId::new(self.rng.random_range(0..count));
                let focused =
                    self.rng.random::<bool>().then(|| troubled.choose(&mut self.rng).copied());
                if self.placement.make_move(focused.flatten().unwrap_or(any), self.rng) {
                    let (faults, after) = self.placement.cost();
                    self.placement.steps += cycles / 4;
                    let is_first = faults == 0 && self.fewest_faults > 0;
                    if is_first || self.accepts(after - cost, temperature) {
                        self.placement.keep_move();
                        (cost, self.fewest_faults) = (after, self.fewest_faults.min(faults as u32));
                    }
                    if let Some(schedule) = is_first.then(|| self.route(0)).flatten() {
                        return Some(schedule);
                    }
                }
                self.placement.undo_move();
            }
        }
        None
    }

    /// Once negotiation alone has failed, it moves cells for about so many steps.
    fn route(&mut self, steps: u64) -> Option<Schedule> {
        let (faults, _) = self.placement.cost();
        if !self.placement.is_routable() || faults > MOST_FAULTS_ROUTED {
            return None;
        }
        let mut router = GlobalRouter::new(self.design, &self.placement);
        for round in 0.. {
            if router.faults == 0 || (round >= ROUNDS_IN_PLACE && router.steps >= steps) {
                break;
            }
            checkpoint();
            router.negotiate(&self.placement);
            if round >= ROUNDS_IN_PLACE {
                self.move_congested(&mut router);
            }
        }
        self.routing_steps += router.steps;
        (router.faults == 0).then(|| self.schedule(&router))
    }

    fn move_congested(&mut self, router: &mut GlobalRouter) {
        let netlist = self.design.netlist;
        for signal in router.congested().repeat(MOVES_PER_SIGNAL) {
            if router.faults == 0 {
                return;
            }
            let signal = &netlist.signals[signal];
            let connection = signal.connections.choose(&mut self.rng).expect("a signal is used");
            let source = signal.source.filter(|_| self.rng.random()).map(|it| it.0);
            let cell = source.unwrap_or(netlist.connections[*connection].consumer);
            if self.placement.make_move(cell, self.rng) && self.placement.is_routable() {
                let mut signals: Vec<usize> =
                    self.placement.moved().flat_map(|it| netlist.signals_of(it)).collect();
                signals.sort_unstable();
                signals.dedup();
                let limit = -ROUTING_TEMPERATURE * self.rng.random::<f32>().ln();
                if router.try_rerouting(&signals, &self.placement, |rise| rise <= limit) {
                    self.placement.keep_move();
                }
            }
            self.placement.undo_move();
        }
    }

    /// Gives each signal one of the ports of each site on its tree.
    fn schedule(&self, router: &GlobalRouter) -> Schedule {
        let Design { interconnect, netlist, .. } = self.design;
        let (mut reservations, mut sources) = (FxHashMap::default(), FxHashMap::default());
        let mut taken = vec![0; interconnect.sites.len()];
        for (signal, tree) in netlist.signals.iter().zip(&router.trees) {
            for &site in &tree.sites {
                let port = interconnect[site].ports[taken[site.index()]];
                taken[site.index()] += 1;
                reservations.insert(port, signal.value);
                signal
                    .source
                    .into_iter()
                    .for_each(|(id, _)| _ = sources.entry(id).or_insert(port.element));
            }
        }
        let placed = |id: CellId| {
            let first = interconnect[self.placement.unit(id)].elements[0];
            (netlist[id].operation, sources.get(&id).copied().unwrap_or(first))
        };
        let memory = |id: CellId| netlist[id].action.state().zip(self.placement.memory(id));
        Schedule {
            level: Level::Exact,
            placements: netlist.cell_ids().map(placed).collect(),
            memories: netlist.cell_ids().filter_map(memory).collect(),
            reservations,
        }
    }
}
