//! The speed at which a QEMU host serves a load as fast as a gem5 host does.

use crate::error::ExperimentError;
use crate::manifest::Manifest;
use crate::runner::{Progress, RunOptions, run};
use crate::settings::{HostSimulator, SPEEDS};
use serde::Serialize;

/// The search ends when QEMU's throughput is this close to gem5's.
const TOLERANCE: f64 = 0.01;
const MOST_TRIALS: usize = 8;
const FIRST_SPEED: f64 = 1.0;
/// Of its throughput, a host that limits the load keeps no more than this at half its speed.
const MOST_AT_HALF_SPEED: f64 = 0.75;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The point that was run.
    pub label: String,
    pub instructions_per_ns: f64,
    pub gem5_ops: f64,
    pub qemu_ops: f64,
}

/// Runs the manifest's first point once on gem5, and then on QEMU until the two agree. The runs' results
/// go to `gem5` and `qemu` in the options' folder.
pub fn calibrate(
    manifest: &Manifest,
    options: &RunOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Calibration, ExperimentError> {
    let first = manifest.first_point_alone();
    if !first.has_loads() {
        return Err(ExperimentError::input("calibration needs a manifest with a load"));
    }
    let measure = |speed: Option<f64>| {
        let (mut manifest, mut options) = (first.clone(), options.clone());
        manifest.use_host(speed.map_or(HostSimulator::Gem5, |_| HostSimulator::Qemu))?;
        speed.into_iter().try_for_each(|speed| manifest.use_speed(speed))?;
        options.out.push(if speed.is_some() { "qemu" } else { "gem5" });
        let point = run(&manifest, &options, progress)?.points.remove(0);
        let causes = || [point.faults.clone(), point.warnings.clone()].concat().join("; ");
        let failure = || {
            ExperimentError::Failed(format!(
                "{} has no throughput to go by: {}",
                point.label,
                causes()
            ))
        };
        point.throughput_ops.filter(|_| point.faults.is_empty()).ok_or_else(failure)
    };
    let gem5_ops = measure(None)?;
    let (instructions_per_ns, qemu_ops) = search(gem5_ops, |speed| measure(Some(speed)))?;
    Ok(Calibration { label: first.points()[0].label(), instructions_per_ns, gem5_ops, qemu_ops })
}

/// Gives the speed, and the throughput there. That run is the last.
fn search(
    target: f64,
    mut measure: impl FnMut(f64) -> Result<f64, ExperimentError>,
) -> Result<(f64, f64), ExperimentError> {
    let (at_half, mut speed) = (measure(FIRST_SPEED / 2.0)?, FIRST_SPEED);
    for trial in 0..MOST_TRIALS {
        let own = measure(speed)?;
        if trial == 0 && at_half > MOST_AT_HALF_SPEED * own {
            return Err(ExperimentError::input(
                "the host does not limit this point's throughput, so it says nothing of the host's speed; \
                 name a variant without a cache and with a closed loop",
            ));
        }
        if (own / target - 1.0).abs() <= TOLERANCE {
            return Ok((speed, own));
        }
        speed = (1000.0 * speed * target / own).round().clamp(1000.0 * SPEEDS.0, 1000.0 * SPEEDS.1)
            / 1000.0;
    }
    Err(ExperimentError::Failed(format!(
        "no speed of QEMU's gave gem5's {target:.0} replies a second"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_the_speed_and_refuses_a_point_that_the_host_does_not_limit() {
        // Each request takes 20,000 instructions, and 2 us that do not depend on the host.
        let throughput = |speed: f64| Ok(1e9 / (20_000.0 / speed + 2_000.0));
        let (speed, found) = search(43_000.0, throughput).unwrap();
        assert!((speed - 0.941).abs() < 0.01 && (found / 43_000.0 - 1.0).abs() <= TOLERANCE);
        assert!(
            search(43_000.0, |_| Ok(43_000.0)).unwrap_err().to_string().contains("does not limit")
        );
        assert!(search(1e6, throughput).unwrap_err().to_string().contains("no speed"));
    }
}
