//! Designs that are ranked by a figure of their experiment.

use crate::bench::{Bench, points};
use crate::sandbox::number;
use kugel_library::SPACES;

const RATE: &str = "generators.left.zero_loss_mpps";
const LATENCY: &str = "generators.left.latency_ns.p99";

#[test]
fn designs_are_ranked_and_limited_by_the_figures_of_a_generator() {
    let space = SPACES.get("zero-loss-space.toml").unwrap().replace(", 256, 512, 1024]", "]");
    let bench = Bench::new(&space);
    let results = bench.explore("").expect(0, &[]).json();
    let [narrow, wide] = points(&results) else { panic!("{results}") };
    let rate = |point| number(point, &format!("/figures/{RATE}"));
    for (point, bytes) in [(narrow, 8_u32), (wide, 16)] {
        // IMIX has 7, 4 and 1 frames of these lengths without the FCS, and the bus takes a beat a cycle.
        let beats =
            [(7, 60_u32), (4, 590), (1, 1514)].map(|(n, length)| n * length.div_ceil(bytes));
        let limit = number(point, "/fmax_mhz") * 12.0 / f64::from(beats.iter().sum::<u32>());
        assert!((rate(point) / limit - 1.0).abs() < 0.05, "{} for {limit}", rate(point));
        assert_eq!(point["pareto"], true);
    }
    let csv = bench.read("out/results.csv");
    let last_fields: Vec<_> = csv.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
    assert_eq!((last_fields[0], last_fields[2].parse()), (RATE, Ok(rate(wide))));
    assert!(bench.read("out/report.html").contains(&format!("area and {RATE} (higher is better)")));

    let rerun = |space: String, code| {
        bench.write("s.toml", space);
        let results = bench.explore("").expect(code, &[]).json();
        assert_eq!(results["evaluations"]["fresh"], 0);
        results
    };
    let reversed = rerun(space.replace("maximize", "minimize"), 0);
    assert_eq!(Vec::from_iter(points(&reversed).iter().map(|it| &it["pareto"])), [true, false]);

    let between = (rate(narrow) + rate(wide)) / 2.0;
    let limited = rerun(format!("{space}[at_least]\n'{RATE}' = {between}"), 0);
    assert_eq!(limited["cheapest"], wide["arch"]);
    assert_eq!(points(&limited)[0]["breaches"][0], format!("at_least.{RATE}"));

    let hopeless = rerun(format!("{space}[at_most]\n'{LATENCY}' = 1"), 1);
    assert!(number(&hopeless, "/nearest_miss/breaches/0/figure") > 20.0);

    bench.write("s.toml", space.replace("loss_mpps", "los_mpps"));
    bench.explore("").expect(2, &["s.toml:6:", &format!("did you mean `{RATE}`?")]);
}
