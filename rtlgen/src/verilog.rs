//! Verilog-2005 for an architecture, one module a file.

use crate::control::ControlError;
use crate::files::{Files, write_files};
use crate::generate::{self, Cams, Target};
use crate::netlist::{Netlist, text};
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

/// A whole design, whose top module is `kugel_pipeline`.
#[derive(Clone, Debug)]
pub struct Verilog {
    files: Vec<VerilogFile>,
}

impl Verilog {
    pub fn generate(architecture: &Architecture, target: Target) -> Self {
        Self::print(&Netlist::of(architecture, target))
    }

    /// With the settings tied to `code`, and without the elements that they cut off.
    pub fn baked(
        architecture: &Architecture,
        target: Target,
        code: &MachineCode,
    ) -> Result<Self, ControlError> {
        Self::with_options(architecture, target, Some(code), Cams::Synthesized)
    }

    pub(crate) fn with_options(
        architecture: &Architecture,
        target: Target,
        baked: Option<&MachineCode>,
        cams: Cams,
    ) -> Result<Self, ControlError> {
        let print = |words| Ok(Self::print(&generate::netlist(architecture, target, words, cams)));
        let Some(code) = baked else { return print(None) };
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
        print(Some(&code.words))
    }

    /// The top module's file comes first.
    #[doc(hidden)]
    pub fn print(netlist: &Netlist) -> Self {
        let file = |module: &str, text| VerilogFile { name: format!("{module}.v"), text };
        let modules = [&netlist.top, &netlist.datapath]
            .map(|module| file(module.name, text::module(module, &netlist.signals)));
        let leaves = netlist.leaves.iter().map(|leaf| file(&leaf.name, leaf.text.clone()));
        Self { files: modules.into_iter().chain(leaves).collect() }
    }

    pub fn files(&self) -> &[VerilogFile] {
        &self.files
    }

    pub fn write_to(&self, folder: &Path) -> Result<(), ToolError> {
        write_files(folder, self.files.iter().map(|file| (&*file.name, &*file.text)))
    }
}

impl From<&Verilog> for Files {
    fn from(verilog: &Verilog) -> Self {
        let mut files = Self::default();
        verilog.files.iter().for_each(|file| files.add(&file.name, &*file.text));
        files
    }
}
