//! `kugel reproduce`. Its long measurements are stood in for by stored ones, which are made up.

#[allow(dead_code)]
#[path = "cli/sandbox.rs"]
mod sandbox;

use sandbox::{Ended, Sandbox};
use serde_json::{Value, json};

const HOLDS: &str = "holds";
const FAILS: &str = "does_not_hold";
const OPEN: &str = "undecided";

fn store(sandbox: &Sandbox, figure: &str, measurements: Value) {
    let file = json!({ "format": "kugel-figure", "version": 1, "measurements": measurements });
    sandbox.write(&format!("out/{figure}.json"), file.to_string());
}

fn reproduce(sandbox: &Sandbox, line: &str) -> Ended {
    sandbox.kugel(&format!("reproduce --out out --json {line}"))
}

fn section(report: &Value, figure: &str) -> Value {
    report["figures"].as_array().unwrap().iter().find(|it| it["figure"] == figure).unwrap().clone()
}

/// `line` starts with the figure.
#[track_caller]
fn outcomes(sandbox: &Sandbox, line: &str) -> Vec<Value> {
    let report = reproduce(sandbox, line).expect(0, &[]).json();
    let section = section(&report, line.split(' ').next().unwrap());
    section["findings"].as_array().unwrap().iter().map(|it| it["outcome"].clone()).collect()
}

fn store_skew(sandbox: &Sandbox, cached_ops: [Option<f64>; 2], cached_us: f64) {
    let point = |variant, skew, ops: Option<f64>, us: f64| {
        json!({ "variant": variant, "skew": skew, "throughput_ops": ops, "hit_rate": 0.5,
                "p50_ns": (us * 1e3) as u64, "latencies": [[1.0, 0.0], [us, 100.0]], "warnings": [] })
    };
    let points = [
        point("baseline", 1.0, Some(1e5), 2000.0),
        point("baseline", 2.0, Some(1e5), 2000.0),
        point("cache", 1.0, cached_ops[0], cached_us),
        point("cache", 2.0, cached_ops[1], cached_us),
    ];
    store(sandbox, "skew", json!({ "memcached-skew.toml": points }));
}

fn results(testbed: Option<&str>, ops: f64, is_bottleneck: bool) -> String {
    let point = |skew| {
        json!({ "label": format!("=<i>{skew}"), "variant": "cache", "swept": { "load.skew": skew },
                "throughput_ops": ops, "client": { "is_bottleneck": is_bottleneck },
                "warnings": [], "faults": [], "settings": {} })
    };
    json!({ "format": "kugel-results", "version": 1, "title": "", "testbed": testbed,
            "swept": ["load.skew"], "points": [point(1.0), point(2.0)] })
    .to_string()
}

#[test]
fn a_figure_is_measured_alone_and_resumes() {
    let sandbox = Sandbox::new();
    let report = reproduce(&sandbox, "limiter --timeout 0.05").expect(0, &[]).json();
    assert_eq!(section(&report, "limiter")["table"]["rows"].as_array().unwrap().len(), 15);
    assert_eq!(section(&report, "skew")["status"], "not_measured");
    assert_eq!(sandbox.read("out/limiter.csv").lines().count(), 16);
    let svg = sandbox.read("out/limiter.svg");
    assert!(svg.starts_with("<svg xmlns") && sandbox.read("out/report.html").contains(&svg));

    let (mut stored, key) =
        (sandbox.json("out/limiter.json"), "mini_wall --arch flex_line:stages=10,alus=10");
    stored["measurements"].as_object_mut().unwrap().remove(key).unwrap();
    sandbox.write("out/limiter.json", stored.to_string());
    let resumed = reproduce(&sandbox, "limiter").expect(0, &[key, "earlier runs: 17."]);
    assert_eq!(resumed.stderr.matches("mini_wall").count(), 1);
    assert_eq!(sandbox.json("out/limiter.json")["measurements"][key]["answer"], "feasible");
}

