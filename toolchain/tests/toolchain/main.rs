mod checksums;
mod outputs;
mod pool;

use kugel_toolchain::{
    Cache, CacheKey, Process, Tool, ToolError, progress, run_logged, write_atomically,
};
use std::fs;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

fn shell(script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", script]);
    command
}

#[test]
fn a_missing_tool_names_its_package() {
    let error = Tool::new("kugel-no-such-tool", "a test", "some-package", "-V").find().unwrap_err();
    assert!(error.to_string().contains("apt-get install some-package"), "{error}");
}

#[test]
fn a_failure_shows_the_log_and_its_path() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("job.log");
    let mut job = shell("echo broken >&2; exit 3");
    let error = run_logged("job", &mut job, &log, Duration::from_secs(60)).unwrap_err().to_string();
    assert!(error.contains("broken") && error.contains(log.to_str().unwrap()), "{error}");
}

#[test]
fn a_time_out_kills_the_program() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("job.log");
    let process = Process::spawn("job", &mut shell("sleep 600"), &log).unwrap();
    let entry = format!("/proc/{}", process.id());
    assert!(matches!(process.finish(Duration::ZERO), Err(ToolError::TimedOut { .. })));
    assert!(!fs::exists(entry).unwrap());
}

#[test]
fn a_failed_build_leaves_no_entry() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::at(folder.path()).unwrap();
    let key = CacheKey::new("test").with("input");
    let failed = cache.get_or_build(&key, |folder| {
        fs::write(folder.join("half"), "").unwrap();
        Err(ToolError::Interrupted)
    });
    assert!(failed.is_err() && cache.get(&key).is_none());
    let entry = cache.get_or_build(&key, |_| Ok::<_, ToolError>(())).unwrap();
    assert!(!entry.join("half").exists());
}

#[test]
fn concurrent_users_build_each_key_once() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::at(folder.path()).unwrap();
    let builds = AtomicUsize::new(0);
    let build = |_: &_| {
        builds.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(Duration::from_millis(30));
        Ok::<_, ToolError>(())
    };
    let keys = [["ab", "c"], ["a", "bc"]].map(|[a, b]| CacheKey::new("test").with(a).with(b));
    std::thread::scope(|scope| {
        for key in keys.iter().cycle().take(6) {
            scope.spawn(|| cache.get_or_build(key, build).unwrap());
        }
    });
    assert_eq!(builds.into_inner(), 2);
}

#[test]
fn writing_through_a_link_keeps_the_link() {
    let folder = tempfile::tempdir().unwrap();
    let (target, link) = (folder.path().join("target"), folder.path().join("link"));
    write_atomically(&target, b"old").unwrap();
    std::os::unix::fs::symlink(&target, &link).unwrap();
    write_atomically(&link, b"new").unwrap();
    assert_eq!(fs::read(target).unwrap(), b"new");
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let read = |bytes: &[u8]| {
        fs::write(folder.path().join("file"), bytes).unwrap();
        kugel_toolchain::read_text(&folder.path().join("file")).map_err(|error| error.to_string())
    };
    for saved in ["a\né\n", "\u{feff}a\r\né\r\n", "a\ré\r"] {
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [saved.as_bytes(), &little, &big] {
            assert_eq!(read(bytes).unwrap(), "a\né\n");
        }
    }
    assert!(read(b"a\n\xe9\n").unwrap_err().contains("line 2 is not UTF-8"));
}

#[test]
fn a_program_that_complains_of_a_full_disk_is_reported_so() {
    let folder = tempfile::tempdir().unwrap();
    let (mut job, log) = (shell("cat /etc/passwd >/dev/full"), folder.path().join("job.log"));
    let error = run_logged("job", job.env("LC_ALL", "C"), &log, Duration::from_secs(60));
    let error = error.unwrap_err().to_string();
    assert!(error.contains("the disk is full (job ran out of room)"), "{error}");
}

#[test]
fn a_phase_lasts_until_it_is_dropped() {
    let is_shown = || progress::activities().iter().any(|it| it.to_string() == "counting: 1 of 3");
    let phase = progress::phase("starting");
    phase.rename("counting");
    phase.count(1, 3);
    assert!(is_shown());
    drop(phase);
    assert!(!is_shown());
}
