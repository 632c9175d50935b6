//! Legends: a sample of each kind of mark, with its meaning.

use super::mark::{Mark, Shape};
use super::style::Style;
use super::svg::{Anchor, Font, Point, Svg};

const FONT: Font = Font::plain(12.0);
/// In pixels: a sample's width, the start of its label, and the space between entries.
const SAMPLE: f64 = 16.0;
const LABEL_OFFSET: f64 = 22.0;
const GAP: f64 = 12.0;

#[derive(Clone, Debug, Default)]
pub struct Legend {
    /// Each sample has its left edge's middle at the origin.
    entries: Vec<(String, Mark)>,
}

impl Legend {
    /// An empty label makes no entry, here and for the other samples.
    pub fn add_rectangle(&mut self, label: &str, style: Style) {
        self.add(label, Shape::Rectangle([(1.0, -7.0), (SAMPLE - 1.0, 7.0)]), style);
    }

    pub(super) fn add_line(&mut self, label: &str, style: Style) {
        self.add(label, Shape::Line(vec![(0.0, 0.0), (SAMPLE, 0.0)]), style);
    }

    pub(super) fn add_dashed_line(&mut self, label: &str, style: Style) {
        self.add(label, Shape::DashedLine(vec![(0.0, 0.0), (SAMPLE, 0.0)]), style);
    }

    pub(super) fn add_dot(&mut self, label: &str, style: Style) {
        self.add(label, Shape::Dot((SAMPLE / 2.0, 0.0)), style);
    }

    fn add(&mut self, label: &str, sample: Shape, style: Style) {
        if !label.is_empty() {
            self.entries.push((label.to_owned(), Mark::new(sample, style)));
        }
    }

    /// By itself, for several plots that share it. The width is in pixels.
    pub fn to_svg(&self, width: f64) -> String {
        let mut svg = Svg::default();
        let bottom = self.draw(&mut svg, (0.0, 0.0), width);
        svg.finish((width, bottom), "Legend")
    }

    /// Sets the entries like words in a paragraph, and gives the height at which they end.
    pub(super) fn draw(&self, svg: &mut Svg, (left, top): Point, width: f64) -> f64 {
        let pitch = FONT.line_height() + 2.0;
        let (mut x, mut y, mut bottom) = (0.0, top, top);
        for (label, sample) in &self.entries {
            if x > 0.0 && x + LABEL_OFFSET + FONT.width(label) > width {
                (x, y) = (0.0, bottom);
            }
            let middle = y + pitch / 2.0;
            sample.draw(svg, |point| Some((left + x + point.0, middle + point.1)));
            let lines = FONT.wrap(label, width - LABEL_OFFSET);
            for (index, line) in lines.iter().enumerate() {
                let start = (left + x + LABEL_OFFSET, middle + index as f64 * pitch);
                svg.text(line, start, Anchor::Start, FONT);
            }
            bottom = bottom.max(y + lines.len() as f64 * pitch);
            x += LABEL_OFFSET + FONT.width(label) + GAP;
        }
        bottom
    }
}
