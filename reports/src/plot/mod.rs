//! Plots, as SVG that can stand alone or inside a page.
//!
//! A [`Plot`] is two axes, marks between them, and a legend. Its constructors in `kinds` only turn
//! data into marks. `draw` lays out and draws every kind in the same way.

mod axis;
mod draw;
mod kinds;
mod legend;
mod mark;
mod style;
mod svg;

pub use axis::{Axis, Limit, Scale};
pub use draw::Plot;
pub use kinds::{Bars, Cell, Dots, Line, Stack};
pub use legend::Legend;
pub use style::{Colour, Style};
