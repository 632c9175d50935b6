//! The interconnect in whole words: the sites that hold a value, and which of them can feed which.
//!
//! It ignores constants and the positions of bits, so a route through it is only a plan. The detailed
//! router has the last word.

use super::analysis::Fabric;
use super::classes::{Level, Position};
use super::element::{Category, element_cycles};
use crate::algebra::Laws;
use crate::deadline::checkpoint;
use fixedbitset::FixedBitSet;
use kugel_ir::hardware::{Cycles, ElementId, Port};
use kugel_ir::interface::Pin;
use kugel_ir::typed_index;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

typed_index!(pub SiteId);
typed_index!(pub FeedersId);
typed_index!(pub UnitId);

/// Stands for the packet's own wires, which have room for all of it.
pub const PACKET: SiteId = SiteId(0);
const NO_FEEDERS: FeedersId = FeedersId(0);
/// In bits. It is 256 MB.
const LARGEST_REACH_TABLE: usize = 1 << 31;

/// Interchangeable ports that each hold one value: the outputs of units, lanes, field extractors and
/// other routers that have several users.
pub struct Site {
    pub ports: Vec<Port>,
    pub width: u32,
    /// The cycle in which it takes its inputs, and the last in which something reads it.
    pub cycles: (Cycles, Cycles),
    pub position: Position,
    /// The sites whose values it can pass on. `None` if it only has results of its own.
    pub feeders: Option<FeedersId>,
    pub is_unit: bool,
}

/// The sites among which some input can choose.
pub struct Feeders {
    pub sites: Vec<SiteId>,
    /// The sites from which a value can get here, over any number of others.
    reach: FixedBitSet,
    /// The last cycle in which something reads them.
    pub cycle: Cycles,
}

/// Interchangeable ALUs, or one unit of another kind.
pub struct Unit {
    pub elements: Vec<ElementId>,
    pub position: Position,
    inputs: SmallVec<[(Pin, FeedersId); 4]>,
    pub outputs: SmallVec<[SiteId; 2]>,
}

impl Unit {
    pub fn input(&self, pin: Pin) -> FeedersId {
        self.inputs.iter().find(|it| it.0 == pin).map_or(NO_FEEDERS, |it| it.1)
    }

    /// Whether it makes no difference which operand goes to which input.
    pub fn is_symmetric(&self) -> bool {
        self.input(Pin::A) == self.input(Pin::B)
    }
}

pub struct Interconnect {
    pub sites: Vec<Site>,
    pub feeders: Vec<Feeders>,
    pub units: Vec<Unit>,
    /// By the first element of each class.
    units_of_class: FxHashMap<ElementId, Vec<UnitId>>,
}

impl Interconnect {
    /// `None` if the table of what reaches what would be too large.
    pub fn of(fabric: &Fabric) -> Option<Self> {
        let mut this = Wiring::of(fabric).merged(fabric);
        if this.sites.len() * this.feeders.len() > LARGEST_REACH_TABLE {
            return None;
        }
        // A set is made after the sets of the sites in it.
        for at in 0..this.feeders.len() {
            checkpoint();
            let mut reach = FixedBitSet::with_capacity(this.sites.len());
            for &site in &this.feeders[at].sites {
                reach.insert(site.index());
                if let Some(upstream) = this[site].feeders {
                    reach.union_with(&this[upstream].reach);
                }
            }
            this.feeders[at].reach = reach;
        }
        Some(this)
    }

    #[inline]
    pub fn reaches(&self, source: SiteId, input: FeedersId) -> bool {
        self[input].reach.contains(source.index())
    }

    pub fn units_of(&self, class: ElementId) -> &[UnitId] {
        &self.units_of_class[&class]
    }

    /// Whether an input takes the packet's bits without a site in between.
    pub fn sees_packet(&self, input: FeedersId) -> bool {
        self[input].sites.first() == Some(&PACKET)
    }

    /// Whether a site picks a word from the packet, and from nowhere else.
    pub fn is_field(&self, site: &Site) -> bool {
        site.feeders.is_some_and(|it| self[it].sites == [PACKET])
    }
}

