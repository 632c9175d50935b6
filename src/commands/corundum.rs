use super::compile::machine_code;
use super::load::initial_state;
use super::traffic_manager::TrafficManagerFlags;
use super::verilog_folder::VerilogFolder;
use super::working_folder;
use crate::failure::{Failure, Outcome};
use crate::flags;
use crate::terminal::Terminal;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use kugel_compiler::load_architecture;
use kugel_control_plane::{Driver, EntriesFile};
use kugel_corundum_glue::{BlockOptions, application_block};
use kugel_rtlgen::switch::check_fit;
use kugel_synthesis::vivado::Device;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters.
    program: String,
    /// A path or a bundled name, with optional parameters.
    #[arg(long)]
    arch: String,
    /// The folder for the Verilog, the machine code and the Vivado scripts.
    #[arg(short, long, visible_alias = "out", value_name = "DIR")]
    output: PathBuf,
    /// The pipeline's clock. At or above the core's rate, it is the core's clock.
    #[arg(long, value_name = "MHZ", default_value_t = 100, value_parser = flags::whole_megahertz)]
    clock: u32,
    /// Which of the NIC's interfaces gets the pipeline.
    #[arg(long, value_name = "N", default_value_t = 0)]
    interface: u8,
    /// Run the program from reset, with no need for `kugel load`.
    #[arg(long)]
    boot: bool,
    /// Entries that the program's state has from reset.
    #[arg(long, value_name = "FILE", requires = "boot")]
    state: Option<PathBuf>,
    /// The same, from an entries file, which may have no timed changes.
    #[arg(long, value_name = "FILE", requires = "boot", conflicts_with = "state")]
    entries: Option<PathBuf>,
    /// The FPGA, for the out-of-context flow.
    #[arg(long, default_value_t, value_parser = Device::named)]
    part: Device,
    /// The width of Corundum's streams, for the out-of-context flow.
    #[arg(long, value_name = "BITS", default_value = "512", value_parser = stream_bits())]
    stream_width: u32,
    #[command(flatten)]
    traffic_manager: TrafficManagerFlags,
}

fn stream_bits() -> impl TypedValueParser<Value = u32> {
    PossibleValuesParser::new(["64", "128", "256", "512"]).try_map(|text| text.parse::<u32>())
}

impl super::NamesProgram for Arguments {
    fn program(&mut self) -> Option<&mut String> {
        Some(&mut self.program)
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let program = super::compile::program(&arguments.program, terminal)?;
    let architecture = load_architecture(&arguments.arch, working_folder(), Some(&program))?;
    let manager = arguments.traffic_manager.for_switch(program.schema().switch, &architecture)?;
    let code = machine_code(&program, &architecture, &arguments.arch)?;
    let driver = Driver::new(
        program.schema(),
        &code,
        EntriesFile::read_if_named(arguments.entries.as_deref())?,
    )?;
    if driver.plane.pending() > 0 {
        return Err(Failure::bad_input(
            "the block cannot make timed changes by itself; give those to `kugel load`",
        ));
    }
    let state = initial_state(arguments.state.as_deref(), &code, &driver)?;
    let groups = driver.plane.groups;
    check_fit(manager.map(|it| it.size()), program.schema().switch, &groups)?;
    let mut options = BlockOptions::default();
    (options.traffic_manager, options.boot_groups) = (manager, groups);
    options.schema = program.schema();
    options.pipeline_mhz = arguments.clock;
    options.interface = arguments.interface.into();
    options.boot = arguments.boot.then_some(state);
    options.part = arguments.part.clone();
    options.stream_bits = arguments.stream_width;

    let (files, folder) = (application_block(&architecture, &code, &options), &arguments.output);
    let names: Vec<_> = files.iter().map(|(name, _)| name).collect();
    VerilogFolder::open(folder, "verilog", &names)?
        .write(&files.iter().collect::<Vec<_>>(), terminal)?;
    let start = match arguments.boot {
        true => "The program runs from reset.",
        false => "Traffic passes untouched until `kugel load` gives the board machine-code.json.",
    };
    let text = format!(
        "wrote {} files to {}\n  \
         sources.txt        the Verilog to add to a Corundum build; its top is mqnic_app_block\n  \
         parameters.tcl     the parameters that the build needs\n  \
         crossings.tcl      the constraints that the build needs\n  \
         vivado.tcl         places and routes the block alone\n{start}",
        names.len(),
        folder.display()
    );
    let hash = format!("{:016x}", architecture.hash());
    terminal.result(
        text,
        &json!({ "top": "mqnic_app_block", "files": names, "architecture_hash": hash }),
    )
}
