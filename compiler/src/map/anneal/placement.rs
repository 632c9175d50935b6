//! A unit for every cell, what is wrong with that, and the moves that change it.
//!
//! Units, memories and lanes may be overused, and an operand may be out of its source's reach.

use super::Design;
use super::choices::{Assignment, Choice};
use super::netlist::CellId;
use super::occupancy::Occupancy;
use super::rows::RowSchedule;
use crate::fabric::{FeedersId, PACKET, SiteId, UnitId, distance};
use kugel_ir::hardware::{Cycles, MemoryId};
use rand::Rng;
use rand::rngs::SmallRng;

/// Costs are in values for which a cycle has no lane.
const UNIT_WEIGHT: f32 = 2.0;
const MEMORY_WEIGHT: f32 = 8.0;
const REACH_WEIGHT: f32 = 1.0;
/// What an unreachable source costs besides, if it is half a row away. This leads towards it.
const DISTANCE_WEIGHT: f32 = 3.0;
const WEIGHT_RISE: f32 = 0.2;
const WEIGHT_DECAY: f32 = 0.98;
/// Of a row's choices, a move looks at so many.
const CHOICES_TRIED: usize = 24;

/// A row of a group, and a choice in it.
type Location = (usize, usize);

pub struct Placement<'a> {
    design: Design<'a>,
    schedule: RowSchedule<'a>,
    locations: Vec<Location>,
    /// For each cell.
    assignments: Vec<Assignment>,
    times: Vec<(Cycles, Cycles)>,
    /// For each unit, its cells that write, and the others. A memory port can have one of each.
    unit_users: Vec<[u32; 2]>,
    memory_users: Vec<u32>,
    overused_units: i32,
    overused_memories: i32,
    /// For each connection, zero if the source is within reach, and otherwise more than its distance.
    gaps: Vec<u32>,
    unreachable: i32,
    connection_weights: Vec<f32>,
    unit_weights: Vec<f32>,
    /// Of the gaps and the overused units.
    weighted_cost: f64,
    /// For each signal that is a result, the cycles between which it is carried.
    live_ranges: Vec<(Cycles, Cycles)>,
    last_users: Vec<CellId>,
    occupancy: Occupancy,
    /// The locations that the current move has replaced.
    undo: Vec<(usize, Location)>,
    /// The connections that were looked at, as a measure of time.
    pub steps: u64,
}

impl<'a> Placement<'a> {
    /// Starts from the draft's times, and random units. `None` if some state has no memory for that.
    pub fn new(design: Design<'a>, rng: &mut SmallRng) -> Option<Self> {
        let Design { netlist, groups, interconnect, architecture, .. } = design;
        let count = groups.of_cell.len();
        let mut this = Self {
            design,
            schedule: RowSchedule::drafted(design)?,
            locations: Vec::new(),
            assignments: vec![
                Assignment { unit: UnitId::new(0), is_swapped: false, memory: None };
                count
            ],
            times: vec![(0, 0); count],
            unit_users: vec![[0; 2]; interconnect.units.len()],
            memory_users: vec![0; architecture.all_memories().len()],
            overused_units: 0,
            overused_memories: 0,
            gaps: vec![0; netlist.connections.len()],
            unreachable: 0,
            connection_weights: vec![1.0; netlist.connections.len()],
            unit_weights: vec![1.0; interconnect.units.len()],
            weighted_cost: 0.0,
            live_ranges: vec![(0, 0); netlist.signals.len()],
            last_users: vec![CellId::new(0); netlist.signals.len()],
            occupancy: Occupancy::new(interconnect, architecture.depth(), netlist.signals.len()),
            undo: Vec::new(),
            steps: 0,
        };
        for (at, group) in groups.all.iter().enumerate() {
            let row = this.schedule.row(at);
            let choices = &group.rows[row].choices;
            let first = rng.random_range(0..choices.len());
            let mut others = (first..choices.len()).chain(0..first);
            let free = others.find(|&it| this.sharing_cost(at, &choices[it]) == 0.0);
            this.locations.push((row, free.unwrap_or(first)));
            this.occupy(at, 1);
        }
        (0..groups.all.len()).for_each(|group| this.update_connections(group));
        Some(this)
    }

    pub fn unit(&self, cell: CellId) -> UnitId {
        self.assignments[cell.index()].unit
    }

