//! A greedy placer and router for pipelines with special units, such as those of match tables.
//!
//! Most operations are placed in turn, each as early as it can be routed. A special unit is often wired
//! to only one other, so its operation is placed *on demand*: by the route that comes upon the unit.

mod plan;
mod reach;
mod route;

use super::bindings::Bindings;
use crate::dataflow::{Action, Dataflow, OperationId};
use crate::fabric::{Category, Level, Sink};
use crate::map::rules::{Binding, Rules, StateAccess};
use crate::map::timing::Slot;
use crate::map::work::Work;
use kugel_ir::hardware::{Architecture, Cycles, ElementId};
use plan::Plan;
use route::{Freedom, Unroutable};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The free routers that one turn may try, and as many again for each word of its operands.
const BUDGET: usize = 4000;
const MOST_ATTEMPTS: u64 = 60;
const ELEMENTS_PER_WORK: usize = 50;

struct Placer<'r, 'a> {
    rules: &'r mut Rules<'a>,
    plan: &'r Plan,
    word_width: u32,
    /// For each operation, the units that can execute it, in the order of time.
    slots: &'r [Rc<[Slot]>],
    bindings: Bindings,
    /// Each with the mark of its binding, for rip-up.
    placed: Vec<(usize, OperationId, Option<StateAccess>)>,
    /// For each operation, when each unit that it is on has its result.
    copies: Vec<Vec<Cycles>>,
    /// For each operation that has had its turn, the class of its unit.
    classes: Vec<Option<ElementId>>,
    reachable: FxHashMap<(Sink, Freedom), bool>,
    unroutable: Unroutable,
    budget: usize,
}

/// Attempts on one form, each of which learns from those before. They prove nothing if they fail.
pub struct OnDemand {
    attempts: u64,
    /// For each operation, how often it was the one that found no place.
    failures: Vec<usize>,
}

impl OnDemand {
    pub fn new(dataflow: &Dataflow) -> Self {
        Self { attempts: 0, failures: vec![0; dataflow.len()] }
    }

    pub fn has_more(&self) -> bool {
        self.attempts < MOST_ATTEMPTS
    }

    /// The error is the operation that found no place.
    pub fn attempt(
        &mut self,
        rules: &mut Rules,
        work: &mut Work,
    ) -> Result<Vec<Binding>, OperationId> {
        let (architecture, slots) = (rules.fabric.architecture, slots(rules));
        let word_width = architecture.word_width().expect("it is used only with special units");
        let plan = &Plan::of(rules.dataflow, word_width, self.attempts, &self.failures);
        self.attempts += 1;
        // To find this in its turn could take long, after all the tables that do have memories.
        let mut accesses = rules.dataflow.operations().filter(|it| it.1.action.state().is_some());
        if let Some((id, _)) = accesses.find(|it| slots[it.0.index()].is_empty()) {
            return Err(id);
        }
        let bounds = std::mem::replace(&mut rules.graph.ready, vec![Cycles::MAX; slots.len()]);
        let mut placer = Placer {
            rules,
            plan,
            word_width,
            slots: &slots,
            bindings: Bindings::new(architecture.all_elements().len()),
            placed: Vec::new(),
            copies: vec![Vec::new(); slots.len()],
            classes: vec![None; slots.len()],
            reachable: FxHashMap::default(),
            unroutable: Unroutable::default(),
            budget: 0,
        };
        let failed = plan.groups.iter().find(|group| !placer.take_turn(group));
        *work += (placer.reachable.len() + architecture.all_elements().len() / ELEMENTS_PER_WORK)
            as Work;
        let bindings = placer.bindings.into_list();
        rules.graph.ready = bounds;
        let Some(&[.., last]) = failed.map(|group| &group[..]) else { return Ok(bindings) };
        self.failures[last.index()] += 1;
        Err(last)
    }
}

