//! Where a topology's parts and links go in its drawing.

use crate::results::{Hop, LinkResult, Part, PointResult};
use serde::Serialize;
use std::collections::{BTreeMap, VecDeque};

const BOX: (f64, f64) = (190.0, 64.0);
const PITCH: (f64, f64) = (340.0, 100.0);
const MARGIN: f64 = 10.0;
/// Between the middles of links that join the same parts.
const BOW: f64 = 44.0;
const MAX_DETAIL_CHARACTERS: usize = 28;

#[derive(Serialize)]
pub struct Drawing<'a> {
    size: (f64, f64),
    box_size: (f64, f64),
    boxes: Vec<Shape<'a>>,
    lines: Vec<Line<'a>>,
}

#[derive(Serialize)]
struct Shape<'a> {
    part: &'a Part,
    details: Vec<String>,
    centre: (f64, f64),
    dropped: u64,
}

#[derive(Serialize)]
struct Line<'a> {
    link: &'a LinkResult,
    /// A quadratic curve's start, control point and end.
    curve: [(f64, f64); 3],
    middle: (f64, f64),
    dropped: u64,
}

pub fn drawing(point: &PointResult) -> Drawing<'_> {
    let columns = columns(point);
    let rows = columns.iter().map(Vec::len).max().unwrap_or(0) as f64;
    let mut centres = BTreeMap::new();
    for (column, names) in columns.iter().enumerate() {
        for (row, name) in names.iter().enumerate() {
            let row = row as f64 + (rows - names.len() as f64) / 2.0;
            let x = MARGIN + BOX.0 / 2.0 + column as f64 * PITCH.0;
            centres.insert(*name, (x, (row + 0.5) * PITCH.1));
        }
    }
    let dropped = |name: &str, is_link: bool| {
        let is_here = |hop: &&Hop| hop.at == name && hop.busy_share.is_some() == is_link;
        point.hops.iter().filter(is_here).map(|hop| hop.dropped).sum()
    };
    let boxes = point.parts.iter().map(|part| Shape {
        part,
        details: part.details.iter().map(|detail| shortened(detail)).collect(),
        centre: centres[&*part.name],
        dropped: dropped(&part.name, false),
    });
    let lines = point.links.iter().map(|link| {
        let is_twin = |other: &&LinkResult| other.ends.iter().all(|end| link.ends.contains(end));
        let twins: Vec<_> = point.links.iter().filter(is_twin).collect();
        let place = twins.iter().position(|twin| twin.name == link.name).unwrap_or(0) as f64;
        let [from, to] = [0, 1].map(|side| centres[&*link.ends[side]]);
        let bow = (place - (twins.len() - 1) as f64 / 2.0) * BOW;
        // A link within a column goes round the side of its boxes.
        let (x, y) = if from.0 == to.0 { (BOX.0 / 2.0 + BOW + bow, 0.0) } else { (0.0, bow) };
        let halfway = ((from.0 + to.0) / 2.0, (from.1 + to.1) / 2.0);
        let curve = [from, (halfway.0 + 2.0 * x, halfway.1 + 2.0 * y), to];
        Line {
            link,
            curve,
            middle: (halfway.0 + x, halfway.1 + y),
            dropped: dropped(&link.name, true),
        }
    });
    let size = (columns.len() as f64 * PITCH.0, rows * PITCH.1);
    Drawing { size, box_size: BOX, boxes: boxes.collect(), lines: lines.collect() }
}

/// The parts by their distance from the loads and the generators that send or, where none leads to them, from the first such part.
fn columns(point: &PointResult) -> Vec<Vec<&str>> {
    let loads = point.parts.iter().filter(|part| ["load", "generator"].contains(&part.kind));
    let mut queue: VecDeque<_> = loads.map(|part| (part.name.as_str(), 0)).collect();
    let mut columns: Vec<Vec<&str>> = Vec::new();
    let mut others = point.parts.iter().map(|part| (part.name.as_str(), 0));
    while let Some((name, column)) = queue.pop_front().or_else(|| others.next()) {
        if columns.iter().flatten().any(|placed| *placed == name) {
            continue;
        }
        columns.resize(columns.len().max(column + 1), Vec::new());
        columns[column].push(name);
        let links = point.links.iter().filter(|link| link.ends.iter().any(|end| end == name));
        queue.extend(links.flat_map(|link| &link.ends).map(|end| (end.as_str(), column + 1)));
    }
    columns
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(MAX_DETAIL_CHARACTERS) {
        Some((at, _)) => format!("{}…", &text[..at]),
        None => text.to_owned(),
    }
}