    /// The unit of a connection's consumer, and the input of it that the connection is for.
    pub fn sink(&self, connection: usize) -> (UnitId, FeedersId) {
        let connection = &self.design.netlist.connections[connection];
        let Assignment { unit, is_swapped, .. } = self.assignments[connection.consumer.index()];
        (unit, connection.input(self.design.interconnect, unit, is_swapped))
    }

    pub fn start(&self, cell: CellId) -> Cycles {
        self.times[cell.index()].0
    }

    pub fn times(&self, cell: CellId) -> (Cycles, Cycles) {
        self.times[cell.index()]
    }

    pub fn last_use(&self, signal: usize) -> Cycles {
        self.live_ranges[signal].1
    }

    pub fn congested_cycles(&self) -> Vec<bool> {
        self.occupancy.congested_cycles()
    }

    pub fn memory(&self, cell: CellId) -> Option<MemoryId> {
        self.assignments[cell.index()].memory
    }

    pub fn source(&self, signal: usize) -> SiteId {
        let source = self.design.netlist.signals[signal].source;
        source
            .map_or(PACKET, |(it, output)| self.design.interconnect[self.unit(it)].outputs[output])
    }

    /// The number of things that are wrong, and their cost.
    pub fn cost(&self) -> (i32, f32) {
        let (excess, carrying) = self.occupancy.congestion();
        let faults = excess + self.overused_units + self.overused_memories + self.unreachable;
        (
            faults,
            carrying + MEMORY_WEIGHT * self.overused_memories as f32 + self.weighted_cost as f32,
        )
    }

    /// Whether nothing is wrong that a router could not see.
    pub fn is_routable(&self) -> bool {
        self.unreachable + self.overused_memories + self.overused_units == 0
    }

    /// The cells that have a part in what is wrong.
    pub fn troubled(&self) -> Vec<CellId> {
        let (netlist, congested) = (self.design.netlist, self.occupancy.congested_cycles());
        let is_troubled_signal = |signal: usize| {
            let (first, last) = self.live_ranges[signal];
            congested[..=last as usize][first as usize + 1..].contains(&true)
                || netlist.signals[signal].connections.iter().any(|&it| self.gaps[it] > 0)
        };
        let troubled: Vec<bool> = (0..netlist.signals.len()).map(is_troubled_signal).collect();
        let is_troubled = |&id: &CellId| {
            congested[self.start(id) as usize]
                || self.spare_elements(id, self.unit(id)) < 0
                || self.memory(id).is_some_and(|it| self.sharers(it) > 0)
                || netlist.signals_of(id).any(|signal| troubled[signal])
        };
        netlist.cell_ids().filter(is_troubled).collect()
    }

    /// Moves one cell, and all that its dependencies drag along. `false` if nothing moved.
    pub fn make_move(&mut self, cell: CellId, rng: &mut SmallRng) -> bool {
        let (group, _) = self.design.groups.of_cell[cell.index()];
        let (row, _) = self.locations[group];
        if self.design.groups.all[group].rows[row].choices.len() > 1 && rng.random_ratio(1, 3) {
            self.relocate(group, row, rng);
            return true;
        }
        self.steps += self.schedule.shift(cell, rng);
        for (group, row) in self.schedule.take_changes() {
            self.relocate(group, row, rng);
        }
        !self.undo.is_empty()
    }

    /// Makes what is wrong now cost more from now on, so that a local minimum does not hold the search.
    /// Everything else costs a little less again.
    pub fn raise_weights(&mut self) {
        let adjusted = |weight: f32, is_wrong: bool| {
            if is_wrong { weight + WEIGHT_RISE } else { 1.0 + (weight - 1.0) * WEIGHT_DECAY }
        };
        self.occupancy.adjust_weights(adjusted);
        self.weighted_cost = 0.0;
        for (weight, &gap) in self.connection_weights.iter_mut().zip(&self.gaps) {
            *weight = adjusted(*weight, gap > 0);
            self.weighted_cost += f64::from(*weight * reach_cost(gap));
        }
        let units = self.design.interconnect.units.iter().zip(&self.unit_users);
        for (weight, (unit, users)) in self.unit_weights.iter_mut().zip(units) {
            let excess: u32 =
                users.iter().map(|it| it.saturating_sub(unit.elements.len() as u32)).sum();
            *weight = adjusted(*weight, excess > 0);
            self.weighted_cost += f64::from(*weight * UNIT_WEIGHT * excess as f32);
        }
        self.steps += (self.gaps.len() + self.unit_weights.len()) as u64 / 4;
    }