fn slots(rules: &Rules) -> Vec<Rc<[Slot]>> {
    let (mut units, mut known) = (Slot::all(rules.fabric), FxHashMap::default());
    // What is computed in an atom can only be written, so only a write's routes place it there.
    let leads_out = leads_to_the_exit(rules.fabric.architecture);
    units.retain(|it| {
        leads_out[it.class.index()] || rules.fabric.category(it.class) != Category::Alu
    });
    let own = rules.dataflow.operations().map(|(id, operation)| {
        let shape = operation.action.state().map(|it| rules.dataflow.program.state_at(it).shape);
        let kind = match operation.action {
            Action::Read(_) => (None, shape, 0),
            Action::Write(_) => (None, shape, 1),
            action => (Some(action), None, operation.operands.first().map_or(0, |it| it.len())),
        };
        let able = || units.iter().copied().filter(|it| rules.can_execute(id, it.class)).collect();
        Rc::clone(known.entry(kind).or_insert_with(able))
    });
    own.collect()
}

fn leads_to_the_exit(architecture: &Architecture) -> Vec<bool> {
    let (mut leads, mut crossbars) =
        (vec![false; architecture.all_elements().len()], FxHashSet::default());
    leads[architecture.packet_out().index()] = true;
    for (id, element) in architecture.all_elements().rev() {
        if leads[id.index()]
            && (element.inputs.len() < 4 || crossbars.insert(element.inputs.as_ptr()))
        {
            element.inputs.iter().for_each(|input| leads[input.element.index()] = true);
        }
    }
    leads
}

impl Placer<'_, '_> {
    fn take_turn(&mut self, group: &[OperationId]) -> bool {
        for &id in group {
            let is_in_atom = group.len() > 1 && self.rules.dataflow[id].action.state().is_none();
            let ready = match is_in_atom {
                true => Some(self.operands_ready(id)),
                false => self.slots_in_time(id).map(|slot| slot.ready).min(),
            };
            self.rules.graph.ready[id.index()] = ready.unwrap_or(Cycles::MAX);
        }
        let (dataflow, is_on_demand) = (self.rules.dataflow, &self.plan.is_on_demand);
        // A written state's reads must come when its write does, even if the write does not need them.
        let reads = group.iter().filter(|&&it| matches!(dataflow[it].action, Action::Read(_)));
        let own = group.iter().filter(|it| !is_on_demand[it.index()]);
        let operations = Vec::from_iter(own.chain(reads.filter(|_| group.len() > 1)).copied());
        let Some((&first, rest)) = operations.split_first() else { return true };
        let bits: usize =
            group.iter().flat_map(|&it| &dataflow[it].operands).map(|it| it.len()).sum();
        let room = self.room_for_reads(first);
        let slots = Vec::from_iter(self.slots_in_time(first).filter(|slot| slot.start >= room));
        [Freedom::Direct, Freedom::Roundabout].into_iter().any(|freedom| {
            self.unroutable.clear();
            self.budget = BUDGET * (1 + bits / self.word_width as usize);
            slots.iter().any(|slot| self.place_group(group, (first, rest), slot, freedom))
        })
    }

    fn operands_ready(&self, id: OperationId) -> Cycles {
        let producers = self.plan.producers[id.index()].iter();
        producers.map(|it| self.rules.graph.ready[it.index()]).max().unwrap_or(0)
    }

    fn slots_in_time(&self, id: OperationId) -> impl Iterator<Item = Slot> {
        let start = self.operands_ready(id);
        self.slots[id.index()].iter().copied().filter(move |slot| slot.start >= start)
    }

