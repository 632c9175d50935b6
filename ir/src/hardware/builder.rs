//! Builds an architecture an element at a time, so that a fault shows where it is made.

use super::element::{Cycles, Element, ElementId, Memory, MemoryId, Port};
use super::validate::{
    HardwareFault, InvalidArchitecture, PortCycles, Signals, check_element, check_memory,
    check_pipelined_port, check_whole,
};
use super::{Architecture, Layout, hash};

#[derive(Default)]
pub struct Builder {
    memories: Vec<Memory>,
    /// For each memory.
    port_cycles: Vec<PortCycles>,
    elements: Vec<Element>,
    signals: Vec<Signals>,
}

impl Builder {
    pub fn add_memory(&mut self, memory: Memory) -> Result<MemoryId, InvalidArchitecture> {
        check_memory(&memory, &self.memories).map_err(|fault| InvalidArchitecture {
            element: None,
            message: format!("memory `{}`: {fault}", memory.name),
        })?;
        self.memories.push(memory);
        self.port_cycles.push(PortCycles::default());
        Ok(MemoryId::new(self.memories.len() - 1))
    }

    pub fn add(&mut self, element: Element) -> Result<ElementId, InvalidArchitecture> {
        let id = ElementId::new(self.elements.len());
        let invalid = |fault: HardwareFault| InvalidArchitecture {
            element: Some(id),
            message: format!("element `{}`: {fault}", element.name),
        };
        let Self { memories, port_cycles, elements, signals } = self;
        let own = check_element(&element, elements, signals, memories).map_err(invalid)?;
        let port = check_pipelined_port(&element, elements, memories, port_cycles);
        if let Some((memory, cycles)) = port.map_err(invalid)? {
            port_cycles[memory.index()] = cycles;
        }
        self.signals.push(own);
        self.elements.push(element);
        Ok(id)
    }

    pub fn element_count(&self) -> usize {
        self.elements.len()
    }

    pub fn memory(&self, id: MemoryId) -> &Memory {
        &self.memories[id.index()]
    }

    pub fn width(&self, port: Port) -> u32 {
        self.signals[port.element.index()].widths[usize::from(port.output)]
    }

    /// As [`Architecture::cycle`].
    pub fn cycle(&self, port: Port) -> Option<Cycles> {
        self.signals[port.element.index()].cycle
    }

    pub fn finish(
        self,
        name: String,
        bus_bytes: u32,
        interval: Cycles,
    ) -> Result<Architecture, InvalidArchitecture> {
        let Self { memories, elements, signals, .. } = self;
        check_whole(bus_bytes, interval, &elements)
            .map_err(|fault| InvalidArchitecture { element: None, message: fault.to_string() })?;
        Ok(Architecture {
            layout: Layout::of(&elements),
            hash: hash::of(bus_bytes, interval, &memories, &elements),
            name,
            bus_bytes,
            interval,
            word_width: None,
            memories,
            elements,
            signals,
            version_1: Default::default(),
        })
    }
}
