//! The paper's tables and figures, measured afresh. `docs/reproduce.md` describes them.

mod designs;
mod error;
mod figure;
mod figures;
mod mapping;
mod plots;
mod report;
mod section;
mod session;
mod stopwatch;
mod supplied;

pub use error::ReproduceError;
pub use figure::Figure;
pub use report::Report;
pub use section::{Finding, Outcome, Section, Status};

use error::Stop;
use kugel_toolchain::inputs;
use session::Session;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub out: PathBuf,
    /// What to measure. The report also shows what earlier runs left in the folder.
    pub figures: Vec<Figure>,
    /// Repeat those figures' measurements, even if the folder has them from this build.
    pub is_fresh: bool,
    /// Results of `kugel experiment --testbed`.
    pub testbeds: Vec<PathBuf>,
    /// The output of `kugel cost menshen --target fpga --vivado --json`.
    pub vivado: Option<PathBuf>,
    /// For each run of the mapper.
    pub mapper_limit: Duration,
}

impl Options {
    pub fn new(out: PathBuf) -> Self {
        Self {
            out,
            figures: Figure::ALL.into(),
            is_fresh: false,
            testbeds: Vec::new(),
            vivado: None,
            mapper_limit: Duration::from_secs(30),
        }
    }
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A measurement begins.
    Measuring(Figure, &'a str),
    /// How far it is.
    Detail(&'a str),
    /// Something that the user should read.
    Note(&'a str),
}

pub type Reporter<'a> = &'a (dyn Fn(Progress) + Sync);

/// Measures the chosen figures, and rewrites the report after each.
///
/// A figure that fails stops no other: its section has [`Status::Failed`]. The folder keeps a
/// figure's earlier results until it has been measured again in full.
pub fn run(options: &Options, progress: Reporter) -> Result<Report, ReproduceError> {
    let supplied = supplied::Supplied::read(options)?;
    // All that is read from here on is the folder's own.
    inputs::exempt(|| measure(options, &supplied, progress))
}

fn measure(
    options: &Options,
    supplied: &supplied::Supplied,
    progress: Reporter,
) -> Result<Report, ReproduceError> {
    let mut folder = report::open_folder(&options.out, &options.figures)?;
    let mut session = Session::open(options, progress)?;
    let has_new_copies = supplied.keep(&options.out)?;
    let mut report = Report::new();
    for figure in Figure::ALL {
        let section = figure.section(&mut session)?;
        if section.status == Status::NotMeasured && options.figures.contains(&figure) {
            session.prepare_to_complete(figure);
        }
        report.put(section);
    }
    if has_new_copies || !folder.has_record() {
        report.write(&mut folder)?;
    }
    let (mut done, mut failed_again) = (Vec::new(), Vec::new());
    for figure in Figure::BY_TURN.into_iter().filter(|it| options.figures.contains(it)) {
        let mut section = session.measuring(|session| figure.section(session))?;
        let has_results = report.figures.iter().any(|it| it.figure == figure && it.table.is_some());
        if section.status != Status::Failed {
            session.replace_earlier(figure)?;
        } else if has_results {
            section.warnings.push("The folder keeps this figure's earlier results.".to_owned());
            failed_again.push(section);
            continue;
        }
        report.put(section);
        done.push(figure);
        // One figure's measurements can complete or change another.
        for other in Figure::ALL.into_iter().filter(|it| !done.contains(it)) {
            report.put(other.section(&mut session)?);
        }
        report.write(&mut folder)?;
    }
    failed_again.into_iter().for_each(|section| report.put(section));
    report.kept_measurements = session.kept();
    Ok(report)
}
