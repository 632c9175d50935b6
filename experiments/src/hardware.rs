//! The pipelines that a manifest names: compiled first, so that a misfit costs no waiting.

use crate::error::ExperimentError;
use crate::manifest::Manifest;
use crate::results::PipelineResult;
use crate::settings::{Clock, DeviceSettings};
use kugel_compiler::{
    Verdict, Warning, compile_with_advice, load_architecture, load_program,
    load_program_with_warnings,
};
use kugel_ir::hardware::Architecture;
use kugel_ir::state_file::State;
use kugel_ir::{MachineCode, Shape, StateKind};
use kugel_rtlgen::Model;
use kugel_rtlgen::control::{Control, ControlError};
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Crossover, Datapath, EveryCycle, RtlDatapath};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A program and an architecture, as the manifest spells them.
type Key = (String, String);

struct Design {
    architecture: Architecture,
    code: MachineCode,
    needs_synthesis: bool,
}

#[derive(Default)]
pub struct Hardware(BTreeMap<Key, Design>);

/// In hertz, with where it came from.
type SourcedClock = (f64, String);

pub struct Models {
    built: BTreeMap<Key, (Model, MachineCode, Option<SourcedClock>)>,
    pub takes_shortcuts: bool,
}

fn key(device: &DeviceSettings) -> Option<Key> {
    Some((device.program.clone()?, device.arch.clone()))
}

/// A program that does not load has none; compiling it says why.
pub fn program_warnings(manifest: &Manifest) -> Vec<Warning> {
    let devices = manifest.points().iter().flat_map(|point| point.topology.devices());
    let programs: BTreeSet<&String> = devices.filter_map(|(_, it)| it.program.as_ref()).collect();
    let loaded = programs.into_iter().map(|it| load_program_with_warnings(it, &manifest.folder));
    loaded.flatten().flat_map(|(_, warnings)| warnings).collect()
}

impl Hardware {
    pub fn compile(manifest: &Manifest) -> Result<Self, ExperimentError> {
        let mut hardware = Self::default();
        for (_, device) in manifest.points().iter().flat_map(|point| point.topology.devices()) {
            hardware.add(device, &manifest.folder, &manifest.arch_folder)?;
        }
        Ok(hardware)
    }

    pub fn add(
        &mut self,
        device: &DeviceSettings,
        folder: &Path,
        arch_folder: &Path,
    ) -> Result<(), ExperimentError> {
        let Some(key) = key(device) else { return Ok(()) };
        if !self.0.contains_key(&key) {
            self.0.insert(key.clone(), compile_one(&key, folder, arch_folder)?);
        }
        let design = self.0.get_mut(&key).expect("it was just added");
        design.needs_synthesis |= matches!(device.clock, Clock::Synthesis);
        initial_state(device, &design.code)?;
        device.read_state.iter().try_for_each(|name| shape_of(&design.code, name).map(drop))
    }

    /// As a shortcut the machine code is baked in, which changes no cycle and simulates faster.
    pub fn build(
        self,
        takes_shortcuts: bool,
        announce: &(dyn Fn(&str) + Sync),
    ) -> Result<Models, ExperimentError> {
        let build = |(key, Design { architecture, code, needs_synthesis }): (Key, Design)| {
            let name = format!("{} on {}", key.0, key.1);
            let clock = needs_synthesis.then(|| synthesize(&name, &architecture, announce));
            let clock = clock.transpose()?;
            announce(&format!("the RTL model of {name}"));
            Ok((key, (Model::build(&architecture, takes_shortcuts.then_some(&code))?, code, clock)))
        };
        let built = self.0.into_iter().map(build).collect::<Result<_, ExperimentError>>()?;
        Ok(Models { built, takes_shortcuts })
    }
}

impl Models {
    /// With its state loaded, and with its clock's period.
    pub fn datapath(
        &self,
        device: &DeviceSettings,
    ) -> Result<(Box<dyn Datapath>, Time), ExperimentError> {
        let period = Time::from_seconds(self.clock(device).0.recip());
        let datapath = self.loaded(device)?;
        Ok((if self.takes_shortcuts { datapath } else { Box::new(EveryCycle(datapath)) }, period))
    }

    fn loaded(&self, device: &DeviceSettings) -> Result<Box<dyn Datapath>, ExperimentError> {
        let Some(key) = key(device) else { return Ok(Box::new(Crossover)) };
        let (model, code, _) = &self.built[&key];
        let mut datapath = RtlDatapath::new(model, code)?;
        let control = datapath.control().expect("generated pipelines have a control interface");
        for entry in initial_state(device, code)?.entries() {
            let written = control.write_state(code, &entry.state, entry.index, Some(&entry.value));
            written.map_err(ExperimentError::failed)?;
        }
        Ok(Box::new(datapath))
    }

