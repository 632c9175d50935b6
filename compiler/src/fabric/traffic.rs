//! What each element's outputs can carry under any machine code.

use kugel_ir::hardware::{Architecture, ElementKind, Port};
use rustc_hash::FxHashMap;

/// Where in a port the results of ALUs and memories can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Results {
    #[default]
    None,
    /// At most one result, with each bit in its own position.
    InPlace,
    Anywhere,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub results: Results,
    /// Whether it can carry bits of the packet.
    pub packet: bool,
    /// Whether it depends on the machine code or on a unit.
    pub settings: bool,
}

impl Traffic {
    fn or(self, other: Self) -> Self {
        Self {
            results: self.results.max(other.results),
            packet: self.packet || other.packet,
            settings: self.settings || other.settings,
        }
    }

    fn moved(self) -> Self {
        let results = if self.results == Results::None { Results::None } else { Results::Anywhere };
        Self { results, ..self }
    }
}

pub fn of(architecture: &Architecture) -> Vec<Traffic> {
    const SET: Traffic = Traffic { results: Results::None, packet: false, settings: true };
    const UNIT: Traffic = Traffic { results: Results::InPlace, ..SET };
    let mut all: Vec<Traffic> = Vec::with_capacity(architecture.all_elements().len());
    let mut crossbars = FxHashMap::default();
    for (_, element) in architecture.all_elements() {
        let inputs = &element.inputs[..];
        let any = |ports: &[Port]| {
            ports.iter().map(|port| all[port.element.index()]).fold(Traffic::default(), Traffic::or)
        };
        all.push(match &element.kind {
            ElementKind::PacketIn { .. } => Traffic { packet: true, ..Traffic::default() },
            ElementKind::Immediate { .. } | ElementKind::PacketOut { .. } => SET,
            ElementKind::Ram(_) | ElementKind::Cam(_) => UNIT,
            ElementKind::Alu { .. } => any(&inputs[..inputs.len().min(2)]).or(UNIT),
            ElementKind::Router => {
                crossbars.entry(inputs.as_ptr()).or_insert_with(|| any(inputs)).or(SET)
            }
            ElementKind::Slice { offsets, .. } => match offsets[..] {
                [0] => any(inputs),
                [_] => any(inputs).moved(),
                _ => any(inputs).moved().or(SET),
            },
            ElementKind::Merge => {
                let (upper, lowest) = inputs.split_at(inputs.len() - 1);
                any(upper).moved().or(any(lowest))
            }
            ElementKind::Extend { signed: Some(true), .. } => any(inputs).moved(),
            ElementKind::Extend { signed: None, .. } => any(inputs).moved().or(SET),
            ElementKind::Extend { .. } | ElementKind::Register | ElementKind::Constant(_) => {
                any(inputs)
            }
        });
    }
    all
}
