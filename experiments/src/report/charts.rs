//! Which plots the report has.

use super::plot::{Axis, colour, svg};
use super::sweep::Sweep;
use crate::manifest::plain;
use crate::{PointResult, Results};
use serde::Serialize;

/// Enough for a smooth line.
const CURVE_POINTS: u32 = 400;

type Drawn<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(Serialize)]
pub struct Chart {
    section: &'static str,
    title: String,
    svg: String,
    /// Labels, with their CSS colours.
    legend: Vec<(String, String)>,
}

pub struct Line {
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

/// The points that differ only in the first swept setting.
struct Series<'a> {
    label: String,
    points: Vec<&'a PointResult>,
}

pub fn charts(results: &Results) -> Drawn<Vec<Chart>> {
    if results.points.is_empty() || results.is_without_load() {
        return Ok(Vec::new());
    }
    let (key, series) = (results.swept.first(), series(results));
    let choice =
        |point: &PointResult| key.map_or(point.variant.clone(), |key| plain(&point.swept[key]));
    let sweep = Sweep::new(key, results.points.iter().map(choice));
    let (x, x_title) = (sweep.axis(), sweep.title);

    let mut charts = Vec::new();
    let mut against_sweep = |name: &str, unit: &str, figure: fn(&PointResult) -> Option<f64>| {
        let line = |series: &Series| {
            let values = series.points.iter().map(|it| (choice(it), figure(it)));
            sweep.line(series.label.clone(), values)
        };
        let lines: Vec<_> = series.iter().map(line).collect();
        let y = Axis::from_zero(unit, lines.iter().flat_map(|line| &line.points).map(|it| it.1));
        let title = format!("{name} against {x_title}");
        chart("throughput", title, (&x, &y), &lines, true).map(|chart| charts.push(chart))
    };
    against_sweep("Throughput", "MOp/s", |point| Some(point.throughput_ops? / 1e6))?;
    against_sweep("Hit rate", "% of GETs", |point| {
        Some(100.0 * point.hit_rate).filter(|rate| !rate.is_nan())
    })?;

    // The plots of one section share their axes, so that they can be compared.
    let all = |curve: fn(&PointResult) -> Vec<(f64, f64)>| results.points.iter().flat_map(curve);
    let mut per_series = |section,
                          axes: (Axis, Axis),
                          curve: fn(&PointResult) -> Vec<(f64, f64)>| {
        series.iter().try_for_each(|series| {
            let label =
                |point| key.map_or(choice(point), |key| format!("{key} = {}", choice(point)));
            let lines = series.points.iter().map(|it| Line { label: label(it), points: curve(it) });
            let lines: Vec<_> = lines.collect();
            chart(section, series.label.clone(), (&axes.0, &axes.1), &lines, false)
                .map(|chart| charts.push(chart))
        })
    };
    let latency = Axis::logarithmic("latency, µs", all(distribution).map(|it| it.0));
    let share = Axis::from_zero("% of replies", [100.0].into_iter());
    per_series("latency", (latency, share), distribution)?;
    let time = Axis::from_zero(
        if results.testbed.is_some() { "ms" } else { "simulated ms" },
        all(history).map(|it| it.0),
    );
    let rate = Axis::logarithmic("replies, MOp/s", all(history).map(|it| it.1));
    per_series("timeline", (time, rate), history)?;
    Ok(charts)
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

/// Latencies in µs, each with the percentage of replies that were no slower.
pub fn distribution(point: &PointResult) -> Vec<(f64, f64)> {
    let quantiles = (0..=CURVE_POINTS).map(|index| f64::from(index) / f64::from(CURVE_POINTS));
    let at =
        |quantile| (point.histogram.value_at_quantile(quantile) as f64 / 1e3, 100.0 * quantile);
    quantiles.filter(|_| !point.histogram.is_empty()).map(at).collect()
}

fn history(point: &PointResult) -> Vec<(f64, f64)> {
    point.timeline.iter().map(|slice| (slice.end_s * 1e3, slice.reply_rate_ops / 1e6)).collect()
}

pub fn chart(
    section: &'static str,
    title: String,
    axes: (&Axis, &Axis),
    lines: &[Line],
    has_markers: bool,
) -> Drawn<Chart> {
    let points: Vec<_> = lines.iter().map(|line| &line.points[..]).collect();
    let entry =
        |(index, line): (usize, &Line)| (line.label.clone(), format!("#{:06x}", colour(index)));
    let legend = lines.iter().enumerate().map(entry).collect();
    Ok(Chart { section, title, svg: svg(axes, &points, has_markers)?, legend })
}
