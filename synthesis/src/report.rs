//! What ASIC costing finds.

use kugel_rtlgen::netlist::Purpose;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Each distinct module is synthesized once. OpenSTA times the worst path.
    #[default]
    Composed,
    /// The same gates, but OpenSTA times every one of them.
    Expanded,
    /// The whole design is synthesized and timed as one.
    Flat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Alus,
    Interconnect,
    Registers,
    Configuration,
    Ram,
    Cam,
    PacketIo,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AsicCost {
    pub format: String,
    pub version: u32,
    pub architecture: String,
    /// Of cells and macros, before placement.
    pub area_mm2: f64,
    pub fmax_mhz: f64,
    pub period_ns: f64,
    pub clock: Option<ClockTarget>,
    /// Of frames of the least size, at `fmax_mhz`.
    pub packet_rate_mpps: f64,
    /// Of frames that fill the bus, at `fmax_mhz`.
    pub bit_rate_gbps: f64,
    /// Both are empty after flat synthesis, which keeps no boundaries.
    pub area_by_kind_mm2: BTreeMap<Kind, f64>,
    pub area_by_stage: Vec<StageArea>,
    /// The part of the area that is buffer trees between modules.
    pub buffer_tree_area_mm2: f64,
    pub sram: Sram,
    pub cells: u64,
    pub flip_flops: u64,
    pub critical_path: Vec<PathPoint>,
    pub method: Method,
    /// `small`, `fast`, or `mixed` where a clock target made only some modules fast.
    pub script: String,
    pub library: String,
    /// Whether the library has a default wire-load model. Without one, wires cost no time.
    pub wire_load: bool,
    pub tools: Vec<String>,
    pub distinct_modules: usize,
    pub instances: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClockTarget {
    pub target_mhz: f64,
    pub met: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StageArea {
    pub stage: String,
    pub area_mm2: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sram {
    /// The part of the area that is macros.
    pub area_mm2: f64,
    pub source: String,
    /// The figures are an estimate's, and no real macro's.
    pub is_model: bool,
    /// The design needs a read port and a write port, but is priced with some smaller macros
    /// that have one port for both.
    pub single_port: bool,
    /// How many of each, by `WORDSxBITS`.
    pub macros: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PathPoint {
    pub element: String,
    /// After the clock's edge. The last point's includes the setup time. It is more than the period
    /// if the path starts at the machine code, and so has [several cycles](crate::MACHINE_CODE_CYCLES).
    pub arrival_ns: f64,
}

impl From<Purpose> for Kind {
    fn from(purpose: Purpose) -> Self {
        match purpose {
            Purpose::Alus => Self::Alus,
            Purpose::Interconnect => Self::Interconnect,
            Purpose::Registers => Self::Registers,
            Purpose::Configuration => Self::Configuration,
            Purpose::Ram => Self::Ram,
            Purpose::Cam => Self::Cam,
            Purpose::PacketIo => Self::PacketIo,
        }
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Alus => "ALUs",
            Self::Interconnect => "interconnect",
            Self::Registers => "registers",
            Self::Configuration => "configuration",
            Self::Ram => "RAM",
            Self::Cam => "CAM",
            Self::PacketIo => "packet I/O",
        })
    }
}
