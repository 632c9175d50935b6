use crate::designs::{self, Design};
use crate::plots::bars;
use crate::session::Session;
use crate::{Figure, Finding, Section, Status, Stop};
use kugel_reports::numbers::three_digits;
use kugel_reports::plot::Scale;
use kugel_synthesis::{AsicCost, Kind};

const TARGET_MHZ: f64 = 1000.0;
/// mm², and the clock that was met. For the first, the paper names only the target.
const PAPER: [(Design, f64, f64); 3] = [
    (designs::FLEX_3_100, 3.79, TARGET_MHZ),
    (designs::MULTIPLYING, 5.34, 300.0),
    (designs::PIPELINED, 8.41, TARGET_MHZ),
];

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let mut measure = |clock_mhz: Option<f64>| {
        let flag = clock_mhz.map(|it| format!(" --clock {it}")).unwrap_or_default();
        let [a, b, c] = PAPER.map(|(design, ..)| design.as_in(session, Figure::Multiplier));
        let mut cost = |design: Design| {
            session.measure(Figure::Multiplier, &(design.key() + &flag), |progress| {
                designs::asic_cost(&design.load()?, clock_mhz, progress)
            })
        };
        Ok::<_, Stop>([cost(a)?, cost(b)?, cost(c)?])
    };
    let (small, aimed) = (measure(None)?, measure(Some(TARGET_MHZ))?);

    let mut section = Section::new(Figure::Multiplier, Status::Measured);
    section.method = vec![
        designs::asic_method(&small[0]),
        designs::flex_method(session, Figure::Multiplier),
        "Each design is mapped for area, and again with the paper's target of 1 GHz, for which the \
         modules on the worst path are mapped for delay. The paper's clocks are the targets that it \
         names; ours are the highest that the netlist allows."
            .to_owned(),
    ];
    section.set_table(
        "design | paper mm² | paper MHz | mm² | ALUs mm² | MHz | aiming at 1 GHz, mm² \
         | aiming at 1 GHz, MHz | the worst path ends in",
        PAPER.iter().zip(small.iter().zip(&aimed)).map(
            |((design, area, clock), (small, aimed))| {
                let mut row = vec![design.label.to_owned(), area.to_string(), clock.to_string()];
                let alus = small.area_by_kind_mm2.get(&Kind::Alus).copied().unwrap_or_default();
                let figures =
                    [small.area_mm2, alus, small.fmax_mhz, aimed.area_mm2, aimed.fmax_mhz];
                row.extend(figures.map(three_digits));
                row.push(
                    small.critical_path.last().map(|it| it.element.clone()).unwrap_or_default(),
                );
                row
            },
        ),
    );
    let plot = |title, unit, of: fn(&AsicCost) -> f64, paper: [f64; 3]| {
        let ours = |costs: &[AsicCost]| costs.iter().map(|it| Some(of(it))).collect();
        let series = [
            ("here", ours(&small)),
            ("paper", paper.map(Some).into()),
            ("here, aiming at 1 GHz", ours(&aimed)),
        ];
        bars(title, (unit, Scale::Linear), &PAPER.map(|it| it.0.label), &series)
    };
    section.plots = vec![
        plot("Area", "mm²", |it| it.area_mm2, PAPER.map(|it| it.1)),
        plot("Clock", "MHz", |it| it.fmax_mhz, PAPER.map(|it| it.2)),
    ];
    section.findings = findings(&small, &aimed[2]);
    Ok(section)
}

fn findings([plain, multiplying, pipelined]: &[AsicCost; 3], aimed: &AsicCost) -> Vec<Finding> {
    let change = |from: &AsicCost, to: &AsicCost| {
        let [a, b, c, d] =
            [from.area_mm2, to.area_mm2, from.fmax_mhz, to.fmax_mhz].map(three_digits);
        format!("{a} to {b} mm², and {c} to {d} MHz")
    };
    vec![
        Finding::new(
            "Multiplication adds area and lowers the clock.",
            "Both change by more than 5%, mapped for area.",
            multiplying.area_mm2 > 1.05 * plain.area_mm2
                && multiplying.fmax_mhz < 0.95 * plain.fmax_mhz,
            change(plain, multiplying),
        ),
        Finding::new(
            "A latency of 3 cycles wins the clock back, for more area.",
            "The clock is at least 95% of that without multipliers, and the area grows.",
            pipelined.fmax_mhz >= 0.95 * plain.fmax_mhz
                && pipelined.area_mm2 > multiplying.area_mm2,
            change(multiplying, pipelined),
        ),
        Finding::new(
            "The pipelined design meets 1 GHz.",
            "As stated, when aiming at it.",
            aimed.fmax_mhz >= TARGET_MHZ,
            format!("{} MHz", three_digits(aimed.fmax_mhz)),
        ),
    ]
}
