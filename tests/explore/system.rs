//! All the way to Linux and Memcached.

use crate::bench::{Bench, points};
use crate::sandbox::number;

const SPACE: &str = "programs = ['passthrough']
architecture = [{ arch = 'fixed:bus=64' }]
experiment = { manifest = 'm.toml', variant = 'plain' }";
const MANIFEST: &str = "load = { keys = 10, outstanding = 4, warm_up = '1 ms', duration = '2 ms' }
variant = [{ name = 'plain' }, { name = 'other', nic.program = 'mini_nat' }]";

#[test]
fn a_candidate_is_simulated_at_its_synthesized_clock() {
    let bench = Bench::new(SPACE);
    bench.write("m.toml", MANIFEST);
    let results = bench.explore("").expect(0, &[]).json();
    let point = &points(&results)[0];
    assert!((number(point, "/experiment/0/clock_mhz") - number(point, "/fmax_mhz")).abs() < 1e-3);
    assert!(number(point, "/throughput_ops") > 1e4 && point["pareto"] == true);

    let experiments = || kugel_toolchain::files_in(&bench.path("out/experiments"));
    let earlier = experiments();
    bench.write("s.toml", format!("{SPACE}\nconstraints.min_throughput_ops = '1000 MOp/s'"));
    let demanding = bench.explore("--search").expect(1, &[]).json();
    assert_eq!(demanding["evaluations"]["fresh"], 0);
    assert_eq!(points(&demanding)[0]["breaches"][0], "min_throughput_ops");

    assert!(!earlier.is_empty() && experiments() == earlier);

    bench.write("m.toml", MANIFEST.replace("2 ms", "1 ms"));
    bench.explore("").expect(1, &[]);
    let newer = experiments();
    assert!(newer.len() == earlier.len() && newer != earlier);

    bench.write("s.toml", SPACE.replace("plain", "other"));
    bench.explore("").expect(2, &["it runs `mini_nat`, but `fixed` is built for `passthrough`"]);
}

#[test]
fn a_manifest_is_beside_the_space_or_bundled_whatever_the_working_folder_holds() {
    let bench = Bench::new("");
    let space = SPACE.replace("m.toml", "memcached-quick.toml");
    let check = |variant| {
        bench.write("spaces/s.toml", space.replace("plain", variant));
        bench.kugel("check spaces/s.toml")
    };
    bench.write("memcached-quick.toml", MANIFEST);
    check("baseline").expect(0, &[]);
    check("plain").expect(2, &["plain"]);
    bench.write("spaces/memcached-quick.toml", MANIFEST);
    check("plain").expect(0, &[]);
}
