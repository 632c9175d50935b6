//! Vivado's batch flow, out of context: the scripts, running them, and reading their reports.

mod reports;

pub use reports::Report;

use crate::Files;
use crate::files::fill;
use kugel_ir::hardware::Architecture;
use kugel_rtlgen::{Target, Verilog};
use kugel_toolchain::{Cache, CacheKey, Tool, ToolError, run_logged};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

/// Corundum's core clock on nearly all boards.
const CORE_MHZ: f64 = 250.0;
const TIME_LIMIT: Duration = Duration::from_secs(48 * 3600);

/// An FPGA's name, which is safe as a word of Tcl. The default is the paper's.
#[derive(Clone, Debug)]
pub struct Part(String);

impl Default for Part {
    fn default() -> Self {
        Self("xcvu9p-flgb2104-2-e".to_owned())
    }
}

impl FromStr for Part {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_safe = text.starts_with(|it: char| it.is_ascii_alphanumeric())
            && text.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it));
        let refusal =
            || format!("a part has letters, digits and dashes, as in {}", Self::default());
        is_safe.then(|| Self(text.to_owned())).ok_or_else(refusal)
    }
}

impl std::fmt::Display for Part {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum VivadoError {
    #[error("`vivado` is not on PATH; install AMD's Vivado, and source its settings64.sh")]
    Missing,
    #[error(transparent)]
    Tool(#[from] ToolError),
    #[error("cannot understand Vivado's reports in {}: {cause}", folder.display())]
    Unreadable { folder: PathBuf, cause: String },
}

/// `kugel_pipeline` alone, with a flow that aims for `clock_mhz`.
pub fn pipeline_flow(architecture: &Architecture, part: &Part, clock_mhz: f64) -> Files {
    let mut files = Files::from(&Verilog::generate(architecture, Target::Fpga));
    add_flow(&mut files, "kugel_pipeline", part, clock_mhz, "", "");
    files
}

pub(crate) fn add_block_flow(files: &mut Files, part: &Part, stream_bits: u32) {
    let generics = format!(" -generic AXIS_DATA_WIDTH={stream_bits}");
    add_flow(files, "mqnic_app_block", part, CORE_MHZ, &generics, "source crossings.tcl\n");
}

fn add_flow(files: &mut Files, top: &str, part: &Part, mhz: f64, generics: &str, crossings: &str) {
    let sources: String = files.verilog_names().map(|name| format!("{name}\n")).collect();
    files.add("sources.txt", sources);
    let clock = format!("create_clock -name clk -period {:.3} [get_ports clk]\n", 1e3 / mhz);
    files.add("clock.xdc", clock);
    let values =
        [("TOP", top), ("PART", &part.0), ("GENERICS", generics), ("CROSSINGS", crossings)];
    let values = values.map(|(name, value)| (name, value.to_owned()));
    files.add("vivado.tcl", fill(include_str!("../../templates/vivado.tcl"), &values));
}

/// Runs a flow with the `vivado` on PATH, unless the cache has its reports. Gives their folder too.
pub fn run(flow: &Files) -> Result<(Report, PathBuf), VivadoError> {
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
    Ok((read_reports(&folder)?, folder))
}

pub fn read_reports(folder: &Path) -> Result<Report, VivadoError> {
    let read = |name| {
        let path = folder.join(name);
        let bytes = std::fs::read(&path).map_err(ToolError::io("read", &path))?;
        Ok::<_, ToolError>(String::from_utf8_lossy(&bytes).into_owned())
    };
    Report::parse(&read("utilization.rpt")?, &read("timing.rpt")?)
        .map_err(|cause| VivadoError::Unreadable { folder: folder.to_owned(), cause })
}
