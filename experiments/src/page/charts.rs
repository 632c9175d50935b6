//! Which plots the report has.

use super::sweep::Sweep;
use crate::results::plain;
use crate::{PointResult, Results};
use kugel_reports::plot::{Axis, Line, Plot};
use serde::Serialize;

/// Enough for a smooth line.
const CURVE_POINTS: u32 = 400;

/// The SVG of each section's plots.
#[derive(Default, Serialize)]
pub struct Charts {
    throughput: Vec<String>,
    latency: Vec<String>,
    timeline: Vec<String>,
}

type Curve = fn(&PointResult) -> Vec<(f64, f64)>;

/// The points that differ only in the first swept setting.
struct Series<'a> {
    label: String,
    points: Vec<&'a PointResult>,
}

impl Charts {
    pub fn of(results: &Results) -> Self {
        if results.points.is_empty() || results.is_without_load() {
            return Self::default();
        }
        let (key, series) = (results.swept.first(), series(results));
        let choice =
            |point: &PointResult| key.map_or(point.variant.clone(), |key| plain(&point.swept[key]));
        let sweep = Sweep::new(key, results.points.iter().map(choice));

        let against_sweep = |name: &str, unit: &str, figure: fn(&PointResult) -> Option<f64>| {
            let line = |series: &Series| {
                let values = series.points.iter().map(|it| (choice(it), figure(it)));
                sweep.line(series.label.clone(), values)
            };
            let lines: Vec<_> = series.iter().map(line).collect();
            sweep.plot(unit, &lines).titled(&format!("{name} against {}", sweep.title)).to_svg()
        };
        let throughput = vec![
            against_sweep("Throughput", "MOp/s", |point| Some(point.throughput_ops? / 1e6)),
            against_sweep("Hit rate", "% of GETs", |point| {
                Some(100.0 * point.hit_rate).filter(|rate| !rate.is_nan())
            }),
        ];

        // The plots of one section share their axes, so that they can be compared.
        let all = |curve: Curve| results.points.iter().flat_map(curve);
        let label = |point| key.map_or(choice(point), |key| format!("{key} = {}", choice(point)));
        let per_series = |x: Axis, y: Axis, curve: Curve| {
            let plots = series.iter().map(|series| {
                let lines = series.points.iter().map(|it| Line::new(label(it), curve(it)));
                Plot::lines(&x, &y, &lines.collect::<Vec<_>>(), false).titled(&series.label)
            });
            plots.map(|plot| plot.to_svg()).collect()
        };
        let distribution = PointResult::latency_distribution;
        let latency = per_series(
            Axis::logarithmic("latency, µs", all(distribution).map(|it| it.0)),
            Axis::from_zero("% of replies", [100.0]),
            distribution,
        );
        let time_unit = if results.testbed.is_some() { "ms" } else { "simulated ms" };
        let timeline = per_series(
            Axis::from_zero(time_unit, all(history).map(|it| it.0)),
            Axis::logarithmic("replies, MOp/s", all(history).map(|it| it.1)),
            history,
        );
        Self { throughput, latency, timeline }
    }
}

fn series(results: &Results) -> Vec<Series<'_>> {
    let mut all: Vec<Series> = Vec::new();
    for point in &results.points {
        let others = results.swept.iter().skip(1);
        let others = others.map(|key| format!(", {key} = {}", plain(&point.swept[key])));
        let label = point.variant.clone() + &others.collect::<String>();
        match all.iter_mut().find(|series| series.label == label) {
            Some(series) => series.points.push(point),
            None => all.push(Series { label, points: vec![point] }),
        }
    }
    all
}

impl PointResult {
    /// Latencies in µs, each with the percentage of replies that were no slower.
    pub fn latency_distribution(&self) -> Vec<(f64, f64)> {
        let quantiles = (0..=CURVE_POINTS).map(|index| f64::from(index) / f64::from(CURVE_POINTS));
        let at =
            |quantile| (self.histogram.value_at_quantile(quantile) as f64 / 1e3, 100.0 * quantile);
        quantiles.filter(|_| !self.histogram.is_empty()).map(at).collect()
    }
}

fn history(point: &PointResult) -> Vec<(f64, f64)> {
    point.timeline.iter().map(|slice| (slice.end_s * 1e3, slice.reply_rate_ops / 1e6)).collect()
}
