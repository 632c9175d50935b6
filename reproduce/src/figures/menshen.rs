use crate::designs::{self, MENSHEN};
use crate::plots::bars;
use crate::session::Session;
use crate::supplied::{self, Routed};
use crate::{Figure, Finding, Section, Status, Stop};
use kugel_reports::numbers::{ABSENT, three_digits};
use kugel_reports::plot::Scale;
use kugel_synthesis::{DEFAULT_TIME_LIMIT, FpgaCost, FpgaFlow, Kind};
use serde::{Deserialize, Serialize};

/// Of the processing stages, as the paper quotes them, and of the whole code base.
const ORIGINAL_LUTS: u32 = 15_948;
const ORIGINAL_LINES: u32 = 9_975;
/// Of the paper's replica: the LUTs are the sum over its ALUs.
const PAPER_LUTS: u32 = 15_327;
const PAPER_LINES: u32 = 160;
const TARGET_MHZ: f64 = 250.0;

#[derive(Serialize, Deserialize)]
struct Replica {
    lines: usize,
    cost: FpgaCost,
}

impl Replica {
    fn luts(&self, kind: Kind) -> u64 {
        self.cost.by_kind.get(&kind).map_or(0, |it| it.luts)
    }
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let replica = session.measure(Figure::Menshen, &MENSHEN.key(), |progress| {
        let flow = FpgaFlow::open(false, DEFAULT_TIME_LIMIT)?;
        let cost = flow.cost(&MENSHEN.load()?, &designs::relay(progress))?;
        Ok(Replica { lines: MENSHEN.source_lines(), cost })
    })?;
    let routed = supplied::vivado(&session.options.out)?;

    let mut section = Section::new(Figure::Menshen, Status::Measured);
    section.method = vec![
        "The paper placed and routed its replica, and summed the LUTs of its ALUs. Ours are Yosys's \
         for UltraScale+, module by module and before placement. The multiplexers that choose an \
         ALU's operands count as interconnect here, with those of the parser and the deparser."
            .to_owned(),
    ];
    section.warnings.extend(routed.is_none().then(|| {
        "The routed clock is missing: it needs Vivado. Save the output of `kugel cost menshen \
         --target fpga --vivado --json`, and name that file with --vivado."
            .to_owned()
    }));
    let row = |cells: [&dyn ToString; 5]| cells.map(|it| it.to_string()).to_vec();
    let (alus, total) = (replica.luts(Kind::Alus), replica.cost.total.luts);
    let mut rows = vec![
        row([&"paper: Menshen itself", &ORIGINAL_LINES, &ORIGINAL_LUTS, &ABSENT, &TARGET_MHZ]),
        row([&"paper: its replica", &PAPER_LINES, &PAPER_LUTS, &ABSENT, &TARGET_MHZ]),
        row([&"here, by Yosys", &replica.lines, &alus, &total, &ABSENT]),
    ];
    rows.extend(routed.iter().map(|Routed { part, luts, fmax_mhz, .. }| {
        row([
            &format!("yours, by Vivado on {part}"),
            &replica.lines,
            &ABSENT,
            luts,
            &three_digits(*fmax_mhz),
        ])
    }));
    section.set_table("design | lines | LUTs that process | all LUTs | MHz", rows.into_iter());

    let thousands = |luts: u64| Some(luts as f64 / 1e3);
    let series = [
        ("here", vec![None, thousands(alus)]),
        ("paper", [ORIGINAL_LUTS, PAPER_LUTS].map(|it| thousands(it.into())).into()),
    ];
    let unit = ("thousand LUTs", Scale::Linear);
    let kinds: Vec<_> = replica.cost.by_kind.keys().map(Kind::to_string).collect();
    let by_kind = replica.cost.by_kind.values().map(|it| thousands(it.luts)).collect();
    section.plots = vec![
        bars("Processing logic", unit, &["Menshen's stages", "the replica's ALUs"], &series),
        bars("The whole replica", unit, &kinds, &[("here", by_kind)]),
    ];
    section.findings = findings(&replica, routed.as_ref());
    Ok(section)
}

fn findings(replica: &Replica, routed: Option<&Routed>) -> Vec<Finding> {
    let luts = replica.luts(Kind::Alus);
    // Vivado stops trying once its target is met, so a lower target can prove nothing slow.
    let is_fast = routed.and_then(|Routed { fmax_mhz, clock, .. }| match clock.met {
        true if *fmax_mhz >= TARGET_MHZ => Some(true),
        _ => (clock.target_mhz == TARGET_MHZ).then_some(false),
    });
    vec![
        Finding::new(
            "The replica's ALUs are comparable to Menshen's stages.",
            "Their LUTs are within 25% of the 15,948 that the paper quotes.",
            (luts as f64 / f64::from(ORIGINAL_LUTS) - 1.0).abs() <= 0.25,
            format!("{luts} LUTs"),
        ),
        Finding::new(
            "The replica meets Menshen's 250 MHz.",
            "Vivado meets that target, or a higher one.",
            is_fast,
            routed.map_or("missing".to_owned(), |Routed { fmax_mhz, clock, part, .. }| {
                format!("{} MHz on {part}, aiming at {}", three_digits(*fmax_mhz), clock.target_mhz)
            }),
        ),
        Finding::new(
            "The replica's description is far shorter than Menshen's Verilog.",
            "It has under a tenth of the 9,975 lines that the paper quotes.",
            10 * replica.lines < ORIGINAL_LINES as usize,
            format!("{} lines", replica.lines),
        ),
    ]
}
