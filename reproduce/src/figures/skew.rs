use crate::plots::lines;
use crate::session::Session;
use crate::{Figure, Finding, Progress, Reporter, Section, Status, Stop};
use kugel_experiments::{Manifest, PointResult, RunOptions};
use kugel_library::MANIFESTS;
use kugel_reports::numbers::{percent, three_digits};
use kugel_reports::plot::{Axis, Line};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const MANIFEST: &str = "memcached-skew.toml";
const BASELINE: &str = "baseline";
pub const CACHE: &str = "cache";
/// In MOp/s: without the cache, with it and a single client, and with it at high skew.
const PAPER: [(&str, f64); 3] =
    [("paper: baseline", 0.18), ("paper: cache, one client", 4.4), ("paper: cache, at most", 8.3)];
const FAST_US: f64 = 100.0;

#[derive(Serialize, Deserialize)]
pub struct Point {
    variant: String,
    skew: f64,
    throughput_ops: Option<f64>,
    hit_rate: f64,
    p50_ns: Option<u64>,
    p99_ns: Option<u64>,
    /// µs, and the percentage of replies that were no slower.
    latencies: Vec<(f64, f64)>,
    warnings: Vec<String>,
}

impl Point {
    fn of(result: &PointResult) -> Self {
        Self {
            variant: result.variant.clone(),
            skew: result.skew,
            throughput_ops: result.throughput_ops,
            hit_rate: result.hit_rate,
            p50_ns: result.latency_ns.map(|it| it.p50),
            p99_ns: result.latency_ns.map(|it| it.p99),
            latencies: result.latency_distribution(),
            warnings: result.warnings.iter().map(|it| format!("{}: {it}", result.label)).collect(),
        }
    }

    fn fast_share(&self) -> f64 {
        let fast = self.latencies.iter().take_while(|(us, _)| *us < FAST_US);
        fast.last().map_or(0.0, |(_, percentage)| percentage / 100.0)
    }
}

/// Where the experiment writes its own results.
pub fn folder(session: &Session) -> PathBuf {
    session.options.out.join(Figure::Skew.name())
}

pub fn measure(session: &mut Session) -> Result<Vec<Point>, Stop> {
    let folder = folder(session);
    session.measure(Figure::Skew, MANIFEST, |progress| simulate(folder, progress))
}