    /// The counters, and the state that the manifest asks for.
    pub fn read_out(
        &self,
        device: &DeviceSettings,
        control: &mut dyn Control,
    ) -> Result<PipelineResult, ExperimentError> {
        let key = key(device).expect("only programs have a control interface");
        let (code, (hertz, clock_source)) = (&self.built[&key].1, self.clock(device));
        let mut state = BTreeMap::new();
        for name in &device.read_state {
            let entries = used_entries(control, code, name, shape_of(code, name)?);
            state.insert(name.clone(), entries.map_err(ExperimentError::failed)?);
        }
        let counters = control.counters().map_err(ExperimentError::failed)?;
        Ok(PipelineResult {
            program: key.0,
            arch: key.1,
            clock_mhz: hertz / 1e6,
            clock_source,
            frames_in: counters.frames_in,
            frames_out: counters.frames_out,
            frames_dropped: counters.frames_dropped,
            state,
        })
    }

    fn clock(&self, device: &DeviceSettings) -> SourcedClock {
        match &device.clock {
            Clock::Given(it) => (it.value(), "the manifest; not checked by synthesis".to_owned()),
            Clock::Supplied(it, source) => (it.value(), source.clone()),
            Clock::Synthesis => {
                key(device).and_then(|key| self.built[&key].2.clone()).expect("it was synthesized")
            }
        }
    }
}

fn compile_one(key: &Key, folder: &Path, arch_folder: &Path) -> Result<Design, ExperimentError> {
    let program = load_program(&key.0, folder)?;
    let architecture = load_architecture(&key.1, arch_folder, Some(&program))?;
    let verdict = compile_with_advice(&program, &architecture, &key.1, arch_folder);
    kugel_toolchain::interrupt::check()?;
    let (program, arch) = key;
    match verdict.map_err(ExperimentError::failed)? {
        Verdict::Feasible(mapping) => {
            Ok(Design { architecture, code: mapping.code, needs_synthesis: false })
        }
        Verdict::Infeasible(reason) => {
            Err(ExperimentError::Infeasible(format!("`{program}` does not fit `{arch}`: {reason}")))
        }
        Verdict::Unknown(reason) => Err(ExperimentError::Unknown(format!(
            "whether `{program}` fits `{arch}` is unknown: {reason}"
        ))),
    }
}

fn synthesize(
    name: &str,
    architecture: &Architecture,
    announce: &(dyn Fn(&str) + Sync),
) -> Result<SourcedClock, ExperimentError> {
    use kugel_synthesis::{AsicFlow, AsicOptions, Progress};
    announce(&format!("the clock of {name}, by synthesis"));
    let report = |progress: Progress| {
        if let Progress::Note(note) = progress {
            announce(&format!("the clock: {note}"));
        }
    };
    let cost = AsicFlow::open(AsicOptions::default(), &report)?.cost(architecture, &report)?;
    let (library, script) = (cost.library, cost.script);
    Ok((
        cost.fmax_mhz * 1e6,
        format!("synthesis, with the library {library} and the {script} script"),
    ))
}

fn initial_state(device: &DeviceSettings, code: &MachineCode) -> Result<State, ExperimentError> {
    let entries: Vec<_> = device.state.iter().map(|entry| json!(entry)).collect();
    State::from_stored(&entries, code)
        .map_err(|cause| ExperimentError::Input(format!("in `state`, {cause}")))
}

fn shape_of(code: &MachineCode, name: &str) -> Result<Shape, ExperimentError> {
    code.state.iter().find(|it| it.name == name).map(|it| it.shape).ok_or_else(|| {
        let mut known: Vec<_> = code.state.iter().map(|it| it.name.as_str()).collect();
        known.dedup();
        let (program, known) = (&code.program, known.join(", "));
        ExperimentError::Input(format!(
            "`read_state` names `{name}`, but `{program}` has [{known}]"
        ))
    })
}

/// A table's keys, or an array's values other than zero.
fn used_entries(
    control: &mut dyn Control,
    code: &MachineCode,
    name: &str,
    shape: Shape,
) -> Result<BTreeMap<u32, String>, ControlError> {
    let mut entries = BTreeMap::new();
    for index in 0..shape.capacity {
        let value = control.read_state(code, name, index)?;
        let value = value.filter(|value| shape.kind == StateKind::Table || !value.is_zero());
        entries.extend(value.map(|value| (index, value.to_string())));
    }
    Ok(entries)
}
