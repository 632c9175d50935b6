//! The TOML file that describes an experiment.

mod expand;
mod joining;
mod loads;
mod point;
mod record;
mod sections;
mod tables;
mod topology;

pub use loads::{LOAD_KINDS, LoadKind};
pub use point::Point;
pub use topology::{Host, PointLoad, Topology};

use crate::error::ExperimentError;
use crate::results::Results;
use crate::settings::{Clock, DeviceSettings, HostSimulator, Limits, Quantity};
use expand::expand;
use kugel_diagnostics::suggest;
use kugel_library::MANIFESTS;
use kugel_toml::{TomlError, read};
use sections::{named_sections, unnamed_sections};
use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use tables::refuse_unknown_keys;

const MANUAL: &str = "docs/experiments.md";

#[derive(Clone, Debug)]
pub struct Manifest {
    name: String,
    title: String,
    /// What paths in the manifest are relative to.
    pub(crate) folder: PathBuf,
    /// The same for architectures, which [`Manifest::use_hardware`] can replace.
    pub(crate) arch_folder: PathBuf,
    pub(crate) text: String,
    pub(crate) swept: Vec<String>,
    points: Vec<Point>,
}

impl Manifest {
    /// Reads a file or, where there is none, the bundled manifest of that name.
    pub fn load(path: &Path) -> Result<Self, ExperimentError> {
        let name = path.to_string_lossy();
        let cause = match kugel_toolchain::read_text(path) {
            Ok(text) => return Self::parse(&text, path),
            Err(cause) => cause,
        };
        if cause.kind() != ErrorKind::NotFound || name.contains('/') {
            return Err(ExperimentError::Input(format!("cannot read {name}: {cause}")));
        }
        let text = MANIFESTS.get(&name).ok_or_else(|| {
            let hint = suggest(
                &format!("{}.toml", name.trim_end_matches(".toml")),
                "bundled ones",
                &MANIFESTS.names(),
            );
            ExperimentError::Input(format!("`{name}` is no file and no bundled manifest; {hint}"))
        })?;
        Self::parse(text, path)
    }

    /// `path` names the text in messages, and the text's own paths are relative to it.
    pub fn parse(text: &str, path: &Path) -> Result<Self, ExperimentError> {
        Self::parse_with(text, path, LOAD_KINDS)
    }

    pub(crate) fn parse_with(
        text: &str,
        path: &Path,
        kinds: &[LoadKind],
    ) -> Result<Self, ExperimentError> {
        Self::read(text, path, kinds).map_err(|error| {
            ExperimentError::Input(error.render(&path.to_string_lossy(), text, MANUAL))
        })
    }

    /// The file's name without its extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Whether every point has a load, and so a throughput.
    pub fn has_loads(&self) -> bool {
        self.points.iter().all(|point| !point.topology.loads.is_empty())
    }

    /// Leaves out the points of all other variants.
    pub fn keep_variant(&mut self, name: &str) -> Result<(), ExperimentError> {
        let mut known: Vec<_> = self.points.iter().map(|point| point.variant.as_str()).collect();
        known.dedup();
        if !known.contains(&name) {
            let hint = suggest(name, "variants", &known);
            return Err(ExperimentError::Input(format!("there is no variant `{name}`; {hint}")));
        }
        self.points.retain(|point| point.variant == name);
        Ok(())
    }

    /// Runs every host that is not external on this simulator.
    pub fn use_host(&mut self, simulator: HostSimulator) -> Result<(), ExperimentError> {
        self.require_unswept(|key| key.ends_with(".simulator"))?;
        for point in &mut self.points {
            point.unnamed.host.simulator = simulator;
            point.topology.hosts.values_mut().for_each(|it| it.settings.simulator = simulator);
        }
        Ok(())
    }

    /// Gives every QEMU host this many instructions a nanosecond.
    pub(crate) fn use_speed(&mut self, speed: f64) -> Result<(), ExperimentError> {
        self.require_unswept(|key| key.ends_with(".instructions_per_ns"))?;
        for point in &mut self.points {
            let hosts = point.topology.hosts.values_mut().map(|it| &mut it.settings);
            hosts
                .chain([&mut point.unnamed.host])
                .for_each(|it| it.instructions_per_ns = Some(speed));
        }
        Ok(())
    }

    pub(crate) fn first_point_alone(&self) -> Self {
        Self { points: self.points[..1].to_vec(), ..self.clone() }
    }

    /// Puts every pipeline on `arch`, whose path is relative to `folder`, at this clock. The
    /// results give `clock_source` as where the clock came from.
    pub fn use_hardware(
        &mut self,
        arch: &str,
        folder: &Path,
        clock_mhz: f64,
        clock_source: &str,
    ) -> Result<(), ExperimentError> {
        let is_hosts = |key: &str| key.starts_with("host") && !key.contains(".nic.");
        self.require_unswept(|key| {
            key.ends_with(".arch") || key.ends_with(".clock") && !is_hosts(key)
        })?;
        let frequency =
            Quantity::parse(&format!("{clock_mhz} MHz")).map_err(ExperimentError::input)?;
        let clock = Clock::Supplied(frequency, clock_source.to_owned());
        let example = DeviceSettings { clock: clock.clone(), ..DeviceSettings::default() };
        example.check().map_err(|invalid| ExperimentError::Input(invalid.describe("nic")))?;
        for Point { unnamed, topology, .. } in &mut self.points {
            let devices = topology.devices_mut().chain([&mut unnamed.nic]);
            for device in devices.filter(|device| device.program.is_some()) {
                (device.arch, device.clock) = (arch.to_owned(), clock.clone());
            }
        }
        self.arch_folder = folder.to_owned();
        Ok(())
    }

    /// Its results before any point has run. `tools` has versions, by program.
    pub(crate) fn blank_results(&self, tools: BTreeMap<String, String>) -> Results {
        Results {
            title: self.title.clone(),
            planned_points: self.points.len(),
            swept: self.swept.clone(),
            manifest: self.text.clone(),
            ..Results::blank(tools)
        }
    }

    fn require_unswept(&self, is_replaced: impl Fn(&str) -> bool) -> Result<(), ExperimentError> {
        let refuse = |key| format!("`{key}` is swept, so it cannot be replaced");
        let swept = self.swept.iter().find(|key| is_replaced(key));
        swept.map_or(Ok(()), |key| Err(ExperimentError::Input(refuse(key))))
    }

    fn read(text: &str, path: &Path, kinds: &[LoadKind]) -> Result<Self, TomlError> {
        let mut table = kugel_toml::parse(text, kugel_formats::EXPERIMENT)?;
        if table.is_empty() {
            return Err(TomlError::new(None, "the manifest is empty"));
        }
        let sections = [unnamed_sections(kinds), named_sections(kinds)].concat();
        let keys = [&["format", "version", "title"], &sections[..], &["sweep", "variant"]].concat();
        refuse_unknown_keys(&table, &keys)?;
        for key in ["format", "version"] {
            table.remove(key);
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let title = table.remove("title").map_or(Ok(name.clone()), |title| read(&title))?;
        let (swept, points) = expand(table, kinds)?;
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let (arch_folder, text) = (folder.clone(), text.to_owned());
        Ok(Self { name, title, folder, arch_folder, text, swept, points })
    }
}
