//! The folder of a design's Verilog and scripts, as `rtl`, `corundum` and `cost` write it.

use crate::failure::Outcome;
use crate::terminal::Terminal;
use kugel_toolchain::{OutputFolder, head_of};
use std::path::Path;

/// Every design has it.
const COMMON_MODULE: &str = "kugel_fifo.v";
/// What the first release, which kept no record, put near the start of its other files.
const SIGNATURES: [(&str, &str); 8] = [
    ("machine-code.json", "\"format\": \"kugel-machine-code\""),
    ("sources.txt", "kugel_app.v\n"),
    ("clock.xdc", "create_clock -name clk -period "),
    ("vivado.tcl", "# Synthesizes, places and routes mqnic_app_block "),
    ("parameters.tcl", "# What Kugel's application block needs"),
    ("crossings.tcl", "# Constraints for the paths between the core's clock and the pipeline's"),
    ("design_compiler.tcl", "NOT RUN by the Kugel project"),
    ("constraints.sdc", "# The constraints that `kugel cost` times against"),
];

pub struct VerilogFolder(OutputFolder);

impl VerilogFolder {
    /// `kind` is as for [`OutputFolder::open`]. Refuses at once if one of `names` is in the way.
    pub fn open(path: &Path, kind: &'static str, names: &[&str]) -> Outcome<Self> {
        let mut folder = Self(OutputFolder::open(path, kind)?);
        folder.reserve(names)?;
        Ok(folder)
    }

    /// Replaces the earlier design with these names and texts.
    pub fn write(mut self, files: &[(&str, &str)], terminal: &Terminal) -> Outcome {
        let names: Vec<_> = files.iter().map(|(name, _)| *name).collect();
        self.reserve(&names)?;
        files.iter().try_for_each(|(name, text)| self.0.write(name, text))?;
        self.0.commit()?;
        self.warn_of_leftovers(&names, terminal);
        Ok(())
    }

    /// Of the first release's files, only those that must make way are adopted. The others may have
    /// been edited, and need not go.
    fn reserve(&mut self, names: &[&str]) -> Outcome {
        let path = self.0.path().to_owned();
        if let Some(common) = names.iter().find(|name| name.ends_with(COMMON_MODULE)) {
            self.0.adopt(names.iter().filter(|name| is_generated(&path, name)), common);
        }
        Ok(self.0.reserve(names)?)
    }

    /// They would be swept up by `DIR/*.v`.
    fn warn_of_leftovers(&self, written: &[&str], terminal: &Terminal) {
        let Some(place) = written.iter().find_map(|name| name.strip_suffix(COMMON_MODULE)) else {
            return;
        };
        let folder = self.0.path().join(place);
        let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.filter_map(|it| it.file_name().into_string().ok()).collect();
        names.retain(|name| {
            let is_design =
                name.starts_with("kugel_") && name.ends_with(".v") || name == SIGNATURES[0].0;
            is_design && !written.contains(&format!("{place}{name}").as_str())
        });
        names.sort();
        if !names.is_empty() {
            let (folder, names) = (folder.display(), names.join(", "));
            terminal.note(format_args!(
                "warning: {folder} also holds files of another design: {names}"
            ));
        }
    }
}

fn is_generated(folder: &Path, name: &str) -> bool {
    let head = head_of(&folder.join(name));
    match SIGNATURES.iter().find(|(known, _)| *known == name) {
        Some((_, signature)) => head.contains(signature),
        None => head.starts_with("`default_nettype none\n\n"),
    }
}
