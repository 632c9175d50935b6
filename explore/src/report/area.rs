//! The area of the front's designs, by kind of hardware.

use super::table::KINDS;
use crate::results::{Point, Results};
use kugel_reports::plot::{Plot, Stack};

/// How many designs are shown.
pub const MOST_BARS: usize = 24;

/// As SVG, unless the front is empty.
pub fn by_kind(results: &Results) -> Option<String> {
    let stacks: Vec<_> = results.front().into_iter().take(MOST_BARS).filter_map(stack).collect();
    let kinds = KINDS.map(|kind| kind.to_string());
    (!stacks.is_empty()).then(|| Plot::stacked_bars("area (mm²)", &kinds, &stacks).to_svg())
}

fn stack(point: &Point) -> Option<Stack> {
    let cost = point.cost.as_ref()?;
    let part = |kind| {
        let area = *cost.area_by_kind_mm2.get(&kind)?;
        Some((area, format!("{kind}: {area:.4} mm², {:.0}%", 100.0 * area / cost.area_mm2)))
    };
    let total = format!("{:.4} mm²", cost.area_mm2);
    Some(Stack::new(point.label.clone(), total, KINDS.map(part).into()))
}
