//! The report's plots of what loads and commands measured.

use super::series::{Axes, Series};
use crate::{PointResult, Results};
use hdrhistogram::Histogram;
use kugel_reports::plot::{Axis, Line, Plot};
use serde::Serialize;

/// Enough for a smooth line.
const CURVE_POINTS: u32 = 400;

/// The SVG of each section's plots.
#[derive(Default, Serialize)]
pub struct Charts {
    figures: Vec<String>,
    throughput: Vec<String>,
    latency: Vec<String>,
    timeline: Vec<String>,
}

type Curve = fn(&PointResult) -> Vec<(f64, f64)>;

impl Charts {
    pub fn of(results: &Results) -> Self {
        let (axes, series) = (Axes::of(results), Series::all_of(results));
        let against_sweep =
            |name: &str, unit: &str, figure: &dyn Fn(&PointResult) -> Option<f64>| {
                let line = |series: &Series| {
                    axes.line(
                        series.label.clone(),
                        series.points.iter().map(|&it| (it, figure(it))),
                    )
                };
                axes.plot(name, unit, &series.iter().map(line).collect::<Vec<_>>())
            };
        let named =
            |name: &String| against_sweep(name, name, &|point| point.figures.get(name).copied());
        let figures = results.figure_names().into_iter().map(named).collect();
        if results.points.is_empty() || results.is_without_load() {
            return Self { figures, ..Self::default() };
        }
        let throughput = vec![
            against_sweep("Throughput", "MOp/s", &|point| Some(point.throughput_ops? / 1e6)),
            against_sweep("Hit rate", "% of GETs", &|point| {
                Some(100.0 * point.hit_rate).filter(|rate| !rate.is_nan())
            }),
        ];

        // The plots of one section share their axes, so that they can be compared.
        let all = |curve: Curve| results.points.iter().flat_map(curve);
        let per_series = |x: Axis, y: Axis, curve: Curve| {
            let plots = series.iter().map(|series| {
                let lines = series.points.iter().map(|it| Line::new(axes.label(it), curve(it)));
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
        Self { figures, throughput, latency, timeline }
    }
}

impl PointResult {
    /// Latencies in µs, each with the percentage of replies that were no slower.
    pub fn latency_distribution(&self) -> Vec<(f64, f64)> {
        distribution(&self.histogram, 1e3)
    }
}

/// Values in units of `unit`, each with the percentage of all that were no greater.
pub fn distribution(histogram: &Histogram<u64>, unit: f64) -> Vec<(f64, f64)> {
    let quantiles = (0..=CURVE_POINTS).map(|index| f64::from(index) / f64::from(CURVE_POINTS));
    let at = |quantile| (histogram.value_at_quantile(quantile) as f64 / unit, 100.0 * quantile);
    quantiles.filter(|_| !histogram.is_empty()).map(at).collect()
}

fn history(point: &PointResult) -> Vec<(f64, f64)> {
    point.timeline.iter().map(|slice| (slice.end_s * 1e3, slice.reply_rate_ops / 1e6)).collect()
}
