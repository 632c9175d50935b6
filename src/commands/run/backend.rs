//! What runs the packets: the interpreter, or an architecture's Verilog.

use crate::commands::compile::machine_code;
use crate::commands::working_folder;
use crate::failure::Outcome;
use kugel_compiler::load_architecture;
use kugel_control_plane::{ControlPlane, Driver, EntriesFile, Line, list};
use kugel_ir::MachineCode;
use kugel_ir::engine::Engine;
use kugel_ir::hardware::Architecture;
use kugel_ir::metadata::Packet;
use kugel_ir::program::Program;
use kugel_rtlgen::control::write_entries;
use kugel_rtlgen::{Model, Pace, Pipeline};
use kugel_toolchain::progress;

/// Packets are read ahead by no more than this.
const BATCH: usize = 4 * Engine::BATCH;

pub enum Backend {
    Interpreter(Box<Engine>, ControlPlane),
    Rtl(Box<Pipeline>, Driver),
}

/// A backend for which nothing has been built yet.
pub enum Prepared {
    Ready(Box<Backend>),
    Rtl(Box<(Architecture, MachineCode, Driver)>),
}

impl Prepared {
    /// Refuses wrong entries and a program that does not fit, before anything is written.
    pub fn new(program: &Program, arch: Option<&str>, file: EntriesFile) -> Outcome<Self> {
        let phase = progress::phase("reading the entries");
        let Some(arch) = arch else {
            let mut engine = Box::new(Engine::new(program));
            let plane = ControlPlane::load(program.schema(), file, &mut engine.contents)?;
            return Ok(Self::Ready(Backend::Interpreter(engine, plane).into()));
        };
        phase.rename(format!("mapping `{}`", program.name()));
        let architecture = load_architecture(arch, working_folder(), Some(program))?;
        let code = machine_code(program, &architecture, arch)?;
        let driver = Driver::new(program.schema(), &code, file)?;
        Ok(Self::Rtl((architecture, code, driver).into()))
    }

    pub fn start(self, is_baked: bool, is_traced: bool) -> Outcome<Backend> {
        let (architecture, code, driver) = match self {
            Self::Ready(backend) => return Ok(*backend),
            Self::Rtl(parts) => *parts,
        };
        let build = if is_traced { Model::build_traced } else { Model::build };
        let mut pipeline = Box::new(build(&architecture, is_baked.then_some(&code))?.instantiate());
        let _phase = progress::phase("loading the machine code and the entries");
        pipeline.load(&code)?;
        write_entries(&mut *pipeline, &code, &driver.initial_state())?;
        Ok(Backend::Rtl(pipeline, driver))
    }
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

    /// `enter` replaces its argument with the next packet, until it gives `false`. `deliver` gets the
    /// result of each in turn, with the control plane. `None` is a drop.
    pub fn run(
        &mut self,
        mut enter: impl FnMut(&mut Packet) -> Outcome<bool>,
        mut deliver: impl FnMut(Option<&mut Packet>, &ControlPlane) -> Outcome,
    ) -> Outcome {
        let mut packets = std::iter::from_fn(|| {
            let mut packet = Packet::arriving(0, Vec::new(), 0);
            enter(&mut packet).map(|has_one| has_one.then_some(packet)).transpose()
        });
        let (engine, plane) = match self {
            Self::Interpreter(engine, plane) => (engine, plane),
            Self::Rtl(pipeline, driver) => {
                let deliver = |mut result: Option<Packet>| deliver(result.as_mut(), &driver.plane);
                return pipeline.stream_packets(packets, || Pace::BACK_TO_BACK, deliver);
            }
        };
        let mut batch = packets.by_ref().take(BATCH).collect::<Outcome<Vec<_>>>()?;
        let mut has_more = batch.len() == BATCH;
        while !batch.is_empty() {
            engine.process(&mut batch);
            // A place is filled as soon as it is free, so the allocator hands the same memory back.
            let mut filled = 0;
            for packet in &mut batch {
                deliver((!packet.frame.bytes.is_empty()).then_some(&mut *packet), plane)?;
                has_more = has_more && enter(packet)?;
                filled += usize::from(has_more);
            }
            batch.truncate(filled);
            kugel_toolchain::interrupt::check()?;
        }
        Ok(())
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
