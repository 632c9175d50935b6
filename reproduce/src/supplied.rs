//! Results that only the user can measure. The folder keeps copies, for later runs.

use crate::{Options, ReproduceError};
use kugel_experiments::Comparison;
use kugel_formats::{COST_VIVADO, ReadError};
use kugel_toolchain::{OutputFolder, read_text};
use serde::Deserialize;
use serde_json::Value;
use std::path::{Path, PathBuf};

const FOLDER: &str = "supplied";
const VIVADO: &str = "vivado.json";

/// The texts of the files that this run was given.
pub struct Supplied {
    testbeds: Vec<String>,
    vivado: Option<String>,
}

/// Of `kugel cost --vivado`.
#[derive(Debug, Deserialize)]
pub struct Routed {
    architecture: String,
    pub part: String,
    pub luts: u64,
    pub fmax_mhz: f64,
    pub clock: Target,
}

#[derive(Debug, Deserialize)]
pub struct Target {
    pub target_mhz: f64,
    pub met: bool,
}

impl Supplied {
    pub fn read(options: &Options) -> Result<Self, ReproduceError> {
        let testbeds = options.testbeds.iter().map(|it| testbed(it)).collect::<Result<_, _>>()?;
        let vivado = options.vivado.as_deref().map(routed).transpose()?.map(|(text, _)| text);
        Ok(Self { testbeds, vivado })
    }

    /// What is given replaces the earlier copies of its kind. Says whether anything has changed.
    pub fn keep(&self, out: &Path) -> Result<bool, ReproduceError> {
        let mut earlier = testbeds(out);
        earlier.retain(|path| testbed(path).is_ok());
        let new = self.testbeds.iter().enumerate().map(|(at, text)| (testbed_name(at), text));
        let has_new_testbeds = replace(out, "testbed", earlier, new.collect())?;

        let earlier = Some(out.join(FOLDER).join(VIVADO)).filter(|path| routed(path).is_ok());
        let new = self.vivado.iter().map(|text| (VIVADO.to_owned(), text));
        Ok(replace(out, "vivado", Vec::from_iter(earlier), new.collect())? || has_new_testbeds)
    }
}

fn replace(
    out: &Path,
    kind: &'static str,
    earlier: Vec<PathBuf>,
    new: Vec<(String, &String)>,
) -> Result<bool, ReproduceError> {
    let is_same =
        |(path, (_, text)): (&PathBuf, &(_, &String))| read_text(path).is_ok_and(|it| it == **text);
    if new.is_empty() || earlier.len() == new.len() && earlier.iter().zip(&new).all(is_same) {
        return Ok(false);
    }
    let mut folder = OutputFolder::open(&out.join(FOLDER), kind)?;
    // The first release kept no record.
    if !folder.has_record() {
        folder.adopt(earlier.iter().filter_map(|path| path.file_name()?.to_str()), &new[0].0);
    }
    new.iter().try_for_each(|(name, text)| folder.write(name, text))?;
    folder.commit()?;
    Ok(true)
}

pub fn testbeds(out: &Path) -> Vec<PathBuf> {
    (0..)
        .map(|index| out.join(FOLDER).join(testbed_name(index)))
        .take_while(|path| path.exists())
        .collect()
}

pub fn vivado(out: &Path) -> Result<Option<Routed>, ReproduceError> {
    let path = out.join(FOLDER).join(VIVADO);
    path.exists().then(|| routed(&path).map(|(_, routed)| routed)).transpose()
}

fn testbed_name(index: usize) -> String {
    format!("testbed-{}.json", index + 1)
}

fn read_json(path: &Path) -> Result<(String, Value), ReproduceError> {
    let text = read_text(path).map_err(ReproduceError::unusable(path))?;
    let json = serde_json::from_str(&text).map_err(ReproduceError::unusable(path))?;
    Ok((text, json))
}

fn testbed(path: &Path) -> Result<String, ReproduceError> {
    let path = if path.is_dir() { path.join("results.json") } else { path.to_owned() };
    let (text, json) = read_json(&path)?;
    if !json["testbed"].is_string() || json["points"][0].is_null() {
        let cause = "it holds no results of `kugel experiment --testbed`";
        return Err(ReproduceError::unusable(&path)(cause));
    }
    // This reads all that the real comparison will, before the simulation has taken its time.
    Comparison::of(&path, &path).map_err(|cause| ReproduceError::Input(cause.to_string()))?;
    Ok(text)
}

fn routed(path: &Path) -> Result<(String, Routed), ReproduceError> {
    let (text, _) = read_json(path)?;
    let routed = match COST_VIVADO.read::<Routed>(&text) {
        Err(cause @ ReadError::WrongVersion { .. }) => {
            return Err(ReproduceError::unusable(path)(cause.to_string()));
        }
        other => other.ok().filter(|it| it.architecture == "menshen"),
    };
    let cause = "it is not the output of `kugel cost menshen --target fpga --vivado --json`";
    Ok((text, routed.ok_or(cause).map_err(ReproduceError::unusable(path))?))
}
