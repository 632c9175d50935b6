use super::compile::machine_code;
use super::traffic_manager::TrafficManagerFlags;
use super::verilog_folder::VerilogFolder;
use super::working_folder;
use crate::failure::Outcome;
use crate::terminal::Terminal;
use kugel_compiler::load_architecture;
use kugel_rtlgen::{Target, Verilog};
use kugel_toolchain::progress;
use serde_json::json;
use std::path::PathBuf;

const CODE_FILE: &str = "machine-code.json";

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters.
    arch: String,
    /// Also write this program's machine code. `fixed` is derived from it.
    #[arg(long)]
    program: Option<String>,
    /// What the memories are bound to.
    #[arg(long, value_enum, default_value = "sim")]
    target: TargetName,
    /// The folder for the Verilog files.
    #[arg(short, long, visible_alias = "out", value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    traffic_manager: TrafficManagerFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TargetName {
    Sim,
    Asic,
    Fpga,
}

impl super::NamesProgram for Arguments {
    fn program(&mut self) -> Option<&mut String> {
        self.program.as_mut()
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let program = arguments.program.as_ref().map(|spec| super::compile::program(spec, terminal));
    let program = program.transpose()?;
    let architecture = load_architecture(&arguments.arch, working_folder(), program.as_ref())?;
    let target = match arguments.target {
        TargetName::Sim => Target::Sim,
        TargetName::Asic => Target::Asic,
        TargetName::Fpga => Target::Fpga,
    };
    let manager = arguments.traffic_manager.choose(program.as_ref(), &architecture)?;
    let phase = progress::phase("generating the Verilog");
    let verilog = Verilog::with_traffic_manager(&architecture, target, manager.as_ref());
    let (top, path) = (verilog.top_module(), &arguments.output);
    drop(phase);
    let mut files: Vec<_> = verilog.files().iter().map(|it| (&*it.name, &*it.text)).collect();
    let mut text = format!(
        "wrote {} Verilog files to {}; the top module is {top}",
        files.len(),
        path.display()
    );
    if manager.is_some() {
        text += ", which joins kugel_pipeline to its traffic manager";
    }
    let names = files.iter().map(|(name, _)| *name).chain(program.as_ref().map(|_| CODE_FILE));
    let names: Vec<_> = names.collect();
    let folder = VerilogFolder::open(path, "verilog", &names)?;
    let compile = |program| {
        machine_code(program, &architecture, &arguments.arch)
            .map(|it| it.to_json_with_schema(program.schema()))
    };
    let code = program.as_ref().map(compile).transpose()?;
    if let Some(code) = &code {
        files.push((CODE_FILE, code));
        text += &format!("\nwrote {}", path.join(CODE_FILE).display());
    }
    folder.write(&files, terminal)?;
    let hash = format!("{:016x}", architecture.hash());
    terminal.result(text, &json!({ "top": top, "files": names, "architecture_hash": hash }))
}
