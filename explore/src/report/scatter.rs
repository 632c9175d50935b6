//! Scatter plots whose dots name their designs. The template draws them.

use crate::findings::{Limit, limits};
use crate::results::{Point, Results};
use crate::space::Objective;
use serde::Serialize;
use std::ops::Range;

/// The plotting area, within the template's 520 by 330 pixels.
const ACROSS: Range<f64> = 74.0..500.0;
const UP: Range<f64> = 282.0..12.0;

/// A limit that is further from all dots than this factor would crowd them together.
const FARTHEST_LIMIT: f64 = 3.0;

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
}

#[derive(Serialize)]
pub struct Scatter {
    x: Scale,
    y: Scale,
    dots: Vec<Dot>,
}

#[derive(Serialize)]
struct Scale {
    title: &'static str,
    /// Pixels, with labels.
    ticks: Vec<(f64, String)>,
    boundary: Option<Boundary>,
    #[serde(skip)]
    values: Range<f64>,
    #[serde(skip)]
    pixels: Range<f64>,
}

/// A constraint on a scale's figure, in pixels.
#[derive(Serialize)]
struct Boundary {
    at: f64,
    /// The end of the scale on the side that is excluded.
    excluded_to: f64,
    label: String,
}

#[derive(Serialize)]
struct Dot {
    x: f64,
    y: f64,
    class: &'static str,
    hover: String,
}

pub fn fronts(results: &Results) -> Vec<Scatter> {
    [CLOCK, RATE, THROUGHPUT].into_iter().filter_map(|y| scatter(results, AREA, y)).collect()
}

pub fn clock_against_throughput(results: &Results) -> Option<Scatter> {
    scatter(results, CLOCK, THROUGHPUT)
}

fn scatter(results: &Results, across: Figure, up: Figure) -> Option<Scatter> {
    let place = |point| Some((point, across.of(point)?, up.of(point)?));
    let mut places: Vec<(&Point, f64, f64)> = results.points.iter().filter_map(place).collect();
    let is_nearest = |point: &Point| results.nearest_miss.iter().any(|it| it.arch == point.arch);
    // These are drawn last, and so on top.
    places.sort_by_key(|(point, ..)| point.pareto || is_nearest(point));
    let limit =
        |figure: Figure| limits(&results.constraints).find(|it| it.objective == figure.objective);
    let x = Scale::new(across, places.iter().map(|it| it.1), limit(across), ACROSS)?;
    let y = Scale::new(up, places.iter().map(|it| it.2), limit(up), UP)?;
    let dot = |&(point, at_x, at_y): &(&Point, f64, f64)| Dot {
        x: x.pixel(at_x),
        y: y.pixel(at_y),
        class: match point.pareto {
            true => "front",
            false if is_nearest(point) => "nearest",
            false => point.status.name(),
        },
        hover: format!("{}\n{}: {at_x:.4}\n{}: {at_y:.1}", point.label, across.title, up.title),
    };
    Some(Scatter { dots: places.iter().map(dot).collect(), x, y })
}

impl Scale {
    fn new(
        figure: Figure,
        values: impl Iterator<Item = f64> + Clone,
        limit: Option<Limit>,
        pixels: Range<f64>,
    ) -> Option<Self> {
        let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
        let Some(Limit { key, objective, value }) = limit else {
            return Some(Self::covering(figure.title, low, high, pixels));
        };
        let bound = value / figure.unit;
        let is_near = (low / FARTHEST_LIMIT..=high * FARTHEST_LIMIT).contains(&bound);
        let (low, high) =
            if is_near { (low.min(0.999 * bound), high.max(bound)) } else { (low, high) };
        let scale = Self::covering(figure.title, low, high, pixels);
        let shown = bound.clamp(scale.values.start, scale.values.end);
        let boundary = Boundary {
            at: scale.pixel(shown),
            excluded_to: if objective == Objective::Area {
                scale.pixels.end
            } else {
                scale.pixels.start
            },
            label: format!(
                "{key} = {value}{}",
                if shown == bound { "" } else { ", off the scale" }
            ),
        };
        Some(Self { boundary: Some(boundary), ..scale })
    }

    fn covering(title: &'static str, low: f64, high: f64, pixels: Range<f64>) -> Self {
        // At least a tenth, so that figures which are nearly equal look it.
        let low = low.min(0.9 * high);
        let span = (high - low).max(1e-6);
        let decade = 10f64.powf((span / 5.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * decade);
        let step = steps.into_iter().find(|step| span / step <= 6.0).unwrap_or(10.0 * decade);
        let (first, last) = ((low / step).floor(), (high / step).floor() + 1.0);
        let mut scale = Self {
            title,
            ticks: Vec::new(),
            boundary: None,
            values: first * step..last * step,
            pixels,
        };
        let tick = |value: f64| (scale.pixel(value), ((value * 1e9).round() / 1e9).to_string());
        scale.ticks = (first as i64..=last as i64).map(|index| tick(index as f64 * step)).collect();
        scale
    }

    fn pixel(&self, value: f64) -> f64 {
        let share = (value - self.values.start) / (self.values.end - self.values.start);
        (10.0 * (self.pixels.start + share * (self.pixels.end - self.pixels.start))).round() / 10.0
    }
}
