//! A figure's plots, each with the points that `FIGURE-points.csv` lists.

use kugel_reports::plot::{Axis, Bars, Line, Plot, Scale};

/// A line with more points is a curve, whose markers would hide it.
const MOST_MARKERS: usize = 19;

#[derive(Debug)]
pub struct Plotted {
    pub svg: String,
    /// The plot's title, a series, an x and a y.
    pub points: Vec<[String; 4]>,
}

pub fn lines(title: &str, (x, y): (&Axis, &Axis), lines: &[Line]) -> Plotted {
    let has_markers = lines.iter().all(|line| line.points.len() <= MOST_MARKERS);
    let points = lines.iter().flat_map(|line| {
        let row = |&(x, y): &(f64, f64)| {
            [title.to_owned(), line.label.clone(), x.to_string(), y.to_string()]
        };
        line.points.iter().map(row)
    });
    let svg = Plot::lines(x, y, lines, has_markers).titled(title).to_svg();
    Plotted { svg, points: points.collect() }
}

pub fn bars(
    title: &str,
    (unit, scale): (&str, Scale),
    rows: &[impl AsRef<str>],
    series: &[Bars],
) -> Plotted {
    let points = series.iter().flat_map(|(label, values)| {
        rows.iter().zip(values).filter_map(move |(row, value)| {
            Some([title, label, row.as_ref(), &value.as_ref()?.to_string()].map(String::from))
        })
    });
    let svg = Plot::bars(unit, scale, rows, series).titled(title).to_svg();
    Plotted { svg, points: points.collect() }
}
