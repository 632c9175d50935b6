//! The experiment that gives a space's designs their throughput and other figures.

use super::{Family, Objective, Space, file};
use crate::error::{ExploreError, Result};
use kugel_experiments::Manifest;
use kugel_library::MANIFESTS;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Experiment {
    manifest: PathBuf,
    /// If so, a file of that name in the working folder must not take its place.
    is_bundled: bool,
    variant: Option<String>,
}

impl Experiment {
    pub(super) fn read(written: file::Experiment, folder: &Path) -> Self {
        let file::Experiment { manifest, variant, .. } = written;
        let beside = folder.join(&manifest);
        let is_bundled = !beside.exists() && bundled_text(&manifest).is_some();
        Self { manifest: if is_bundled { manifest } else { beside }, is_bundled, variant }
    }

    pub fn load(&self) -> Result<Manifest> {
        let mut manifest = match bundled_text(&self.manifest).filter(|_| self.is_bundled) {
            Some(text) => Manifest::parse(text, &self.manifest)?,
            None => Manifest::load(&self.manifest)?,
        };
        self.variant.iter().try_for_each(|variant| manifest.keep_variant(variant))?;
        Ok(manifest)
    }
}

fn bundled_text(name: &Path) -> Option<&'static str> {
    MANIFESTS.get(name.to_str()?)
}

impl Space {
    pub(super) fn check_experiment(
        &self,
        experiment: &Experiment,
        mut manifest: Manifest,
    ) -> Result<()> {
        let refuse = |problem: String| {
            Err(ExploreError::Input(format!("{}: {problem}", experiment.manifest.display())))
        };
        let programs = manifest.programs()?;
        let measures = self.objectives.iter().map(|it| it.0);
        let mut measures = measures.chain(self.constraints.iter().map(|it| it.measure));
        let wants_throughput =
            self.figures.is_empty() || measures.any(|it| it == Objective::Throughput.into());
        if wants_throughput && (programs.is_empty() || !manifest.has_loads()) {
            return refuse("to give a throughput, it needs a pipeline, and a load".to_owned());
        }
        if programs.is_empty() {
            return refuse("it has no pipeline, so every design would give the same".to_owned());
        }
        // `fixed` would be other hardware for another program, and so have another clock.
        let own = self.programs[0].program.to_json();
        if let Some((other, _)) = programs.iter().find(|(_, program)| program.to_json() != own)
            && self.families.iter().any(Family::is_fixed)
        {
            let own = &self.programs[0].name;
            return refuse(format!(
                "it runs `{other}`, but `fixed` is built for `{own}`; choose a `variant` that runs \
                 only that"
            ));
        }
        // It refuses a manifest that sweeps what the space replaces.
        Ok(manifest.use_hardware(&self.families[0].spec(0), Path::new(""), 100.0, "")?)
    }
}
