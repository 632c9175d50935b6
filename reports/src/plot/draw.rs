//! Lays a plot out, and draws its title, axes, limits, marks and legend.

use super::axis::Axis;
use super::legend::Legend;
use super::mark::Mark;
use super::style::{Colour, Style};
use super::svg::{Anchor, Font, Point, Svg};

const GRID: Colour = Colour::from_rgb(0xe1e4e8);
const LIMIT: Colour = Colour::from_rgb(0xa40e26);
const LIMIT_FONT: Font = Font { colour: LIMIT, ..Font::plain(12.0) };
const VALUE_FONT: Font = Font::plain(11.0);
/// In pixels, between things that belong together.
const GAP: f64 = 6.0;

/// In pixels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    /// The least that lies between the axes.
    pub area: Point,
    /// The area is widened until the whole plot is this wide.
    pub least_width: f64,
    pub font: Font,
}

impl Size {
    /// Two fit across a page.
    pub const HALF_PAGE: Self =
        Self { area: (260.0, 274.0), least_width: 520.0, font: Font::plain(13.0) };
}

#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    size: Size,
    /// In the axes' values. The last is on top.
    pub(super) marks: Vec<Mark>,
    /// Each is written to the right of its point.
    pub(super) value_labels: Vec<(Point, String)>,
    pub(super) legend: Legend,
}

/// The pixels between the axes.
#[derive(Clone, Copy)]
struct Area {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Area {
    fn across(self, position: f64) -> f64 {
        self.left + position * (self.right - self.left)
    }

    fn up(self, position: f64) -> f64 {
        self.bottom + position * (self.top - self.bottom)
    }
}

impl Plot {
    pub(super) fn empty(x: Axis, y: Axis, size: Size) -> Self {
        let (marks, value_labels, legend) = Default::default();
        Self { title: String::new(), x, y, size, marks, value_labels, legend }
    }

    pub fn titled(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    pub fn to_svg(&self) -> String {
        let mut svg = Svg::default();
        let (left, right_margin) = self.side_margins();
        let right = (left + self.size.area.0).max(self.size.least_width - right_margin);
        let title_width = self.title_font().width(&self.title).min(Size::HALF_PAGE.least_width);
        let width = title_width.max(right + right_margin);
        let top = self.draw_title(&mut svg, width) + if self.y.is_categorical { 2.0 } else { 12.0 };
        let area = Area { left, right, top, bottom: top + self.size.area.1 };

        let below_axes = self.draw_axes(&mut svg, area);
        self.draw_limits(&mut svg, area);
        let pixel = |(x, y): Point| {
            let (x, y) = (area.across(self.x.position(x)), area.up(self.y.position(y)));
            (!x.is_nan() && !y.is_nan()).then_some((x, y))
        };
        self.marks.iter().for_each(|mark| mark.draw(&mut svg, pixel));
        for (point, text) in &self.value_labels {
            let Some((x, y)) = pixel(*point) else { continue };
            svg.text(text, (x + GAP, y), Anchor::Start, VALUE_FONT);
        }
        let indent = left.min(width / 8.0);
        let height = self.legend.draw(&mut svg, (indent, below_axes), width - indent);
        svg.finish((width, height), &self.description())
    }

    fn description(&self) -> String {
        match [&self.title, &self.y.title, &self.x.title].map(String::as_str) {
            ["", "", only] => only.to_owned(),
            ["", y, x] => format!("{y} against {x}"),
            [title, ..] => title.to_owned(),
        }
    }

    fn title_font(&self) -> Font {
        Font { is_bold: true, ..Font::plain(self.size.font.size + 1.0) }
    }

    /// The room that text needs on the left and on the right of the area.
    fn side_margins(&self) -> (f64, f64) {
        let font = self.size.font;
        let y_title = if self.y.title.is_empty() { 0.0 } else { font.line_height() + GAP };
        let y_labels = font.widest(self.y.ticks().iter().map(|(_, label)| label)) + GAP;
        // A column is as wide as its label, but other labels are centred on a line.
        let x_labels = self.x.ticks().iter().filter(|_| !self.x.is_categorical);
        let overhang = font.widest(x_labels.map(|(_, label)| label)) / 2.0;
        let values = VALUE_FONT.widest(self.value_labels.iter().map(|(_, text)| text));
        ((y_title + y_labels).max(overhang), overhang.max(values) + GAP)
    }

    /// Gives the height at which it ends.
    fn draw_title(&self, svg: &mut Svg, width: f64) -> f64 {
        let (font, mut bottom) = (self.title_font(), 0.0);
        for line in font.wrap(&self.title, width).iter().filter(|line| !line.is_empty()) {
            svg.text(line, (0.0, bottom + font.line_height() / 2.0), Anchor::Start, font);
            bottom += font.line_height();
        }
        bottom
    }

    /// Gives the height at which their text ends.
    fn draw_axes(&self, svg: &mut Svg, area: Area) -> f64 {
        let (Area { left, right, top, bottom }, font) = (area, self.size.font);
        let pitch = font.line_height() + 4.0;
        for (value, label) in self.x.ticks() {
            let x = area.across(self.x.position(*value));
            if !self.x.is_categorical {
                svg.line(&[(x, top), (x, bottom + 4.0)], GRID, 1.0);
            }
            svg.text(label, (x, bottom + 2.0 + pitch / 2.0), Anchor::Middle, font);
        }
        for (value, label) in self.y.ticks() {
            let y = area.up(self.y.position(*value));
            if !self.y.is_categorical {
                svg.line(&[(left - 4.0, y), (right, y)], GRID, 1.0);
            }
            svg.text(label, (left - GAP, y), Anchor::End, font);
        }
        if !self.x.is_categorical {
            svg.line(&[(left, top), (left, bottom), (right, bottom)], Colour::GREY, 1.0);
        }
        if !self.y.title.is_empty() {
            let middle = (font.line_height() / 2.0, area.up(0.5));
            svg.text(&self.y.title, middle, Anchor::Upright, font);
        }
        if self.x.title.is_empty() {
            return bottom + pitch;
        }
        svg.text(&self.x.title, (area.across(0.5), bottom + 1.5 * pitch), Anchor::Middle, font);
        bottom + 2.0 * pitch
    }

    fn draw_limits(&self, svg: &mut Svg, area: Area) {
        let across: &dyn Fn(f64, f64) -> Point = &|at, along| (area.across(at), area.up(along));
        let up: &dyn Fn(f64, f64) -> Point = &|at, along| (area.across(along), area.up(at));
        for (axis, pixel, anchor) in
            [(&self.x, across, Anchor::Upright), (&self.y, up, Anchor::Middle)]
        {
            let Some(limit) = &axis.limit else { continue };
            let (at, excluded_end) = (axis.position(limit.value), f64::from(limit.is_upper));
            let shade = Style::filled(LIMIT).with_opacity(0.06);
            svg.rectangle([pixel(at, 0.0), pixel(excluded_end, 1.0)], shade);
            svg.dashed_line(&[pixel(at, 0.0), pixel(at, 1.0)], LIMIT);
            // On the side that has more room.
            let beside = at + if at > 0.5 { -0.035 } else { 0.035 };
            svg.text(&limit.label, pixel(beside, 0.5), anchor, LIMIT_FONT);
        }
    }
}
