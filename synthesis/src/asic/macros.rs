//! The SRAM macros that memories can be made of: the user's, or else a model's.

use crate::liberty::syntax::{self, Group};
use crate::liberty::{Context, LibertyError};

pub const MODEL_SOURCE: &str = "OpenROAD's fakeram45, estimated by CACTI for 45 nm";

/// Index bits, word bits, µm², and the access time and least period in ns. These are the densest
/// of each depth among `flow/platforms/nangate45/lib/fakeram45_*.lib` in OpenROAD-flow-scripts at
/// 8c009b0b6, and the narrowest. All have a setup time of 0.05 ns and inputs of 5 fF.
const MODEL: [(u32, u32, f32, f32, f32); 10] = [
    (5, 32, 794.542, 0.173, 0.150),
    (6, 7, 387.296, 0.164, 0.133),
    (6, 15, 659.148, 0.198, 0.148),
    (6, 32, 1240.624, 0.207, 0.164),
    (7, 116, 9280.208, 0.279, 0.242),
    (8, 16, 3155.026, 0.204, 0.186),
    (8, 96, 13701.66, 0.292, 0.267),
    (9, 64, 17301.438, 0.305, 0.293),
    (10, 32, 16406.082, 0.309, 0.293),
    (11, 39, 45478.818, 0.435, 0.321),
];

/// A macro's tables are read at this slew and load, in ns and fF: a few gates' worth.
const SLEW: f32 = 0.02;
const LOAD: f32 = 10.0;

/// In µm², ns and fF.
#[derive(Clone, Debug, PartialEq)]
pub struct Macro {
    pub index_width: u32,
    pub width: u32,
    pub area: f32,
    pub access: f32,
    pub slew: f32,
    pub least_period: f32,
    pub setup: f32,
    pub capacitance: f32,
    pub is_single_port: bool,
}

impl Macro {
    /// As `WORDSxBITS`.
    pub fn shape(&self) -> String {
        format!("{}x{}", 1u32 << self.index_width, self.width)
    }

    pub fn cell_name(&self) -> String {
        format!("kugel_macro_{}", self.shape())
    }
}

pub fn model() -> Vec<Macro> {
    let one = |(index_width, width, area, access, least_period)| Macro {
        index_width,
        width,
        area,
        access,
        slew: SLEW,
        least_period,
        setup: 0.05,
        capacitance: 5.0,
        is_single_port: true,
    };
    MODEL.map(one).into()
}

/// The cells of a Liberty file that have a `memory` group.
pub fn read(text: &str) -> Result<Vec<Macro>, LibertyError> {
    let mut macros = Vec::new();
    for library in &syntax::parse(text)? {
        let context = Context::of(library)?;
        for cell in library.groups("cell") {
            let mut memories = cell.groups("memory").filter(|it| it.text("type") != Some("rom"));
            let Some(memory) = memories.next() else { continue };
            let found = read_one(cell, memory, &context);
            macros.push(found.map_err(LibertyError::in_cell(cell.name))?);
        }
    }
    if macros.is_empty() { Err(LibertyError::NoMemory) } else { Ok(macros) }
}

fn read_one(cell: &Group, memory: &Group, context: &Context) -> Result<Macro, LibertyError> {
    let size = |attribute: &'static str, most: u32| {
        let size = memory.text(attribute).and_then(|it| it.trim().parse().ok());
        size.filter(|it| (1..=most).contains(it))
            .ok_or(LibertyError::MemorySize { attribute, most })
    };
    let buses = || cell.groups("bus");
    let pins = buses().chain(buses().flat_map(|bus| bus.groups("pin"))).chain(cell.groups("pin"));
    let mut found = Macro {
        index_width: size("address_width", 24)?,
        width: size("word_width", 4096)?,
        area: cell.number("area")?.filter(|&area| area > 0.0).ok_or(LibertyError::NoArea)?,
        access: 0.0,
        slew: 0.0,
        least_period: 0.0,
        setup: 0.0,
        capacitance: 0.0,
        is_single_port: true,
    };
    let mut addresses = Vec::new();
    for pin in pins {
        let ports = pin.groups("memory_read").chain(pin.groups("memory_write"));
        addresses.extend(ports.filter_map(|port| port.text("address")));
        let period = pin.number("min_period")?.unwrap_or(0.0) * context.nanoseconds;
        found.least_period = found.least_period.max(period);
        for timing in pin.groups("timing") {
            let raise = |figure: &mut f32, kinds: [&str; 2], at: (f32, f32)| {
                for kind in kinds {
                    let table = context.table(timing, kind)?;
                    *figure = figure.max(table.map_or(0.0, |table| table.at(at.0, at.1)));
                }
                Ok::<_, LibertyError>(())
            };
            let constraints = ["rise_constraint", "fall_constraint"];
            match timing.text("timing_type").unwrap_or_default() {
                "rising_edge" => {
                    raise(&mut found.access, ["cell_rise", "cell_fall"], (SLEW, LOAD))?;
                    raise(&mut found.slew, ["rise_transition", "fall_transition"], (SLEW, LOAD))?;
                }
                "setup_rising" => {
                    raise(&mut found.setup, constraints, (SLEW, SLEW))?;
                    let own = pin.number("capacitance")?.unwrap_or(0.0) * context.femtofarads;
                    found.capacitance = found.capacitance.max(own);
                }
                "minimum_period" => raise(&mut found.least_period, constraints, (SLEW, SLEW))?,
                _ => {}
            }
        }
    }
    found.is_single_port = addresses.iter().all(|address| *address == addresses[0]);
    let is_timed = found.access > 0.0;
    is_timed.then_some(found).ok_or(LibertyError::NoAccessTime)
}
