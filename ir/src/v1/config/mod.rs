//! ConfigIR: a pipeline as a graph of hardware elements. `docs/hardware-model.md` defines it.

mod element;
mod layout;

pub use crate::hardware::{
    Access, Architecture, Cycles, ElementId, InvalidArchitecture, MAX_CYCLES, MemoryId, Port,
};
pub use element::{Element, ElementKind, Memory, MemoryPort};
pub use layout::{Field, Layout, Setting};

use crate::hardware;

/// An architecture before validation. Every element comes after its inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Design {
    pub name: String,
    /// The width of the packet streams: a power of two from 8 to 128.
    pub bus_bytes: u32,
    /// The fewest cycles between two packets.
    pub interval: Cycles,
    pub memories: Vec<Memory>,
    pub elements: Vec<Element>,
}

#[derive(Clone)]
pub(crate) struct ArchitectureView {
    memories: Vec<Memory>,
    elements: Vec<Element>,
    layout: Layout,
}

/// The accessors panic if the architecture has an element of a kind that is newer than these types.
impl Architecture {
    pub fn new(design: Design) -> Result<Self, InvalidArchitecture> {
        let Design { name, bus_bytes, interval, memories, elements } = design;
        let mut builder = Builder::default();
        for memory in memories {
            builder.add_memory(memory)?;
        }
        for element in elements {
            builder.add(element)?;
        }
        builder.finish(name, bus_bytes, interval)
    }

    pub fn memories(&self) -> &[Memory] {
        &self.view().memories
    }

    pub fn memory(&self, id: MemoryId) -> &Memory {
        &self.view().memories[id.index()]
    }

    pub fn elements(
        &self,
    ) -> impl DoubleEndedIterator<Item = (ElementId, &Element)> + ExactSizeIterator {
        let elements = self.view().elements.iter().enumerate();
        elements.map(|(index, element)| (ElementId::new(index), element))
    }

    pub fn element(&self, id: ElementId) -> &Element {
        &self.view().elements[id.index()]
    }

    /// Where each run-time setting lies in the machine code.
    pub fn layout(&self) -> &Layout {
        &self.view().layout
    }

    fn view(&self) -> &ArchitectureView {
        self.version_1.0.get_or_init(|| ArchitectureView {
            memories: self.all_memories().iter().cloned().map(Memory::of).collect(),
            elements: self.all_elements().map(|(_, it)| Element::of(it.clone())).collect(),
            layout: Layout::of(self.code_layout()),
        })
    }
}

/// Builds an architecture an element at a time, so that a fault shows where it is made.
#[derive(Default)]
pub struct Builder {
    working: hardware::Builder,
    memories: Vec<Memory>,
}

impl Builder {
    pub fn add_memory(&mut self, memory: Memory) -> Result<MemoryId, InvalidArchitecture> {
        let id = self.working.add_memory(memory.clone().working())?;
        self.memories.push(memory);
        Ok(id)
    }

    pub fn add(&mut self, element: Element) -> Result<ElementId, InvalidArchitecture> {
        self.working.add(element.working())
    }

    pub fn element_count(&self) -> usize {
        self.working.element_count()
    }

    pub fn memory(&self, id: MemoryId) -> &Memory {
        &self.memories[id.index()]
    }

    pub fn width(&self, port: Port) -> u32 {
        self.working.width(port)
    }

    /// As [`Architecture::cycle`].
    pub fn cycle(&self, port: Port) -> Option<Cycles> {
        self.working.cycle(port)
    }

    pub fn finish(
        self,
        name: String,
        bus_bytes: u32,
        interval: Cycles,
    ) -> Result<Architecture, InvalidArchitecture> {
        self.working.finish(name, bus_bytes, interval)
    }
}
