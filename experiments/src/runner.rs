//! Runs a manifest's points side by side, and saves the results as each one ends.

use crate::error::ExperimentError;
use crate::folder::Folder;
use crate::generators;
use crate::guests::{self, Guests};
use crate::hardware::Hardware;
use crate::manifest::{Manifest, Point};
use crate::results::{PointResult, Results};
use crate::simulation::{Inputs, PointState, simulate};
use kugel_simbricks_adapter::protocol::Time;
use kugel_toolchain::{Cache, Tool, pool};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    /// How many points run at once. It has no effect on their figures.
    pub jobs: NonZeroUsize,
    /// Otherwise every cycle and every synchronization step is taken, for the same figures.
    pub takes_shortcuts: bool,
}

impl RunOptions {
    pub fn new(out: PathBuf) -> Self {
        Self { out, jobs: pool::cores(), takes_shortcuts: true }
    }
}

/// `point` is an index into [`Manifest::points`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    Preparing(&'a str),
    Booting {
        point: usize,
    },
    /// gem5 boots a guest, for a checkpoint that the cache then keeps.
    Checkpointing {
        point: usize,
        done: Time,
    },
    /// Commands run, for a time that is not known.
    Commanding {
        point: usize,
        done: Time,
    },
    /// A testbed's server is being given the keys.
    Preloading {
        point: usize,
    },
    Running {
        point: usize,
        done: Time,
        total: Time,
    },
    /// Generators replay captures, for a time that is not known.
    Replaying {
        point: usize,
        done: Time,
    },
    /// The zero-loss rate is being sought, and so many trials are done.
    Searching {
        point: usize,
        trials: usize,
    },
    /// The point's results are saved. In a run of very many points, the files may lag a few behind.
    Finished {
        point: usize,
        result: &'a PointResult,
    },
}

/// An error stops every point. Those that had finished stay in the results folder.
///
/// Earlier results there are replaced only at the end, and not by a run with faults if they have
/// none. Until then, this run's are in a subfolder: see [`kugel_toolchain::RunFolder::latest`].
///
/// A point with wrong replies is no error here: see [`PointResult::faults`].
pub fn run(
    manifest: &Manifest,
    options: &RunOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Results, ExperimentError> {
    guests::check(manifest)?;
    generators::check_captures(manifest)?;
    let hardware = Hardware::compile(manifest)?;
    let cache = Cache::open()?;
    let mut guests = Guests::new(manifest, &cache, options.takes_shortcuts)?;
    let mut tools = BTreeMap::from([(Tool::VERILATOR.program.into(), Tool::VERILATOR.version()?)]);
    let folder = Folder::open(&options.out, manifest, true)?;
    if manifest.points().iter().any(|point| !point.topology.hosts.is_empty()) {
        progress(Progress::Preparing("the guest's kernel"));
    }
    guests.fetch_kernels(manifest)?;
    tools.extend(guests.versions.clone());
    let models =
        hardware.build(options.takes_shortcuts, &|name| progress(Progress::Preparing(name)))?;

    let results = Mutex::new(manifest.blank_results(tools));
    let run_point = |index: usize, point: &Point, cancellation: &pool::Cancellation| {
        let go_on = || match cancellation.is_requested() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        progress(Progress::Booting { point: index });
        let (topology, mut result) = (&point.topology, point.blank_result(index));
        let total = point.sending_time();
        let watcher = &|state| {
            match state {
                PointState::Booting => {}
                PointState::Generating(done) if total == Time::NEVER => {
                    progress(Progress::Replaying { point: index, done })
                }
                PointState::Searching { trials } => {
                    progress(Progress::Searching { point: index, trials })
                }
                PointState::Load(done) | PointState::Generating(done) => {
                    progress(Progress::Running { point: index, done: done.min(total), total })
                }
                PointState::Commands(done) => progress(Progress::Commanding { point: index, done }),
            }
            go_on()
        };
        let watch_boot = |done| {
            if let Some(done) = done {
                progress(Progress::Checkpointing { point: index, done });
            }
            go_on()
        };
        folder.with_logs(&point.id(index), topology, |logs| {
            let mut machines = BTreeMap::new();
            for (name, _) in topology.hosts.iter().filter(|(_, it)| it.settings.external.is_none())
            {
                machines.insert(name.clone(), guests.machine(topology, name, logs, &watch_boot)?);
            }
            let (machines, models, cache, folder) = (&machines, &models, &cache, &manifest.folder);
            let ends_at_loss_of = &[];
            let inputs = Inputs {
                topology,
                machines,
                models,
                cache,
                folder,
                logs,
                ends_at_loss_of,
                watcher,
            };
            match topology.generators.values().any(|it| it.searches()) {
                true => generators::search(&inputs, &mut result),
                false => simulate(&inputs, &mut result),
            }
        })?;

        let mut results = results.lock().expect("no thread panics while saving");
        results.points.push(result.clone());
        results.points.sort_by(|a, b| a.id.cmp(&b.id));
        folder.save(&results, Some(&result))?;
        progress(Progress::Finished { point: index, result: &result });
        Ok(())
    };
    let queue = starting_order(manifest.points(), options.jobs);
    folder.save(&results.lock().expect("no other thread exists yet"), None)?;
    let outcome = pool::run(&queue, options.jobs, |&(index, point), cancellation| {
        run_point(index, point, cancellation).map_err(|error| match error {
            ExperimentError::Failed(cause) => {
                ExperimentError::Failed(format!("{}: {cause}", point.label()))
            }
            other => other,
        })
    });
    let results = results.into_inner().expect("the threads ended well");
    outcome.and(folder.catch_up(&results))?;
    folder.finish(&results)?;
    Ok(results)
}

/// Side by side, the longest points go first, so that none is left to run alone at the end.
fn starting_order(points: &[Point], jobs: NonZeroUsize) -> Vec<(usize, &Point)> {
    let mut queue: Vec<_> = points.iter().enumerate().collect();
    if jobs.get() > 1 {
        queue.sort_by_key(|(_, point)| Reverse(point.sending_time()));
    }
    queue
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_points_start_first_only_when_they_run_side_by_side() {
        let text = r#"
            nic.program = "passthrough"
            sweep.load.warm_up = ["1 ms", "20 ms"]
            sweep.load.duration = ["2 ms", "5 ms"]
            variant = [{ name = "a" }, { name = "b" }]
        "#;
        let manifest = Manifest::parse(text, "m.toml".as_ref()).unwrap();
        let order = |jobs| {
            let queue = starting_order(manifest.points(), NonZeroUsize::new(jobs).unwrap());
            queue
                .into_iter()
                .map(|(index, point)| (index, point.sending_time()))
                .collect::<Vec<_>>()
        };
        assert!(order(1).into_iter().map(|(index, _)| index).eq(0..8));
        let times: Vec<_> = order(2).into_iter().map(|(_, time)| time).collect();
        assert_eq!(times, [25, 25, 22, 22, 6, 6, 3, 3].map(Time::from_ms));
    }
}
