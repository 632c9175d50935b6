//! Plots against the first swept setting.

use kugel_reports::plot::{Axis, Line, Plot};

/// Between two ticks, as a share of the axis.
const LEAST_GAP: f64 = 0.07;

pub struct Sweep<'a> {
    pub title: &'a str,
    /// Each choice with its place.
    ticks: Vec<(f64, String)>,
}

impl<'a> Sweep<'a> {
    /// Without a swept `key`, the choices are the variants.
    pub fn new(key: Option<&'a String>, choices: impl Iterator<Item = String>) -> Self {
        let choices = distinct(choices);
        // Numbers stand at their values if their labels have room, and anything else at even steps.
        let numbers: Option<Vec<f64>> = choices.iter().map(|it| key.and(it.parse().ok())).collect();
        let places =
            numbers.map_or_else(|| (0..choices.len()).map(|it| it as f64).collect(), spread);
        let title = key.map_or("variant", String::as_str);
        Self { title, ticks: places.into_iter().zip(choices).collect() }
    }

    pub fn plot(&self, unit: &str, lines: &[Line], references: &[Line]) -> Plot {
        let points = lines.iter().chain(references).flat_map(|line| &line.points);
        let y = Axis::from_zero(unit, points.map(|it| it.1));
        let plot = Plot::lines(&Axis::labelled(self.title, self.ticks.clone()), &y, lines, true);
        references.iter().fold(plot, Plot::with_reference)
    }

    /// Through the choices that have a value.
    pub fn line(&self, label: String, values: impl Iterator<Item = (String, Option<f64>)>) -> Line {
        let place = |choice| Some(self.ticks.iter().find(|tick| tick.1 == choice)?.0);
        let mut points: Vec<_> = values.filter_map(|(at, value)| place(at).zip(value)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Line::new(label, points)
    }
}

/// Gives the numbers themselves or, if two would be too close, their ranks.
fn spread(numbers: Vec<f64>) -> Vec<f64> {
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let span = sorted.last().zip(sorted.first()).map_or(0.0, |(last, first)| last - first);
    if sorted.array_windows().all(|[a, b]| b - a >= LEAST_GAP * span) {
        return numbers;
    }
    numbers.iter().map(|number| sorted.partition_point(|it| it < number) as f64).collect()
}

/// In the order of first appearance.
pub fn distinct(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}
