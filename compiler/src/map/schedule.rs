//! A list scheduler, which counts units and lanes but leaves the wiring to the router.
//!
//! It works from the last cycle to the first, so a value is computed just before it is used.

use super::cuts::Cuts;
use super::fetches::Fetches;
use super::route::Plan;
use super::rules::Rules;
use super::slots::{Slot, Slots, memories};
use super::windows::Windows;
use crate::dataflow::{Action, ENTRY, OperationId};
use kugel_ir::hardware::{Cycles, ElementId, MemoryId};
use kugel_ir::program::StateId;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

/// What one attempt has learned is forgotten after this many.
const ATTEMPTS_PER_ROUND: u32 = 12;

/// What the attempts so far have learned.
#[derive(Default)]
pub struct Experience {
    attempts: u32,
    /// Raised for the operations that earlier attempts were left with.
    urgency: Vec<f32>,
}

pub struct Scheduler<'a> {
    rules: &'a Rules<'a>,
    slots: &'a Slots,
    cuts: &'a Cuts,
    fetches: &'a Fetches,
    open: &'a Windows,
    rng: ChaCha8Rng,
    experience: &'a mut Experience,
    /// The share of the lanes that is kept for operations that cannot wait.
    reserve: f32,
    /// How much an operation's place in a depth-first order counts beside its depth.
    narrowness: f32,
}

/// One attempt.
struct Board {
    windows: Windows,
    placed: Vec<Option<Slot>>,
    /// The reads whose ports were taken when their writes were placed.
    booked: FxHashMap<OperationId, Slot>,
    waiting_consumers: Vec<usize>,
    /// The results that placed operations need and nothing gives yet.
    is_live: Vec<bool>,
    live_results: u32,
    /// The same for the packet's words.
    live_fetches: Vec<usize>,
    units_taken: FxHashMap<ElementId, u32>,
    homes: FxHashMap<StateId, MemoryId>,
    memories_taken: FxHashMap<MemoryId, u32>,
}