    /// The cells that the current move has placed anew.
    pub fn moved(&self) -> impl Iterator<Item = CellId> + use<'_> {
        self.undo.iter().flat_map(|&(group, _)| &self.design.groups.all[group].cells).copied()
    }

    pub fn keep_move(&mut self) {
        self.undo.clear();
    }

    pub fn undo_move(&mut self) {
        while let Some((group, location)) = self.undo.pop() {
            self.occupy(group, -1);
            self.locations[group] = location;
            self.schedule.restore(group, location.0);
            self.occupy(group, 1);
            self.update_connections(group);
        }
    }

    fn choice(&self, group: usize) -> &'a Choice {
        let (row, choice) = self.locations[group];
        &self.design.groups.all[group].rows[row].choices[choice]
    }

    /// Puts a group on the best of a few choices from a row, other than the one that it has.
    fn relocate(&mut self, group: usize, row: usize, rng: &mut SmallRng) {
        let old = self.locations[group];
        self.undo.push((group, old));
        self.occupy(group, -1);
        let choices = &self.design.groups.all[group].rows[row].choices;
        let mut best = (f32::INFINITY, 0);
        if choices.len() > 1 {
            // Half of the time, the search starts where the group was, so that it stays near its partners.
            let old_count = self.design.groups.all[group].rows[old.0].choices.len();
            let near = old.1 * choices.len() / old_count;
            let middle = if rng.random() { near } else { rng.random_range(0..choices.len()) };
            for step in 0..choices.len().min(CHOICES_TRIED) {
                let offset =
                    if step % 2 == 0 { step / 2 } else { choices.len() - step.div_ceil(2) };
                let at = (middle + offset) % choices.len();
                if (row, at) != old {
                    let cost = self.local_cost(group, &choices[at], best.0);
                    best = if cost < best.0 { (cost, at) } else { best };
                    if cost == 0.0 {
                        break;
                    }
                }
            }
        }
        self.locations[group] = (row, best.1);
        self.occupy(group, 1);
        self.update_connections(group);
    }

    /// What a choice would cost in units and memories, for a group that occupies nothing.
    fn sharing_cost(&self, group: usize, choice: &Choice) -> f32 {
        let placed = self.design.groups.all[group].cells.iter().zip(&choice.cells);
        let full = placed.filter(|&(&id, it)| self.spare_elements(id, it.unit) <= 0);
        let weights: f32 = full.map(|(_, it)| self.unit_weights[it.unit.index()]).sum();
        let shared = choice.memories().filter(|&it| self.users_of(it) > 0).count();
        UNIT_WEIGHT * weights + MEMORY_WEIGHT * shared as f32
    }

    /// The same with the cost in reach. It is exact only below `limit`.
    fn local_cost(&mut self, group: usize, choice: &Choice, limit: f32) -> f32 {
        let Design { netlist, interconnect, groups, .. } = self.design;
        let mut cost = self.sharing_cost(group, choice);
        // The other end of a connection within the group moves too.
        let is_outside = |cell: CellId| groups.of_cell[cell.index()].0 != group;
        for (&id, &Assignment { unit, is_swapped, .. }) in
            groups.all[group].cells.iter().zip(&choice.cells)
        {
            let source_of = |at: usize| netlist.signals[netlist.connections[at].signal].source;
            let inputs = netlist[id]
                .inputs
                .iter()
                .filter(|&&at| source_of(at).is_none_or(|it| is_outside(it.0)));
            let inputs = inputs.map(|&at| {
                let connection = &netlist.connections[at];
                let input = connection.input(interconnect, unit, is_swapped);
                (at, self.gap(self.source(connection.signal), (unit, input)))
            });
            let outputs = netlist[id].outputs.iter().flat_map(|&signal| {
                let (this, signal) = (&*self, &netlist.signals[signal]);
                let source = interconnect[unit].outputs[signal.source.map_or(0, |it| it.1)];
                let leaving = signal
                    .connections
                    .iter()
                    .filter(|&&it| is_outside(netlist.connections[it].consumer));
                leaving.map(move |&it| (it, this.gap(source, this.sink(it))))
            });
            let mut steps = 0;
            for (connection, gap) in inputs.chain(outputs) {
                cost += self.connection_weights[connection] * reach_cost(gap);
                steps += 1;
                if cost >= limit {
                    break;
                }
            }
            self.steps += steps;
        }
        cost
    }

    #[inline]
    fn gap(&self, source: SiteId, (consumer, input): (UnitId, FeedersId)) -> u32 {
        let interconnect = self.design.interconnect;
        match interconnect.reaches(source, input) {
            true => 0,
            false => {
                1 + u32::from(distance(
                    interconnect[source].position,
                    interconnect[consumer].position,
                ))
            }
        }
    }

    fn spare_elements(&self, cell: CellId, unit: UnitId) -> i32 {
        let users = self.unit_users[unit.index()][usize::from(self.design.writes(cell))];
        self.design.interconnect[unit].elements.len() as i32 - users as i32
    }

    /// The most states that are in one part of a memory's storage.
    fn users_of(&self, memory: MemoryId) -> u32 {
        let storage = self.design.architecture.storage_of(memory);
        storage.map(|it| self.memory_users[it.index()]).max().unwrap_or(0)
    }

    fn sharers(&self, memory: MemoryId) -> u32 {
        self.users_of(memory) - 1
    }

    /// Adds a group's units, memory and words of the packet to the counts, or takes them off.
    fn occupy(&mut self, at: usize, sign: i32) {
        let (netlist, group) = (self.design.netlist, &self.design.groups.all[at]);
        let (choice, times) = (self.choice(at), &group.rows[self.locations[at].0].times);
        for ((&id, &assignment), &times) in group.cells.iter().zip(&choice.cells).zip(times) {
            (self.assignments[id.index()], self.times[id.index()]) = (assignment, times);
            let unit = assignment.unit;
            let spare = self.spare_elements(id, unit);
            let excess = (sign - spare).max(0) - (-spare).max(0);
            self.overused_units += excess;
            self.weighted_cost +=
                f64::from(self.unit_weights[unit.index()] * UNIT_WEIGHT * excess as f32);
            let users = &mut self.unit_users[unit.index()][usize::from(self.design.writes(id))];
            *users = users.wrapping_add_signed(sign);
            for signal in netlist.input_signals(id) {
                if netlist.signals[signal].source.is_none() {
                    self.occupancy.count_word(signal, times.0, sign);
                }
            }
        }
        let architecture = self.design.architecture;
        for part in choice.memories().flat_map(|it| architecture.storage_of(it)) {
            let users = &mut self.memory_users[part.index()];
            let before = std::mem::replace(users, users.wrapping_add_signed(sign));
            self.overused_memories +=
                users.saturating_sub(1) as i32 - before.saturating_sub(1) as i32;
        }
    }

    fn update_connections(&mut self, group: usize) {
        let netlist = self.design.netlist;
        for &id in &self.design.groups.all[group].cells {
            let outputs = netlist[id].outputs.iter();
            let outputs = outputs.flat_map(|&signal| &netlist.signals[signal].connections);
            for &at in netlist[id].inputs.iter().chain(outputs) {
                let gap = self.gap(self.source(netlist.connections[at].signal), self.sink(at));
                let before = std::mem::replace(&mut self.gaps[at], gap);
                self.unreachable += i32::from(gap > 0) - i32::from(before > 0);
                let cost = |gap| f64::from(self.connection_weights[at] * reach_cost(gap));
                self.weighted_cost += cost(gap) - cost(before);
                self.steps += 2;
            }
            for signal in netlist.input_signals(id) {
                if self.last_users[signal] == id || self.start(id) > self.live_ranges[signal].1 {
                    self.update_live_range(signal);
                }
            }
            netlist[id].outputs.iter().for_each(|&signal| self.update_live_range(signal));
        }
    }

    fn update_live_range(&mut self, at: usize) {
        let (netlist, signal) = (self.design.netlist, &self.design.netlist.signals[at]);
        if signal.source.is_some() {
            let site = &self.design.interconnect[self.source(at)];
            // A unit that could be a lane counts as one. Any other holds its result for free.
            let first = if site.feeders.is_some() { site.cycles.0 } else { site.cycles.1 };
            let users = signal.connections.iter().map(|&it| netlist.connections[it].consumer);
            self.last_users[at] = users.max_by_key(|&it| self.start(it)).expect("a signal is used");
            let range = (first, first.max(self.start(self.last_users[at])));
            self.steps += signal.connections.len() as u64;
            self.occupancy.count_result(std::mem::replace(&mut self.live_ranges[at], range), -1);
            self.occupancy.count_result(range, 1);
        }
    }
}

#[inline]
fn reach_cost(gap: u32) -> f32 {
    if gap == 0 { 0.0 } else { REACH_WEIGHT + DISTANCE_WEIGHT * gap as f32 / f32::from(i16::MAX) }
}
