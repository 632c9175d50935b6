//! Output files and folders.

use kugel_toolchain::{
    OutputError, OutputFolder, RunFolder, check_outputs, files_in, inputs, read_text,
};
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::time::{Duration, SystemTime};

fn stage(folder: &mut OutputFolder, names: &[&str], text: &str) {
    names.iter().for_each(|name| folder.write(name, text).unwrap());
}

fn write(path: &Path, names: &[&str], text: &str) -> Result<(), OutputError> {
    let mut folder = OutputFolder::open(path, "test")?;
    stage(&mut folder, names, text);
    folder.commit()
}

/// Each visible file as `name=text`.
fn listing(path: &Path) -> String {
    let names = files_in(path).into_iter().filter(|name| !name.contains(".kugel"));
    let describe = |name| format!("{name}={}", fs::read_to_string(path.join(&name)).unwrap());
    names.map(describe).collect::<Vec<_>>().join(" ")
}

#[test]
fn an_input_is_no_output_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    write(folder.path(), &["input", "own"], "text").unwrap();
    fs::hard_link(path("input"), path("hard")).unwrap();
    symlink("input", path("soft")).unwrap();
    symlink(".", path("here")).unwrap();
    inputs::watch();
    read_text(&path("soft")).unwrap();
    inputs::exempt(|| read_text(&path("own"))).unwrap();
    for name in ["input", "hard", "soft", "here/here/input"] {
        assert!(matches!(check_outputs([&*path(name)]), Err(OutputError::Input { .. })), "{name}");
    }
    check_outputs([&*path("own")]).unwrap();
    // This would remove it, as an earlier run's.
    assert!(matches!(write(folder.path(), &["other"], ""), Err(OutputError::Input { .. })));
}

#[test]
fn two_outputs_cannot_share_a_file_even_before_it_exists() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    symlink("file", &link).unwrap();
    assert!(matches!(check_outputs([&*file, &*link]), Err(OutputError::Shared { .. })));
    check_outputs([Path::new("/dev/null"); 2]).unwrap();
}

#[test]
fn a_commit_replaces_only_its_own_kind_of_files() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    write(out, &["a", "old/b", "shared/c", "edited"], "1").unwrap();
    let mut other = OutputFolder::open(out, "other").unwrap();
    stage(&mut other, &["d"], "other");
    other.commit().unwrap();
    drop(other);
    ["shared/mine", "edited"].iter().for_each(|name| fs::write(out.join(name), "user").unwrap());

    write(out, &["a"], "2").unwrap();
    let expected = "a=2 d=other edited=user shared/mine=user";
    assert_eq!(listing(out), expected);
    assert!(!out.join("old").exists());
    assert!(matches!(write(out, &["a", "edited"], "3"), Err(OutputError::Edited { .. })));
    assert!(matches!(write(out, &["a", "shared/mine"], "3"), Err(OutputError::Foreign { .. })));
    assert_eq!(listing(out), expected);
}

#[test]
fn a_commit_that_was_killed_is_finished_by_the_next_run() {
    let [old, new] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    write(old.path(), &["a", "b", "stale"], "1").unwrap();
    write(new.path(), &["a", "b"], "2").unwrap();
    fs::rename(new.path(), old.path().join(".kugel-staging")).unwrap();
    fs::remove_file(old.path().join("a")).unwrap();
    drop(OutputFolder::open(old.path(), "test").unwrap());
    assert_eq!(listing(old.path()), "a=2 b=2");
}

#[test]
fn a_rerun_replaces_the_earlier_results_only_when_it_finishes() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    let run = |has_results, names: &[&str], text| {
        let folder = OutputFolder::open(out, "test").unwrap();
        let mut run = RunFolder::begin(folder, has_results, &[]).unwrap();
        stage(run.files(), names, text);
        run.files().update().unwrap();
        run
    };
    drop(run(false, &["a", "b"], "1"));
    drop(run(true, &["a", "c"], "2"));
    assert_eq!(listing(out), "a=1 b=1 unfinished/a=2 unfinished/c=2");
    assert_eq!(RunFolder::latest(out), out.join("unfinished"));
    run(true, &["a"], "3").finish().unwrap();
    assert_eq!(listing(out), "a=3");
    assert_eq!(RunFolder::latest(out), out);
}

#[test]
fn a_file_that_is_much_younger_than_its_run_is_not_adopted() {
    let folder = tempfile::tempdir().unwrap();
    let long_ago = SystemTime::now() - Duration::from_secs(3600);
    File::create(folder.path().join("last")).unwrap().set_modified(long_ago).unwrap();
    File::create(folder.path().join("edited")).unwrap();
    let mut out = OutputFolder::open(folder.path(), "test").unwrap();
    out.adopt(["last", "edited", "missing"], "last");
    assert!(out.names().eq(["last"]));
}

#[test]
fn a_record_cannot_name_files_outside_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let record = r#"{"format":"kugel-files","version":1,"files":{"../a":{"kind":"test"}}}"#;
    fs::write(folder.path().join(".kugel-files.json"), record).unwrap();
    assert!(write(folder.path(), &[], "").unwrap_err().to_string().contains("outside the folder"));
}
