mod text;

use super::traffic_manager::TrafficManagerFlags;
use super::verilog_folder::VerilogFolder;
use super::working_folder;
use crate::failure::{Failure, Outcome};
use crate::flags;
use crate::terminal::Terminal;
use kugel_compiler::load_architecture;
use kugel_ir::hardware::Architecture;
use kugel_rtlgen::switch::{Size, TrafficManager};
use kugel_synthesis::vivado::{self, Device};
use kugel_synthesis::{
    AsicFlow, AsicOptions, DEFAULT_TIME_LIMIT, Ethernet, FpgaFlow, MACHINE_CODE_CYCLES, Method,
    Progress, Reporter, Script, design_compiler_project, route_on_ecp5,
};
use kugel_toolchain::{inputs, progress};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The paper's targets, for Design Compiler and Vivado without `--clock`.
const ASIC_CLOCK_MHZ: f64 = 1000.0;
const FPGA_CLOCK_MHZ: f64 = 250.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters: flex:stages=3,alus=100.
    arch: String,
    /// The program that `fixed` is derived from. Other pipelines cost the same for any, but one
    /// that declares a `switch` adds a traffic manager.
    #[arg(long)]
    program: Option<String>,
    #[arg(long, value_enum, default_value = "asic")]
    target: Target,
    /// Synthesize the whole design as one, as a check. Far slower.
    #[arg(long)]
    flat: bool,
    /// Give up when one run of an outside program takes this long [default: a day].
    #[arg(long, value_name = "TIME", value_parser = flags::tool_time_limit)]
    timeout: Option<Duration>,
    /// Spend area to reach this clock, and say whether it is met. An FPGA needs --vivado.
    #[arg(long, value_name = "MHZ", value_parser = flags::megahertz)]
    clock: Option<f64>,
    /// Map for area or for delay [default: small].
    #[arg(long, value_enum, help_heading = "ASIC")]
    script: Option<ScriptName>,
    /// The cell library [default: FreePDK45].
    #[arg(long, value_name = "FILE", help_heading = "ASIC")]
    liberty: Option<PathBuf>,
    /// A Liberty file of SRAM macros; may be repeated [default: a model].
    #[arg(long, value_name = "FILE", help_heading = "ASIC")]
    sram_liberty: Vec<PathBuf>,
    /// Have OpenSTA time every gate of the composed design, and not only its worst path.
    #[arg(long, conflicts_with = "flat", help_heading = "ASIC")]
    expand: bool,
    /// Also write the Verilog, a Design Compiler script and constraints to this folder.
    #[arg(long, value_name = "DIR", help_heading = "ASIC")]
    design_compiler: Option<PathBuf>,
    /// Also place and route on a Lattice ECP5 with nextpnr, for that device's clock.
    #[arg(long, help_heading = "FPGA")]
    ecp5: bool,
    /// Place and route with the `vivado` on PATH, in place of Yosys's estimate.
    #[arg(long, conflicts_with_all = ["flat", "ecp5", "timeout"], help_heading = "FPGA")]
    vivado: bool,
    /// The FPGA, for --vivado [default: xcvu9p-flgb2104-2-e].
    #[arg(long, value_name = "NAME", requires = "vivado", value_parser = Device::named, help_heading = "FPGA")]
    part: Option<Device>,
    #[command(flatten)]
    traffic_manager: TrafficManagerFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Target {
    Asic,
    Fpga,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ScriptName {
    Small,
    Fast,
}

impl Arguments {
    fn time_limit(&self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_TIME_LIMIT)
    }

    fn check_target(&self) -> Outcome {
        let asic_only = [
            ("--clock without --vivado", self.clock.is_some() && !self.vivado),
            ("--script", self.script.is_some()),
            ("--liberty", self.liberty.is_some()),
            ("--sram-liberty", !self.sram_liberty.is_empty()),
            ("--expand", self.expand),
            ("--design-compiler", self.design_compiler.is_some()),
        ];
        let fpga_only = [("--ecp5", self.ecp5), ("--vivado", self.vivado)];
        let (foreign, other) = match self.target {
            Target::Asic => (&fpga_only[..], "fpga"),
            Target::Fpga => (&asic_only[..], "asic"),
        };
        match foreign.iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => Err(Failure::bad_input(format!("{flag} needs --target {other}"))),
            None => Ok(()),
        }
    }
}

