//! From a space to its designs, each with its graph's profile.

use crate::design::Design;
use crate::error::{ExploreError, InvalidDesign, Result};
use crate::evaluation::keys::Build;
use crate::profile::Profile;
use crate::space::{Family, Space};
use kugel_compiler::load_architecture;
use kugel_toolchain::{Cache, ToolError, pool, read_checksummed, write_checksummed};
use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

type Profiles = Vec<Result<Profile, InvalidDesign>>;

impl Space {
    /// Builds every design's graph, and evaluates none. Says why each invalid design is.
    pub fn check(&self) -> Result<Vec<String>> {
        let cores = pool::cores();
        let problem = |it: Design| Some(format!("{}: {}", it.arch, it.profile.err()?));
        let phase = kugel_toolchain::progress::phase("building designs");
        let on_done = |done: usize| phase.count(done as u64, self.design_count() as u64);
        Ok(elaborate(self, None, cores, &on_done)?.into_iter().filter_map(problem).collect())
    }
}

/// It is an error if a family has no valid design. `on_done` gets how many graphs are built.
pub fn elaborate(
    space: &Space,
    cache: Option<&Cache>,
    threads: NonZeroUsize,
    on_done: &(dyn Fn(usize) + Sync),
) -> Result<Vec<Design>> {
    let mut designs = Vec::new();
    for family in &space.families {
        let specs: Vec<_> = family.designs.clone().map(|design| family.spec(design)).collect();
        let build = || build(space, family, threads, on_done);
        // Which files a user's architecture imports is known only once it is built.
        let profiles = match cache.filter(|_| family.is_bundled()) {
            Some(cache) => remember(cache, &specs, build)?,
            None => build()?,
        };
        if let Err(cause) = &profiles[0]
            && profiles.iter().all(Result::is_err)
        {
            return Err(ExploreError::Input(format!("{}: {cause}", specs[0])));
        }
        designs.extend(specs.into_iter().zip(profiles).map(|(arch, profile)| {
            let fits = vec![None; space.programs.len()];
            Design { arch, profile, fits, cost: None, simulated: None }
        }));
    }
    Ok(designs)
}

fn build(
    space: &Space,
    family: &Family,
    threads: NonZeroUsize,
    on_done: &(dyn Fn(usize) + Sync),
) -> Result<Profiles> {
    let origin = space.origin_of(family.designs.start).map(|it| &it.program);
    pool::run(&Vec::from_iter(family.designs.clone()), threads, |&design, _| {
        let built = load_architecture(&family.spec(design), Path::new(""), origin);
        let profile = built.map(|it| Profile::of(&it)).map_err(InvalidDesign::from);
        on_done(design + 1);
        Ok(profile)
    })
}

/// A damaged entry counts as none.
fn remember(
    cache: &Cache,
    specs: &[String],
    build: impl FnOnce() -> Result<Profiles>,
) -> Result<Profiles> {
    let folder = cache.root().join("profiles");
    let file = folder.join(format!("{}.json", Build::own()?.profiles(specs)));
    let stored = read_checksummed::<Profiles>(&file);
    if let Some(profiles) = stored.filter(|profiles| profiles.len() == specs.len()) {
        return Ok(profiles);
    }
    let profiles = build()?;
    let written = fs::create_dir_all(&folder).and_then(|()| write_checksummed(&file, &profiles));
    written.map_err(ToolError::io("write", &file))?;
    // As a later run will read them, to the last bit, so that both search alike.
    Ok(read_checksummed(&file).unwrap_or(profiles))
}
