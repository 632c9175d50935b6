//! What lies upstream of each element, and so what its outputs can carry under some machine code.

#![deny(clippy::wildcard_enum_match_arm)]

use kugel_ir::hardware::{Architecture, ElementKind, Port};
use kugel_ir::interface::Pin;
use rustc_hash::FxHashMap;

/// Where in a port the results of ALUs and memories can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Results {
    #[default]
    None,
    /// At most one result, with each bit in its own position.
    Aligned,
    Anywhere,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct FanIn {
    pub results: Results,
    /// Whether it can carry bits of the packet.
    pub packet: bool,
    /// Whether it depends on the machine code or on a unit.
    pub settings: bool,
}

impl FanIn {
    fn or(self, other: Self) -> Self {
        Self {
            results: self.results.max(other.results),
            packet: self.packet || other.packet,
            settings: self.settings || other.settings,
        }
    }

    fn shifted(self) -> Self {
        let results = if self.results == Results::None { Results::None } else { Results::Anywhere };
        Self { results, ..self }
    }
}

pub fn of(architecture: &Architecture) -> Vec<FanIn> {
    const SET: FanIn = FanIn { results: Results::None, packet: false, settings: true };
    const UNIT: FanIn = FanIn { results: Results::Aligned, ..SET };
    let mut all: Vec<FanIn> = Vec::with_capacity(architecture.all_elements().len());
    let mut crossbars = FxHashMap::default();
    for (_, element) in architecture.all_elements() {
        let inputs = &element.inputs[..];
        let any = |ports: &[Port]| {
            ports.iter().map(|port| all[port.element.index()]).fold(FanIn::default(), FanIn::or)
        };
        all.push(match &element.kind {
            ElementKind::PacketIn { .. } => FanIn { packet: true, ..FanIn::default() },
            ElementKind::Immediate { .. } | ElementKind::PacketOut { .. } => SET,
            ElementKind::Ram(_) | ElementKind::Cam(_) => UNIT,
            ElementKind::Alu { .. } => {
                let routed_through = [Pin::A, Pin::B].map(|pin| any(element.input(pin).as_slice()));
                routed_through.into_iter().fold(UNIT, FanIn::or)
            }
            ElementKind::Router => {
                crossbars.entry(inputs.as_ptr()).or_insert_with(|| any(inputs)).or(SET)
            }
            ElementKind::Slice { offsets, .. } => match offsets[..] {
                [0] => any(inputs),
                [_] => any(inputs).shifted(),
                _ => any(inputs).shifted().or(SET),
            },
            ElementKind::Merge => {
                let (upper, lowest) = inputs.split_at(inputs.len() - 1);
                any(upper).shifted().or(any(lowest))
            }
            ElementKind::Extend { signed: Some(true), .. } => any(inputs).shifted(),
            ElementKind::Extend { signed: None, .. } => any(inputs).shifted().or(SET),
            ElementKind::Extend { .. } | ElementKind::Register | ElementKind::Constant(_) => {
                any(inputs)
            }
        });
    }
    all
}
