//! The shapes that show data, in plots and in their legends.

use super::style::{Colour, Style};
use super::svg::{Anchor, Font, Point, Svg};

const LINE_WIDTH: f64 = 2.0;
const SYMBOL_FONT: Font = Font::plain(11.0);

#[derive(Clone, Debug)]
pub enum Shape {
    Line(Vec<Point>),
    DashedLine(Vec<Point>),
    Dot(Point),
    /// Between two opposite corners.
    Rectangle([Point; 2]),
}

#[derive(Clone, Debug)]
pub struct Mark {
    shape: Shape,
    style: Style,
    tooltip: Option<String>,
}

impl Mark {
    pub fn new(shape: Shape, style: Style) -> Self {
        Self { shape, style, tooltip: None }
    }

    pub fn with_tooltip(self, text: &str) -> Self {
        Self { tooltip: Some(text.to_owned()), ..self }
    }

    /// A point for which `pixel` has no place is left out.
    pub fn draw(&self, svg: &mut Svg, pixel: impl Fn(Point) -> Option<Point>) {
        match &self.tooltip {
            Some(text) => svg.with_tooltip(text, |svg| self.draw_shape(svg, pixel)),
            None => self.draw_shape(svg, pixel),
        }
    }

    fn draw_shape(&self, svg: &mut Svg, pixel: impl Fn(Point) -> Option<Point>) {
        let style = self.style;
        match &self.shape {
            Shape::Line(points) => {
                let points: Vec<_> = points.iter().copied().filter_map(pixel).collect();
                svg.line(&points, style.fill.unwrap_or(Colour::BLACK), LINE_WIDTH);
            }
            Shape::DashedLine(points) => {
                let points: Vec<_> = points.iter().copied().filter_map(pixel).collect();
                svg.dashed_line(&points, style.fill.unwrap_or(Colour::BLACK));
            }
            Shape::Dot(point) => pixel(*point).into_iter().for_each(|it| svg.circle(it, style)),
            Shape::Rectangle(corners) => {
                let [Some(a), Some(b)] = corners.map(pixel) else { return };
                svg.rectangle([a, b], style);
                if let Some(symbol) = style.symbol {
                    let colour = style.fill.unwrap_or(Colour::WHITE).contrasting();
                    let middle = ((a.0 + b.0) / 2.0, (a.1 + b.1) / 2.0);
                    let font = Font { colour, ..SYMBOL_FONT };
                    svg.text(&symbol.to_string(), middle, Anchor::Middle, font);
                }
            }
        }
    }
}
