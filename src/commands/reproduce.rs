use crate::failure::{Failure, Outcome, Status};
use crate::flags;
use crate::terminal::Terminal;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use kugel_reproduce::{Figure, Options, Progress, ReproduceError, Section};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    /// The figures to measure [default: all].
    #[arg(value_name = "FIGURE", value_parser = figure())]
    figures: Vec<Figure>,
    /// The folder for the results. Measurements that it has from this build of Kugel are kept.
    #[arg(long, value_name = "DIR", default_value = "results/reproduce")]
    out: PathBuf,
    /// Measure these figures again, even if the folder has them.
    #[arg(long)]
    fresh: bool,
    /// Your results of `kugel experiment memcached-skew.toml --testbed`; may be repeated.
    #[arg(long, value_name = "RESULTS")]
    testbed: Vec<PathBuf>,
    /// Your output of `kugel cost menshen --target fpga --vivado --json`.
    #[arg(long, value_name = "FILE")]
    vivado: Option<PathBuf>,
    /// When each run of the mapper gives up [default: 30s].
    #[arg(long, value_name = "TIME", value_parser = flags::seconds)]
    timeout: Option<Duration>,
}

fn figure() -> impl TypedValueParser<Value = Figure> {
    let names = Figure::ALL.map(|it| PossibleValue::new(it.name()).help(it.title()));
    let find = |name| Figure::ALL.into_iter().find(|it| it.name() == name);
    PossibleValuesParser::new(names)
        .map(move |name: String| find(name).expect("clap has checked it"))
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Outcome {
    let mut options = Options::new(arguments.out);
    if !arguments.figures.is_empty() {
        options.figures = arguments.figures;
    }
    options.mapper_limit = arguments.timeout.unwrap_or(options.mapper_limit);
    (options.is_fresh, options.testbeds, options.vivado) =
        (arguments.fresh, arguments.testbed, arguments.vivado);

    kugel_toolchain::interrupt::watch();
    let phase = kugel_toolchain::progress::phase("reading earlier measurements");
    let report = kugel_reproduce::run(&options, &|progress| match progress {
        Progress::Measuring(figure, what) => {
            phase.rename(format!("measuring {}", figure.name()));
            terminal.note(format_args!("{}: {what}", figure.name()));
        }
        Progress::Detail(detail) => phase.rename(detail),
        Progress::Note(note) => terminal.note(note),
        _ => {}
    });
    let report = report.map_err(|cause| match cause {
        ReproduceError::Input(_) => Failure::bad_input(cause),
        ReproduceError::Interrupted => Failure::new(Status::Interrupted, cause),
    })?;

    if let kept @ 1.. = report.kept_measurements {
        terminal.note(format_args!(
            "Measurements kept from earlier runs: {kept}. --fresh repeats them."
        ));
    }
    let chosen = report.figures.iter().filter(|it| options.figures.contains(&it.figure));
    let (failed, shown): (Vec<_>, Vec<_>) =
        chosen.partition(|it| it.status == kugel_reproduce::Status::Failed);
    let text: String = shown.into_iter().map(text).collect();
    let page = options.out.join("report.html");
    terminal.result_texts(format_args!("{text}Report: {}", page.display()), report.to_json())?;
    let describe = |it: &Section| format!("{}: {}", it.figure.name(), it.warnings.join("\n"));
    let failures: Vec<_> = failed.into_iter().map(describe).collect();
    if failures.is_empty() {
        Ok(())
    } else {
        Err(Failure::new(Status::Failed, failures.join("\n")))
    }
}

fn text(section: &Section) -> String {
    let mut text = format!("{}\n\n", section.title);
    text.extend(section.table.iter().map(|table| format!("{table}\n")));
    text.extend(section.warnings.iter().map(|warning| format!("{warning}\n")));
    let findings = section.findings.iter();
    text.extend(findings.map(|it| format!("{:13}  {} ({})\n", it.outcome, it.claim, it.evidence)));
    text + "\n"
}