/// The interconnect with a site for each port, and a unit for each element.
struct Wiring {
    sites: Vec<Site>,
    sets: Vec<Rc<[SiteId]>>,
    set_ids: FxHashMap<Rc<[SiteId]>, FeedersId>,
    last_reads: Vec<Cycles>,
    units: Vec<Unit>,
    /// For each output of each element, the sites that it can show.
    shown: Vec<SmallVec<[FeedersId; 2]>>,
    crossbars: FxHashMap<*const Port, FeedersId>,
}

impl Wiring {
    fn of(fabric: &Fabric) -> Self {
        let packet = Site {
            ports: Vec::new(),
            width: u32::MAX,
            cycles: (0, 0),
            position: 0,
            feeders: None,
            is_unit: false,
        };
        let mut this = Self {
            sites: vec![packet],
            sets: Vec::new(),
            set_ids: FxHashMap::default(),
            last_reads: Vec::new(),
            units: Vec::new(),
            shown: Vec::new(),
            crossbars: FxHashMap::default(),
        };
        this.intern(Vec::new());
        for (id, _) in fabric.architecture.all_elements() {
            checkpoint();
            let shown = match fabric.category(id).is_unit() {
                true => this.add_unit(fabric, id),
                false => [this.add_wiring(fabric, id)].into_iter().collect(),
            };
            this.shown.push(shown);
        }
        this
    }

    fn intern(&mut self, mut sites: Vec<SiteId>) -> FeedersId {
        sites.sort_unstable();
        sites.dedup();
        *self.set_ids.entry(sites.into()).or_insert_with_key(|sites| {
            self.sets.push(Rc::clone(sites));
            self.last_reads.push(0);
            FeedersId::new(self.sets.len() - 1)
        })
    }

    /// The sites that any of the ports can show.
    fn behind(&mut self, ports: &[Port]) -> FeedersId {
        let shown = |port: &Port| self.shown[port.element.index()][usize::from(port.output)];
        let mut sets: Vec<FeedersId> =
            ports.iter().map(shown).filter(|&it| it != NO_FEEDERS).collect();
        sets.sort_unstable();
        sets.dedup();
        match sets[..] {
            [only] => only,
            _ => self.intern(sets.iter().flat_map(|it| &*self.sets[it.index()]).copied().collect()),
        }
    }

    fn read(&mut self, set: FeedersId, cycle: Cycles) -> FeedersId {
        self.last_reads[set.index()] = self.last_reads[set.index()].max(cycle);
        set
    }

    fn add_site(&mut self, fabric: &Fabric, port: Port, feeders: Option<FeedersId>) -> SiteId {
        let (start, _) = element_cycles(fabric.architecture, port.element).unwrap_or_default();
        let feeders = feeders.map(|it| self.read(it, start));
        self.sites.push(Site {
            ports: vec![port],
            width: fabric.architecture.width(port),
            cycles: (start, start),
            position: fabric.position(port.element),
            feeders,
            is_unit: fabric.category(port.element).is_unit(),
        });
        SiteId::new(self.sites.len() - 1)
    }

    fn add_wiring(&mut self, fabric: &Fabric, id: ElementId) -> FeedersId {
        let inputs = &fabric.architecture.element_at(id).inputs;
        let is_router = fabric.category(id) == Category::Router;
        let known = self.crossbars.get(&inputs.as_ptr()).filter(|_| is_router).copied();
        let upstream = known.unwrap_or_else(|| self.behind(inputs));
        if is_router {
            self.crossbars.insert(inputs.as_ptr(), upstream);
        }
        let is_shared_router = is_router && (fabric.is_lane(id) || !fabric.has_one_user(id));
        let is_extractor = fabric.is_field(id) && *self.sets[upstream.index()] == [PACKET];
        if upstream == NO_FEEDERS || !(is_shared_router || is_extractor) {
            return upstream;
        }
        let site = self.add_site(fabric, id.output(0), Some(upstream));
        self.intern(vec![site])
    }

