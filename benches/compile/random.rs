//! Random programs on the Flex sizes round their smallest fit, where verdicts are hardest.

use crate::common::head;
use crate::process::timed;
use kugel_compiler::{CompileOptions, Strategy, load_architecture, map};
use kugel_ir::program::Program;
use kugel_ir::random;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

const PROGRAMS: u64 = 200;
const MIXED_PROGRAMS: u64 = 20;
const MOST_STAGES: u64 = 120;
const LIMIT: Duration = Duration::from_secs(10);
/// Room for the state, the prefixes and the products of the mixed programs.
const ROOMY: &str = ",mul=true,prefix=150,cam_width=130,cam_every=1,update=120";

#[derive(Default)]
struct Tally {
    definite: u64,
    methods: BTreeMap<&'static str, u32>,
    seconds: f64,
    longest: f64,
}

pub fn table() {
    head("programs | all verdicts definite | verdicts by method | seconds | longest, s");
    let size = |seed| 10 + seed as usize * 8 % 21;
    let mut tally = Tally::default();
    (0..PROGRAMS)
        .for_each(|seed| tally.add(&random::word_program(seed, size(seed)), 2 + seed % 3, ""));
    tally.print("32-bit words", PROGRAMS);
    let mut tally = Tally::default();
    (0..MIXED_PROGRAMS).for_each(|seed| tally.add(&random::program(seed, size(seed)), 48, ROOMY));
    tally.print("1 to 130 bits", MIXED_PROGRAMS);
}

impl Tally {
    /// Adds stages until the program fits, and then takes an ALU from each.
    fn add(&mut self, program: &Program, alus: u64, parameters: &str) {
        let mut is_definite = true;
        // Gives the stages to try next, unless that is over.
        let mut evaluate = |stages: u64, alus: u64| {
            let flex = load_architecture(
                &format!("flex:stages={stages},alus={alus}{parameters}"),
                Path::new(""),
                None,
            )
            .unwrap();
            let (report, seconds) = timed(|| {
                map(
                    program,
                    &flex,
                    &CompileOptions { timeout: LIMIT, ..Default::default() },
                    Strategy::default(),
                )
                .unwrap()
            });
            *self
                .methods
                .entry(report.method.map_or("unknown", |method| method.name()))
                .or_default() += 1;
            (self.seconds, self.longest) = (self.seconds + seconds, self.longest.max(seconds));
            is_definite &= report.method.is_some();
            let cause = report.cause.filter(|_| stages < MOST_STAGES)?;
            let needed = cause
                .shortage
                .filter(|_| cause.kind.name() == "depth")
                .map_or(0, |it| u64::from(it.need));
            Some(needed.saturating_sub(1).clamp(stages + 1, MOST_STAGES))
        };
        let last = std::iter::successors(Some(1), |&stages| evaluate(stages, alus)).last().unwrap();
        evaluate(last, alus - 1);
        self.definite += u64::from(is_definite);
    }

    fn print(&self, programs: &str, count: u64) {
        let methods: Vec<String> =
            self.methods.iter().map(|(method, count)| format!("{method} {count}")).collect();
        let Self { definite, seconds, longest, .. } = self;
        println!(
            "| {programs} | {definite} of {count} | {} | {seconds:.1} | {longest:.2} |",
            methods.join(", ")
        );
    }
}