#[test]
fn a_figure_never_mixes_builds() {
    let (sandbox, line) = (Sandbox::new(), "limiter --timeout 0");
    let warnings = |ended: &Ended| section(&ended.json(), "limiter")["warnings"].to_string();
    let measured = |ended: &Ended| ended.stderr.matches("limiter: mini_wall").count();
    let first = reproduce(&sandbox, line).expect(0, &[]);
    assert_eq!((measured(&first), warnings(&first).as_str()), (18, "[]"));
    let mut stored = sandbox.json("out/limiter.json");
    let own_build = std::mem::replace(&mut stored["build"], json!("another"));

    sandbox.write("out/limiter.json", stored.to_string());
    let unchosen = reproduce(&sandbox, "validation").expect(0, &[]);
    assert!(warnings(&unchosen).contains("another build"));
    assert_eq!(sandbox.json("out/limiter.json"), stored);
    let chosen = reproduce(&sandbox, line).expect(0, &["another build"]);
    assert_eq!((measured(&chosen), warnings(&chosen).as_str()), (18, "[]"));
    assert_eq!(sandbox.json("out/limiter.json")["build"], own_build);

    let mut measurements = stored["measurements"].take();
    store(&sandbox, "limiter", measurements.clone());
    let unnamed = reproduce(&sandbox, line).expect(0, &["earlier runs: 18."]);
    assert!(measured(&unnamed) == 0 && warnings(&unnamed).contains("another build"));
    measurements.as_object_mut().unwrap().remove("mini_wall --arch flex_line:stages=50,alus=50");
    store(&sandbox, "limiter", measurements);
    let incomplete = reproduce(&sandbox, line).expect(0, &["another build"]);
    assert_eq!((measured(&incomplete), warnings(&incomplete).as_str()), (18, "[]"));
}

#[test]
fn findings_follow_the_measurements() {
    let sandbox = Sandbox::new();
    store_skew(&sandbox, [Some(2e5), Some(2e6)], 50.0);
    assert_eq!(outcomes(&sandbox, "skew"), [HOLDS; 4]);
    assert!(sandbox.read("out/skew-points.csv").contains("paper: baseline,1,0.18"));
    store_skew(&sandbox, [Some(3e5), Some(2e5)], 150.0);
    assert_eq!(outcomes(&sandbox, "skew"), [FAILS, FAILS, HOLDS, FAILS]);
    store_skew(&sandbox, [Some(3e5), None], 50.0);
    assert_eq!(outcomes(&sandbox, "skew"), [OPEN, OPEN, HOLDS, HOLDS]);

    let limiter = |truth: &str, answers: [&str; 5]| {
        let flags = ["2", "5", "10", "20"].map(|it| format!(" --limiter {it} --no-escalation"));
        let run = |answer: &str| json!({ "answer": answer, "operations": 1, "total": { "wall_s": 1, "cpu_s": 1 } });
        let mut runs = json!({});
        for size in [10, 30, 50] {
            let key = format!("mini_wall --arch flex:stages={size},alus={size}");
            runs[&key] = run(truth);
            for (flag, answer) in flags.iter().chain([&String::new()]).zip(answers) {
                runs[format!("{key} --encoding reference{flag}")] = run(answer);
            }
        }
        store(&sandbox, "limiter", runs);
        outcomes(&sandbox, "limiter")
    };
    let mixed = ["unsatisfiable", "feasible", "gave_up", "gave_up", "gave_up"];
    assert_eq!(limiter("feasible", mixed), [HOLDS; 2]);
    assert_eq!(limiter("feasible", ["feasible"; 5]), [FAILS; 2]);
    assert_eq!(limiter("feasible", ["gave_up"; 5]), [OPEN; 2]);
    let pruned = ["unsatisfiable", "unsatisfiable", "unsatisfiable", "unsatisfiable", "gave_up"];
    assert_eq!(limiter("gave_up", pruned)[0], OPEN);
    assert_eq!(limiter("infeasible", pruned)[0], FAILS);
}

