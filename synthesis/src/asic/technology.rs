//! The cells and macros that a design is built from.

use super::macros::{self, MODEL_SOURCE, Macro};
use super::{AsicOptions, freepdk, sram};
use crate::CostError;
use crate::gates::Inventory;
use crate::liberty::Library;
use crate::report::Sram;
use crate::runner::{CELLS, Reporter};
use kugel_toolchain::{Cache, CacheKey, ToolError};
use std::fs;
use std::path::{Path, PathBuf};

pub struct Technology {
    /// The cells and the macros.
    pub library: Library,
    /// The cells' file, in the cache.
    pub path: PathBuf,
    pub macros: Vec<Macro>,
    pub sram_verilog: String,
    /// `None` for the model.
    sram_source: Option<String>,
}

impl Technology {
    pub fn load(options: &AsicOptions, cache: &Cache, report: Reporter) -> Result<Self, CostError> {
        let mut macros = Vec::new();
        for path in &options.sram_liberty {
            macros.extend(macros::read(&read(path)?).map_err(CostError::library(path))?);
        }
        if macros.is_empty() {
            macros = macros::model();
        }
        macros.sort_by(|a, b| a.shape().cmp(&b.shape()).then(a.area.total_cmp(&b.area)));
        macros.dedup_by_key(|kind| kind.shape());

        let (path, mut library) = match &options.liberty {
            Some(own) => {
                let text = read(own)?;
                let library = Library::parse(&text).map_err(CostError::library(own))?;
                (keep(cache, &text)?, library)
            }
            None => {
                let (path, text) = freepdk::fetch(cache, report)?;
                let library = Library::parse(&text).map_err(CostError::output(&path))?;
                (path, library)
            }
        };
        library.absorb(&sram::liberty(&macros)).map_err(CostError::library(&path))?;
        let sram_verilog = sram::verilog(&macros, library[library.buffer.cell].area);
        let files: Vec<_> = options.sram_liberty.iter().map(|it| it.to_string_lossy()).collect();
        let sram_source = (!files.is_empty()).then(|| files.join(", "));
        Ok(Self { library, path, macros, sram_verilog, sram_source })
    }

    pub fn macros_in(&self, inventory: &Inventory) -> impl Iterator<Item = (&Macro, u64)> {
        self.macros.iter().filter_map(|kind| {
            Some((kind, *inventory.macros.get(&self.library.find(&kind.cell_name())?)?))
        })
    }

    pub fn sram(&self, inventory: &Inventory) -> Sram {
        Sram {
            area_mm2: inventory.macro_area / 1e6,
            source: self.sram_source.clone().unwrap_or(MODEL_SOURCE.to_owned()),
            is_model: self.sram_source.is_none(),
            single_port: self.macros_in(inventory).any(|(kind, _)| kind.is_single_port),
            macros: self.macros_in(inventory).map(|(kind, count)| (kind.shape(), count)).collect(),
        }
    }
}

fn read(path: &Path) -> Result<String, CostError> {
    kugel_toolchain::inputs::note(path);
    if !fs::metadata(path).map_err(CostError::library(path))?.is_file() {
        return Err(CostError::library(path)("it is not a file"));
    }
    let bytes = fs::read(path).map_err(CostError::library(path))?;
    Ok(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}

/// The tools read a copy, which cannot change under them.
fn keep(cache: &Cache, text: &str) -> Result<PathBuf, ToolError> {
    let write = |to: &Path| fs::write(to.join(CELLS), text).map_err(ToolError::io("write", to));
    Ok(cache.get_or_build(&CacheKey::new("liberty").with(text), write)?.join(CELLS))
}
