//! ConfigIR: a pipeline as a graph of hardware elements. `docs/hardware-model.md` defines it.

mod builder;
mod element;
mod hash;
mod layout;
mod validate;

pub use builder::Builder;
pub use element::{
    Access, Alternatives, Cycles, Element, ElementId, ElementInterface, ElementKind, Memory,
    MemoryId, MemoryPort, Port, Setting, Timing,
};
pub use layout::{Field, Layout};
pub use validate::{InvalidArchitecture, MAX_CYCLES};

use crate::v1;
use validate::Signals;

/// A valid design, with the width and time of every port.
#[derive(Clone, Debug)]
pub struct Architecture {
    name: String,
    bus_bytes: u32,
    interval: Cycles,
    word_width: Option<u32>,
    memories: Vec<Memory>,
    /// Every element comes after its inputs.
    elements: Vec<Element>,
    signals: Vec<Signals>,
    layout: Layout,
    hash: u64,
    pub(crate) version_1: v1::Lazy<v1::ArchitectureView>,
}

impl Architecture {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The width of the packet streams: a power of two from 8 to 128.
    pub fn bus_bytes(&self) -> u32 {
        self.bus_bytes
    }

    /// The fewest cycles between two packets.
    pub fn interval(&self) -> Cycles {
        self.interval
    }

    /// The width of its general ALUs, if it states one. ALUs of other widths are then special units.
    /// This only guides the compiler, and so has no part in the hash.
    #[doc(hidden)]
    pub fn word_width(&self) -> Option<u32> {
        self.word_width
    }

    #[doc(hidden)]
    pub fn with_word_width(self, word_width: Option<u32>) -> Self {
        Self { word_width, ..self }
    }

    #[doc(hidden)]
    pub fn all_memories(&self) -> &[Memory] {
        &self.memories
    }

    #[doc(hidden)]
    pub fn memory_at(&self, id: MemoryId) -> &Memory {
        &self.memories[id.index()]
    }

    /// The memories that hold a memory's bits: a cascade's columns, or else itself.
    #[doc(hidden)]
    pub fn storage_of(&self, id: MemoryId) -> impl Iterator<Item = MemoryId> + Clone {
        let memory = self.memory_at(id);
        memory.columns.iter().copied().chain((!memory.is_cascade()).then_some(id))
    }

    /// The memories that have storage of their own.
    #[doc(hidden)]
    pub fn physical_memories(&self) -> impl Iterator<Item = &Memory> {
        self.memories.iter().filter(|memory| !memory.is_cascade())
    }

    #[doc(hidden)]
    pub fn all_elements(
        &self,
    ) -> impl DoubleEndedIterator<Item = (ElementId, &Element)> + ExactSizeIterator {
        let elements = self.elements.iter().enumerate();
        elements.map(|(index, element)| (ElementId::new(index), element))
    }

    #[doc(hidden)]
    pub fn element_at(&self, id: ElementId) -> &Element {
        &self.elements[id.index()]
    }

    /// The wire that `port` shows `cycles` later. `None` unless so many registers lie between them.
    #[doc(hidden)]
    pub fn before_registers(&self, port: Port, cycles: Cycles) -> Option<Port> {
        element::before_registers(&self.elements, port, cycles)
    }

    pub fn output_widths(&self, id: ElementId) -> &[u32] {
        &self.signals[id.index()].widths
    }

    pub fn width(&self, port: Port) -> u32 {
        self.output_widths(port.element)[usize::from(port.output)]
    }

    /// The cycle in which an element's outputs carry a packet's values. `None` if they come from
    /// constants alone, and so are the same for every packet.
    pub fn cycle(&self, id: ElementId) -> Option<Cycles> {
        self.signals[id.index()].cycle
    }

    pub fn packet_in(&self) -> ElementId {
        self.only(|kind| matches!(kind, ElementKind::PacketIn { .. }))
    }

    pub fn packet_out(&self) -> ElementId {
        self.only(|kind| matches!(kind, ElementKind::PacketOut { .. }))
    }

    /// The bytes of metadata that enter with a frame, and that leave with one.
    #[doc(hidden)]
    pub fn metadata_bytes(&self) -> (u32, u32) {
        let bytes = |end| self.element_at(end).kind.interface().pins.metadata_width / 8;
        (bytes(self.packet_in()), bytes(self.packet_out()))
    }

    /// The last cycle in which a packet is in the pipeline, its state writes included.
    pub fn depth(&self) -> Cycles {
        self.signals.iter().filter_map(|signals| signals.cycle).max().unwrap_or(0)
    }

    /// Where each run-time setting lies in the machine code.
    #[doc(hidden)]
    pub fn code_layout(&self) -> &Layout {
        &self.layout
    }

    /// Identifies the structure. Names play no part in it.
    pub fn hash(&self) -> u64 {
        self.hash
    }

    fn only(&self, is_wanted: impl Fn(&ElementKind) -> bool) -> ElementId {
        let found = self.all_elements().find(|(_, element)| is_wanted(&element.kind));
        found.expect("validation found exactly one").0
    }
}