fn simulate(folder: PathBuf, progress: Reporter) -> Result<Vec<Point>, Stop> {
    use kugel_experiments::Progress::{Finished, Preparing};
    // Not by name, since a file in the working folder would take its place.
    let text = MANIFESTS.get(MANIFEST).expect("it is bundled");
    let manifest = Manifest::parse(text, Path::new(MANIFEST))?;
    let results =
        kugel_experiments::run(&manifest, &RunOptions::new(folder), &|event| match event {
            Preparing(what) => progress(Progress::Detail(&format!("preparing {what}"))),
            Finished { result, .. } => {
                progress(Progress::Detail(&format!("finished {}", result.label)))
            }
            _ => {}
        })?;
    let fault = |it: &PointResult| Some(format!("{}: {}", it.label, it.faults.first()?));
    match results.points.iter().find_map(fault) {
        Some(fault) => Err(Stop::Failed(fault)),
        None => Ok(results.points.iter().map(Point::of).collect()),
    }
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let points = measure(session)?;
    let of = |variant| points.iter().filter(|it| it.variant == variant).collect::<Vec<_>>();
    let variants = [BASELINE, CACHE].map(|variant| (variant, of(variant)));

    let mut section = Section::new(Figure::Skew, Status::Measured);
    section.method = vec![format!(
        "This is `kugel experiment {MANIFEST}`: Linux and Memcached on QEMU, behind the generated \
         RTL. Its own report, with every setting, is skew/report.html. The paper gives neither its \
         skews nor its host and load, so its three throughputs are drawn as levels: {}.",
        PAPER.map(|(label, mops)| format!("{mops} MOp/s ({label})")).join(", ")
    )];
    section.warnings = points.iter().flat_map(|it| it.warnings.clone()).collect();
    section.set_table(
        "variant | skew | kOp/s | hits % | p50 µs | p99 µs | under 100 µs %",
        points.iter().map(|point| {
            let mut row = vec![point.variant.clone(), point.skew.to_string()];
            row.extend(
                [point.throughput_ops.map(|it| it / 1e3), Some(100.0 * point.hit_rate)]
                    .map(three_digits),
            );
            row.extend(
                [point.p50_ns, point.p99_ns].map(|ns| three_digits(ns.map(|it| it as f64 / 1e3))),
            );
            row.push(three_digits(100.0 * point.fast_share()));
            row
        }),
    );

    let skews: Vec<_> = of(CACHE).iter().map(|it| it.skew).collect();
    let throughput = |(variant, points): &(&str, Vec<&Point>)| {
        let rates = points.iter().filter_map(|it| Some((it.skew, it.throughput_ops? / 1e6)));
        Line::new(format!("here: {variant}"), rates)
    };
    let level = |(label, mops): (&str, f64)| {
        Line::new(label, [skews.first(), skews.last()].into_iter().flatten().map(|&it| (it, mops)))
    };
    let curves: Vec<_> = variants.iter().map(throughput).chain(PAPER.map(level)).collect();
    let x =
        Axis::labelled("Zipf's exponent", skews.iter().map(|&it| (it, it.to_string())).collect());
    let y = Axis::logarithmic("MOp/s", curves.iter().flat_map(|it| &it.points).map(|it| it.1));
    section.plots.push(lines("Throughput against skew", (&x, &y), &curves));

    let x =
        Axis::logarithmic("latency, µs", points.iter().flat_map(|it| &it.latencies).map(|it| it.0));
    let y = Axis::from_zero("% of replies", [100.0]);
    for (variant, points) in &variants {
        let curve = |it: &&Point| Line::new(format!("skew {}", it.skew), it.latencies.clone());
        let curves: Vec<_> = points.iter().map(curve).collect();
        section.plots.push(lines(&format!("Latency here: {variant}"), (&x, &y), &curves));
    }
    section.findings = findings(&variants[0].1, &variants[1].1);
    Ok(section)
}

/// Both are by rising skew.
fn findings(baseline: &[&Point], cache: &[&Point]) -> Vec<Finding> {
    let rates: Option<Vec<f64>> = cache.iter().map(|it| Some(it.throughput_ops? / 1e6)).collect();
    let (plain, cached) = (baseline.last(), cache.last());
    let gain = cached.zip(plain).and_then(|(a, b)| Some(a.throughput_ops? / b.throughput_ops?));
    let median_us = plain.and_then(|it| Some(it.p50_ns? as f64 / 1e3));
    let fast_share = cached.map(|it| it.fast_share());
    vec![
        Finding::new(
            "The NIC cache multiplies Memcached's throughput.",
            "By at least 10 at the highest skew; the paper's figures give 24 to 46.",
            gain.map(|gain| gain >= 10.0),
            format!("by {}", three_digits(gain)),
        ),
        Finding::new(
            "The cache's throughput rises with skew.",
            "At every step.",
            rates.as_ref().map(|rates| rates.is_sorted_by(|a, b| a < b)),
            rates.map_or("a rate was not sustained".to_owned(), |rates| {
                rates.into_iter().map(three_digits).collect::<Vec<_>>().join(", ") + " MOp/s"
            }),
        ),
        Finding::new(
            "Without the cache, latency is over 1 ms.",
            "The median is, at the highest skew. In a closed loop it follows the outstanding requests.",
            median_us.map(|us| us > 1e3),
            format!("{} µs", three_digits(median_us)),
        ),
        Finding::new(
            "With the cache, the vast majority of requests take under 100 µs.",
            "At least 90% do, at the highest skew.",
            fast_share.map(|share| share >= 0.9),
            fast_share.map(percent).unwrap_or_default(),
        ),
    ]
}
