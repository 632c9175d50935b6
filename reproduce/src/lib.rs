//! The paper's tables and figures, measured afresh. `docs/reproduce.md` describes them.

mod designs;
mod error;
mod figures;
mod mapping;
mod plots;
mod report;
mod section;
mod session;
mod stopwatch;
mod supplied;

pub use error::ReproduceError;
pub use figures::Figure;
pub use report::Report;
pub use section::{Finding, Outcome, Section, Status};

use error::Stop;
use kugel_toolchain::lock_folder;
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
/// A figure that fails stops no other: its section has [`Status::Failed`].
pub fn run(options: &Options, progress: Reporter) -> Result<Report, ReproduceError> {
    let supplied = supplied::Supplied::read(options)?;
    let _lock = lock_folder(&options.out).map_err(ReproduceError::unwritable(&options.out))?;
    let mut session = Session::open(options, progress)?;
    supplied.keep(&options.out)?;
    let mut report = Report::new(options.out.clone());
    for figure in Figure::ALL {
        let section = figure.section(&mut session)?;
        if section.status == Status::NotMeasured && options.figures.contains(&figure) {
            session.prepare_to_complete(figure);
        }
        report.put(section)?;
    }
    for figure in Figure::BY_TURN.into_iter().filter(|it| options.figures.contains(it)) {
        let section = session.measuring(|session| figure.section(session))?;
        report.put(section)?;
        // One figure's measurements can complete another.
        let waiting = report.figures.iter().filter(|it| it.status == Status::NotMeasured);
        for other in waiting.map(|it| it.figure).collect::<Vec<_>>() {
            report.put(other.section(&mut session)?)?;
        }
    }
    report.kept_measurements = session.kept();
    Ok(report)
}