#[test]
fn a_compile_time_finding_is_open_if_more_time_could_change_it() {
    let sandbox = Sandbox::new();
    // Each run takes 10 s.
    let run = |answer: &str, encoding_s: Option<u32>| {
        let time = |seconds| json!({ "wall_s": seconds, "cpu_s": seconds });
        let formula = encoding_s.map(|it| json!({ "clauses": 1, "encoding": time(it) }));
        json!({ "answer": answer, "operations": 1, "total": time(10), "formula": formula })
    };
    // The reference's runs are `small` on 10×10, and `large` on the other two sizes.
    let judge = |ours: &str, small: Value, large: Value| {
        let mut runs = json!({});
        for program in ["mini_nat", "mini_wall", "mini_cache", "nat", "firewall", "memcached"] {
            for (size, reference) in [(10, &small), (30, &large), (50, &large)] {
                let key = format!("{program} --arch flex:stages={size},alus={size}");
                runs[&key] = run(if program == "nat" { ours } else { "feasible" }, None);
                runs[key + " --encoding reference --limiter 10 --no-escalation"] =
                    reference.clone();
            }
        }
        store(&sandbox, "compile-time", runs);
        outcomes(&sandbox, "compile-time")
    };
    let ended = |encoding_s| run("feasible", Some(encoding_s));
    assert_eq!(judge("feasible", ended(9), ended(9)), [HOLDS; 2]);
    assert_eq!(judge("infeasible", ended(1), ended(1)), [FAILS; 2]);
    assert_eq!(judge("gave_up", ended(1), run("gave_up", None)), [OPEN; 2]);
    assert_eq!(judge("feasible", ended(1), run("gave_up", Some(1)))[1], FAILS);
    assert_eq!(judge("feasible", ended(9), run("gave_up", Some(9)))[1], OPEN);
    assert_eq!(judge("feasible", ended(1), run("feasible", None))[1], OPEN);
}

#[test]
fn a_folder_shows_the_flex_that_it_was_measured_on() {
    let sandbox = Sandbox::new();
    let time = |seconds| json!({ "wall_s": seconds, "cpu_s": seconds });
    let times = json!({ "front_end": time(1), "rtl": time(1), "synthesis": time(77), "repeat": time(1),
                        "modules": 5, "cores": 2 });
    for flex in ["flex", "flex_line"] {
        let mut measurements = json!({ "fixed --program nat": times });
        for size in ["stages=10,alus=30", "stages=30,alus=100"] {
            measurements[format!("{flex}:{size}")] = times.clone();
        }
        store(&sandbox, "generation", measurements);
        assert_eq!(outcomes(&sandbox, "generation"), [HOLDS, FAILS]);
        assert!(sandbox.read("out/report.html").contains(&format!("{flex}</code>.")));
    }
}

#[test]
fn the_validation_takes_only_a_testbeds_results() {
    let sandbox = Sandbox::new();
    assert_eq!(outcomes(&sandbox, "validation"), [OPEN]);
    assert!(sandbox.read("out/report.html").contains("This figure is missing"));

    store_skew(&sandbox, [Some(1e6); 2], 50.0);
    sandbox.write("out/skew/results.json", results(None, 1e6, false));
    reproduce(&sandbox, "validation --testbed out/skew").expect(2, &["no results of"]);
    for (ops, is_bottleneck, outcome) in
        [(1e6, true, OPEN), (2e6, false, FAILS), (1.05e6, false, HOLDS)]
    {
        sandbox.write("mine/results.json", results(Some("board"), ops, is_bottleneck));
        assert_eq!(outcomes(&sandbox, "validation --testbed mine"), [outcome]);
    }
    assert_eq!(outcomes(&sandbox, "validation --fresh"), [HOLDS]);
    assert!(sandbox.read("out/validation.csv").contains("'=<i>1,1000,1050,-4.76,yes"));
    assert!(!sandbox.read("out/report.html").contains("<i>"));

    let mut one_skew = sandbox.json("mine/results.json");
    one_skew["points"].as_array_mut().unwrap().pop();
    sandbox.write("mine/results.json", one_skew.to_string());
    assert_eq!(outcomes(&sandbox, "validation --testbed mine --testbed mine"), [OPEN]);
}

