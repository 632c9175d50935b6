//! The text of `report_utilization` and `report_timing_summary`.

use serde::Serialize;

/// A routed design.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    pub luts: u64,
    pub flip_flops: u64,
    /// Tiles of 36 Kib, of which a half may be used.
    pub brams: f64,
    pub urams: u64,
    pub dsps: u64,
    /// Of `clk`: its period less its worst setup slack. Vivado stops trying once the period is met.
    pub fmax_mhz: f64,
    /// For all clocks and checks.
    pub is_timing_met: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    #[error("no row gives `{0}`")]
    NoResource(&'static str),
    #[error("the {0} has no figure for `clk`")]
    NoClockFigure(&'static str),
    #[error("the slack of `clk` is no less than its period")]
    ImpossibleSlack,
}

impl Report {
    pub fn from_texts(utilization: &str, timing: &str) -> Result<Self, ReportError> {
        // The rows have other names before UltraScale.
        let used = |names: &[&'static str]| {
            let row = |line: &str| {
                let mut cells = line.strip_prefix('|')?.split('|').map(str::trim);
                let is_wanted = names.contains(&cells.next()?.trim_end_matches('*'));
                cells.next().filter(|_| is_wanted)?.parse::<f64>().ok()
            };
            utilization.lines().find_map(row).ok_or(ReportError::NoResource(names[0]))
        };
        // A clock's row is its name, its waveform's two edges, and its period.
        let period = clock_figure(timing, "Clock Summary", 3)?;
        let shortest_period = period - clock_figure(timing, "Intra Clock Table", 1)?;
        if !shortest_period.is_normal() || shortest_period < 0.0 {
            return Err(ReportError::ImpossibleSlack);
        }
        Ok(Self {
            luts: used(&["CLB LUTs", "Slice LUTs"])? as u64,
            flip_flops: used(&["CLB Registers", "Slice Registers"])? as u64,
            brams: used(&["Block RAM Tile"])?,
            // Many parts have none, and so no row.
            urams: used(&["URAM"]).unwrap_or(0.0) as u64,
            dsps: used(&["DSPs"])? as u64,
            fmax_mhz: 1e3 / shortest_period,
            is_timing_met: timing.contains("All user specified timing constraints are met"),
        })
    }
}

/// A number from the row of `clk` in one of the timing report's tables.
fn clock_figure(timing: &str, title: &'static str, column: usize) -> Result<f64, ReportError> {
    let is_title = |line: &str| line.starts_with("| ") && !line.starts_with("| -");
    let after_title =
        timing.lines().skip_while(|line| line.trim_end() != format!("| {title}")).skip(1);
    let mut rows = after_title
        .take_while(|line| !is_title(line))
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    // A clock without paths has only the four columns on pulse widths.
    let row = rows.find(|row| row.first() == Some(&"clk") && (column != 1 || row.len() > 5));
    row.and_then(|row| row.get(column)?.parse().ok()).ok_or(ReportError::NoClockFigure(title))
}

#[cfg(test)]
mod tests {
    use super::*;

    const UTILIZATION: &str = include_str!("../../tests/fixtures/utilization.rpt");
    const TIMING: &str = include_str!("../../tests/fixtures/timing.rpt");

    #[test]
    fn reports_give_resources_and_the_rate_that_was_reached() {
        let report = Report::from_texts(UTILIZATION, TIMING).unwrap();
        assert_eq!((report.luts, report.flip_flops, report.dsps), (11111, 22222, 5));
        assert_eq!((report.brams, report.urams), (33.5, 4));
        assert_eq!((report.fmax_mhz, report.is_timing_met), (200.0, false));

        let older = UTILIZATION.replace("CLB", "Slice").replace("URAM", "");
        let met = TIMING.replace("-1.000", "1.500");
        let met = met.replace(
            "Timing constraints are not met",
            "All user specified timing constraints are met",
        );
        let report = Report::from_texts(&older, &met).unwrap();
        assert_eq!(
            (report.luts, report.urams, report.fmax_mhz, report.is_timing_met),
            (11111, 0, 400.0, true)
        );
    }

    #[test]
    fn a_report_without_a_figure_gives_none() {
        let without_dsps = Report::from_texts(&UTILIZATION.replace("DSPs", ""), TIMING);
        assert_eq!(without_dsps, Err(ReportError::NoResource("DSPs")));
        let row = TIMING.lines().find(|line| line.contains("-20.000")).unwrap();
        for other in [
            "",
            "clk  1.400  0.000  0  500",
            &row.replace("-1.000", "NA"),
            &row.replace("-1.000", "inf"),
        ] {
            assert!(
                Report::from_texts(UTILIZATION, &TIMING.replace(row, other)).is_err(),
                "{other}"
            );
        }
    }
}
