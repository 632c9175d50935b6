//! What the first release made and read must open, and mean the same, in every later one.
//!
//! The fixtures are never made again. If one of these tests fails, the product is at fault.

mod api;
mod hardware;
mod results;
#[allow(dead_code)]
#[path = "../cli/sandbox.rs"]
mod sandbox;
mod sources;

use std::fs;
use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/first-release").join(name)
}

#[track_caller]
fn text(name: &str) -> String {
    fs::read_to_string(fixture(name)).unwrap()
}

/// The names in one of the fixtures' folders that end so, without that ending. There are some.
#[track_caller]
fn stems(folder: &str, ending: &str) -> Vec<String> {
    let names = fs::read_dir(fixture(folder)).unwrap().map(|it| it.unwrap().file_name());
    let stem = |name: std::ffi::OsString| Some(name.to_str()?.strip_suffix(ending)?.to_owned());
    let stems: Vec<_> = names.filter_map(stem).collect();
    assert!(!stems.is_empty(), "no {ending} in {folder}");
    stems
}

/// A sandbox that holds a copy of all the fixtures.
fn copy_of_fixtures() -> sandbox::Sandbox {
    let (sandbox, mut folders) = (sandbox::Sandbox::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(fixture("").join(&folder)).unwrap().map(Result::unwrap) {
            let name = folder.join(entry.file_name());
            match entry.file_type().unwrap().is_dir() {
                true => folders.push(name),
                false => sandbox.write(name.to_str().unwrap(), fs::read(entry.path()).unwrap()),
            }
        }
    }
    sandbox
}
