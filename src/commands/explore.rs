use super::kept_results;
use crate::failure::{Failure, Outcome, Status};
use crate::flags;
use crate::terminal::Terminal;
use kugel_explore::{Executor, ExploreError, Method, Progress, Results, RunOptions, Space};
use kugel_toolchain::RunFolder;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

const FAILURES_SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path, or a bundled space's file name.
    space: PathBuf,
    /// The folder for the results [default: results/NAME[-search|-only]].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Search for the feasible design of least area, instead of evaluating every design.
    #[arg(long)]
    search: bool,
    /// Search, with at most N compilations, costings and simulations [default: a tenth of the
    /// grid's compilations, and at least 50].
    #[arg(long, value_name = "N", value_parser = flags::count::<NonZeroUsize>)]
    budget: Option<NonZeroUsize>,
    /// Evaluate only this design, named as the results name it.
    #[arg(long, value_name = "ARCH", conflicts_with_all = ["search", "budget"])]
    only: Option<String>,
    #[arg(long, value_enum, default_value = "local")]
    executor: ExecutorName,
    /// How many evaluations, or Slurm jobs, run at once [default: one a core; on Slurm, any number].
    #[arg(long, value_name = "N", value_parser = flags::count::<NonZeroUsize>)]
    jobs: Option<NonZeroUsize>,
    /// Memory for all evaluations together, or for each Slurm job: 500M, 8G [default: 90% of what
    /// is available; on Slurm, 4G].
    #[arg(long, value_name = "SIZE", value_parser = flags::memory)]
    memory: Option<u64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExecutorName {
    /// Processes on this machine.
    Local,
    /// Job arrays. The nodes must share `kugel`, the sources, the cache and the results folder.
    Slurm,
}

#[derive(clap::Args)]
pub struct WorkerArguments {
    assignment: PathBuf,
}

pub fn work(arguments: &WorkerArguments) -> Outcome {
    kugel_toolchain::interrupt::watch();
    Ok(kugel_explore::work(&arguments.assignment)?)
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let mut space = Space::load(&arguments.space)?;
    arguments.only.iter().try_for_each(|arch| space.keep_design(arch))?;
    let options = options(arguments, &space)?;
    kugel_toolchain::interrupt::watch();
    let phase = kugel_toolchain::progress::phase("exploring");
    let results = kugel_explore::run(&space, &options, &|event| match event {
        Progress::Note(note) => terminal.note(note),
        Progress::Warning(warning) => terminal.warn(warning),
        Progress::Working { activity, done, total } => {
            phase.rename(activity.to_lowercase());
            phase.count(done as u64, total as u64);
        }
        _ => {}
    });
    let with_note = |mut failure: Failure| {
        if let Some(message) = &mut failure.message {
            message.extend(kept_results(&options.out).map(|note| format!("\n{note}")));
        }
        failure
    };
    let results = results.map_err(|cause| match cause {
        ExploreError::Interrupted => Failure::new(
            Status::Interrupted,
            "interrupted; finished evaluations are kept, and the same command goes on from here",
        ),
        other => other.into(),
    });
    let results = results.map_err(with_note)?;

    let mut text = format!("{}\n\n", results.title);
    if !results.front().is_empty() {
        text += &format!("{}\n", results.front_table());
    }
    let report = RunFolder::latest(&options.out).join("report.html");
    text += &format!("{}\nReport: {}", results.summary().join("\n"), report.display());
    terminal.result_texts(text, results.to_json())?;
    let printed = terminal.warnings();
    results.warnings.iter().filter(|it| !printed.contains(it)).for_each(|it| terminal.warn(it));
    judge(&results).map_err(with_note)
}

fn options(arguments: &Arguments, space: &Space) -> Outcome<RunOptions> {
    let is_search = arguments.search || arguments.budget.is_some();
    // Neither may replace the grid's results.
    let suffix = match arguments.only {
        Some(_) => "-only",
        None if is_search => "-search",
        None => "",
    };
    let default_out = || Path::new("results").join(space.name() + suffix);
    let worker = std::env::current_exe().map_err(|cause| {
        Failure::new(Status::Failed, format!("cannot find kugel's own executable: {cause}"))
    })?;
    let mut options = RunOptions::new(arguments.out.clone().unwrap_or_else(default_out), worker);
    if is_search {
        options.method = Method::Search { budget: arguments.budget };
    }
    if let ExecutorName::Slurm = arguments.executor {
        options.executor = Executor::Slurm;
    }
    (options.jobs, options.memory_bytes) = (arguments.jobs, arguments.memory);
    Ok(options)
}

fn judge(results: &Results) -> Outcome {
    let mut failures = results.failures();
    if !failures.is_empty() {
        let count = failures.len();
        failures.dedup();
        let shown = failures.iter().take(FAILURES_SHOWN);
        let shown: String = shown.map(|(arch, error)| format!("\n{arch}: {error}")).collect();
        let message = format!("{count} of the evaluations failed, and the rest went on");
        return Err(Failure::new(Status::Failed, message + &shown));
    }
    let unreached = results.count(kugel_explore::Status::Unfinished);
    let is_open = results.undecided() + results.search.map_or(unreached, |it| it.open) > 0;
    match results.cheapest {
        Some(_) => Ok(()),
        None if is_open => Err(Failure::reported(Status::Unknown)),
        None => Err(Failure::reported(Status::Infeasible)),
    }
}
