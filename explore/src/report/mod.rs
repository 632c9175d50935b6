//! `report.html`: one file, with nothing to fetch. Its one script sorts the table.

mod maps;
mod misses;
mod scatter;
mod table;
mod text;

pub use table::csv;

use crate::design::Design;
use crate::findings::exceeds;
use crate::results::{Point, Results};
use crate::space::{Space, spelling};
use kugel_experiments::report::{colour, page};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::collections::BTreeMap;
use table::KINDS;

/// The front's designs whose area is shown by kind.
const MOST_BARS: usize = 24;

#[derive(Serialize)]
struct Row<'a> {
    point: &'a Point,
    /// The architecture without its parameters.
    family: &'a str,
    parameters: Vec<String>,
    /// Area, clock, packet rate and throughput.
    figures: [String; 4],
    reason: String,
}

#[derive(Serialize)]
struct Bar {
    label: String,
    area: String,
    /// Each with its percentage of the longest bar, its colour and its hover text.
    parts: Vec<(f64, String, String)>,
}

#[derive(Serialize)]
struct Rank<'a> {
    arch: &'a str,
    figures: [String; 4],
    by_clock: usize,
    by_throughput: usize,
}

pub fn html(
    space: &Space,
    designs: &[Design],
    results: &Results,
) -> Result<String, minijinja::Error> {
    let row = |point| row(point, &results.parameters);
    let mut rows: Vec<Row> = results.points.iter().map(row).collect();
    let area = |row: &Row| row.point.cost.as_ref().map_or(f64::INFINITY, |cost| cost.area_mm2);
    rows.sort_by(|a, b| b.point.pareto.cmp(&a.point.pareto).then(area(a).total_cmp(&area(b))));
    let legend: Vec<_> = (0..).zip(KINDS).map(|(at, kind)| (kind.to_string(), css(at))).collect();
    let mm2 = |area: Option<f64>| area.map_or("-".to_owned(), |area| format!("{area:.4}"));
    let increments = results.increments.iter();
    let increments = increments.map(|it| (it, mm2(it.area_mm2), mm2(it.extra_area_mm2)));
    let labels: BTreeMap<_, _> = results.points.iter().map(|it| (&it.arch, &it.label)).collect();
    let context = context! {
        labels => Serde(labels),
        title => &results.title,
        results => Serde(results),
        summary => Serde(results.summary()),
        failures => Serde(results.failures()),
        front => Serde(results.front_table()),
        plots => Serde(scatter::fronts(results)),
        ranking_plot => Serde(scatter::clock_against_throughput(results)),
        ranks => Serde(ranks(results)),
        bars => Serde(bars(results)),
        legend => Serde(legend),
        increments => Serde(increments.collect::<Vec<_>>()),
        maps => Serde(maps::maps(space, designs, results.search.is_some())),
        flow => Serde(designs.iter().find_map(Design::cost)),
        rows => Serde(rows),
    };
    page(include_str!("report.html"), context)
}

fn row<'a>(point: &'a Point, parameters: &[String]) -> Row<'a> {
    let value = |name| point.parameters.get(name).map(spelling).unwrap_or_default();
    Row {
        point,
        family: point.arch.split(':').next().unwrap_or_default(),
        parameters: parameters.iter().map(value).collect(),
        figures: point.figures().map(Option::unwrap_or_default),
        reason: point.reason(),
    }
}

fn css(index: usize) -> String {
    format!("#{:06x}", colour(index))
}

fn bars(results: &Results) -> Vec<Bar> {
    let front = results.front().into_iter().take(MOST_BARS);
    let costs: Vec<_> = front.filter_map(|it| Some((&it.label, it.cost.as_ref()?))).collect();
    let longest = costs.iter().map(|(_, cost)| cost.area_mm2).fold(0.0, f64::max);
    let bar = |(label, cost): (&String, &crate::Cost)| {
        let part = |(index, kind)| {
            let area = cost.area_by_kind_mm2.get(&kind)?;
            let share = 100.0 * area / cost.area_mm2;
            let hover = format!("{kind}: {area:.4} mm², {share:.0}%");
            Some(((1e4 * area / longest).floor() / 100.0, css(index), hover))
        };
        let parts = (0..).zip(KINDS).filter_map(part).collect();
        Bar { label: label.clone(), area: format!("{:.4}", cost.area_mm2), parts }
    };
    costs.into_iter().map(bar).collect()
}

/// The simulated designs, by falling clock. Equal figures share a rank.
fn ranks(results: &Results) -> Vec<Rank<'_>> {
    let both = |point: &Point| Some((point.cost.as_ref()?.fmax_mhz, point.throughput_ops()?));
    let all: Vec<_> = results.points.iter().filter_map(|it| Some((it, both(it)?))).collect();
    let mut ranks = Vec::new();
    for (point, (clock, ops)) in &all {
        ranks.push(Rank {
            arch: &point.arch,
            figures: point.figures().map(Option::unwrap_or_default),
            by_clock: 1 + all.iter().filter(|(_, other)| exceeds(other.0, *clock)).count(),
            by_throughput: 1 + all.iter().filter(|(_, other)| exceeds(other.1, *ops)).count(),
        });
    }
    ranks.sort_by_key(|rank| rank.by_clock);
    ranks
}
