//! Sets two runs of a manifest side by side: most often, a simulation and a testbed.

mod page;
mod stored;

use crate::ExperimentError;
use kugel_reports::Table;
use kugel_reports::numbers::or_absent;
use kugel_reports::page::is_page;
use kugel_toolchain::{OutputFolder, head_of};
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::Path;
use stored::{Point, Run};

/// The contents of `comparison.json`. Errors are relative to `b`.
#[derive(Debug, Serialize)]
pub struct Comparison {
    format: &'static str,
    version: u32,
    a: Source,
    b: Source,
    swept: Vec<String>,
    /// The paper's validation figure: of throughput, over the counted points.
    mean_relative_error: Option<f64>,
    mean_relative_error_p50: Option<f64>,
    mean_relative_error_p99: Option<f64>,
    counted_points: usize,
    /// Of the counted ones. Their errors say little about the server.
    client_limited_points: usize,
    points: Vec<Pair>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Source {
    path: String,
    title: String,
    origin: String,
}

#[derive(Debug, Serialize)]
struct Pair {
    label: String,
    variant: String,
    swept: BTreeMap<String, Value>,
    throughput_ops: Figure,
    p50_ns: Figure,
    p99_ns: Figure,
    is_client_limited: bool,
    /// Why the point is in none of the means.
    left_out: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
struct Figure {
    a: Option<f64>,
    b: Option<f64>,
    /// `(a - b) / b`
    relative_error: Option<f64>,
}

impl Comparison {
    /// Each path is a `results.json`, or the folder that holds one.
    pub fn of(path_a: &Path, path_b: &Path) -> Result<Self, ExperimentError> {
        let (a, b) = (Run::read(path_a)?, Run::read(path_b)?);
        let (mut points, mut warnings) = (Vec::new(), Vec::new());
        for (side, run, other) in [("A", &a, &b), ("B", &b, &a)] {
            for point in &run.points {
                let label = &point.label;
                let Some(partner) = other.points.iter().find(|it| it.is_partner_of(point)) else {
                    warnings.push(format!("{label}: only in {side}"));
                    continue;
                };
                warnings
                    .extend(point.warnings.iter().map(|it| format!("{label}: in {side}, {it}")));
                points.extend((side == "A").then(|| Pair::new(point, partner)));
            }
        }
        if points.is_empty() {
            return Err(ExperimentError::Input(format!(
                "{} and {} share no point; partners have the same variant and swept values",
                path_a.display(),
                path_b.display()
            )));
        }
        let left_out =
            |pair: &Pair| Some(format!("{}: left out: {}", pair.label, pair.left_out.as_ref()?));
        warnings.extend(points.iter().filter_map(left_out));
        let counted = || points.iter().filter(|pair| pair.left_out.is_none());
        let mean = |figure: fn(&Pair) -> Figure| {
            let errors: Vec<_> = counted().filter_map(|pair| figure(pair).relative_error).collect();
            let sum: f64 = errors.iter().map(|error| error.abs()).sum();
            (!errors.is_empty()).then(|| sum / errors.len() as f64)
        };
        let source = |path: &Path, run: &Run| Source {
            path: path.display().to_string(),
            title: run.title.clone(),
            origin: run.origin(),
        };
        Ok(Self {
            format: kugel_formats::COMPARISON.name(),
            version: kugel_formats::COMPARISON.version(),
            a: source(path_a, &a),
            b: source(path_b, &b),
            swept: a.swept,
            mean_relative_error: mean(|pair| pair.throughput_ops),
            mean_relative_error_p50: mean(|pair| pair.p50_ns),
            mean_relative_error_p99: mean(|pair| pair.p99_ns),
            counted_points: counted().count(),
            client_limited_points: counted().filter(|pair| pair.is_client_limited).count(),
            points,
            warnings,
        })
    }

    pub fn table(&self) -> Table {
        let mut headings = vec!["point".to_owned()];
        for unit in ["kOp/s", "p50 µs", "p99 µs"] {
            headings.extend([format!("A {unit}"), format!("B {unit}"), "error".to_owned()]);
        }
        headings.push("counted".to_owned());
        let row = |pair: &Pair| {
            let mut row = vec![pair.label.clone()];
            for Figure { a, b, relative_error } in [pair.throughput_ops, pair.p50_ns, pair.p99_ns] {
                row.extend([a, b].map(|value| or_absent(value, |it| format!("{:.1}", it / 1e3))));
                row.push(or_absent(relative_error, |it| format!("{:+.1}%", 100.0 * it)));
            }
            row.push(if pair.left_out.is_none() { "yes" } else { "no" }.to_owned());
            row
        };
        Table { headings, rows: self.points.iter().map(row).collect() }
    }

    pub fn summary(&self) -> String {
        let [throughput, p50, p99] =
            [self.mean_relative_error, self.mean_relative_error_p50, self.mean_relative_error_p99]
                .map(|error| or_absent(error, |it| format!("{:.1}%", 100.0 * it)));
        let caveat = match self.client_limited_points {
            0 => String::new(),
            count => format!(" This is no validation: the client was the bottleneck in {count}."),
        };
        match self.counted_points {
            0 => "No mean relative error: every shared point is left out.".to_owned(),
            counted => format!(
                "Mean relative error of A against B, over {counted} of {} shared points: \
                 throughput {throughput}, p50 latency {p50}, p99 latency {p99}.{caveat}",
                self.points.len()
            ),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    /// Writes `comparison.json` and `comparison.html`, whose names are free in a results folder.
    pub fn write(&self, folder: &Path) -> Result<(), ExperimentError> {
        let html = page::html(self).map_err(ExperimentError::failed)?;
        let (json_name, html_name) = ("comparison.json", "comparison.html");
        let mut files = OutputFolder::open(folder, "comparison")?;
        // The first release kept no record.
        let signature = "\"format\": \"kugel-comparison\"";
        if !files.has_record() && head_of(&folder.join(json_name)).contains(signature) {
            let page = is_page(&folder.join(html_name)).then_some(html_name);
            files.adopt(page.into_iter().chain([json_name]), json_name);
        }
        files.write(json_name, self.to_json() + "\n")?;
        files.write(html_name, html)?;
        Ok(files.commit()?)
    }
}

impl Pair {
    fn new(a: &Point, b: &Point) -> Self {
        let figure = |of: fn(&Point) -> Option<f64>| {
            let [a, b] = [a, b].map(|point| of(point).filter(|_| point.faults.is_empty()));
            let relative_error = a.zip(b.filter(|&b| b > 0.0)).map(|(a, b)| (a - b) / b);
            Figure { a, b, relative_error }
        };
        let other_load = a.load_difference(b).map(|key| format!("`load.{key}` differs"));
        Self {
            label: a.label.clone(),
            variant: a.variant.clone(),
            swept: a.swept.clone(),
            throughput_ops: figure(|point| point.throughput_ops),
            p50_ns: figure(|point| Some(point.latency_ns?.p50)),
            p99_ns: figure(|point| Some(point.latency_ns?.p99)),
            is_client_limited: [a, b].iter().any(|it| it.client.is_some_and(|it| it.is_bottleneck)),
            left_out: other_load.or_else(|| why_unfit(a, "A")).or_else(|| why_unfit(b, "B")),
        }
    }
}

fn why_unfit(point: &Point, side: &str) -> Option<String> {
    if let Some(fault) = point.faults.first() {
        Some(format!("in {side}, {fault}"))
    } else if point.throughput_ops.is_none_or(|ops| ops <= 0.0) {
        Some(format!("{side} has no sustained throughput"))
    } else {
        None
    }
}