    fn add_unit(&mut self, fabric: &Fabric, id: ElementId) -> SmallVec<[FeedersId; 2]> {
        let element = fabric.architecture.element_at(id);
        let (start, _) = fabric.unit_cycles(id).unwrap_or_default();
        let pins = element.kind.interface().pins;
        let mut input = |ports: &[Port]| {
            let set = self.behind(ports);
            self.read(set, start)
        };
        let inputs = element.inputs.iter().enumerate();
        let inputs = inputs.map(|(at, &port)| (pins.input_pin(at), input(&[port]))).collect();
        let laws = fabric.traits(id).ops.iter().flat_map(|&op| Laws::of(op).route_throughs);
        let passed: Vec<Port> = laws.filter_map(|it| element.input(it.input)).collect();
        let feeders = (!passed.is_empty()).then(|| self.behind(&passed));
        let outputs = (0..pins.outputs.len() as u8).map(|output| match fabric.category(id) {
            Category::Entry => PACKET,
            _ => self.add_site(fabric, id.output(output), feeders),
        });
        let outputs: SmallVec<[SiteId; 2]> = outputs.collect();
        let shown = outputs.iter().map(|&site| self.intern(vec![site])).collect();
        let position = fabric.position(id);
        self.units.push(Unit { elements: vec![id], position, inputs, outputs });
        shown
    }

    /// Keeps the sets that something reads, and joins the sites and units that no route can tell apart.
    fn merged(mut self, fabric: &Fabric) -> Interconnect {
        let mut read_sets: Vec<FeedersId> = vec![NO_FEEDERS];
        read_sets.extend(self.sites.iter().filter_map(|site| site.feeders));
        for unit in &self.units {
            read_sets.extend(unit.inputs.iter().map(|it| it.1));
        }
        read_sets.sort_unstable();
        read_sets.dedup();
        let mut readers = vec![Vec::new(); self.sites.len()];
        for &set in &read_sets {
            checkpoint();
            for site in &*self.sets[set.index()] {
                readers[site.index()].push(set);
                let (_, last) = &mut self.sites[site.index()].cycles;
                *last = self.last_reads[set.index()].max(*last);
            }
        }
        let unit_inputs: FxHashMap<ElementId, _> =
            self.units.iter().map(|unit| (unit.elements[0], unit.inputs.clone())).collect();
        let new_set = |old: FeedersId| {
            FeedersId::new(read_sets.binary_search(&old).expect("something reads it"))
        };
        let (mut sites, mut new_sites) = (Vec::<Site>::new(), Vec::new());
        let mut known = FxHashMap::default();
        for (site, readers) in self.sites.into_iter().zip(readers) {
            // Each memory port has its own memories.
            let kind = site.ports.first().map(|port| match fabric.category(port.element) {
                Category::MemoryPort => (*port, None),
                _ => (
                    fabric.representative(Level::Classes, port.element).output(0),
                    unit_inputs.get(&port.element),
                ),
            });
            let id = *known.entry((kind, site.feeders, readers)).or_insert(sites.len());
            new_sites.push(SiteId::new(id));
            match sites.get_mut(id) {
                Some(like) => like.ports.extend(site.ports),
                None => sites.push(Site { feeders: site.feeders.map(new_set), ..site }),
            }
        }
        let feeders = read_sets.iter().map(|old| {
            let mut sites: Vec<SiteId> =
                self.sets[old.index()].iter().map(|it| new_sites[it.index()]).collect();
            sites.sort_unstable();
            sites.dedup();
            Feeders { sites, reach: FixedBitSet::new(), cycle: self.last_reads[old.index()] }
        });
        let feeders = feeders.collect();
        let (mut units, mut units_of_class) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for mut unit in self.units {
            let element = unit.elements[0];
            unit.outputs.iter_mut().for_each(|it| *it = new_sites[it.index()]);
            if fabric.category(element) == Category::Alu {
                let ports = &sites[unit.outputs[0].index()].ports;
                if ports[0].element != element {
                    continue;
                }
                unit.elements = ports.iter().map(|port| port.element).collect();
            }
            unit.inputs.iter_mut().for_each(|(_, it)| *it = new_set(*it));
            let class = fabric.representative(Level::Classes, element);
            units_of_class.entry(class).or_default().push(UnitId::new(units.len()));
            units.push(unit);
        }
        Interconnect { sites, feeders, units, units_of_class }
    }
}

impl std::ops::Index<SiteId> for Interconnect {
    type Output = Site;

    fn index(&self, id: SiteId) -> &Site {
        &self.sites[id.index()]
    }
}

impl std::ops::Index<FeedersId> for Interconnect {
    type Output = Feeders;

    fn index(&self, id: FeedersId) -> &Feeders {
        &self.feeders[id.index()]
    }
}

impl std::ops::Index<UnitId> for Interconnect {
    type Output = Unit;

    fn index(&self, id: UnitId) -> &Unit {
        &self.units[id.index()]
    }
}
