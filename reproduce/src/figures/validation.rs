use super::skew;
use crate::plots::bars;
use crate::session::Session;
use crate::{Figure, Finding, Section, Status, Stop, supplied};
use kugel_experiments::Comparison;
use kugel_reports::numbers::{percent, three_digits};
use kugel_reports::plot::Scale;
use serde::Deserialize;
use std::collections::BTreeSet;

const PAPER_ERROR: f64 = 0.1;

/// The parts of `comparison.json` that matter here. Its `a` is the simulation.
#[derive(Deserialize)]
struct Compared {
    points: Vec<Pair>,
}

#[derive(Deserialize)]
struct Pair {
    label: String,
    variant: String,
    throughput_ops: Throughput,
    is_client_limited: bool,
    left_out: Option<String>,
}

#[derive(Deserialize)]
struct Throughput {
    a: Option<f64>,
    b: Option<f64>,
    relative_error: Option<f64>,
}

impl Pair {
    fn why_left_out(&self) -> Option<&str> {
        self.left_out
            .as_deref()
            .or(self.is_client_limited.then_some("the client was the bottleneck"))
    }
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let testbeds = supplied::testbeds(&session.options.out);
    let mut section = Section::new(Figure::Validation, Status::Missing);
    section.method = vec![
        "The paper sets its simulation beside an FPGA testbed, and finds a mean relative error in \
         throughput of under 10%."
            .to_owned(),
    ];
    if testbeds.is_empty() {
        section.warnings.push(
            "This figure is missing: it needs a board. Run `kugel experiment memcached-skew.toml \
             --variant cache --testbed HOST:PORT`, and name its results with --testbed."
                .to_owned(),
        );
        section.findings = vec![finding(&[])];
        return Ok(section);
    }
    skew::measure(session)?;
    let mut pairs = Vec::new();
    for testbed in testbeds {
        let comparison = Comparison::of(&skew::folder(session), &testbed)?;
        pairs.extend(serde_json::from_str::<Compared>(&comparison.to_json())?.points);
    }
    section.status = Status::Measured;
    section
        .method
        .push("The testbed's results are yours. Kugel cannot see what its NIC ran.".into());
    let thousands = |ops: Option<f64>| ops.map(|it| it / 1e3);
    section.set_table(
        "point | simulated kOp/s | testbed kOp/s | error % | counted",
        pairs.iter().map(|pair| {
            let Throughput { a, b, relative_error } = pair.throughput_ops;
            let mut row = vec![pair.label.clone()];
            row.extend(
                [thousands(a), thousands(b), relative_error.map(|it| 100.0 * it)].map(three_digits),
            );
            row.push(pair.why_left_out().map_or("yes".to_owned(), |why| format!("no: {why}")));
            row
        }),
    );
    let labels: Vec<_> = pairs.iter().map(|it| it.label.replace("load.skew = ", "skew ")).collect();
    let series = [
        ("simulated", pairs.iter().map(|it| thousands(it.throughput_ops.a)).collect()),
        ("your testbed", pairs.iter().map(|it| thousands(it.throughput_ops.b)).collect()),
    ];
    section.plots = vec![bars("Throughput", ("kOp/s", Scale::Linear), &labels, &series)];
    section.findings = vec![finding(&pairs)];
    Ok(section)
}

fn finding(pairs: &[Pair]) -> Finding {
    let counted = || pairs.iter().filter(|pair| pair.why_left_out().is_none());
    let errors: Vec<_> = counted().filter_map(|it| it.throughput_ops.relative_error).collect();
    let mean = errors.iter().map(|it| it.abs()).sum::<f64>() / errors.len() as f64;
    // Several testbeds may have run the same point.
    let cached = counted().filter(|pair| pair.variant == skew::CACHE).map(|pair| &pair.label);
    let skews = cached.collect::<BTreeSet<_>>().len();
    Finding::new(
        "Simulation matches an FPGA testbed.",
        "The mean relative error in throughput is under 10%, with the cache at two skews or more.",
        (skews >= 2).then_some(mean < PAPER_ERROR),
        match (pairs.len(), errors.len()) {
            (0, _) => "missing".to_owned(),
            (_, 0) => "no point counts".to_owned(),
            (_, count) => {
                format!("{} over {count} points; skews with the cache: {skews}", percent(mean))
            }
        },
    )
}
