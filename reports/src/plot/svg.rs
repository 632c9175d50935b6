//! Writes SVG elements, in pixels. All text is escaped here.

use super::style::{Colour, Style};
use std::fmt::{self, Write};

/// Across and down.
pub type Point = (f64, f64);

/// Of most text. A viewer picks the font, so this is the width of a wide one.
const CHARACTER_WIDTH_EM: f64 = 0.62;

#[derive(Clone, Copy, Debug)]
pub struct Font {
    pub size: f64,
    pub colour: Colour,
    pub is_bold: bool,
}

/// How a text lies to its point, which is always halfway up its letters.
#[derive(Clone, Copy, Debug)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// In the middle, and reading upwards.
    Upright,
}

#[derive(Default)]
pub struct Svg(String);

impl Font {
    pub const fn plain(size: f64) -> Self {
        Self { size, colour: Colour::BLACK, is_bold: false }
    }

    pub fn line_height(self) -> f64 {
        (1.35 * self.size).round()
    }

    pub fn width(self, text: &str) -> f64 {
        textwrap::core::display_width(text) as f64 * self.character_width()
    }

    pub fn widest<'a>(self, texts: impl IntoIterator<Item = &'a String>) -> f64 {
        texts.into_iter().map(|text| self.width(text)).fold(0.0, f64::max)
    }

    /// Lines that fit in `width`.
    pub fn wrap(self, text: &str, width: f64) -> Vec<String> {
        let columns = (width / self.character_width() + 1e-6) as usize;
        textwrap::wrap(text, columns).into_iter().map(String::from).collect()
    }

    fn character_width(self) -> f64 {
        self.size * CHARACTER_WIDTH_EM * if self.is_bold { 1.06 } else { 1.0 }
    }
}

impl Svg {
    /// The whole file. `description` is for those who cannot see it.
    pub fn finish(self, (width, height): Point, description: &str) -> String {
        let (width, height) = (width.ceil(), height.ceil());
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" role=\"img\" \
             aria-label=\"{}\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>",
            Escaped(description),
            self.0
        )
    }

    pub fn text(&mut self, text: &str, (x, y): Point, anchor: Anchor, font: Font) {
        let Font { size, colour, is_bold } = font;
        let place = match anchor {
            Anchor::Upright => format!(r#"transform="translate({x:.1} {y:.1}) rotate(-90)""#),
            _ => format!(r#"x="{x:.1}" y="{y:.1}""#),
        };
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle | Anchor::Upright => "middle",
            Anchor::End => "end",
        };
        let (weight, text) = (if is_bold { r#" font-weight="600""# } else { "" }, Escaped(text));
        self.element(format_args!(
            r#"<text {place} dy=".35em" text-anchor="{anchor}" font-size="{size}" fill="{colour}"{weight}>{text}</text>"#
        ));
    }

    pub fn line(&mut self, points: &[Point], colour: Colour, width: f64) {
        self.polyline(points, format_args!(r#"stroke="{colour}" stroke-width="{width}""#));
    }

    pub fn dashed_line(&mut self, points: &[Point], colour: Colour) {
        self.polyline(points, format_args!(r#"stroke="{colour}" stroke-dasharray="5 3""#));
    }

    fn polyline(&mut self, points: &[Point], stroke: fmt::Arguments) {
        let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        let points = points.join(" ");
        self.element(format_args!(r#"<polyline points="{points}" fill="none" {stroke}/>"#));
    }

    pub fn circle(&mut self, (x, y): Point, style: Style) {
        let (radius, paint) = (style.radius, Paint(style));
        self.element(format_args!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {paint}/>"#));
    }

    /// Between two opposite corners.
    pub fn rectangle(&mut self, [a, b]: [Point; 2], style: Style) {
        let (x, y, width, height) =
            (a.0.min(b.0), a.1.min(b.1), (a.0 - b.0).abs(), (a.1 - b.1).abs());
        self.element(format_args!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" {}/>"#,
            Paint(style)
        ));
    }

    /// A viewer shows `text` while the pointer is over what `draw` draws, even if that is hollow.
    pub fn with_tooltip(&mut self, text: &str, draw: impl FnOnce(&mut Self)) {
        let text = Escaped(text);
        self.element(format_args!(r#"<g class="tip" pointer-events="all"><title>{text}</title>"#));
        draw(self);
        self.element(format_args!("</g>"));
    }

    fn element(&mut self, markup: fmt::Arguments) {
        writeln!(self.0, "{markup}").expect("it is in memory");
    }
}

struct Paint(Style);

impl fmt::Display for Paint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Style { fill, outline, opacity, .. } = self.0;
        match fill {
            Some(colour) => write!(f, r#"fill="{colour}""#)?,
            None => write!(f, r#"fill="none""#)?,
        }
        if let Some(colour) = outline {
            write!(f, r#" stroke="{colour}""#)?;
        }
        if opacity < 1.0 { write!(f, r#" opacity="{opacity}""#) } else { Ok(()) }
    }
}

struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' => f.write_str("&quot;"),
            '\t' | '\n' => f.write_char(character),
            // XML has no way to write these.
            ..' ' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(character),
        })
    }
}
