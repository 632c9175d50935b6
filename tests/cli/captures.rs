//! What `kugel run` reads and writes.

use crate::pcap::{self, Form, SECOND, Timed};
use crate::sandbox::{Ended, Sandbox};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::fs::{self, File};
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

const EPOCH: u64 = 1_700_000_000 * SECOND;
const TO_PORT_OF_FIRST_BYTE: &str = "packet p: u8; if p == 255 { drop; } forward(p as u4);";

fn frames(fractions: [u64; 3]) -> Vec<Timed> {
    (0..3).map(|n| (EPOCH + fractions[n], vec![n as u8 + 1; [61, 14, 1514][n]])).collect()
}

fn pass(sandbox: &Sandbox, file: &[u8]) -> Ended {
    sandbox.write("my capture=1.pcap", file);
    sandbox.run(&["run", "passthrough", "--in", "0=my capture=1.pcap", "--out", "o ut"])
}

#[track_caller]
fn passed(file: &[u8]) -> Vec<Timed> {
    let sandbox = Sandbox::new();
    pass(&sandbox, file).expect(0, &[]);
    assert_eq!(pcap::read(&sandbox.path("o ut/port0.pcap")), []);
    pcap::read(&sandbox.path("o ut/port1.pcap"))
}

#[track_caller]
fn assert_refused(file: &[u8], phrases: &[&str]) {
    let sandbox = Sandbox::new();
    pass(&sandbox, file).expect(2, &["my capture=1.pcap"]).expect(2, phrases);
    assert!(!sandbox.path("o ut").exists());
}

#[test]
fn frames_keep_their_times_to_the_nanosecond() {
    let form = Form { ticks_per_second: SECOND, ..Form::USUAL };
    for frames in [frames([0, 1000, 999_999_000]), frames([1000, 2, 999_999_999]), vec![]] {
        assert_eq!(passed(&form.pcapng(&frames)), frames);
    }
}

#[test]
fn a_file_that_cannot_be_read_leaves_no_output() {
    let frames = frames([0; 3]);
    assert_refused(&Form { link: 127, ..Form::USUAL }.pcap(&frames), &["(127), not Ethernet"]);
    let whole = Form::USUAL.pcap(&frames);
    assert_refused(&whole[..whole.len() - 5], &["truncated", "frame 3", "editcap -r FILE NEW 1-2"]);
    assert_refused(b"", &["neither pcap nor pcapng"]);
}

#[test]
fn each_change_to_the_frames_is_told_once() {
    let sandbox = Sandbox::new();
    let form = Form { link: 101, snap_length: 20, ..Form::USUAL };
    let ended = pass(&sandbox, &form.pcap(&vec![(0, vec![0x45; 46]); 3])).expect(0, &[]);
    let lines: Vec<_> = ended.stderr.lines().collect();
    let [note, warning] = lines[..] else { panic!("{lines:?}") };
    assert!(note.starts_with("note: my capture=1.pcap: the link type is raw IP"), "{note}");
    assert!(warning.starts_with("warning: my capture=1.pcap: the snap length cut 3 frames"));
    assert_eq!(pcap::read(&sandbox.path("o ut/port1.pcap"))[2].1.len(), 60);

    sandbox.write("in", Form::USUAL.pcap(&[(0, pcap::with_fcs(&[1; 60]))]));
    for (flag, length, remarks) in [("", 64, 1), ("--strip-fcs", 60, 0)] {
        let ended = sandbox.kugel(&format!("run passthrough --in 0=in --out out --json {flag}"));
        assert_eq!(ended.stderr.matches("--strip-fcs removes it").count(), remarks);
        assert_eq!(ended.json()["remarks"].as_array().unwrap().len(), remarks);
        assert_eq!(pcap::read(&sandbox.path("out/port1.pcap"))[0].1.len(), length);
    }
}

