//! What can be read off an architecture's graph, without compiling or synthesizing.

use kugel_ir::hardware::{Architecture, ElementKind};
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::state::StateKind;
use kugel_toolchain::CacheKey;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashSet};

/// Rough µm² for each bit, in a 45 nm library. They only order the search's tries.
const ALU_BIT: f64 = 4.0;
const MULTIPLIER_BIT_PAIR: f64 = 4.0;
const ROUTER_INPUT_BIT: f64 = 1.1;
const FLIP_FLOP: f64 = 6.0;
const RAM_BIT: f64 = 0.6;
const CAM_BIT: f64 = 9.0;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Profile {
    /// Stands for the graph and the names in it.
    pub digest: String,
    /// The cycles in which an ALU starts.
    pub stages: u32,
    pub alus: u32,
    pub opcodes: u32,
    pub registers: u32,
    /// The most inputs that any router has.
    pub fan_in: u32,
    pub memories: u32,
    pub largest_memory_bits: u64,
    pub prefix_bytes: u32,
    pub interval: u32,
    pub guessed_area_mm2: f64,
}

impl Profile {
    pub fn of(architecture: &Architecture) -> Self {
        let mut key = CacheKey::new("architectures").with(architecture.hash().to_le_bytes());
        let mut profile = Self { interval: architecture.interval(), ..Self::default() };
        let (mut starts, mut opcodes) = (BTreeSet::new(), HashSet::new());
        let mut area_um2 = 0.0;
        for (id, element) in architecture.all_elements() {
            key = key.with(&element.name);
            let width = f64::from(architecture.output_widths(id).first().copied().unwrap_or(0));
            match &element.kind {
                ElementKind::Alu { ops, latency } => {
                    profile.alus += 1;
                    starts.extend(architecture.cycle(id).map(|end| end.saturating_sub(*latency)));
                    opcodes.extend(ops.iter().copied());
                    let multiplies = ops.contains(&Op::Binary(BinaryOp::Mul));
                    let multiplier = if multiplies { MULTIPLIER_BIT_PAIR * width } else { 0.0 };
                    let logic = ALU_BIT * ops.len() as f64 + multiplier;
                    area_um2 += width * (logic + FLIP_FLOP * f64::from(*latency));
                }
                ElementKind::Register => {
                    profile.registers += 1;
                    area_um2 += width * FLIP_FLOP;
                }
                ElementKind::Immediate { .. } => area_um2 += width * FLIP_FLOP,
                ElementKind::Router => {
                    profile.fan_in = profile.fan_in.max(element.inputs.len() as u32);
                    area_um2 += width * selector(element.inputs.len());
                }
                ElementKind::Slice { offsets, .. } => {
                    area_um2 += width * selector(offsets.len());
                }
                ElementKind::PacketIn { prefix_bytes, .. } => profile.prefix_bytes = *prefix_bytes,
                _ => {}
            }
        }
        for memory in architecture.physical_memories() {
            key = key.with(&memory.name);
            let bits = u64::from(memory.shape.width) * u64::from(memory.shape.capacity);
            let bit = match memory.shape.kind {
                StateKind::Array => RAM_BIT,
                StateKind::Table => CAM_BIT,
                StateKind::Ternary => 2.0 * CAM_BIT,
            };
            profile.memories += 1;
            profile.largest_memory_bits = profile.largest_memory_bits.max(bits);
            area_um2 += bits as f64 * bit;
        }
        // The packet buffers are as wide as the bus.
        area_um2 += f64::from(architecture.bus_bytes() * 8 * 32) * FLIP_FLOP;
        Self {
            digest: key.hex(),
            guessed_area_mm2: area_um2 / 1e6,
            stages: starts.len() as u32,
            opcodes: opcodes.len() as u32,
            ..profile
        }
    }

    pub fn alus_per_stage(&self) -> f64 {
        f64::from(self.alus) / f64::from(self.stages.max(1))
    }
}

fn selector(inputs: usize) -> f64 {
    inputs.saturating_sub(1) as f64 * ROUTER_INPUT_BIT
}
