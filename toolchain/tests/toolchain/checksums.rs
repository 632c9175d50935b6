//! Cache entries that were damaged, or that an earlier release wrote.

use kugel_toolchain::{Cache, CacheKey, ToolError, read_checksummed, write_checksummed};
use std::fs;
use std::path::{Path, PathBuf};

fn build(cache: &Cache, text: &str) -> PathBuf {
    let fill = |folder: &Path| {
        fs::create_dir(folder.join("inner")).unwrap();
        fs::write(folder.join("inner/file"), text).map_err(ToolError::io("write", folder))
    };
    cache.get_or_build(&CacheKey::new("test"), fill).unwrap()
}

fn contents(entry: PathBuf) -> String {
    fs::read_to_string(entry.join("inner/file")).unwrap()
}

#[test]
fn a_damaged_entry_is_rebuilt() {
    let damages: [fn(&Path) -> std::io::Result<()>; 6] = [
        |entry| fs::write(entry.join("inner/file"), "fir"),
        |entry| fs::write(entry.join("inner/file"), "fir5t"),
        |entry| fs::remove_file(entry.join("inner/file")),
        |entry| fs::write(entry.join(".checksums.json"), "{"),
        |entry| fs::remove_file(entry.join(".checksums.json")),
        |entry| fs::remove_dir_all(entry).and_then(|()| fs::write(entry, "")),
    ];
    for damage in damages {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::at(folder.path()).unwrap();
        let entry = build(&cache, "first");
        assert_eq!(contents(build(&cache, "second")), "first");
        damage(&entry).unwrap();
        assert_eq!(contents(build(&cache, "second")), "second");
    }
}

#[test]
fn an_entry_without_checksums_is_kept_only_if_it_is_vouched_for() {
    for (is_whole, expected) in [(true, "first"), (false, "second")] {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::at(folder.path()).unwrap();
        fs::remove_file(build(&cache, "first").join(".checksums.json")).unwrap();
        cache.adopt(&CacheKey::new("test"), |_| is_whole).unwrap();
        assert_eq!(contents(build(&cache, "second")), expected);
    }
}

#[test]
fn an_altered_figure_in_valid_json_counts_as_no_entry() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("entry.json");
    write_checksummed(&path, &[1.25]).unwrap();
    assert_eq!(read_checksummed(&path), Some([1.25]));
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("1.25", "1.26")).unwrap();
    assert_eq!(read_checksummed::<[f64; 1]>(&path), None);
}
