//! Kernel modules, and the order in which they load.

use crate::HostError;
use crate::kernel::{decompress, decompressor};
use kugel_toolchain::ToolError;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// For Kugel's NIC. The bus driver is last because it is the first to touch the device, and from
/// then on the guest runs in step with the other simulators, which is slower.
const VIRTIO: [&str; 8] = [
    "virtio_ring",
    "virtio",
    "virtio_pci_legacy_dev",
    "virtio_pci_modern_dev",
    "failover",
    "net_failover",
    "virtio_net",
    "virtio_pci",
];

/// The kernel package's list of the modules that are part of the kernel itself.
pub(crate) const BUILT_IN_LIST: &str = "modules.builtin";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Module {
    /// One of the kernel package's, by name.
    Stock(String),
    File(PathBuf),
}

impl Module {
    pub fn virtio() -> Vec<Self> {
        VIRTIO.map(|name| Self::Stock(name.to_owned())).into()
    }

    /// A path from `folder` if it ends in `.ko`, and otherwise a name.
    pub fn named(text: &str, folder: &Path) -> Self {
        if text.ends_with(".ko") { Self::File(folder.join(text)) } else { Self::Stock(text.into()) }
    }
}

/// The files of the `wanted` modules, each after those that it needs. Stock ones lie under `tree`,
/// where they are decompressed. Those that are built in have no file.
pub(crate) fn load_order(wanted: &[Module], tree: &Path) -> Result<Vec<PathBuf>, HostError> {
    let mut unvisited = BTreeMap::new();
    index(tree, &mut unvisited);
    let mut names = Vec::new();
    for module in wanted {
        names.push(match module {
            Module::Stock(name) => name.clone(),
            Module::File(path) => {
                unvisited.insert(name_of(path), path.clone());
                name_of(path)
            }
        });
    }
    let known = built_in(tree).into_iter().chain(unvisited.keys().cloned()).collect();
    let mut order = Vec::new();
    names.iter().try_for_each(|name| visit(name, &known, &mut unvisited, &mut order))?;
    Ok(order)
}

pub(crate) fn built_in(tree: &Path) -> BTreeSet<String> {
    let list = fs::read_to_string(tree.join(BUILT_IN_LIST)).unwrap_or_default();
    list.lines().map(|path| name_of(Path::new(path))).collect()
}

/// The kernel takes `-` and `_` in a name for the same.
pub(crate) fn name_of(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|character: char| !character.is_ascii_alphanumeric(), "_")
}

fn visit(
    name: &str,
    known: &BTreeSet<String>,
    unvisited: &mut BTreeMap<String, PathBuf>,
    order: &mut Vec<PathBuf>,
) -> Result<(), HostError> {
    let key = known.get(&name.replace('-', "_"));
    let key = key.ok_or_else(|| HostError::NoModule(name.to_owned()))?;
    let Some(file) = unvisited.remove(key) else { return Ok(()) };
    let file = decompress(&file)?;
    let bytes = fs::read(&file).map_err(ToolError::io("read", &file))?;
    let list = bytes.split(|&byte| byte == 0).find_map(|text| text.strip_prefix(b"depends="));
    for need in String::from_utf8_lossy(list.unwrap_or_default()).split_terminator(',') {
        visit(need, known, unvisited, order)?;
    }
    order.push(file);
    Ok(())
}

fn index(folder: &Path, files: &mut BTreeMap<String, PathBuf>) {
    for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let plain = decompressor(&path).map_or(path.clone(), |_| path.with_extension(""));
        if plain.extension().is_some_and(|extension| extension == "ko") {
            files.insert(name_of(&plain), path);
        } else if !path.is_symlink() {
            index(&path, files);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_are_decompressed_and_those_that_are_built_in_are_left_out() {
        let tree = tempfile::tempdir().unwrap();
        fs::write(tree.path().join(BUILT_IN_LIST), "kernel/drivers/the-bus.ko\n").unwrap();
        for (name, needs, packer) in [("net", "base", "xz"), ("base", "", "zstd")] {
            let file = tree.path().join(format!("{name}.ko"));
            fs::write(&file, format!("\0depends={needs}\0")).unwrap();
            assert!(
                std::process::Command::new(packer).arg("-k").arg(&file).status().unwrap().success()
            );
            fs::remove_file(file).unwrap();
        }
        let wanted = ["net", "the_bus"].map(|name| Module::Stock(name.to_owned()));
        let order = load_order(&wanted, tree.path()).unwrap();
        assert_eq!(order, ["base.ko", "net.ko"].map(|name| tree.path().join(name)));
        assert_eq!(fs::read(&order[1]).unwrap(), b"\0depends=base\0");
    }

    #[test]
    fn a_users_module_comes_after_the_stock_ones_that_it_needs() {
        let folder = tempfile::tempdir().unwrap();
        let tree = folder.path().join("tree");
        fs::create_dir(&tree).unwrap();
        let modules = [("tree/i2c-core", ""), ("tree/ptp", "i2c_core"), ("mine", "ptp,i2c-core")];
        for (name, needs) in modules {
            fs::write(folder.path().join(format!("{name}.ko")), format!("\0depends={needs}\0"))
                .unwrap();
        }
        let order = load_order(&[Module::named("mine.ko", folder.path())], &tree).unwrap();
        assert_eq!(
            order.iter().map(|it| name_of(it)).collect::<Vec<_>>(),
            ["i2c_core", "ptp", "mine"]
        );
        let missing = load_order(&[Module::named("mine", folder.path())], &tree).unwrap_err();
        assert!(missing.to_string().contains("no module `mine`"));
    }
}
