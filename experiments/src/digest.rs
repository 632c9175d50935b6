//! What a manifest's figures depend on, for those who cache them.

use crate::error::ExperimentError;
use crate::guests::{self, Guests};
use crate::manifest::Manifest;
use crate::settings::Entries;
use kugel_compiler::load_program;
use kugel_ir::program::Program;
use kugel_toolchain::{Cache, CacheKey, Tool, ToolError};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

impl Manifest {
    /// Those that its pipelines run, each with its spelling.
    pub fn programs(&self) -> Result<Vec<(String, Program)>, ExperimentError> {
        let devices = self.points().iter().flat_map(|point| point.topology.devices());
        let specs: BTreeSet<_> = devices.filter_map(|(_, it)| it.program.as_ref()).collect();
        specs.into_iter().map(|it| Ok((it.clone(), load_program(it, &self.folder)?))).collect()
    }

    /// Stands for the text, the points that are kept, the programs and files that they name, and
    /// the simulators' versions. It leaves out the architectures, and fetches a missing kernel.
    pub fn digest(&self) -> Result<String, ExperimentError> {
        let cache = Cache::open()?;
        let mut guests = Guests::new(self, &cache, true)?;
        guests.fetch_kernels(self)?;
        let versions = format!("{:?} {}", guests.versions, Tool::VERILATOR.version()?);
        let mut key = CacheKey::new("manifests").with(&self.text).with(versions);
        key = self.points().iter().fold(key, |key, point| key.with(point.label()));
        key = self.programs()?.iter().fold(key, |key, (_, program)| key.with(program.to_json()));
        Ok(self.files()?.iter().try_fold(key, |key, path| with_contents(key, path))?.hex())
    }

    fn files(&self) -> Result<BTreeSet<PathBuf>, ExperimentError> {
        let mut files = BTreeSet::new();
        for topology in self.points().iter().map(|point| &point.topology) {
            let hosts = || topology.hosts.values().map(|host| &host.settings);
            for host in hosts().filter(|host| host.external.is_none()) {
                let guest = guests::application(host, &self.folder)?;
                files.extend(guest.programs);
                files.extend(guest.copies.into_iter().map(|(_, source)| source));
                let modules = host.driver.iter().flatten().filter(|it| it.ends_with(".ko"));
                files.extend(modules.map(|it| self.folder.join(it)));
            }
            for (_, device) in topology.devices() {
                if let Some(Entries::File(path)) = &device.entries {
                    files.insert(self.folder.join(path));
                }
            }
            let captures = topology.generators.values().filter_map(|it| it.capture.as_ref());
            files.extend(captures.map(|path| self.folder.join(path)));
            let devices = topology.devices().map(|(_, it)| &it.external);
            for external in hosts().map(|host| &host.external).chain(devices).flatten() {
                files.insert(guests::find_program(&external.command[0], &self.folder)?);
            }
        }
        Ok(files)
    }
}

fn with_contents(key: CacheKey, path: &Path) -> Result<CacheKey, ToolError> {
    if !path.is_dir() {
        return Ok(key.with(fs::read(path).map_err(ToolError::io("read", path))?));
    }
    let names = fs::read_dir(path).and_then(|it| it.map(|entry| Ok(entry?.file_name())).collect());
    let names: BTreeSet<_> = names.map_err(ToolError::io("read", path))?;
    let add = |key: CacheKey, name: &std::ffi::OsString| {
        with_contents(key.with(name.as_encoded_bytes()), &path.join(name))
    };
    names.iter().try_fold(key, add)
}
