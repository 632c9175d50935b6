//! What a user can set after a program's name.

use crate::limits::PREFIX_BYTES;
use kugel_diagnostics::suggest;
use kugel_ir::metadata::MAX_PORTS;
use kugel_ir::schema::Switch;
use kugel_toolchain::quantity::Dimension;
use std::path::{Path, PathBuf};

const NAMES: [&str; 3] = ["ports", "prefix", "recirculations"];

#[derive(Clone, Debug)]
pub struct Options {
    pub include_folders: Vec<PathBuf>,
    /// Macros, with their bodies.
    pub definitions: Vec<(String, String)>,
    pub ports: u16,
    /// The most that the parser may read, if the user has said.
    pub prefix_bytes: Option<u32>,
    /// The most further trips through ingress that one frame may have.
    pub recirculations: u8,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            include_folders: Vec::new(),
            definitions: Vec::new(),
            ports: MAX_PORTS,
            prefix_bytes: None,
            recirculations: 4,
        }
    }
}

impl Options {
    /// `-DNAME` and `-IFOLDER` are names too. Folders are relative to `folder`, which is the program's.
    pub fn set(&mut self, name: &str, value: &str, folder: &Path) -> Result<(), String> {
        let number = |most: u32| {
            let number = Dimension::Count.parse_whole::<u32>(1.0, value).ok();
            let number = number.filter(|it| (1..=most).contains(it));
            number.ok_or_else(|| format!("`{name}` is `{value}`, and must be from 1 to {most}"))
        };
        match (name.split_at_checked(2), name) {
            (Some(("-D", name)), _) => self.definitions.push((name.to_owned(), value.to_owned())),
            (Some(("-I", path)), _) => self.include_folders.push(folder.join(path)),
            (_, "ports") => self.ports = number(MAX_PORTS.into())? as u16,
            (_, "prefix") => self.prefix_bytes = Some(number(PREFIX_BYTES)?),
            (_, "recirculations") => {
                self.recirculations = number(Switch::MAX_RECIRCULATIONS.into())? as u8
            }
            _ => {
                let help = suggest(name, "parameters", &NAMES);
                return Err(format!(
                    "a P4 program has no parameter `{name}`; {help}. A macro is set as -D{name}={value}"
                ));
            }
        }
        Ok(())
    }
}
