//! Feasibility maps: a grid over two parameters, for each value of the others.

use crate::design::{Design, Verdict};
use crate::findings::{Knowledge, has_enough};
use crate::space::{Axis, Family, Space, spelling};
use kugel_reports::plot::{Cell, Colour, Legend, Plot, Style};
use serde::Serialize;

const FITS: Style = Style::filled(Colour::LIGHT_BLUE);
const DOES_NOT_FIT: Style = Style::filled(Colour::from_rgb(0xc8ced4));
const UNTRIED: Style = Style::hollow(Colour::from_rgb(0xeaeef2));
const FEASIBLE: Style = FITS.with_symbol('✓');
const INFEASIBLE: Style = DOES_NOT_FIT.with_symbol('·');
const INFEASIBLE_WITH_ENOUGH: Style = Style::filled(Colour::ORANGE).with_symbol('×');
const UNKNOWN: Style = Style::filled(Colour::from_rgb(0xf0e442)).with_symbol('?');
const FAILED: Style = Style::filled(Colour::BLACK).with_symbol('!');
const INVALID: Style = UNTRIED.with_symbol('∅');
const IMPLIED_FEASIBLE: Style = FITS.with_opacity(0.4);
const IMPLIED_INFEASIBLE: Style = DOES_NOT_FIT.with_opacity(0.4);
/// In pixels.
const LEGEND_WIDTH: f64 = 1040.0;

#[derive(Serialize)]
pub struct Map {
    program: String,
    families: Vec<Panels>,
}

#[derive(Serialize)]
struct Panels {
    arch: String,
    across: Option<String>,
    down: Option<String>,
    /// As SVG.
    panels: Vec<String>,
}

/// As SVG, for all maps.
pub fn legend(is_search: bool) -> String {
    let mut legend = Legend::default();
    legend.add_rectangle("feasible", FEASIBLE);
    legend.add_rectangle("infeasible", INFEASIBLE);
    legend.add_rectangle("infeasible with enough stages and ALUs", INFEASIBLE_WITH_ENOUGH);
    legend.add_rectangle("unknown", UNKNOWN);
    legend.add_rectangle("failed", FAILED);
    legend.add_rectangle("invalid", INVALID);
    if is_search {
        legend.add_rectangle("feasible if `monotone` holds", IMPLIED_FEASIBLE);
        legend.add_rectangle("infeasible if `monotone` holds", IMPLIED_INFEASIBLE);
    }
    legend.to_svg(LEGEND_WIDTH)
}

pub fn maps(space: &Space, designs: &[Design], is_search: bool) -> Vec<Map> {
    let knowledge = Knowledge::of(space, designs);
    let map = |(program, name)| {
        let enough = has_enough(designs, program);
        let cell = |index: usize| {
            let implied = knowledge.fits[program][index].filter(|_| is_search);
            cell(&designs[index], program, enough[index], implied)
        };
        Map { program: name, families: space.families.iter().map(|it| panels(it, &cell)).collect() }
    };
    space.program_names().into_iter().enumerate().map(map).collect()
}

fn panels(family: &Family, cell: &dyn Fn(usize) -> Cell) -> Panels {
    let (across, down) = (family.axes.first(), family.axes.get(1));
    let labels = |axis: Option<&Axis>| match axis {
        Some(axis) => axis.values.iter().map(spelling).collect(),
        None => vec![String::new()],
    };
    let (columns, rows) = (labels(across), labels(down));
    let stride = |axis: Option<&Axis>| axis.map_or(1, |axis| axis.stride);
    let panel = |corner: usize| {
        let values = family.values(corner).skip(2);
        let caption: Vec<_> = values.map(|(name, it)| format!("{name}={}", spelling(it))).collect();
        let cell = |column, row| cell(corner + column * stride(across) + row * stride(down));
        Plot::heat_map(&columns, &rows, cell).titled(&caption.join(", ")).to_svg()
    };
    Panels {
        arch: family.arch.clone(),
        across: across.map(|axis| axis.name.clone()),
        down: down.map(|axis| axis.name.clone()),
        panels: family.designs.clone().take(stride(down)).map(panel).collect(),
    }
}

fn cell(design: &Design, program: usize, has_enough: bool, implied: Option<bool>) -> Cell {
    let (style, what) = match (design.verdict(program), implied) {
        _ if design.profile.is_err() => (INVALID, "invalid"),
        (Some(Verdict::Feasible), _) => (FEASIBLE, "feasible"),
        (Some(Verdict::Infeasible), _) if has_enough => {
            (INFEASIBLE_WITH_ENOUGH, "infeasible, though it has enough stages and ALUs")
        }
        (Some(Verdict::Infeasible), _) => (INFEASIBLE, "infeasible"),
        (Some(Verdict::Unknown), _) => (UNKNOWN, "unknown"),
        (Some(Verdict::Failed), _) => (FAILED, "failed"),
        (None, Some(true)) => (IMPLIED_FEASIBLE, "not compiled; a lesser design fits"),
        (None, Some(false)) => (IMPLIED_INFEASIBLE, "not compiled; a greater one does not fit"),
        (None, None) => (UNTRIED, "not compiled"),
    };
    let reason = design.fits[program].as_ref().and_then(|fit| fit.reason.as_ref());
    let reason =
        reason.or(design.profile.as_ref().err().map(|it| &it.message)).map(|it| format!(": {it}"));
    Cell::new(style, format!("{}\n{what}{}", design.arch, reason.unwrap_or_default()))
}
