use crate::designs::{self, Design};
use crate::plots::bars;
use crate::session::Session;
use crate::stopwatch::{Elapsed, timed};
use crate::{Figure, Finding, Reporter, Section, Status, Stop};
use kugel_reports::numbers::{percent, three_digits};
use kugel_reports::plot::Scale;
use kugel_rtlgen::{Target, Verilog};
use kugel_synthesis::{AsicFlow, AsicOptions};
use serde::{Deserialize, Serialize};

/// Seconds for the front end, RTL generation and synthesis.
const PAPER: [(Design, [u32; 3]); 3] = [
    (designs::NAT, [8, 35, seconds(0, 8, 50)]),
    (designs::FLEX_10_30, [8, seconds(0, 4, 50), seconds(3, 40, 8)]),
    (designs::FLEX_30_100, [10, seconds(0, 14, 12), seconds(136, 27, 2)]),
];

const fn seconds(hours: u32, minutes: u32, seconds: u32) -> u32 {
    (hours * 60 + minutes) * 60 + seconds
}

#[derive(Serialize, Deserialize)]
struct Times {
    front_end: Elapsed,
    rtl: Elapsed,
    synthesis: Elapsed,
    /// The front end and synthesis once more, with the cache.
    repeat: Elapsed,
    modules: usize,
    cores: usize,
}

impl Times {
    fn of(design: Design, progress: Reporter) -> Result<Self, Stop> {
        let (architecture, front_end) = timed(|| design.load())?;
        let (_, rtl) = timed(|| Ok::<_, Stop>(Verilog::generate(&architecture, Target::Asic)))?;
        let report = &designs::relay(progress);
        // Untimed, since it may have to download the library.
        let flow = AsicFlow::open(AsicOptions::default(), report)?;
        let (cost, synthesis) = timed(|| flow.cost_afresh(&architecture, report))?;
        let (_, repeat) = timed(|| designs::asic_cost(&design.load()?, None, progress))?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self { front_end, rtl, synthesis, repeat, modules: cost.distinct_modules, cores })
    }

    fn phases(&self) -> [f64; 3] {
        [self.front_end, self.rtl, self.synthesis].map(|it| it.cpu_s)
    }
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let mut all = Vec::new();
    for (design, _) in PAPER {
        let design = design.as_in(session, Figure::Generation);
        all.push(session.measure(Figure::Generation, &design.key(), |it| Times::of(design, it))?);
    }
    let mut section = Section::new(Figure::Generation, Status::Measured);
    section.method = vec![
        "The paper ran Design Compiler on a machine of 44 cores. Here each design starts from an \
         empty cache, and Yosys synthesizes each distinct module once: a different and much smaller \
         job. Our times are CPU seconds of all processes, unless they say wall. A repeat is the \
         whole of `kugel cost` again, with the cache."
            .to_owned(),
        designs::flex_method(session, Figure::Generation),
    ];
    section.set_table(
        "design | paper DSL s | DSL s | paper RTL s | RTL s | paper synthesis s | synthesis s \
         | synthesis wall s | repeat s | repeat wall s | modules | cores",
        PAPER.iter().zip(&all).map(|((design, paper), times)| {
            let mut row = vec![design.label.to_owned()];
            let phases = paper.iter().zip(times.phases());
            row.extend(phases.flat_map(|(paper, ours)| [paper.to_string(), three_digits(ours)]));
            row.extend(
                [times.synthesis.wall_s, times.repeat.cpu_s, times.repeat.wall_s].map(three_digits),
            );
            row.extend([times.modules, times.cores].map(|it| it.to_string()));
            row
        }),
    );
    let plots = [("Synthesis", 2, "minutes", 60.0), ("RTL generation", 1, "seconds", 1.0)];
    for (title, phase, unit, length) in plots {
        let series = [
            ("here, CPU time", all.iter().map(|it| Some(it.phases()[phase] / length)).collect()),
            ("paper", PAPER.map(|it| Some(f64::from(it.1[phase]) / length)).into()),
        ];
        let labels = PAPER.map(|it| it.0.label);
        section.plots.push(bars(title, (unit, Scale::Logarithmic), &labels, &series));
    }
    section.findings = findings(&all);
    Ok(section)
}

fn findings(all: &[Times]) -> Vec<Finding> {
    let share = |times: &Times| times.synthesis.cpu_s / times.phases().iter().sum::<f64>();
    let least_share = all.iter().map(share).fold(1.0, f64::min);
    let largest = all.last().expect("there are designs").synthesis.cpu_s;
    vec![
        Finding::new(
            "Synthesis dominates the time from a description to a cost.",
            "It takes over 90% of the CPU time for every design.",
            least_share > 0.9,
            format!("at least {}", percent(least_share)),
        ),
        Finding::new(
            "Synthesis is too slow for the inner loop of an exploration.",
            "Flex 30×100 takes over an hour of CPU time from an empty cache.",
            largest > 3600.0,
            format!("{} s", three_digits(largest)),
        ),
    ]
}
