//! Verilog-2005 for an architecture, one module a file.

use crate::control::ControlError;
use crate::files::{Files, write_files};
use crate::generate::{self, Cams, Target};
use crate::netlist::{Netlist, Range, Signal, text};
use crate::switch::TrafficManager;
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_toolchain::ToolError;
use std::path::Path;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VerilogFile {
    /// The module's name, and `.v`.
    pub name: String,
    pub text: String,
}

/// A whole design, whose top module is `kugel_pipeline`, or with a traffic manager `kugel_switch`.
#[derive(Clone, Debug)]
pub struct Verilog {
    files: Vec<VerilogFile>,
}

impl Verilog {
    pub fn generate(architecture: &Architecture, target: Target) -> Self {
        Self::print(&Netlist::of(architecture, target))
    }

    /// With a traffic manager round the pipeline, if there is one. The pipeline's files stay the same.
    pub fn with_traffic_manager(
        architecture: &Architecture,
        target: Target,
        manager: Option<&TrafficManager>,
    ) -> Self {
        Self::print(&Netlist::with_traffic_manager(architecture, target, manager))
    }

    /// With the settings tied to `code`, and without the elements that they cut off.
    pub fn baked(
        architecture: &Architecture,
        target: Target,
        code: &MachineCode,
    ) -> Result<Self, ControlError> {
        let netlist = Self::netlist(architecture, target, Some(code), Cams::Synthesized)?;
        Ok(Self::print(&netlist))
    }

    /// Checks that any `baked` code is for the architecture.
    pub(crate) fn netlist(
        architecture: &Architecture,
        target: Target,
        baked: Option<&MachineCode>,
        cams: Cams,
    ) -> Result<Netlist, ControlError> {
        let generate = |words| Ok(generate::netlist(architecture, target, words, cams));
        let Some(code) = baked else { return generate(None) };
        let (hash, words) = (architecture.hash(), architecture.code_layout().words());
        if code.architecture_hash != hash {
            let name = code.architecture.clone();
            return Err(ControlError::WrongArchitecture {
                name,
                code: code.architecture_hash,
                hardware: hash,
            });
        }
        if code.words.len() != words {
            return Err(ControlError::WrongLength {
                code: code.words.len(),
                hardware: words as u32,
            });
        }
        generate(Some(&code.words))
    }

    /// The top module's file comes first.
    #[doc(hidden)]
    pub fn print(netlist: &Netlist) -> Self {
        let file = |module: &str, text| VerilogFile { name: format!("{module}.v"), text };
        let modules = [&netlist.top, &netlist.datapath]
            .map(|module| file(module.name, text::module(module, &netlist.signals)));
        let leaves = netlist.leaves.iter().map(|leaf| file(&leaf.name, leaf.text.clone()));
        let switch =
            netlist.switch.iter().map(|it| file(it.name, text::module(it, &in_switch(netlist))));
        Self { files: switch.chain(modules).chain(leaves).collect() }
    }

    pub fn top_module(&self) -> &str {
        self.files[0].name.trim_end_matches(".v")
    }

    pub fn files(&self) -> &[VerilogFile] {
        &self.files
    }

    pub fn write_to(&self, folder: &Path) -> Result<(), ToolError> {
        write_files(folder, self.files.iter().map(|file| (&*file.name, &*file.text)))
    }
}

/// The signals as `kugel_switch` names them, since its own ports are named like the pipeline's.
fn in_switch(netlist: &Netlist) -> Vec<Signal> {
    let mut signals = netlist.signals.clone();
    let is_inner = |id| netlist.outermost().ports.iter().all(|port| port.signal != id);
    for port in netlist.top.ports.iter().filter(|port| is_inner(port.signal)) {
        let signal = &mut signals[port.signal.index()];
        signal.identifier.insert_str(0, "pipeline_");
        if let Range::Parameter(_) = signal.range {
            signal.range = Range::Scalar;
        }
    }
    signals
}

impl From<&Verilog> for Files {
    fn from(verilog: &Verilog) -> Self {
        let mut files = Self::default();
        verilog.files.iter().for_each(|file| files.add(&file.name, &*file.text));
        files
    }
}