impl<'a> Scheduler<'a> {
    /// Each new scheduler with the same `experience` tries differently.
    pub fn new(
        rules: &'a Rules<'a>,
        slots: &'a Slots,
        cuts: &'a Cuts,
        fetches: &'a Fetches,
        open: &'a Windows,
        experience: &'a mut Experience,
    ) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(experience.attempts.into());
        if experience.attempts.is_multiple_of(ATTEMPTS_PER_ROUND) {
            experience.urgency = vec![0.0; rules.dataflow.len()];
        }
        let (reserve, narrowness) = match experience.attempts {
            0 => (0.2, 0.0),
            _ => (rng.random_range(0.0..0.5), [0.0, 0.0, 0.3, 1.0, 4.0][rng.random_range(0..5)]),
        };
        experience.attempts += 1;
        Self { rules, slots, cuts, fetches, open, rng, experience, reserve, narrowness }
    }

    pub fn attempt(mut self) -> Option<Plan> {
        let mut board = Board {
            windows: self.open.clone(),
            placed: vec![None; self.rules.dataflow.len()],
            booked: FxHashMap::default(),
            waiting_consumers: self.slots.consumers.iter().map(Vec::len).collect(),
            is_live: vec![false; self.rules.dataflow.len()],
            live_results: 0,
            live_fetches: Vec::new(),
            units_taken: FxHashMap::default(),
            homes: FxHashMap::default(),
            memories_taken: FxHashMap::default(),
        };
        let priorities = self.priorities();
        let last = self.rules.fabric.architecture.depth();
        if let Err(late) =
            (0..=last).rev().try_for_each(|cycle| self.fill(&mut board, cycle, &priorities))
        {
            self.hurry(&board, late);
            return None;
        }
        let placed = board.placed.iter().enumerate();
        let runs = placed.map(|(index, slot)| Some((OperationId::new(index), (*slot)?.class)));
        Some(Plan { runs: runs.collect::<Option<_>>()?, homes: board.homes })
    }

    /// What each operation adds to its earliest start, to give its place in the queue.
    fn priorities(&mut self) -> Vec<f32> {
        let count = self.rules.dataflow.len();
        let mut inherited = vec![0.0f32; count];
        for (index, producers) in self.slots.producers.iter().enumerate() {
            inherited[index] = producers
                .iter()
                .map(|it| inherited[it.index()])
                .fold(self.experience.urgency[index], f32::max);
        }
        let (noise, depth) = (
            if self.experience.attempts > 1 { 1.5 } else { 0.0 },
            self.rules.fabric.architecture.depth() as f32,
        );
        let ranks = self.depth_first_ranks();
        let place = |index: usize| self.narrowness * depth * ranks[index] as f32 / count as f32;
        (0..count)
            .map(|index| inherited[index] + place(index) + noise * self.rng.random::<f32>())
            .collect()
    }

    /// An order that finishes one operand before it starts on the next, and so keeps few values.
    fn depth_first_ranks(&self) -> Vec<usize> {
        let count = self.rules.dataflow.len();
        let roots = (0..count).filter(|&index| self.slots.consumers[index].is_empty());
        let mut stack: Vec<(usize, bool)> = roots.rev().map(|index| (index, false)).collect();
        let (mut ranks, mut is_seen, mut next) = (vec![0; count], vec![false; count], 0);
        while let Some((index, is_done)) = stack.pop() {
            if is_done {
                (ranks[index], next) = (next, next + 1);
            } else if !std::mem::replace(&mut is_seen[index], true) {
                stack.push((index, true));
                let from = stack.len();
                stack.extend(self.slots.producers[index].iter().map(|it| (it.index(), false)));
                stack[from..].sort_by_key(|&(producer, _)| self.open.earliest[producer]);
            }
        }
        ranks
    }

    /// Raises the chain that ends in `late`.
    fn hurry(&mut self, board: &Board, late: OperationId) {
        let mut next = Some(late);
        while let Some(id) = next {
            self.experience.urgency[id.index()] += 1.0;
            let open = self.slots.producers[id.index()]
                .iter()
                .filter(|it| board.placed[it.index()].is_none());
            next = open
                .copied()
                .max_by_key(|it| board.windows.ready[it.index()])
                .filter(|&it| it != ENTRY);
        }
    }

    /// The error is an operation that can no longer be placed.
    fn fill(
        &self,
        board: &mut Board,
        cycle: Cycles,
        priorities: &[f32],
    ) -> Result<(), OperationId> {
        let unplaced = |board: &Board| -> Vec<OperationId> {
            (0..priorities.len())
                .filter(|&index| board.placed[index].is_none())
                .map(OperationId::new)
                .collect()
        };
        let mut queue = unplaced(board);
        for id in &queue {
            board.windows.latest[id.index()] = board.windows.latest[id.index()].min(cycle);
        }
        board.windows.tighten(self.slots, &self.slots.links)?;
        queue.retain(|id| board.windows.latest[id.index()] == cycle);
        let rank = |id: &OperationId| {
            let earliest = board.windows.earliest[id.index()];
            (earliest == cycle, earliest as f32 + priorities[id.index()])
        };
        queue.sort_by(|a, b| rank(b).partial_cmp(&rank(a)).expect("priorities are numbers"));
        let (first, mut refused_writes) = (queue.first().copied(), Vec::new());
        loop {
            let before = queue.len();
            queue.retain(|&id| !self.try_place(board, id, cycle, &mut refused_writes));
            if queue.len() == before {
                break;
            }
        }
        if self.pressure(board, cycle, 0, 0) > self.cuts.carriers[cycle as usize] {
            return Err(first.unwrap_or(ENTRY));
        }
        let fetched = board.live_fetches.len().min(self.cuts.fields[cycle as usize] as usize);
        board.live_fetches.drain(..fetched);
        Ok(())
    }

    /// The values that must be carried into `cycle`, with some more live results and packet words.
    fn pressure(&self, board: &Board, cycle: Cycles, results: i32, fetches: usize) -> u32 {
        let is_fresh =
            |(id, slot): &(&OperationId, &Slot)| slot.ready == cycle && board.is_live[id.index()];
        let from_memories = board.booked.iter().filter(is_fresh).count() as u32;
        let fetches = (board.live_fetches.len() + fetches) as u32;
        board.live_results.saturating_add_signed(results).saturating_sub(from_memories)
            + fetches.saturating_sub(self.cuts.fields[cycle as usize])
    }

    fn try_place(
        &self,
        board: &mut Board,
        id: OperationId,
        cycle: Cycles,
        refused_writes: &mut Vec<OperationId>,
    ) -> bool {
        let index = id.index();
        if board.waiting_consumers[index] > 0
            || board.windows.latest[index] != cycle
            || refused_writes.contains(&id)
        {
            return false;
        }
        let producers = self.slots.producers[index].iter().filter(|&&it| it != ENTRY);
        let new_results = producers.clone().filter(|it| !board.is_live[it.index()]).count() as i32;
        let words = &self.fetches.words[index];
        let new_fetches = words.iter().filter(|word| !board.live_fetches.contains(word)).count();
        let after =
            self.pressure(board, cycle, new_results - i32::from(board.is_live[index]), new_fetches);
        let (lanes, slack) =
            (self.cuts.carriers[cycle as usize], cycle - board.windows.earliest[index]);
        let is_idle = board.live_results == 0;
        let kept = if slack <= 1 || is_idle { 0 } else { (lanes as f32 * self.reserve) as u32 };
        if slack > 0 && after > self.pressure(board, cycle, 0, 0).max(lanes - kept) {
            return false;
        }
        let Some(slot) = board.booked.remove(&id).or_else(|| self.take_unit(board, id, cycle))
        else {
            refused_writes
                .extend(matches!(self.rules.dataflow[id].action, Action::Write(_)).then_some(id));
            return false;
        };
        board.placed[index] = Some(slot);
        board.windows.pin(id, cycle);
        board.live_results =
            board.live_results.saturating_add_signed(new_results - i32::from(board.is_live[index]));
        board.is_live[index] = false;
        producers.for_each(|it| board.is_live[it.index()] = true);
        self.slots.producers[index].iter().for_each(|it| board.waiting_consumers[it.index()] -= 1);
        for &word in words {
            if !board.live_fetches.contains(&word) {
                board.live_fetches.push(word);
            }
        }
        true
    }

    fn take_unit(&self, board: &mut Board, id: OperationId, cycle: Cycles) -> Option<Slot> {
        let consumers = self.slots.consumers[id.index()].iter();
        let needed = consumers.filter_map(|it| board.placed[it.index()]).map(|it| it.start).min();
        let mut slots: Vec<Slot> = self.slots.pool(id).between(cycle, cycle).to_vec();
        slots
            .retain(|slot| board.is_free(slot) && needed.is_none_or(|needed| slot.ready <= needed));
        let slot = match self.rules.dataflow[id].action.state() {
            None => *slots.first()?,
            Some(state) => slots.into_iter().find(|slot| {
                memories(self.rules, slot)
                    .any(|memory| self.take_memory(board, id, slot, state, memory))
            })?,
        };
        *board.units_taken.entry(slot.class).or_default() += 1;
        Some(slot)
    }

    /// For a write, also books the state's reads, if the rest of the program can wait for them.
    fn take_memory(
        &self,
        board: &mut Board,
        id: OperationId,
        slot: &Slot,
        state: StateId,
        memory: MemoryId,
    ) -> bool {
        let has_room = board.memories_taken.get(&memory).copied().unwrap_or(0)
            < self.rules.fabric.memory_count(memory);
        let links = || self.slots.links.iter().filter(|link| link.state == state);
        if !board.homes.get(&state).map_or(has_room, |&home| home == memory)
            || links().any(|link| link.read == id)
        {
            return false;
        }
        let mut booked: Vec<(OperationId, Slot)> = Vec::new();
        for link in links() {
            let (first, last) = (
                board.windows.earliest[link.read.index()],
                board.windows.latest[link.read.index()],
            );
            let is_usable = |read: &&Slot| {
                let rivals = booked
                    .iter()
                    .map(|(_, it)| it)
                    .chain([slot])
                    .filter(|it| it.class == read.class);
                self.rules.is_in_time(state, memory, read.start, slot.start)
                    && board.is_free(&Slot {
                        count: read.count.saturating_sub(rivals.count() as u32),
                        ..**read
                    })
                    && memories(self.rules, read).any(|reached| reached == memory)
            };
            match self.slots.pool(link.read).between(first, last).iter().find(is_usable) {
                Some(read) => booked.push((link.read, *read)),
                None => return false,
            }
        }
        if !booked.is_empty() {
            let mut windows = board.windows.clone();
            windows.pin(id, slot.start);
            booked.iter().for_each(|(read, slot)| windows.pin(*read, slot.start));
            if windows.tighten(self.slots, &self.slots.links).is_err()
                || !self.has_units_for(board, &windows)
            {
                return false;
            }
            board.windows = windows;
        }
        for (read, slot) in booked {
            *board.units_taken.entry(slot.class).or_default() += 1;
            board.booked.insert(read, slot);
        }
        if board.homes.insert(state, memory).is_none() {
            *board.memories_taken.entry(memory).or_default() += 1;
        }
        true
    }

    /// Whether, from each cycle on, there are units enough for what cannot start before it.
    fn has_units_for(&self, board: &Board, windows: &Windows) -> bool {
        let mut demands = vec![Vec::new(); self.slots.pools.len()];
        for (index, &pool) in self.slots.pool_of.iter().enumerate() {
            if board.placed[index].is_none() && !board.booked.contains_key(&OperationId::new(index))
            {
                demands[pool].push((windows.earliest[index], windows.latest[index]));
            }
        }
        demands.iter_mut().zip(&self.slots.pools).all(|(demand, pool)| {
            demand.sort_unstable();
            let last = demand.iter().map(|&(_, latest)| latest).max().unwrap_or(0);
            let (mut slots, mut free) = (pool.between(0, last).iter().rev().peekable(), 0);
            demand.iter().rev().all(|&(earliest, _)| {
                while let Some(slot) = slots.next_if(|slot| slot.start >= earliest) {
                    free += slot.count - board.units_taken.get(&slot.class).copied().unwrap_or(0);
                }
                free.checked_sub(1).map(|left| free = left).is_some()
            })
        })
    }
}

impl Board {
    fn is_free(&self, slot: &Slot) -> bool {
        self.units_taken.get(&slot.class).copied().unwrap_or(0) < slot.count
    }
}
