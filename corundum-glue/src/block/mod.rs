//! `mqnic_app_block`, the module that Corundum instantiates, and all that goes with it.

mod boot;
mod metadata;
mod parameters;
mod ports;
mod top;

use kugel_ir::hardware::Architecture;
use kugel_ir::schema::Schema;
use kugel_ir::state_file::State;
use kugel_ir::traffic_manager::Groups;
use kugel_ir::{MachineCode, index_width};
use kugel_rtlgen::switch::{self, Size, TrafficManager};
use kugel_rtlgen::{Files, Target, Verilog, fill};
use kugel_synthesis::vivado::{Device, Flow};

/// Corundum's core clock on nearly all boards.
const CORE_MHZ: f64 = 250.0;
/// More frames than the queues round the pipeline hold while it runs at its full rate.
const FRAMES_IN_QUEUES: u32 = 48;
const FRAMES_IN_TRAFFIC_MANAGER: u32 = 16;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockOptions {
    /// At or above the core's rate, the pipeline gets the core's clock.
    pub pipeline_mhz: u32,
    /// Which of the NIC's interfaces has the pipeline.
    pub interface: u32,
    /// With `Some`, the block loads the machine code and this state by itself after each reset.
    pub boot: Option<State>,
    /// A program that declares a switch gets one of the default size without this.
    pub traffic_manager: Option<TrafficManager>,
    /// With `boot`, its multicast groups. They must pass [`switch::check_fit`].
    pub boot_groups: Groups,
    /// These two are for the out-of-context flow alone. In a NIC, Corundum's own apply.
    pub part: Device,
    pub stream_bits: u32,
    /// It is stored with the machine code, for `kugel load --entries`.
    #[doc(hidden)]
    pub schema: Schema,
}

impl Default for BlockOptions {
    fn default() -> Self {
        Self {
            pipeline_mhz: 100,
            interface: 0,
            boot: None,
            traffic_manager: None,
            boot_groups: Groups::new(),
            part: Device::default(),
            stream_bits: 512,
            schema: Schema::default(),
        }
    }
}

macro_rules! templates {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../templates/", $name)))),*] };
}

/// The Verilog, the machine code, Corundum's parameters and the Vivado flow.
pub fn application_block(
    architecture: &Architecture,
    code: &MachineCode,
    options: &BlockOptions,
) -> Files {
    let manager = options.traffic_manager.or_else(|| {
        let declared = TrafficManager::new(Some(options.schema.switch?), Size::default());
        Some(declared.expect("a program's switch is valid"))
    });
    let setup = manager.map(|it| switch::configuration(it.program(), &options.boot_groups));
    let steps = options.boot.as_ref().map(|it| boot::steps(code, it, setup)).unwrap_or_default();
    let boot_index_width = index_width(steps.len() as u32 + 1);
    let in_flight = architecture.depth().div_ceil(architecture.interval())
        + FRAMES_IN_QUEUES
        + manager.map_or(0, |_| FRAMES_IN_TRAFFIC_MANAGER);
    let numbers = [
        ("INTERFACE", options.interface),
        ("PIPELINE_MHZ", options.pipeline_mhz),
        ("BUS_BYTES", architecture.bus_bytes()),
        ("HAS_TRAFFIC_MANAGER", manager.is_some().into()),
        ("FLIGHT_WIDTH", index_width(in_flight)),
        ("STARTS_IN_BYPASS", options.boot.is_none().into()),
        ("BOOT_INDEX_WIDTH", boot_index_width),
    ];
    let mut values = top::sections();
    values.push(("BOOT_STEPS", boot::cases(&steps, boot_index_width)));
    values.extend(metadata::sections(architecture, manager.is_some()));
    values.extend(numbers.map(|(name, number)| (name, number.to_string())));

    let verilog = Verilog::with_traffic_manager(architecture, Target::Fpga, manager.as_ref());
    values.push(("CORE", verilog.top_module().to_owned()));
    let mut files = Files::from(&verilog);
    let stamps = templates!["kugel_app_metadata.v"]
        .into_iter()
        .filter(|_| metadata::is_needed(architecture, manager.is_some()));
    let templates = templates![
        "mqnic_app_block.v",
        "kugel_app.v",
        "kugel_app_arbiter.v",
        "kugel_app_boot.v",
        "kugel_app_clock.v",
        "kugel_app_completions.v",
        "kugel_app_crossing.v",
        "kugel_app_island.v",
        "kugel_app_registers.v",
        "kugel_app_screen.v",
        "kugel_app_slice.v",
        "kugel_app_steering.v",
        "kugel_app_width.v"
    ];
    for (name, template) in templates.into_iter().chain(stamps) {
        let text = fill(template, &values);
        files.add(name, format!("`default_nettype none\n\n{text}\n`default_nettype wire\n"));
    }
    for (name, text) in templates!["parameters.tcl", "crossings.tcl"] {
        files.add(name, text);
    }
    files.add("machine-code.json", code.to_json_with_schema(options.schema.clone()));
    let flow = Flow {
        top: "mqnic_app_block",
        device: &options.part,
        clock_mhz: CORE_MHZ,
        generics: &[("AXIS_DATA_WIDTH", options.stream_bits)],
        late_constraints: &["crossings.tcl"],
    };
    flow.add_to(&mut files);
    files
}
