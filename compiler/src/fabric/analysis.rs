//! What is worked out once for an architecture.

use super::classes::{Classes, Level, Position};
use super::element::{Category, Traits, element_cycles};
use super::fan_in::{self, FanIn, Results};
use kugel_ir::hardware::{Architecture, Cycles, ElementId, ElementKind, MemoryId, Port};
use kugel_ir::interface::Pin;

pub struct Fabric<'a> {
    pub architecture: &'a Architecture,
    classes: Classes,
    fan_in: Vec<FanIn>,
    /// For a register or a fixed slice, the port whose bits it shows, and from which one up.
    origins: Vec<Option<(Port, u32)>>,
    unit_cycles: Vec<Option<(Cycles, Cycles)>>,
}

impl<'a> Fabric<'a> {
    pub fn of(architecture: &'a Architecture) -> Self {
        let mut origins: Vec<Option<(Port, u32)>> =
            Vec::with_capacity(architecture.all_elements().len());
        for (_, element) in architecture.all_elements() {
            origins.push(Traits::of(&element.kind).fixed_offset.map(|shift| {
                let input = element.inputs[0];
                let (port, offset) = origins[input.element.index()].unwrap_or((input, 0));
                (port, offset + shift)
            }));
        }
        let (classes, fan_in) = (Classes::of(architecture), fan_in::of(architecture));
        let unit_cycles = architecture.all_elements().map(|(id, element)| {
            Traits::of(&element.kind)
                .category
                .is_unit()
                .then(|| element_cycles(architecture, id))?
        });
        Self { architecture, classes, fan_in, origins, unit_cycles: unit_cycles.collect() }
    }

    pub fn kind(&self, id: ElementId) -> &'a ElementKind {
        &self.architecture.element_at(id).kind
    }

    #[inline]
    pub fn traits(&self, id: ElementId) -> Traits<'a> {
        Traits::of(self.kind(id))
    }

    #[inline]
    pub fn category(&self, id: ElementId) -> Category {
        self.traits(id).category
    }

    pub fn output_pin(&self, port: Port) -> Pin {
        self.kind(port.element).interface().pins.output_pin(port.output)
    }

    /// The width of an ALU's operands.
    pub fn operand_width(&self, alu: ElementId) -> u32 {
        let operand = self.architecture.element_at(alu).input(Pin::A);
        self.architecture.width(operand.expect("an ALU has an operand"))
    }

    /// Looks through registers and fixed slices, which have no settings.
    pub fn origin(&self, port: Port) -> (Port, u32) {
        self.origins[port.element.index()].unwrap_or((port, 0))
    }

    pub fn fan_in(&self, id: ElementId) -> FanIn {
        self.fan_in[id.index()]
    }

    /// The element that stands for `id` at a level.
    pub fn representative(&self, level: Level, id: ElementId) -> ElementId {
        if level == Level::Exact { id } else { self.classes.first[id.index()] }
    }

    pub fn representative_memory(&self, level: Level, id: MemoryId) -> MemoryId {
        if level == Level::Exact { id } else { self.classes.first_memory[id.index()] }
    }

    /// The first element of each class.
    pub fn classes(&self) -> impl Iterator<Item = ElementId> {
        self.classes.all.iter().copied()
    }

    /// `class` is the first of them.
    pub fn members(&self, class: ElementId) -> &[ElementId] {
        &self.classes.members[class.index()]
    }

    pub fn position(&self, id: ElementId) -> Position {
        self.classes.positions[id.index()]
    }

    pub fn memory_count(&self, class: MemoryId) -> u32 {
        self.classes.memory_counts[class.index()]
    }

    /// Whether two memories share storage, so that they cannot each hold a state.
    pub fn overlap(&self, one: MemoryId, other: MemoryId) -> bool {
        let storage = |id| self.architecture.storage_of(id);
        storage(one).any(|own| storage(other).any(|it| it == own))
    }

    /// A router's inputs; at the level of classes, one from each.
    pub fn router_inputs(&self, level: Level, router: ElementId) -> &[Port] {
        match (level, &self.classes.distinct_inputs[router.index()]) {
            (Level::Classes, Some(distinct)) => distinct,
            _ => &self.architecture.element_at(router).inputs,
        }
    }

    pub fn has_users(&self, id: ElementId) -> bool {
        self.classes.users[id.index()].count > 0
    }

    /// Whether one input of one element is all that it drives.
    pub fn has_one_user(&self, id: ElementId) -> bool {
        self.classes.users[id.index()].count == 1
    }

    /// Whether it is a router that only takes a value on to the next cycle.
    pub fn is_lane(&self, id: ElementId) -> bool {
        self.category(id) == Category::Router && self.classes.users[id.index()].has_register()
    }

    /// Whether it is a field extractor: it has settings that pick a word from the bits of the
    /// packet.
    pub fn is_field(&self, id: ElementId) -> bool {
        let FanIn { results, packet, settings } = self.fan_in(id);
        let is_last = !self.has_one_user(id) || self.classes.users[id.index()].has_register();
        results == Results::None
            && packet
            && settings
            && is_last
            && self.origins[id.index()].is_none()
    }

    /// When a unit takes its inputs and gives its outputs. `None` for the other elements.
    pub fn unit_cycles(&self, id: ElementId) -> Option<(Cycles, Cycles)> {
        self.unit_cycles[id.index()]
    }

    /// Whether it is a unit that takes a cycle or more.
    pub fn is_pipelined(&self, id: ElementId) -> bool {
        self.unit_cycles(id).is_some_and(|(start, ready)| start < ready)
    }

    /// Whether classes make a search much smaller.
    pub fn is_regular(&self) -> bool {
        self.classes().any(|class| self.members(class).len() > 1 && self.fan_in(class).settings)
    }
}
