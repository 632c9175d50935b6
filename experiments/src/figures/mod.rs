//! Figures that a manifest takes from its commands' output. `docs/applications.md` is the manual.

mod extract;
mod paths;
mod settings;
#[cfg(test)]
mod tests;

pub use settings::{FigureSettings, check, check_names};

use crate::manifest::Topology;
use crate::results::PointResult;
use kugel_host_images::CommandRun;

const OUTPUT_LINES_IN_FAULT: usize = 5;

/// Fills `result.figures` from `result.commands`. A figure that is not there is a fault.
pub fn add(topology: &Topology, result: &mut PointResult) {
    let mut faults = Vec::new();
    for (host_name, host) in topology.hosts.iter().map(|(name, it)| (name, &it.settings)) {
        let own = result.commands.iter().filter(|it| it.host == *host_name);
        let commands: Vec<_> = own.skip(host.set_up.len()).collect();
        for (name, figure) in &host.figures {
            let index = figure.command_among(&host.commands).expect("the manifest was checked");
            // A command that failed or did not end is a fault already.
            let Some(run) = commands.get(index).filter(|it| it.status == Some(0)) else { continue };
            let is_cut = run.output_bytes > CommandRun::KEPT_BYTES;
            match extract::figure(figure, &run.output, is_cut) {
                Ok(value) => drop(result.figures.insert(name.clone(), value)),
                Err(cause) => faults.push(format!(
                    "on host `{host_name}`, `{}` gave no figure `{name}`: {cause}{}",
                    run.command.trim(),
                    run.output_tail(OUTPUT_LINES_IN_FAULT)
                )),
            }
        }
    }
    result.add_faults(faults);
}
