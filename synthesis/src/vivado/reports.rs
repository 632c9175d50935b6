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

/// As [`Report`], for a design that may have no timed path between registers, and so no clock rate.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    pub luts: u64,
    pub flip_flops: u64,
    pub brams: f64,
    pub urams: u64,
    pub dsps: u64,
    pub fmax_mhz: Option<f64>,
    /// Never without a clock rate, although Vivado then says so.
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

const CLOCKS: &str = "Clock Summary";
const SLACKS: &str = "Intra Clock Table";

impl Report {
    pub fn from_texts(utilization: &str, timing: &str) -> Result<Self, ReportError> {
        let Figures { luts, flip_flops, brams, urams, dsps, fmax_mhz, is_timing_met } =
            Figures::from_texts(utilization, timing)?;
        let fmax_mhz = fmax_mhz.ok_or(ReportError::NoClockFigure(SLACKS))?;
        Ok(Self { luts, flip_flops, brams, urams, dsps, fmax_mhz, is_timing_met })
    }
}

impl Figures {
    pub fn from_texts(utilization: &str, timing: &str) -> Result<Self, ReportError> {
        let fmax_mhz = fmax_mhz(timing)?;
        // The names are UltraScale's, and then those of the 7 series and of Versal.
        let used = |names: &[&'static str]| {
            let row = |line: &str| {
                let mut cells = line.strip_prefix('|')?.split('|').map(str::trim);
                let is_wanted = names.contains(&cells.next()?.trim_end_matches('*'));
                cells.next().filter(|_| is_wanted)?.parse::<f64>().ok()
            };
            utilization.lines().find_map(row).ok_or(ReportError::NoResource(names[0]))
        };
        Ok(Self {
            luts: used(&["CLB LUTs", "Slice LUTs"])? as u64,
            flip_flops: used(&["CLB Registers", "Slice Registers", "Registers"])? as u64,
            brams: used(&["Block RAM Tile"])?,
            // Many parts have none, and so no row.
            urams: used(&["URAM"]).unwrap_or(0.0) as u64,
            dsps: used(&["DSPs", "DSP Slices"])? as u64,
            fmax_mhz,
            is_timing_met: fmax_mhz.is_some()
                && timing.contains("All user specified timing constraints are met"),
        })
    }
}

fn fmax_mhz(timing: &str) -> Result<Option<f64>, ReportError> {
    let number = |row: Option<Vec<&str>>, column: usize, title| {
        row.and_then(|row| row.get(column)?.parse::<f64>().ok())
            .ok_or(ReportError::NoClockFigure(title))
    };
    let (clock, slacks) = (clock_row(timing, CLOCKS)?, clock_row(timing, SLACKS)?);
    // A clock without paths has no row, or only the four columns on pulse widths.
    let Some(slacks) = slacks.filter(|row| row.len() > 5) else { return Ok(None) };
    // A clock's row is its name, its waveform's two edges, and its period.
    let shortest_period = number(clock, 3, CLOCKS)? - number(Some(slacks), 1, SLACKS)?;
    if !shortest_period.is_normal() || shortest_period < 0.0 {
        return Err(ReportError::ImpossibleSlack);
    }
    Ok(Some(1e3 / shortest_period))
}

/// The cells of the row of `clk` in one of the timing report's tables, which must be there.
fn clock_row<'a>(
    timing: &'a str,
    title: &'static str,
) -> Result<Option<Vec<&'a str>>, ReportError> {
    let is_title = |line: &str| line.starts_with("| ") && !line.starts_with("| -");
    let mut lines = timing.lines().skip_while(|line| line.trim_end() != format!("| {title}"));
    lines.next().ok_or(ReportError::NoClockFigure(title))?;
    let mut rows = lines.take_while(|line| !is_title(line)).map(|line| line.split_whitespace());
    Ok(rows.find(|row| row.clone().next() == Some("clk")).map(Vec::from_iter))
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
    fn versals_rows_are_read() {
        let versal =
            UTILIZATION.replace("CLB Registers", "Registers").replace("DSPs", "DSP Slices");
        assert_ne!(versal, UTILIZATION);
        assert_eq!(Report::from_texts(&versal, TIMING), Report::from_texts(UTILIZATION, TIMING));
    }

    #[test]
    fn a_design_without_timed_paths_has_resources_and_no_rate() {
        let met = TIMING.to_owned() + "All user specified timing constraints are met.\n";
        let row = TIMING.lines().find(|line| line.contains("-20.000")).unwrap();
        let without_clocks = met.replace("\nclk ", "\n");
        for timing in [met.replace(row, ""), met.replace(row, "clk 1.4 0 0 500"), without_clocks] {
            let figures = Figures::from_texts(UTILIZATION, &timing).unwrap();
            assert_eq!(
                (figures.luts, figures.fmax_mhz, figures.is_timing_met),
                (11111, None, false)
            );
        }
        let cut_short = &TIMING[..TIMING.find(SLACKS).unwrap()];
        assert!(Figures::from_texts(UTILIZATION, cut_short).is_err());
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
