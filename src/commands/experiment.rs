mod display;

pub use display::Display;

use super::kept_results;
use crate::failure::{Failure, Outcome, Status};
use crate::flags;
use crate::terminal::Terminal;
use kugel_experiments::{HostSimulator, Manifest, Progress, Results, RunOptions, Testbed};
use kugel_toolchain::RunFolder;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

const OUTPUT_LINES: usize = 4;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Host {
    Qemu,
    /// SimBricks' gem5, named by KUGEL_GEM5 or the manifest.
    Gem5,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// A path, or a bundled manifest's file name.
    manifest: PathBuf,
    /// The folder for the results [default: results/NAME[-testbed|-HOST][-VARIANT]].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many points run at once; it has no effect on their figures [default: one a core].
    #[arg(long, value_name = "N", value_parser = flags::count::<NonZeroUsize>)]
    jobs: Option<NonZeroUsize>,
    /// Run only this variant's points.
    #[arg(long, value_name = "NAME")]
    variant: Option<String>,
    /// Run the hosts on this simulator, whatever the manifest says.
    #[arg(long, value_name = "SIMULATOR", conflicts_with = "testbed")]
    host: Option<Host>,
    /// Take every clock cycle and synchronization step, which is slower and gives the same figures.
    #[arg(long, conflicts_with = "testbed")]
    no_shortcuts: bool,
    /// Simulate nothing: send the load over UDP to the Memcached at HOST:PORT, overwriting the
    /// load's keys there.
    #[arg(long, value_name = "ADDRESS", conflicts_with = "jobs")]
    testbed: Option<String>,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let mut manifest = Manifest::load(&arguments.manifest)?;
    if let Some(variant) = &arguments.variant {
        manifest.keep_variant(variant)?;
    }
    match arguments.host {
        Some(Host::Qemu) => manifest.use_host(HostSimulator::Qemu)?,
        Some(Host::Gem5) => manifest.use_host(HostSimulator::Gem5)?,
        None => {}
    }
    manifest.program_warnings().iter().for_each(|warning| terminal.warn(warning));
    let testbed = arguments.testbed.as_deref().map(Testbed::at).transpose()?;
    let out = arguments.out.clone().unwrap_or_else(|| default_folder(arguments, &manifest));
    let mut options = RunOptions::new(out.clone());
    options.jobs = arguments.jobs.unwrap_or(options.jobs);
    options.takes_shortcuts = !arguments.no_shortcuts;
    kugel_toolchain::interrupt::watch();
    let display = Display::new(&manifest, terminal);
    let show = |event: Progress| display.show(event);
    let results = match testbed {
        Some(testbed) => testbed.run(&manifest, &out, &show),
        None => kugel_experiments::run(&manifest, &options, &show),
    };
    let (finished, latest) = (display.close(), RunFolder::latest(&out));
    let results = results.map_err(|cause| {
        let mut failure = Failure::from(cause);
        if let Some(message) = &mut failure.message {
            if finished > 0 {
                let planned = manifest.points().len();
                *message +=
                    &format!("\n{finished} of {planned} points are kept in {}", latest.display());
            }
            message.extend(kept_results(&out).map(|note| format!("\n{note}")));
        }
        failure
    })?;

    let report = latest.join("report.html");
    let text = format!(
        "{}\n\n{}{}\nReport: {}",
        manifest.title(),
        outputs(&results),
        results.tables().iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"),
        report.display()
    );
    terminal.result_texts(text, results.to_json())?;
    let mut faults = Vec::new();
    for point in &results.points {
        point.warnings.iter().for_each(|it| terminal.note(format_args!("{}: {it}", point.label)));
        faults.extend(point.faults.iter().map(|fault| format!("{}: {fault}", point.label)));
    }
    faults.extend(kept_results(&out).filter(|_| !faults.is_empty()));
    if faults.is_empty() { Ok(()) } else { Err(Failure::new(Status::Failed, faults.join("\n"))) }
}

/// How each command's output ends. Those of a sweep, or of a point with figures, are left to the report.
fn outputs(results: &Results) -> String {
    let mut text = String::new();
    for point in
        results.points.iter().filter(|it| results.swept.is_empty() && it.figures.is_empty())
    {
        let label =
            if results.points.len() > 1 { format!("{}, ", point.label) } else { String::new() };
        for result in point.commands.iter().filter(|result| !result.output.trim().is_empty()) {
            let command = result.command.trim().lines().next().unwrap_or_default();
            text += &format!(
                "{label}{}$ {command}{}\n\n",
                result.host,
                result.output_tail(OUTPUT_LINES)
            );
        }
    }
    text
}

/// Runs that are made to be compared must not replace each other.
fn default_folder(arguments: &Arguments, manifest: &Manifest) -> PathBuf {
    let testbed = arguments.testbed.as_ref().map(|_| "testbed");
    let host = arguments.host.map(|host| if let Host::Gem5 = host { "gem5" } else { "qemu" });
    let parts = [Some(manifest.name()), testbed, host, arguments.variant.as_deref()];
    let name = parts.into_iter().flatten().collect::<Vec<_>>().join("-");
    Path::new("results").join(name.replace('/', "-"))
}