impl super::NamesProgram for Arguments {
    fn program(&mut self) -> Option<&mut String> {
        self.program.as_mut()
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    arguments.check_target()?;
    let program = arguments.program.as_ref().map(|spec| super::compile::program(spec, terminal));
    let program = program.transpose()?;
    let architecture = load_architecture(&arguments.arch, working_folder(), program.as_ref())?;
    let manager = arguments.traffic_manager.choose(program.as_ref(), &architecture)?;
    let manager = manager.as_ref();
    if manager.is_some()
        && (arguments.ecp5 || arguments.vivado || arguments.design_compiler.is_some())
    {
        terminal.note(
            "warning: --ecp5, --vivado and --design-compiler take the pipeline without its traffic manager",
        );
    }
    arguments.liberty.iter().chain(&arguments.sram_liberty).for_each(|path| inputs::note(path));
    if let Some(folder) = &arguments.design_compiler {
        write_project(&architecture, arguments.clock.unwrap_or(ASIC_CLOCK_MHZ), folder, terminal)?;
    }
    kugel_toolchain::interrupt::watch();
    let phase = progress::phase("synthesizing");
    let report = |progress: Progress| match progress {
        Progress::Note(note) => terminal.note(note),
        Progress::Synthesizing { done, total } => {
            phase.rename("synthesizing modules");
            phase.count(done as u64, total as u64);
        }
        Progress::Timing => phase.rename("timing"),
    };
    let result = match arguments.target {
        Target::Asic => asic(arguments, &architecture, manager, &report),
        Target::Fpga if arguments.vivado => with_vivado(arguments, &architecture, &report),
        Target::Fpga => fpga(arguments, &architecture, manager, &report),
    };
    let (text, json) = result?;
    terminal.result(format_args!("{}\n{text}", arguments.arch), &json)
}

fn write_project(
    architecture: &Architecture,
    clock_mhz: f64,
    folder: &Path,
    terminal: &Terminal,
) -> Outcome {
    let project = design_compiler_project(architecture, clock_mhz);
    let files: Vec<_> = project.iter().map(|(name, text)| (&**name, &**text)).collect();
    VerilogFolder::open(folder, "design-compiler", &[])?.write(&files, terminal)?;
    terminal.note(format_args!(
        "Wrote a Design Compiler project for {clock_mhz} MHz to {}. Kugel has not run it, and its \
         figures are not Design Compiler's.",
        folder.display()
    ));
    Ok(())
}

type Printed = (String, serde_json::Value);

fn asic(
    arguments: &Arguments,
    architecture: &Architecture,
    manager: Option<&TrafficManager>,
    report: Reporter,
) -> Outcome<Printed> {
    let options = AsicOptions {
        method: match (arguments.flat, arguments.expand) {
            (true, _) => Method::Flat,
            (_, true) => Method::Expanded,
            _ => Method::Composed,
        },
        script: match arguments.script {
            Some(ScriptName::Fast) => Script::Fast,
            Some(ScriptName::Small) | None => Script::Small,
        },
        clock_mhz: arguments.clock,
        liberty: arguments.liberty.clone(),
        sram_liberty: arguments.sram_liberty.clone(),
        time_limit: arguments.time_limit(),
    };
    let flow = AsicFlow::open(options, report)?;
    let cost = flow.cost(architecture, report)?;
    let rates = Ethernet::of(architecture, cost.fmax_mhz);
    let has_code = architecture.code_layout().words() > 0;
    let (mut text, mut json) = (text::asic(&cost, rates, has_code), json!(cost));
    (json["ethernet"], json["machine_code_cycles"]) = (json!(rates), json!(MACHINE_CODE_CYCLES));
    if let Some(size) = manager.map(TrafficManager::size) {
        let whole = flow.cost_with(architecture, manager, report)?;
        let rates = Ethernet::of(architecture, whole.fmax_mhz);
        text += &text::asic_switch(&cost, &whole, size, rates);
        add_switch(&mut json, json!(whole), size);
        json["switch"]["ethernet"] = json!(rates);
        json["switch"]["machine_code_cycles"] = json!(MACHINE_CODE_CYCLES);
        json["traffic_manager"]["area_mm2"] = json!(whole.area_mm2 - cost.area_mm2);
    }
    Ok((text, json))
}

fn fpga(
    arguments: &Arguments,
    architecture: &Architecture,
    manager: Option<&TrafficManager>,
    report: Reporter,
) -> Outcome<Printed> {
    let limit = arguments.time_limit();
    // First, so that a missing router is found at once.
    let routed = arguments.ecp5.then(|| route_on_ecp5(architecture, limit)).transpose()?;
    let flow = FpgaFlow::open(arguments.flat, limit)?;
    let cost = flow.cost(architecture, report)?;
    let (mut text, mut json) = (text::fpga(&cost), json!(cost));
    if let Some(routed) = routed {
        let rates = Ethernet::of(architecture, routed.fmax_mhz);
        text += &format!("{}\n{}", text::ecp5(&routed), text::ethernet(rates).trim_end());
        json["ecp5"] = json!(routed);
        json["ecp5"]["ethernet"] = json!(rates);
    }
    if let Some(size) = manager.map(TrafficManager::size) {
        let whole = flow.cost_with(architecture, manager, report)?;
        text += &text::fpga_switch(&cost, &whole, size);
        add_switch(&mut json, json!(whole), size);
    }
    Ok((text, json))
}

/// The pipeline's own figures stay where they are.
fn add_switch(json: &mut serde_json::Value, whole: serde_json::Value, size: Size) {
    json["switch"] = whole;
    json["traffic_manager"] = json!({
        "queues": size.queues(),
        "queue_bytes": size.queue_bytes,
        "groups": size.groups,
        "members": size.members,
    });
}

fn with_vivado(
    arguments: &Arguments,
    architecture: &Architecture,
    report: Reporter,
) -> Outcome<Printed> {
    let part = arguments.part.clone().unwrap_or_default();
    let target_mhz = arguments.clock.unwrap_or(FPGA_CLOCK_MHZ);
    let folder = vivado::route(&vivado::pipeline_flow(architecture, &part, target_mhz))?;
    let routed = vivado::read_figures(&folder)?;
    report(Progress::Note(&format!("Vivado's reports are in {}", folder.display())));
    let (mut json, rates) =
        (json!(routed), routed.fmax_mhz.map(|it| Ethernet::of(architecture, it)));
    for (key, value) in [
        ("format", json!(kugel_formats::COST_VIVADO.name())),
        ("version", json!(kugel_formats::COST_VIVADO.version())),
        ("architecture", json!(architecture.name())),
        ("part", json!(part.to_string())),
        ("clock", json!({ "target_mhz": target_mhz, "met": routed.is_timing_met })),
        ("ethernet", json!(rates)),
    ] {
        json[key] = value;
    }
    Ok((text::vivado(&routed, &part, target_mhz, rates), json))
}
