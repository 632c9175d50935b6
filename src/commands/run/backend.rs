//! What runs the packets: the interpreter, or an architecture's Verilog.

use crate::failure::Outcome;
use kugel_control_plane::{ControlPlane, Driver, Line, list};
use kugel_ir::engine::Engine;
use kugel_ir::metadata::Packet;
use kugel_rtlgen::{Pace, Pipeline};

/// Packets are read ahead by no more than this.
const BATCH: usize = 8 * Engine::BATCH;

pub enum Backend {
    Interpreter(Box<Engine>, ControlPlane),
    Rtl(Box<Pipeline>, Driver),
}

impl Backend {
    pub fn plane(&self) -> &ControlPlane {
        match self {
            Self::Interpreter(_, plane) => plane,
            Self::Rtl(_, driver) => &driver.plane,
        }
    }

    /// Since reset. The interpreter has none.
    pub fn cycles(&self) -> Option<u64> {
        match self {
            Self::Interpreter(..) => None,
            Self::Rtl(pipeline, _) => Some(pipeline.cycles()),
        }
    }

    pub fn change_entries(&mut self, now_ns: u64) -> Outcome {
        Ok(match self {
            Self::Interpreter(engine, plane) => plane.apply_until(now_ns, &mut engine.contents),
            Self::Rtl(pipeline, driver) => driver.apply_until(now_ns, &mut **pipeline),
        }?)
    }

    /// Gives `deliver` the result of each packet in turn, with the control plane. `None` is a drop.
    pub fn run(
        &mut self,
        mut packets: impl Iterator<Item = Outcome<Packet>>,
        mut deliver: impl FnMut(Option<Packet>, &ControlPlane) -> Outcome,
    ) -> Outcome {
        match self {
            Self::Rtl(pipeline, driver) => pipeline.stream_packets(
                packets,
                || Pace::BACK_TO_BACK,
                |it| deliver(it, &driver.plane),
            ),
            Self::Interpreter(engine, plane) => loop {
                let mut batch = packets.by_ref().take(BATCH).collect::<Outcome<Vec<_>>>()?;
                let is_last = batch.len() < BATCH;
                engine.process(&mut batch);
                batch.into_iter().try_for_each(|it| {
                    deliver((!it.frame.bytes.is_empty()).then_some(it), plane)
                })?;
                kugel_toolchain::interrupt::check()?;
                if is_last {
                    return Ok(());
                }
            },
        }
    }

    /// Every entry in use.
    pub fn state(&mut self) -> Outcome<Vec<Line>> {
        let (schema, mut lines) = (self.plane().schema.clone(), Vec::new());
        for object in &schema.objects {
            match self {
                Self::Interpreter(engine, _) => lines.extend(list(object, &engine.contents)),
                Self::Rtl(pipeline, driver) if object.is_written => {
                    lines.extend(driver.read(object, &mut **pipeline)?)
                }
                Self::Rtl(_, driver) => lines.extend(driver.last_known(object)),
            }
        }
        lines.extend(kugel_control_plane::list_groups(&self.plane().groups));
        Ok(lines)
    }
}
