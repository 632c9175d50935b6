use crate::designs::{self, Design};
use crate::plots::bars;
use crate::session::Session;
use crate::{Figure, Finding, Section, Status, Stop};
use kugel_reports::numbers::{percent, three_digits};
use kugel_reports::plot::Scale;
use kugel_synthesis::{AsicCost, Kind};
use serde::{Deserialize, Serialize};

/// ALUs, mm² and lines of code.
const PAPER: [(Design, u32, f64, u32); 7] = [
    (designs::NAT, 5, 2.64, 56),
    (designs::FIREWALL, 15, 2.55, 111),
    (designs::FLEX_3_100, 304, 3.79, 85),
    (designs::PIPELINED, 304, 8.41, 85),
    (designs::FLEX_10_30, 641, 8.46, 85),
    (designs::FLEX_30_30, 1921, 15.12, 85),
    (designs::FLEX_30_100, 3031, 51.33, 85),
];
/// By rising area in the paper.
const PLAIN_FLEX: [Design; 4] =
    [designs::FLEX_3_100, designs::FLEX_10_30, designs::FLEX_30_30, designs::FLEX_30_100];
const PARTS: [(&str, &[Kind]); 4] = [
    ("ALUs", &[Kind::Alus]),
    ("interconnect", &[Kind::Interconnect]),
    ("RAM and CAM", &[Kind::Ram, Kind::Cam]),
    ("the rest", &[Kind::Registers, Kind::Configuration, Kind::PacketIo]),
];

#[derive(Serialize, Deserialize)]
struct Point {
    alus: usize,
    lines: usize,
    cost: AsicCost,
}

impl Point {
    fn area(&self, kinds: &[Kind]) -> f64 {
        kinds.iter().filter_map(|kind| self.cost.area_by_kind_mm2.get(kind)).sum()
    }
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let mut points = Vec::new();
    for (design, ..) in PAPER {
        let design = design.as_in(session, Figure::DesignPoints);
        points.push(session.measure(Figure::DesignPoints, &design.key(), |progress| {
            let architecture = design.load()?;
            let cost = designs::asic_cost(&architecture, None, progress)?;
            Ok(Point { alus: designs::alus(&architecture), lines: design.source_lines(), cost })
        })?);
    }
    let mut section = Section::new(Figure::DesignPoints, Status::Measured);
    section.method = vec![
        designs::asic_method(&points[0].cost),
        designs::flex_method(session, Figure::DesignPoints),
        "The designs share the paper's names, not its hardware: it gives neither their memories' \
         sizes nor their wiring. A fixed pipeline's ALUs are its operators, of any width. Lines are \
         those of the architecture or, for a fixed pipeline, of its program, without imports. The \
         paper's table calls the multiplier of 3 cycles \"+mul\"."
            .to_owned(),
    ];
    section.set_table(
        "design | paper ALUs | ALUs | paper lines | lines | paper mm² | mm² | MHz | ALUs mm² \
         | interconnect mm² | RAM and CAM mm² | the rest mm²",
        PAPER.iter().zip(&points).map(|((design, alus, area, lines), point)| {
            let mut row = vec![design.label.to_owned(), alus.to_string(), point.alus.to_string()];
            row.extend([lines.to_string(), point.lines.to_string(), area.to_string()]);
            row.extend([point.cost.area_mm2, point.cost.fmax_mhz].map(three_digits));
            row.extend(PARTS.map(|(_, kinds)| three_digits(point.area(kinds))));
            row
        }),
    );
    let labels = PAPER.map(|(design, ..)| design.label);
    let each = |of: &dyn Fn(&Point) -> f64| points.iter().map(|it| Some(of(it))).collect();
    let areas =
        [("here", each(&|it| it.cost.area_mm2)), ("paper", PAPER.map(|it| Some(it.2)).into())];
    let share = |kinds| each(&|it| 100.0 * it.area(kinds) / it.cost.area_mm2);
    let shares = PARTS[..3].iter().map(|&(name, kinds)| (name, share(kinds)));
    section.plots = vec![
        bars("Area", ("mm²", Scale::Linear), &labels, &areas),
        bars(
            "Shares of the area, here",
            ("%", Scale::Linear),
            &labels,
            &shares.collect::<Vec<_>>(),
        ),
    ];
    section.findings = findings(|design| {
        &points[PAPER.iter().position(|row| row.0 == design).expect("it is in the table")]
    });
    Ok(section)
}

fn findings<'a>(point: impl Fn(Design) -> &'a Point) -> Vec<Finding> {
    let mut fixed = [designs::NAT, designs::FIREWALL].map(|design| (design.label, point(design)));
    fixed.sort_by_key(|(_, point)| point.alus);
    let [(_, fewer), (_, more)] = fixed;
    let alu_share = |point: &Point| point.area(&[Kind::Alus]) / point.cost.area_mm2;
    let describe = |of: &dyn Fn(&Point) -> String| {
        fixed.map(|(label, point)| format!("{label}: {}", of(point))).join("; ")
    };
    let flex = PLAIN_FLEX.map(|design| point(design).cost.area_mm2);
    let mut per_alu = PLAIN_FLEX.map(|it| 1e3 * point(it).cost.area_mm2 / point(it).alus as f64);
    per_alu.sort_by(f64::total_cmp);
    let [least, .., most] = per_alu;
    vec![
        Finding::new(
            "Structure other than ALUs can dominate cost.",
            "ALUs are under half of both fixed pipelines' area.",
            alu_share(fewer).max(alu_share(more)) < 0.5,
            describe(&|it| percent(alu_share(it))),
        ),
        Finding::new(
            "Of the two fixed pipelines, the one with more ALUs is the smaller.",
            "As stated.",
            more.alus > fewer.alus && more.cost.area_mm2 < fewer.cost.area_mm2,
            describe(&|it| format!("{} ALUs, {} mm²", it.alus, three_digits(it.cost.area_mm2))),
        ),
        Finding::new(
            "Flex grows in the order 3×100, 10×30, 30×30, 30×100.",
            "As stated, by area.",
            flex.is_sorted(),
            format!("{} mm²", flex.map(three_digits).join(", ")),
        ),
        Finding::new(
            "Flex's cost is not linear in its ALUs.",
            "Among those four, the area for each ALU varies by more than a quarter.",
            most > 1.25 * least,
            format!("{} to {} mm² for 1,000 ALUs", three_digits(least), three_digits(most)),
        ),
    ]
}
