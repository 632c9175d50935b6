//! The pages and line plots of the first release. The crate `kugel-reports` has their successors.

use crate::{PointResult, Results};
use kugel_reports::plot::{self, Colour, Plot};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use serde::Serialize;
use std::error::Error;
use std::ops::Range;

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

#[derive(Clone, Debug)]
pub struct Axis(plot::Axis);

impl Axis {
    /// From zero to a round number that covers `values`.
    pub fn from_zero(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self(plot::Axis::from_zero(title, values))
    }

    /// Whole decades that cover `values`.
    pub fn logarithmic(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self(plot::Axis::logarithmic(title, values))
    }

    /// Just the given places, with a margin.
    pub fn labelled(title: &str, ticks: Vec<(f64, String)>) -> Self {
        Self(plot::Axis::labelled(title, ticks))
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.0.position(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.0.ticks().iter().map(|(place, _)| *place).collect()
    }

    fn range(&self) -> Range<f64> {
        self.0.range()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.0.ticks().iter().find(|(place, _)| place == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

/// As `0xRRGGBB`.
pub fn colour(line: usize) -> u32 {
    Colour::of_series(line).rgb()
}

/// Without a title or a legend.
pub fn svg(
    (x, y): (&Axis, &Axis),
    lines: &[&[(f64, f64)]],
    has_markers: bool,
) -> Result<String, Box<dyn Error>> {
    let lines: Vec<_> = lines.iter().map(|it| plot::Line::new("", it.iter().copied())).collect();
    Ok(Plot::lines(&x.0, &y.0, &lines, has_markers).to_svg())
}

pub fn chart(
    section: &'static str,
    title: String,
    axes: (&Axis, &Axis),
    lines: &[Line],
    has_markers: bool,
) -> Result<Chart, Box<dyn Error>> {
    let points: Vec<_> = lines.iter().map(|line| &line.points[..]).collect();
    let entry =
        |(index, line): (usize, &Line)| (line.label.clone(), Colour::of_series(index).to_string());
    let legend = lines.iter().enumerate().map(entry).collect();
    Ok(Chart { section, title, svg: svg(axes, &points, has_markers)?, legend })
}

/// Latencies in µs, each with the percentage of replies that were no slower.
pub fn distribution(point: &PointResult) -> Vec<(f64, f64)> {
    point.latency_distribution()
}

/// The text of `report.html`.
pub fn html(results: &Results) -> Result<String, Box<dyn Error>> {
    Ok(crate::page::html(results)?)
}

/// Renders a template that extends `page.html`.
pub fn page(template: &str, context: minijinja::Value) -> Result<String, minijinja::Error> {
    let imports = [("parts.html", include_str!("parts.html")), crate::page::NETWORK_MACROS];
    kugel_reports::page::render(template, &imports, context)
}
