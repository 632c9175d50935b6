//! How a run's points fall into the lines of a plot against its first swept setting.

use super::sweep::Sweep;
use crate::results::{PointResult, Results, plain, short_key};
use kugel_reports::plot::{Line, Plot, Scale};

/// The points that differ only in the first swept setting.
pub struct Series<'a> {
    pub label: String,
    pub points: Vec<&'a PointResult>,
}

impl<'a> Series<'a> {
    pub fn all_of(results: &'a Results) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for point in &results.points {
            let others = results.swept.iter().skip(1);
            let others = others.map(|key| format!(", {key} = {}", plain(&point.swept[key])));
            let label = point.variant.clone() + &others.collect::<String>();
            match all.iter_mut().find(|series| series.label == label) {
                Some(series) => series.points.push(point),
                None => all.push(Self { label, points: vec![point] }),
            }
        }
        all
    }
}

/// Without a swept setting, the variants take its place.
pub struct Axes<'a> {
    key: Option<&'a String>,
    sweep: Sweep<'a>,
}

impl<'a> Axes<'a> {
    pub fn of(results: &'a Results) -> Self {
        let key = results.swept.first();
        Self { key, sweep: Sweep::new(key, results.points.iter().map(|point| choice(key, point))) }
    }

    pub fn is_swept(&self) -> bool {
        self.key.is_some()
    }

    /// Tells a point from the others of its series.
    pub fn label(&self, point: &PointResult) -> String {
        let choice = choice(self.key, point);
        self.key.map_or(choice.clone(), |key| format!("{} = {choice}", short_key(key)))
    }

    pub fn line<'p>(
        &self,
        label: String,
        values: impl Iterator<Item = (&'p PointResult, Option<f64>)>,
    ) -> Line {
        self.sweep.line(label, values.map(|(point, value)| (choice(self.key, point), value)))
    }

    /// As SVG.
    pub fn plot(&self, name: &str, unit: &str, lines: &[Line]) -> String {
        self.plot_beside(name, unit, lines, &[])
    }

    pub fn plot_beside(
        &self,
        name: &str,
        unit: &str,
        lines: &[Line],
        references: &[Line],
    ) -> String {
        let title = format!("{name} against {}", short_key(self.sweep.title));
        let plot = if self.is_swept() {
            self.sweep.plot(unit, lines, references)
        } else {
            bars(unit, lines)
        };
        plot.titled(&title).to_svg()
    }
}

/// For lines of one point each.
fn bars(unit: &str, lines: &[Line]) -> Plot {
    let values = lines.iter().map(|line| line.points.first().map(|(_, value)| *value)).collect();
    let rows = Vec::from_iter(lines.iter().map(|line| &line.label));
    Plot::bars(unit, Scale::Linear, &rows, &[("", values)])
}

fn choice(key: Option<&String>, point: &PointResult) -> String {
    key.map_or(point.variant.clone(), |key| plain(&point.swept[key]))
}