#[test]
fn menshens_clock_is_vivados_or_missing() {
    let sandbox = Sandbox::new();
    let alus = json!({ "luts": 16000, "flip_flops": 0, "brams": 0, "urams": 0, "dsps": 0 });
    let cost = json!({ "format": "", "version": 1, "architecture": "menshen", "family": "",
        "luts": 20000, "flip_flops": 0, "brams": 0, "urams": 0, "dsps": 0,
        "by_kind": { "alus": alus }, "method": "composed", "tools": [] });
    store(&sandbox, "menshen", json!({ "menshen": { "lines": 1000, "cost": cost } }));
    assert_eq!(outcomes(&sandbox, "menshen"), [HOLDS, OPEN, FAILS]);

    let write = |architecture, target_mhz, fmax_mhz| {
        let clock = json!({ "target_mhz": target_mhz, "met": fmax_mhz >= target_mhz });
        let routed = json!({ "format": "kugel-cost-vivado", "version": 1, "architecture": architecture,
            "part": "xcvu9p", "luts": 9, "fmax_mhz": fmax_mhz, "clock": clock });
        sandbox.write("routed.json", routed.to_string());
    };
    for (target, reached, outcome) in [(250, 251, HOLDS), (250, 200, FAILS), (100, 120, OPEN)] {
        write("menshen", target, reached);
        assert_eq!(outcomes(&sandbox, "menshen --vivado routed.json")[1], outcome);
    }
    write("flex", 250, 251);
    reproduce(&sandbox, "menshen --vivado routed.json").expect(2, &["not the output of"]);
}

#[test]
fn a_failed_figure_stops_no_other_and_leaves_its_earlier_results() {
    let sandbox = Sandbox::new();
    store_skew(&sandbox, [Some(2e5), Some(2e6)], 50.0);
    outcomes(&sandbox, "skew");
    let files = || ["json", "csv", "svg"].map(|it| sandbox.read(&format!("out/skew.{it}")));
    let earlier = files();
    // The second run carries on with the first's fresh start.
    for flags in [&["--fresh"][..], &[]] {
        let mut kugel =
            sandbox.command(&["reproduce", "--out", "out", "--json", "skew", "menshen"]);
        let ended =
            Ended::from(kugel.args(flags).env("PATH", sandbox.path("none")).output().unwrap());
        let ended = ended.expect(4, &["error: skew: ", "\nmenshen: `yosys` is not installed"]);
        assert_eq!(section(&ended.json(), "skew")["status"], "failed");
        let report = sandbox.json("out/report.json");
        assert_eq!(section(&report, "skew")["status"], "measured");
        assert_eq!(section(&report, "menshen")["status"], "failed");
        assert_eq!(files(), earlier);
    }
}

#[test]
fn only_kugels_own_files_are_replaced_with_or_without_a_record() {
    let sandbox = Sandbox::new();
    store_skew(&sandbox, [Some(2e5), Some(2e6)], 50.0);
    sandbox.write("out/limiter.csv", "mine");
    outcomes(&sandbox, "skew");
    let earlier = sandbox.read("out/skew.csv");
    std::fs::remove_file(sandbox.path("out/.kugel-files.json")).unwrap();
    store_skew(&sandbox, [Some(3e5), Some(3e6)], 60.0);
    outcomes(&sandbox, "skew");
    assert_ne!(sandbox.read("out/skew.csv"), earlier);
    let refused = reproduce(&sandbox, "limiter").expect(2, &["limiter.csv", "did not write it"]);
    assert!(!refused.stderr.contains("mini_wall") && sandbox.read("out/limiter.csv") == "mine");
}

#[test]
fn bad_input_is_refused_and_loses_nothing() {
    let sandbox = Sandbox::new();
    reproduce(&sandbox, "skews").expect(2, &["design-points"]);
    reproduce(&sandbox, "--vivado none.json").expect(2, &["none.json"]);
    sandbox.write("file", "");
    sandbox.kugel("reproduce --out file").expect(2, &["cannot write to file"]);

    store_skew(&sandbox, [Some(2e5), Some(2e6)], 50.0);
    let lock = std::fs::File::open(sandbox.path("out")).unwrap();
    lock.lock().unwrap();
    reproduce(&sandbox, "skew --fresh").expect(2, &["another run"]);
    lock.unlock().unwrap();
    sandbox.write("out/limiter.json", r#"{ "format": "kugel-figure", "version": 2 }"#);
    reproduce(&sandbox, "--fresh").expect(2, &["limiter.json", "reads version 1"]);
    assert!(sandbox.path("out/skew.json").exists() && sandbox.path("out/limiter.json").exists());
}