#[test]
fn standard_input_may_be_a_compressed_pipe_but_not_an_output() {
    let (sandbox, frames) = (Sandbox::new(), frames([0; 3]));
    sandbox.write("in", Form::USUAL.pcap(&frames));
    let run = |input: Stdio| {
        let mut command = sandbox.command(&["run", "passthrough", "--in", "0=-", "--out", "out"]);
        Ended::from(command.stdin(input).output().unwrap())
    };
    let mut gzip = Command::new("gzip");
    let mut gzip = gzip.arg("-c").arg(sandbox.path("in")).stdout(Stdio::piped()).spawn().unwrap();
    run(gzip.stdout.take().unwrap().into()).expect(0, &[]);
    assert!(gzip.wait().unwrap().success());
    run(File::open(sandbox.path("out/port1.pcap")).unwrap().into()).expect(2, &["would replace"]);
    run(Stdio::null()).expect(2, &["standard input: it is empty"]);
    assert_eq!(pcap::read(&sandbox.path("out/port1.pcap")), frames);
}

#[test]
fn a_rerun_that_fails_or_is_interrupted_leaves_the_earlier_files() {
    let (sandbox, earlier) = (Sandbox::new(), frames([0; 3]));
    pass(&sandbox, &Form::USUAL.pcap(&earlier)).expect(0, &[]);
    let listing = || kugel_toolchain::files_in(&sandbox.path("o ut"));
    let (names, long) = (listing(), Form::USUAL.pcap(&vec![(0, vec![9; 1000]); 2000]));
    pass(&sandbox, &long[..long.len() - 1]).expect(2, &["truncated"]);

    let mut command = sandbox.command(&["run", "passthrough", "--in", "0=-", "--out", "o ut"]);
    let mut run = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // This is more than a pipe holds, so it ends only once frames are being run.
    let mut pipe = run.stdin.take().unwrap();
    pipe.write_all(&long).unwrap();
    kill(Pid::from_raw(run.id() as i32), Signal::SIGINT).unwrap();
    assert_eq!(run.wait().unwrap().code(), Some(130));
    assert_eq!((pcap::read(&sandbox.path("o ut/port1.pcap")), listing()), (earlier, names));
}

#[test]
fn the_users_files_in_the_output_folder_stay() {
    let sandbox = Sandbox::new();
    let own = Form { snap_length: 262_144, ..Form::USUAL }.pcap(&frames([0; 3]));
    sandbox.write("p.kprog", TO_PORT_OF_FIRST_BYTE);
    sandbox.write("in", Form::USUAL.pcap(&[(0, vec![7])]));
    for name in ["out/port7.pcap", "out/trace.vcd", "other/port1.pcap"] {
        sandbox.write(name, &own);
    }
    sandbox.kugel("run passthrough --in 0=in --out out").expect(0, &["port7.pcap is not from"]);
    for (arguments, name) in [
        ("p.kprog --out out", "out/port7.pcap"),
        ("passthrough --out out --arch fixed --trace", "out/trace.vcd"),
        ("passthrough --out other", "other/port1.pcap"),
    ] {
        sandbox.kugel(&format!("run {arguments} --in 0=in")).expect(2, &[name, "did not write"]);
        assert_eq!(fs::read(sandbox.path(name)).unwrap(), own);
    }
}

#[test]
fn a_folder_of_the_first_release_can_be_written_again() {
    let sandbox = Sandbox::new();
    let file = Form { snap_length: 262_144, ..Form::USUAL }.pcap(&frames([0; 3]));
    let then = SystemTime::now() - Duration::from_secs(1000);
    // The user added port 9 half a minute after that run.
    for (port, seconds) in [(0, 0), (1, 0), (7, 0), (9, 30)] {
        let name = format!("o ut/port{port}.pcap");
        sandbox.write(&name, &file);
        let written = File::open(sandbox.path(&name)).unwrap();
        written.set_modified(then + Duration::from_secs(seconds)).unwrap();
    }
    pass(&sandbox, &Form::USUAL.pcap(&[])).expect(0, &["port9.pcap is not from"]);
    assert_eq!(pcap::read(&sandbox.path("o ut/port1.pcap")), []);
    assert!(!sandbox.path("o ut/port7.pcap").exists());
    assert_eq!(fs::read(sandbox.path("o ut/port9.pcap")).unwrap(), file);
}

