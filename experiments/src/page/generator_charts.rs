//! The report's plots of what generators measured.

use super::series::{Axes, Series};
use crate::results::{GeneratorResult, LoadStep, PointResult, Results};
use kugel_reports::plot::{Axis, Line, Plot};
use serde::Serialize;

const LONGEST_IN_NANOSECONDS: f64 = 20_000.0;

/// The SVG of each section's plots.
#[derive(Default, Serialize)]
pub struct GeneratorCharts {
    rates: Vec<String>,
    against_load: Vec<String>,
    distributions: Vec<String>,
}

/// One sender in the points of one series.
struct Curve<'a> {
    label: String,
    points: Vec<(&'a PointResult, GeneratorResult)>,
}

type Figure = fn(&GeneratorResult) -> Option<f64>;

impl GeneratorCharts {
    pub fn of(results: &Results) -> Self {
        let (axes, curves) = (Axes::of(results), curves(results));
        if curves.is_empty() {
            return Self::default();
        }
        let lines = |figure: Figure| -> Vec<Line> {
            let line = |curve: &Curve| {
                axes.line(
                    curve.label.clone(),
                    curve.points.iter().map(|(at, it)| (*at, figure(it))),
                )
            };
            curves.iter().map(line).filter(|line| !line.points.is_empty()).collect()
        };
        let mut rates = Vec::new();
        if lines(|it| it.zero_loss_mpps).is_empty() {
            rates.push(axes.plot("Delivered rate", "Mpps", &lines(|it| it.delivered_mpps)));
            let lost = lines(|it| (it.sent > 0).then(|| 100.0 * it.lost as f64 / it.sent as f64));
            rates.push(axes.plot("Loss", "% of frames", &lost));
        } else {
            let mut limits = lines(|it| it.zero_loss_mpps.and(it.line_mpps));
            limits.dedup_by(|a, b| a.points == b.points);
            for (index, line) in limits.iter_mut().enumerate() {
                line.label = if index == 0 { "the line's limit" } else { "" }.to_owned();
            }
            let frames = lines(|it| it.zero_loss_mpps);
            rates.push(axes.plot_beside("Zero-loss rate", "Mpps", &frames, &limits));
            let share = lines(|it| Some(100.0 * it.zero_loss_mpps? / it.line_mpps?));
            rates.push(axes.plot("Zero-loss share", "% of the line's rate", &share));
        }
        let most_ns =
            lines(|it| Some(it.latency_ns?.p99 as f64)).into_iter().flat_map(|it| it.points);
        let is_long = most_ns.map(|(_, ns)| ns).any(|ns| ns > LONGEST_IN_NANOSECONDS);
        let unit @ (unit_name, unit_ns) = if is_long { ("µs", 1e3) } else { ("ns", 1.0) };
        let percentiles: [(_, Figure); 2] = [
            ("Median latency", |it| Some(it.latency_ns?.p50 as f64)),
            ("99th percentile", |it| Some(it.latency_ns?.p99 as f64)),
        ];
        for (name, percentile) in percentiles {
            let mut lines = lines(percentile);
            lines.iter_mut().flat_map(|line| &mut line.points).for_each(|(_, it)| *it /= unit_ns);
            rates.push(axes.plot(name, unit_name, &lines));
        }
        // The table says as much as a plot of one value would.
        rates.retain(|_| curves.iter().map(|curve| curve.points.len()).sum::<usize>() > 1);
        Self {
            rates,
            against_load: against_load(&axes, &curves),
            distributions: distributions(&axes, &curves, unit),
        }
    }
}

fn curves(results: &Results) -> Vec<Curve<'_>> {
    let mut curves: Vec<Curve> = Vec::new();
    for series in Series::all_of(results) {
        for &point in &series.points {
            let groups = point.sender_groups();
            let has_several = groups.len() > 1;
            for (name, figures) in groups {
                let label = if has_several {
                    format!("{}: {name}", series.label)
                } else {
                    series.label.clone()
                };
                match curves.iter_mut().find(|curve| curve.label == label) {
                    Some(curve) => curve.points.push((point, figures)),
                    None => curves.push(Curve { label, points: vec![(point, figures)] }),
                }
            }
        }
    }
    curves
}

/// A line for each point of the curve.
fn lines_by_point(
    axes: &Axes,
    curve: &Curve,
    points: impl Fn(&GeneratorResult) -> Vec<(f64, f64)>,
) -> Vec<Line> {
    let lines = curve.points.iter().map(|(at, it)| Line::new(axes.label(at), points(it)));
    lines.filter(|line| !line.points.is_empty()).collect()
}

/// The plots of one kind share their axes, so that they can be compared.
fn against_load(axes: &Axes, curves: &[Curve]) -> Vec<String> {
    let lines = |curve, figure: fn(&LoadStep) -> Option<f64>| {
        let point = |step: &LoadStep| Some((100.0 * step.share_of_line, figure(step)?));
        lines_by_point(axes, curve, |it| it.load_steps.iter().filter_map(point).collect())
    };
    let latency = |curve| lines(curve, |step| Some(step.latency_ns?.mean as f64));
    let loss = |curve| lines(curve, |step| Some(100.0 * step.lost_share?));
    let values = |lines: Vec<Line>| lines.into_iter().flat_map(|line| line.points).map(|it| it.1);
    let load = Axis::from_zero("offered, % of the line's rate", [100.0]);
    let latencies =
        Axis::logarithmic("mean latency, ns", curves.iter().map(latency).flat_map(values));
    let losses = Axis::from_zero("lost, % of frames", curves.iter().map(loss).flat_map(values));
    let mut plots = Vec::new();
    for curve in curves.iter().filter(|curve| !loss(curve).is_empty()) {
        for (name, y, lines) in
            [("Latency", &latencies, latency(curve)), ("Loss", &losses, loss(curve))]
        {
            let title = format!("{name} against load: {}", curve.label);
            plots.push(Plot::lines(&load, y, &lines, true).titled(&title).to_svg());
        }
    }
    plots
}

fn distributions(axes: &Axes, curves: &[Curve], (unit, unit_ns): (&str, f64)) -> Vec<String> {
    let distribution = |it: &GeneratorResult| {
        it.histogram.iter().flat_map(|it| super::charts::distribution(it, unit_ns)).collect()
    };
    let all: Vec<_> =
        curves.iter().map(|curve| lines_by_point(axes, curve, distribution)).collect();
    let x = Axis::logarithmic(
        &format!("latency, {unit}"),
        all.iter().flatten().flat_map(|it| &it.points).map(|it| it.0),
    );
    let y = Axis::from_zero("% of frames", [100.0]);
    if !axes.is_swept() {
        let named =
            curves.iter().zip(&all).filter_map(|(curve, lines)| Some((curve, lines.first()?)));
        let lines =
            Vec::from_iter(named.map(|(curve, it)| Line::new(&curve.label, it.points.clone())));
        return vec![Plot::lines(&x, &y, &lines, false).titled("Latency distribution").to_svg()];
    }
    let drawn = curves.iter().zip(&all).filter(|(_, lines)| !lines.is_empty());
    drawn
        .map(|(curve, lines)| Plot::lines(&x, &y, lines, false).titled(&curve.label).to_svg())
        .collect()
}
