//! Vivado's batch flow, out of context: the scripts, running them, and reading their reports.

mod device;
mod reports;

pub use device::{Device, InvalidDevice};
pub use reports::{Figures, Report, ReportError};

use kugel_ir::hardware::Architecture;
use kugel_rtlgen::{Files, Target, Verilog, fill};
use kugel_toolchain::{Cache, CacheKey, Tool, ToolError, run_logged};
use std::path::{Path, PathBuf};
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(48 * 3600);

#[derive(Debug, thiserror::Error)]
pub enum VivadoError {
    #[error("`vivado` is not on PATH; install AMD's Vivado, and source its settings64.sh")]
    Missing,
    #[error(transparent)]
    Tool(#[from] ToolError),
    #[error("cannot understand Vivado's reports in {}: {cause}", folder.display())]
    Unreadable { folder: PathBuf, cause: String },
}

/// What the scripts build.
#[doc(hidden)]
pub struct Flow<'a> {
    pub top: &'static str,
    pub device: &'a Device,
    pub clock_mhz: f64,
    /// Values for the top module's parameters.
    pub generics: &'a [(&'static str, u32)],
    /// Tcl files of constraints that apply after synthesis.
    pub late_constraints: &'a [&'static str],
}

impl Flow<'_> {
    /// Adds the scripts that build the Verilog among `files`.
    pub fn add_to(&self, files: &mut Files) {
        let sources: String = files.verilog_names().map(|name| format!("{name}\n")).collect();
        files.add("sources.txt", sources);
        let period = 1e3 / self.clock_mhz;
        let clock = format!("create_clock -name clk -period {period:.3} [get_ports clk]\n");
        files.add("clock.xdc", clock);
        let generic = |(name, value): &(_, _)| format!(" -generic {name}={value}");
        let source = |file| format!("source {file}\n");
        let values = [
            ("TOP", self.top.to_owned()),
            ("PART", self.device.to_string()),
            ("GENERICS", self.generics.iter().map(generic).collect()),
            ("LATE_CONSTRAINTS", self.late_constraints.iter().map(source).collect()),
        ];
        files.add("vivado.tcl", fill(include_str!("../../templates/vivado.tcl"), &values));
    }
}

/// `kugel_pipeline` alone, with a flow that aims for `clock_mhz`.
pub fn pipeline_flow(architecture: &Architecture, device: &Device, clock_mhz: f64) -> Files {
    let mut files = Files::from(&Verilog::generate(architecture, Target::Fpga));
    Flow { top: "kugel_pipeline", device, clock_mhz, generics: &[], late_constraints: &[] }
        .add_to(&mut files);
    files
}

/// Runs a flow with the `vivado` on PATH, unless the cache has its reports. Gives their folder too.
pub fn run(flow: &Files) -> Result<(Report, PathBuf), VivadoError> {
    let folder = route(flow)?;
    Ok((read_reports(&folder)?, folder))
}

/// As [`run`], but leaves the reports in their folder unread.
pub fn route(flow: &Files) -> Result<PathBuf, VivadoError> {
    let tool = Tool::new("vivado", "placing and routing", "", "-version");
    tool.find().map_err(|_| VivadoError::Missing)?;
    let key = CacheKey::new("vivado").with(&tool.version()?);
    let key = flow.iter().fold(key, |key, (name, text)| key.with(name).with(text));
    let folder = Cache::open()?.get_or_build(&key, |folder| {
        flow.write_to(folder)?;
        let mut vivado = tool.command()?;
        vivado.current_dir(folder).args(["-mode", "batch", "-nojournal", "-nolog"]);
        run_logged(
            "Vivado",
            vivado.args(["-source", "vivado.tcl"]),
            &folder.join("vivado.log"),
            TIME_LIMIT,
        )
    })?;
    Ok(folder)
}

pub fn read_reports(folder: &Path) -> Result<Report, VivadoError> {
    read_with(folder, Report::from_texts)
}

pub fn read_figures(folder: &Path) -> Result<Figures, VivadoError> {
    read_with(folder, Figures::from_texts)
}

fn read_with<T>(
    folder: &Path,
    parse: fn(&str, &str) -> Result<T, ReportError>,
) -> Result<T, VivadoError> {
    let read = |name| {
        let path = folder.join(name);
        let bytes = std::fs::read(&path).map_err(ToolError::io("read", &path))?;
        Ok::<_, ToolError>(String::from_utf8_lossy(&bytes).into_owned())
    };
    parse(&read("utilization.rpt")?, &read("timing.rpt")?).map_err(|cause| {
        VivadoError::Unreadable { folder: folder.to_owned(), cause: cause.to_string() }
    })
}