#[test]
fn the_mtu_leaves_room_for_a_header_with_two_tags() {
    let sandbox = Sandbox::new();
    sandbox.write("in", Form::USUAL.pcap(&[(0, vec![0; 1522]), (0, vec![0; 9239])]));
    let run = |flags| sandbox.kugel(&format!("run passthrough --in 0=in --out out {flags}"));
    run("--mtu 1499").expect(2, &["frame 1 has 1522 bytes", "--mtu"]);
    run("--mtu 1500").expect(2, &["frame 2 has 9239 bytes"]);
    run("").expect(2, &["frame 2 has 9239 bytes"]);
    run("--mtu 9217").expect(0, &[]);
    run("--mtu 64KB").expect(0, &[]);
    sandbox.write("in", Form::USUAL.pcap(&[(0, vec![0; 262_144])]));
    run("").expect(2, &["--mtu 262122 admits"]);
    run("--mtu 262122").expect(0, &[]);
}

#[test]
fn inputs_merge_by_time_then_by_argument_and_keep_their_own_order() {
    let sandbox = Sandbox::new();
    let file = |frames: &[(u64, u8)]| {
        let frames: Vec<_> =
            frames.iter().map(|&(second, name)| (second * SECOND, vec![name])).collect();
        Form::USUAL.pcap(&frames)
    };
    sandbox.write(
        "p.kprog",
        "packet p: u8; forward(0, prefix: p ++ (ingress_port as u8), length: 2);",
    );
    sandbox.write("a", file(&[(2, b'b'), (3, b'd'), (6, b'f'), (1, b'g')]));
    sandbox.write("b", file(&[(1, b'a'), (2, b'c'), (5, b'e'), (7, b'h')]));
    sandbox.kugel("run p.kprog --in 15=a --in 3=b --out out").expect(0, &[]);
    let frames = pcap::read(&sandbox.path("out/port0.pcap"));
    let column = |at: usize| frames.iter().map(|(_, bytes)| bytes[at]).collect::<Vec<_>>();
    assert_eq!((column(0), column(1)), (b"abcdefgh".into(), vec![3, 15, 3, 15, 3, 15, 15, 3]));
}

#[test]
fn outputs_replace_an_earlier_runs_but_never_an_input() {
    let sandbox = Sandbox::new();
    sandbox.write("p.kprog", TO_PORT_OF_FIRST_BYTE);
    sandbox.write("in", Form::USUAL.pcap(&[7, 255, 7, 1].map(|port| (0, vec![port, 9]))));
    let json = sandbox.kugel("run p.kprog --in 0=in --out out --json").expect(0, &[]).json();
    assert_eq!([&json["frames_in"], &json["dropped"]], [4, 1]);
    assert_eq!(json["frames_out"], serde_json::json!({ "0": 0, "1": 1, "7": 2 }));

    sandbox.kugel("run p.kprog --in 0=./out/port7.pcap --out out").expect(2, &["would replace"]);
    assert_eq!(pcap::read(&sandbox.path("out/port7.pcap")).len(), 2);
    sandbox.kugel("run passthrough --in 0=in --out out").expect(0, &[]);
    assert!(!sandbox.path("out/port7.pcap").exists());
}

#[test]
fn bad_arguments_name_their_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("in", Form::USUAL.pcap(&[]));
    for (arguments, cause) in [
        ("nat --in 0=- 1=- --out out", "only one --in"),
        ("nat --in 0=in --out out --trace", "--arch"),
        ("nat --in in --out out", "PORT=FILE"),
        ("nat --in 16=in --out out", "from 0 to 15"),
        ("nat --in 0=none --out out", "none: cannot read"),
        ("nat --in 0=. --out out", "cannot read"),
        ("nat --in 0=in --out in", "cannot write to in"),
        ("nat --in 0=in --out out --bake", "--arch"),
        ("natt --in 0=in --out out", "did you mean `nat`?"),
        ("nat --in 0=in --out out --arch fixd", "did you mean `fixed`?"),
    ] {
        sandbox.kugel(&format!("run {arguments}")).expect(2, &[cause]);
    }
    assert!(!sandbox.path("out").exists());
}
