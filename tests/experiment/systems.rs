//! Other kernels and other QEMUs than this machine's.

use crate::bench::{Bench, without_wall_times};
use crate::sandbox::number;
use std::process::Command;

const QEMU: &str = "qemu-system-x86_64";
const ONE_COMMAND: &str = "hosts.a = { address = '10.0.0.1', commands = ['true'] }
    switches.b = {}
    links.c.ends = ['a', 'b']";

/// The installed QEMU, which calls itself a build that Kugel does not know, and first runs `script`.
fn with_unknown_qemu(script: &str) -> Bench {
    let bench = Bench::with_manifest(ONE_COMMAND);
    // The cache must not know this build from an earlier run.
    let name = bench
        .path("")
        .file_name()
        .unwrap()
        .to_string_lossy()
        .replace(|it: char| !it.is_ascii_alphanumeric(), "");
    let wrapper = format!(
        "PATH=${{PATH#*:}}
        if [ \"$1\" = --version ]; then {QEMU} --version | sed 's/(.*/({name})/'; exit; fi
        echo >>'starts'
        {script}
        exec {QEMU} \"$@\""
    );
    bench.write_script(&format!("bin/{QEMU}"), &wrapper);
    bench
}

#[test]
fn an_untested_qemu_is_checked_once() {
    let bench = with_unknown_qemu("");
    bench.run(&["m.toml"]).expect(0, &[]);
    assert_eq!(bench.read("starts").len(), 2);
    bench.run(&["m.toml"]).expect(0, &[]);
    assert_eq!(bench.read("starts").len(), 3);

    let bench = with_unknown_qemu("echo no plugins here; exit 1");
    bench.run(&["m.toml"]).expect(4, &["failed Kugel's check", "no plugins here", "known to work"]);
}

#[test]
#[ignore = "run by make test-hosts"]
fn a_qemu_that_hangs_fails_its_check() {
    let bench = with_unknown_qemu("exec sleep 600");
    bench.run(&["m.toml"]).expect(4, &["failed Kugel's check: it was not done after 60 s"]);
}

/// Its modules are compressed, and its bus driver is built in.
#[test]
#[ignore = "run by make test-hosts"]
fn debian_13s_kernel_is_fetched_without_apt_and_gives_the_same_figures_from_a_shared_boot() {
    let bench = Bench::with_manifest(
        "load = { keys = 100, outstanding = 4, set_share = 0.1, warm_up = '2 ms', duration = '2 ms' }
        sweep.load.skew = [0.5, 1.5]",
    );
    let [shared, apart] = [&[][..], &["--no-shortcuts"]].map(|flags| {
        let mut kugel = Command::new(env!("CARGO_BIN_EXE_kugel"));
        kugel.args(["experiment", "m.toml", "--out=out"]).args(flags);
        bench.finish(bench.spawn(kugel.env("KUGEL_KERNEL_SUITE", "trixie"))).expect(0, &[]);
        without_wall_times(bench.points())
    });
    assert!(bench.read("out/results.json").contains("linux-image-6.12"));
    assert!(shared.iter().all(|point| number(point, "/replies") > 100.0), "{shared:?}");
    assert_eq!(shared, apart);
}