    /// The first cycle with free ports for all the reads beneath a tree of choices, or else 0. To try the
    /// tree on the few that earlier stages have left would take long.
    fn room_for_reads(&self, tree: OperationId) -> Cycles {
        let (dataflow, count) = (self.rules.dataflow, self.plan.reads[tree.index()]);
        let first_arm = |id: &OperationId| dataflow[*id].operands.first()?[0].operation();
        let mut beneath = std::iter::successors(Some(tree), first_arm).filter(|_| count > 1);
        let Some(read) = beneath.find(|&it| matches!(dataflow[it].action, Action::Read(_))) else {
            return 0;
        };
        let slots = Vec::from_iter(self.slots_in_time(read));
        let has_room = |together: &&[Slot]| {
            let ports = together.iter().flat_map(|slot| self.rules.fabric.members(slot.class));
            ports.filter(|&&it| !self.bindings[it].is_used()).count() >= count
        };
        slots.chunk_by(|a, b| a.start == b.start).find(has_room).map_or(0, |it| it[0].start)
    }

    /// Puts `first` on a unit of the slot, and the `rest` of its group wherever they then can be.
    fn place_group(
        &mut self,
        group: &[OperationId],
        (first, rest): (OperationId, &[OperationId]),
        slot: &Slot,
        freedom: Freedom,
    ) -> bool {
        let fabric = self.rules.fabric;
        let before = Vec::from_iter(group.iter().map(|id| self.rules.graph.ready[id.index()]));
        // A loop is looked for only in the atom, which keeps its routes from searching earlier stages.
        for &id in group.iter().filter(|&&it| it != first) {
            self.rules.graph.ready[id.index()] = slot.start;
        }
        self.rules.graph.ready[first.index()] = slot.ready;
        let is_placed = self.could_take(slot.class, first, freedom)
            && fabric.members(slot.class).iter().any(|&unit| {
                let mark = self.bindings.mark();
                let is_placed = self.place(first, unit, freedom)
                    && rest.iter().all(|&id| self.place_beside(id, slot.start, freedom));
                if !is_placed {
                    self.rip_up(mark);
                }
                is_placed
            });
        self.classes[first.index()] = is_placed.then_some(slot.class);
        for (id, ready) in group.iter().zip(before).filter(|_| !is_placed) {
            self.rules.graph.ready[id.index()] = ready;
        }
        is_placed
    }

    /// Places a state's access that is under way in `cycle`, unless a route has done so.
    fn place_beside(&mut self, id: OperationId, cycle: Cycles, freedom: Freedom) -> bool {
        let (fabric, slots) = (self.rules.fabric, self.slots);
        let slots = slots[id.index()].iter().filter(|it| (it.start..=it.ready).contains(&cycle));
        let mut units = slots.flat_map(|slot| fabric.members(slot.class));
        !self.copies[id.index()].is_empty() || units.any(|&unit| self.place(id, unit, freedom))
    }

    /// Also routes its operands, or else changes nothing.
    fn place(&mut self, operation: OperationId, element: ElementId, freedom: Freedom) -> bool {
        let is_port = self.rules.fabric.category(element) == Category::MemoryPort;
        if self.bindings[element].is_used() && !is_port {
            return false;
        }
        self.rules.placements(Level::Exact, operation, element).into_iter().any(|candidate| {
            let (mark, operands) = (self.bindings.mark(), candidate.upstream.clone());
            let binding = Binding { element, sink: None, candidate };
            let access = self.rules.access(Level::Exact, &binding);
            let mut others = self.placed.iter().filter_map(|it| it.2);
            let writes = access.and_then(|it| it.writes.then_some(true));
            if access.is_some_and(|own| !others.all(|other| self.rules.can_coexist(own, other)))
                || !self.bindings.add(self.rules, binding, writes)
            {
                return false;
            }
            self.placed.push((mark, operation, access));
            self.copies[operation.index()]
                .extend(self.rules.fabric.unit_cycles(element).map(|it| it.1));
            let is_routed = operands.into_iter().all(|it| self.route_operand(it, freedom));
            if !is_routed {
                self.rip_up(mark);
            }
            is_routed
        })
    }

    fn rip_up(&mut self, mark: usize) {
        self.bindings.rip_up(mark);
        while let Some((_, operation, _)) = self.placed.pop_if(|it| it.0 >= mark) {
            self.copies[operation.index()].pop();
        }
    }
}
