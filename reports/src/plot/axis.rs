//! Axes: their ranges, scales and ticks.

use std::ops::Range;

/// A limit that is further from all values than this factor would crowd them together.
const FARTHEST_LIMIT: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    Linear,
    Logarithmic,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) title: String,
    range: Range<f64>,
    scale: Scale,
    ticks: Vec<(f64, String)>,
    /// Its ticks name rows or columns, and have no grid lines.
    pub(super) is_categorical: bool,
    pub(super) limit: Option<Limit>,
}

/// A bound on an axis's values. It is drawn as a dashed line, with the excluded side shaded.
#[derive(Clone, Debug)]
pub struct Limit {
    pub(super) label: String,
    pub(super) value: f64,
    pub(super) is_upper: bool,
}

impl Limit {
    pub fn upper(label: String, value: f64) -> Self {
        Self { label, value, is_upper: true }
    }

    pub fn lower(label: String, value: f64) -> Self {
        Self { label, value, is_upper: false }
    }
}

impl Axis {
    fn linear(title: &str, range: Range<f64>, ticks: Vec<(f64, String)>) -> Self {
        let title = title.to_owned();
        Self { title, range, scale: Scale::Linear, ticks, is_categorical: false, limit: None }
    }

    /// From zero to a round number that covers `values`.
    pub fn from_zero(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (_, high) = extremes(values.into_iter().filter(|&it| it > 0.0)).unwrap_or((1.0, 1.0));
        let step = round_step(high);
        Self::in_steps(title, step, 0.0, (high / step - 1e-9).ceil())
    }

    /// Between round numbers on both sides of `values`, and of the limit unless that is far off.
    pub fn covering(
        title: &str,
        values: impl IntoIterator<Item = f64>,
        mut limit: Option<Limit>,
    ) -> Self {
        let (mut low, mut high) = extremes(values).unwrap_or((0.0, 1.0));
        if let Some(Limit { value, .. }) = limit
            && (low / FARTHEST_LIMIT..=high * FARTHEST_LIMIT).contains(&value)
        {
            (low, high) = (low.min(0.999 * value), high.max(value));
        }
        // It spans at least a tenth, so that values which are nearly equal look it.
        let low = low.min(0.9 * high);
        let step = round_step((high - low).max(1e-6));
        let axis = Self::in_steps(title, step, (low / step).floor(), (high / step).floor() + 1.0);
        if let Some(limit) = &mut limit
            && !(axis.range.start..=axis.range.end).contains(&limit.value)
        {
            limit.label += ", off the scale";
        }
        Self { limit, ..axis }
    }

    fn in_steps(title: &str, step: f64, first: f64, last: f64) -> Self {
        let ticks = (first as i64..=last as i64).map(|index| tick(index as f64 * step)).collect();
        Self::linear(title, first * step..last * step, ticks)
    }

    /// Whole decades that cover `values`.
    pub fn logarithmic(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extremes(values.into_iter().map(f64::log10)).unwrap_or_default();
        let (low, high) = (low.floor() as i32, high.floor() as i32 + 1);
        let ticks = (low..=high).map(|exponent| tick(10f64.powi(exponent))).collect();
        let range = 10f64.powi(low)..10f64.powi(high);
        Self { scale: Scale::Logarithmic, ..Self::linear(title, range, ticks) }
    }

    /// With just these ticks, which are values and labels, and a margin beyond them.
    pub fn labelled(title: &str, ticks: Vec<(f64, String)>) -> Self {
        let (low, high) = extremes(ticks.iter().map(|(value, _)| *value)).unwrap_or_default();
        let margin = if high > low { (high - low) * 0.06 } else { 1.0 };
        Self::linear(title, low - margin..high + margin, ticks)
    }

    /// The category with index `i` lies between `i` and `i + 1`.
    pub(super) fn categorical(labels: &[impl AsRef<str>]) -> Self {
        let ticks = (0..).zip(labels).map(|(at, it)| (f64::from(at) + 0.5, it.as_ref().to_owned()));
        let range = 0.0..labels.len().max(1) as f64;
        Self { is_categorical: true, ..Self::linear("", range, ticks.collect()) }
    }

    pub(super) fn reversed(self) -> Self {
        Self { range: self.range.end..self.range.start, ..self }
    }

    pub fn range(&self) -> Range<f64> {
        self.range.clone()
    }

    /// Their values and labels.
    pub fn ticks(&self) -> &[(f64, String)] {
        &self.ticks
    }

    /// From 0 at the axis's start to 1 at its end. A value beyond an end is at that end.
    pub fn position(&self, value: f64) -> f64 {
        let [value, start, end] =
            [value, self.range.start, self.range.end].map(|value| match self.scale {
                Scale::Linear => value,
                Scale::Logarithmic => value.ln(),
            });
        ((value - start) / (end - start)).clamp(0.0, 1.0)
    }
}

/// The least and the greatest of the finite values.
fn extremes(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// 1, 2 or 5 times a power of ten, of which `span` holds at most six.
fn round_step(span: f64) -> f64 {
    let decade = 10f64.powf((span / 5.0).log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|factor| factor * decade);
    steps.into_iter().find(|step| span / step <= 6.0).unwrap_or(10.0 * decade)
}

fn tick(value: f64) -> (f64, String) {
    (value, ((value * 1e9).round() / 1e9).to_string())
}
