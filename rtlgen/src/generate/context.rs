//! What all parts of the datapath are written with: the settings, and each element's signals.

use super::builder::NetlistBuilder;
use super::settings::{Code, Settings, is_programmable};
use super::{kinds, names};
use crate::netlist::{Owner, Purpose, Range, Signal, SignalId};
use kugel_ir::hardware::{Architecture, Cycles, Element, ElementId, Port};
use kugel_ir::interface::Pin;

pub struct Context<'a> {
    pub architecture: &'a Architecture,
    pub settings: Settings<'a>,
    /// Bit `n` is set while a packet is in cycle `n`.
    pub valid: SignalId,
    /// The signals of all elements' outputs, and where each element's begin.
    outputs: Vec<SignalId>,
    first_outputs: Vec<usize>,
    /// Whether stages are told by the elements' names.
    has_scopes: bool,
}

impl<'a> Context<'a> {
    pub fn new(
        builder: &mut NetlistBuilder,
        architecture: &'a Architecture,
        code: Code<'a>,
        valid: SignalId,
    ) -> Self {
        let (entry, elements) = (architecture.packet_in(), || architecture.all_elements());
        let inner = elements().filter(|&(id, _)| id != entry);
        let wanted = inner.flat_map(|(_, element)| output_names(element)).collect();
        let mut identifiers = builder.names.claim_all(wanted).into_iter();
        let (mut outputs, mut first_outputs) = (Vec::new(), Vec::new());
        for (id, element) in elements() {
            first_outputs.push(outputs.len());
            let pins = element.kind.interface().pins.outputs;
            for (&(pin, _), &width) in pins.iter().zip(architecture.output_widths(id)) {
                outputs.push(if id == entry {
                    builder.common(&format!("entry_{}", pin.name()))
                } else {
                    let identifier = identifiers.next().expect("each output has claimed one");
                    builder.add_signal(Signal { identifier, width, range: Range::Vector })
                });
            }
        }
        let has_scopes = is_programmable(architecture)
            && elements().any(|(_, element)| element.name.contains('.'));
        let settings = Settings { architecture, code };
        Self { architecture, settings, valid, outputs, first_outputs, has_scopes }
    }

    pub fn signal(&self, port: Port) -> SignalId {
        self.outputs[self.first_outputs[port.element.index()] + usize::from(port.output)]
    }

    /// The signal at an input that the element is known to have.
    pub fn input(&self, id: ElementId, pin: Pin) -> SignalId {
        self.signal(self.architecture.element_at(id).input(pin).expect("its kind has that input"))
    }

    /// An output that the element is known to have.
    pub fn port(&self, id: ElementId, pin: Pin) -> Port {
        let pins = self.architecture.element_at(id).kind.interface().pins;
        id.output(pins.output_position(pin).expect("its kind has that output"))
    }

    pub fn output(&self, id: ElementId, pin: Pin) -> SignalId {
        self.signal(self.port(id, pin))
    }

    pub fn ports(&self, id: ElementId) -> impl Iterator<Item = Port> + use<> {
        (0..self.architecture.output_widths(id).len() as u8).map(move |output| id.output(output))
    }

    pub fn owner(&self, id: ElementId) -> Owner {
        let element = self.architecture.element_at(id);
        let purpose = kinds::properties(&element.kind).purpose;
        self.owner_beside(id, element.name.clone(), purpose, self.architecture.cycle(id))
    }

    /// For hardware that counts towards the stage of the element `id`. A stage is the outermost
    /// scope of an element's name, as in `stage3.alu5`. Without scopes it is a cycle.
    pub fn owner_beside(
        &self,
        id: ElementId,
        name: String,
        purpose: Purpose,
        cycle: Option<Cycles>,
    ) -> Owner {
        let scoped = &self.architecture.element_at(id).name;
        let stage = match self.has_scopes {
            true => scoped.split_once('.').map(|(scope, _)| scope.to_owned()),
            false => cycle.map(|cycle| format!("cycle {cycle}")),
        };
        Owner { name, purpose, stage, cycle }
    }
}

/// An only output has the element's name. Several are told apart by their pins.
fn output_names(element: &Element) -> impl Iterator<Item = String> {
    let pins = element.kind.interface().pins.outputs;
    pins.iter().map(|(pin, _)| match (names::identifier(&element.name), pins.len()) {
        (name, 1) => name,
        (name, _) => format!("{name}_{}", pin.name()),
    })
}
