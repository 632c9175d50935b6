//! Scatter plots of two figures, with a dot for each design.

use crate::design::Status;
use crate::results::{Point, Results};
use crate::space::Objective;
use kugel_reports::plot::{Axis, Colour, Dots, Limit, Plot, Style};

#[derive(Clone, Copy)]
struct Figure {
    title: &'static str,
    objective: Objective,
    /// The axis's unit, in those of the results.
    unit: f64,
}

const AREA: Figure = Figure { title: "area (mm²)", objective: Objective::Area, unit: 1.0 };
const CLOCK: Figure = Figure { title: "clock (MHz)", objective: Objective::Clock, unit: 1.0 };
const RATE: Figure =
    Figure { title: "packet rate (Mpps)", objective: Objective::PacketRate, unit: 1.0 };
const THROUGHPUT: Figure =
    Figure { title: "throughput (kOp/s)", objective: Objective::Throughput, unit: 1e3 };

impl Figure {
    fn of(self, point: &Point) -> Option<f64> {
        let cost = point.cost.as_ref();
        let figure = match self.objective {
            Objective::Area => cost?.area_mm2,
            Objective::Clock => cost?.fmax_mhz,
            Objective::PacketRate => cost?.packet_rate_mpps,
            Objective::Throughput => point.throughput_ops()?,
        };
        Some(figure / self.unit)
    }

    /// With the constraint on this figure, if there is one.
    fn axis(self, results: &Results, values: impl Iterator<Item = f64>) -> Axis {
        let constraint = results.constraints.each().find(|it| it.objective == self.objective);
        let limit = constraint.map(|it| {
            let limit = if self.objective == Objective::Area { Limit::upper } else { Limit::lower };
            limit(format!("{} = {}", it.key, it.value), it.value / self.unit)
        });
        Axis::covering(self.title, values, limit)
    }
}

/// The series that a design's dot belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Group {
    Other,
    Feasible,
    NearestMiss,
    Front,
}

/// The last is drawn on top.
const GROUPS: [(Group, &str, Style); 4] = [
    (Group::Other, "not shown feasible", Style::hollow(Colour::GREY).with_radius(3.0)),
    (Group::Feasible, "feasible", Style::filled(Colour::BLUE).with_opacity(0.45).with_radius(3.0)),
    (Group::NearestMiss, "nearest miss", prominent(Colour::BLACK)),
    (Group::Front, "on the front", prominent(Colour::ORANGE)),
];

const fn prominent(colour: Colour) -> Style {
    Style::filled(colour).with_outline(Colour::WHITE).with_radius(5.0)
}

impl Group {
    fn of(point: &Point, results: &Results) -> Self {
        if point.pareto {
            Self::Front
        } else if results.nearest_miss.iter().any(|it| it.arch == point.arch) {
            Self::NearestMiss
        } else if point.status == Status::Feasible {
            Self::Feasible
        } else {
            Self::Other
        }
    }
}

pub fn fronts(results: &Results) -> Vec<String> {
    [CLOCK, RATE, THROUGHPUT].into_iter().filter_map(|y| scatter(results, AREA, y)).collect()
}

pub fn clock_against_throughput(results: &Results) -> Option<String> {
    scatter(results, CLOCK, THROUGHPUT)
}

/// As SVG, unless no design has both figures.
fn scatter(results: &Results, across: Figure, up: Figure) -> Option<String> {
    let place = |point| Some((point, across.of(point)?, up.of(point)?));
    let places: Vec<(&Point, f64, f64)> = results.points.iter().filter_map(place).collect();
    if places.is_empty() {
        return None;
    }
    let dot = |&(point, x, y): &(&Point, f64, f64)| {
        ((x, y), format!("{}\n{}: {x:.4}\n{}: {y:.1}", point.label, across.title, up.title))
    };
    let series = GROUPS.map(|(group, label, style)| {
        let members = places.iter().filter(|(point, ..)| Group::of(point, results) == group);
        Dots::new(label, style, members.map(dot).collect())
    });
    let x = across.axis(results, places.iter().map(|it| it.1));
    let y = up.axis(results, places.iter().map(|it| it.2));
    Some(Plot::scatter(&x, &y, &series).to_svg())
}
