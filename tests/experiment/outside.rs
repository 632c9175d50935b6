//! Against SimBricks' own programs, which the user has built and names in the environment.

use crate::bench::Bench;
use crate::sandbox::number;

const LOAD: &str = r#"load = { keys = 100, outstanding = 4, set_share = 0.1, warm_up = "1 ms", duration = "2 ms" }"#;

fn program(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| panic!("{variable} must hold an absolute path"))
}

/// Gives each point's throughput.
fn run_load(manifest: &str, arguments: &[&str]) -> Vec<f64> {
    let bench = Bench::with_manifest(manifest);
    bench.run(&[&["m.toml", "--jobs", "1"], arguments].concat()).expect(0, &[]);
    let points = bench.points();
    for point in &points {
        assert!(number(point, "/replies") > 20.0, "{point}");
        assert_eq!([number(point, "/wrong_replies"), number(point, "/lost")], [0.0; 2]);
    }
    points.iter().map(|point| number(point, "/throughput_ops")).collect()
}

#[test]
#[ignore = "needs SimBricks' net_switch, in KUGEL_TEST_NET_SWITCH"]
fn our_nic_runs_against_their_switch_whether_it_connects_or_listens() {
    let variant = |name, flag, listens| {
        format!(
            "[[variant]]
            name = '{name}'
            switches.core.external.listens = {listens}
            switches.core.external.command = ['{}', '-S', '{{a.latency_ns}}', '-E', '{{a.latency_ns}}',
                '{flag}', '{{a.socket}}', '{flag}', '{{b.socket}}']\n",
            program("KUGEL_TEST_NET_SWITCH")
        )
    };
    let manifest = format!(
        "{LOAD}
        loads.client.address = '10.0.0.2'
        hosts.server = {{ address = '10.0.0.1', nic.program = 'memcached:entries=4096' }}
        links = {{ a.ends = ['client', 'core'], b.ends = ['server', 'core'] }}
        {}{}",
        variant("connects", "-s", false),
        variant("listens", "-h", true),
    );
    let [connecting, listening] = run_load(&manifest, &[]).try_into().unwrap();
    assert_eq!(connecting, listening);
}

/// SimBricks' NICs take their sockets, their memory, and then modes and times.
fn run_nic(variable: &str, driver: &str) {
    let manifest = format!(
        "{LOAD}
        host = {{ kernel = 'amd64', driver = ['{driver}'], memory = '2 GiB', patience = '600 s' }}
        link.latency = '10 us'
        nic.pcie_latency = '10 us'
        nic.external.command = ['{}', '{{pcie.socket}}', '{{ethernet.socket}}', '{{pcie.shm}}', '0', '0',
            '{{pcie.latency_ns}}', '{{pcie.latency_ns}}', '{{ethernet.latency_ns}}']",
        program(variable)
    );
    assert_eq!(run_load(&manifest, &[]).len(), 1);
}

#[test]
#[ignore = "needs SimBricks' i40e_bm, in KUGEL_TEST_I40E"]
fn our_host_drives_their_i40e_with_the_stock_driver() {
    run_nic("KUGEL_TEST_I40E", "i40e");
}

#[test]
#[ignore = "needs a SimBricks Corundum in KUGEL_TEST_CORUNDUM, and its mqnic.ko in KUGEL_TEST_MQNIC"]
fn our_host_drives_their_corundum_with_its_driver() {
    run_nic("KUGEL_TEST_CORUNDUM", &program("KUGEL_TEST_MQNIC"));
}

#[test]
#[ignore = "needs SimBricks' gem5, in KUGEL_GEM5"]
fn the_cache_beats_the_baseline_on_gem5() {
    let manifest = kugel_library::MANIFESTS.get("memcached-quick.toml").unwrap();
    let [baseline, cache] = run_load(manifest, &["--host", "gem5"]).try_into().unwrap();
    assert!(cache > 1.5 * baseline);
}

/// One boot serves all the points that have as many cores.
const GEM5_LOAD: &str = r#"load = { keys = 100, outstanding = 16, set_share = 0.1, warm_up = "3 ms", duration = "3 ms" }"#;

#[test]
#[ignore = "needs SimBricks' gem5, in KUGEL_GEM5"]
fn out_of_order_cores_and_more_cores_are_faster_on_gem5() {
    let manifest = format!(
        "{GEM5_LOAD}
        variant = [{{ name = 'one' }}, {{ name = 'o3', host.cpu = 'o3' }}, {{ name = 'two', host.cores = 2 }}]"
    );
    let [one, o3, two] = run_load(&manifest, &["--host", "gem5"]).try_into().unwrap();
    assert!(o3 > 1.3 * one && (1.4..2.3).contains(&(two / one)), "{one} {o3} {two}");
}

#[test]
#[ignore = "needs SimBricks' gem5, in KUGEL_GEM5"]
fn a_host_with_commands_reaches_a_qemu_host_on_gem5() {
    let bench = Bench::with_manifest(
        r#"
        hosts.a = { address = "10.0.0.1", simulator = "gem5", commands = ["ping -c 1 10.0.0.2"] }
        hosts.b.address = "10.0.0.2"
        links.wire.ends = ["a", "b"]
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    let output = bench.points()[0]["commands"][0]["output"].to_string();
    assert!(output.contains("1 packets received"), "{output}");
}

#[test]
#[ignore = "needs SimBricks' gem5, in KUGEL_GEM5"]
fn a_speed_that_is_calibrated_on_gem5_gives_its_throughput() {
    let bench = Bench::with_manifest(GEM5_LOAD);
    let found = bench.finish(bench.kugel(&["calibrate", "m.toml", "--json"])).expect(0, &[]).json();
    let speed = number(&found, "/instructions_per_ns");
    let [own] = run_load(&format!("{GEM5_LOAD}\nhost.instructions_per_ns = {speed}"), &[])
        .try_into()
        .unwrap();
    assert!((own / number(&found, "/gem5_ops") - 1.0).abs() <= 0.01, "{own} {found}");
}
