//! The hardware that the paper evaluates, as Kugel names it.

use crate::{Progress, Reporter, Stop};
use kugel_compiler::{LoadError, load_architecture, load_program};
use kugel_ir::hardware::{Architecture, ElementKind};
use kugel_library::{ARCHITECTURES, PROGRAMS};
use kugel_synthesis::{AsicCost, AsicFlow, AsicOptions};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Design {
    pub label: &'static str,
    arch: &'static str,
    /// For `fixed`.
    program: Option<&'static str>,
}

pub const NAT: Design = Design::fixed("Fixed NAT", "nat");
pub const FIREWALL: Design = Design::fixed("Fixed Firewall", "firewall");
pub const FLEX_3_100: Design = Design::named("Flex 3×100", "flex:stages=3,alus=100");
pub const MULTIPLYING: Design = Design::named("3×100, mul", "flex:stages=3,alus=100,mul=true");
pub const PIPELINED: Design =
    Design::named("3×100, mul, 3 cycles", "flex:stages=3,alus=100,mul=true,latency=3");
pub const FLEX_10_30: Design = Design::named("Flex 10×30", "flex:stages=10,alus=30");
pub const FLEX_30_30: Design = Design::named("Flex 30×30", "flex:stages=30,alus=30");
pub const FLEX_30_100: Design = Design::named("Flex 30×100", "flex:stages=30,alus=100");
pub const MENSHEN: Design = Design::named("Menshen", "menshen");

impl Design {
    const fn named(label: &'static str, arch: &'static str) -> Self {
        Self { label, arch, program: None }
    }

    const fn fixed(label: &'static str, program: &'static str) -> Self {
        Self { label, arch: "fixed", program: Some(program) }
    }

    /// As the arguments of `kugel cost`.
    pub fn key(self) -> String {
        self.program.map_or(self.arch.to_owned(), |it| format!("{} --program {it}", self.arch))
    }

    pub fn load(self) -> Result<Architecture, LoadError> {
        let program = self.program.map(|name| load_program(name, Path::new(""))).transpose()?;
        load_architecture(self.arch, Path::new(""), program.as_ref())
    }

    /// Of its own source file, without blank lines and comments.
    pub fn source_lines(self) -> usize {
        let source = match self.program {
            Some(program) => PROGRAMS.get(program),
            None => self.arch.split(':').next().and_then(|name| ARCHITECTURES.get(name)),
        };
        let lines = source.expect("it is bundled").lines().map(str::trim);
        lines.filter(|line| !line.is_empty() && !line.starts_with("//")).count()
    }
}

pub fn alus(architecture: &Architecture) -> usize {
    architecture.all_elements().filter(|(_, it)| matches!(it.kind, ElementKind::Alu { .. })).count()
}

pub fn asic_cost(
    architecture: &Architecture,
    clock_mhz: Option<f64>,
    progress: Reporter,
) -> Result<AsicCost, Stop> {
    let (options, report) = (AsicOptions { clock_mhz, ..AsicOptions::default() }, &relay(progress));
    Ok(AsicFlow::open(options, report)?.cost(architecture, report)?)
}

pub fn relay(progress: Reporter) -> impl Fn(kugel_synthesis::Progress) + Sync {
    use kugel_synthesis::Progress::{Note, Synthesizing, Timing};
    move |event| match event {
        Note(note) => progress(Progress::Note(note)),
        Synthesizing { done, total } => {
            progress(Progress::Detail(&format!("synthesized {done} of {total} modules")));
        }
        Timing => progress(Progress::Detail("timing")),
    }
}

/// How areas and clocks come about, here and in the paper.
pub fn asic_method(cost: &AsicCost) -> String {
    format!(
        "The paper used Design Compiler on FreePDK45. Here Yosys, ABC and OpenSTA synthesize each \
         distinct module once on {}, before placement. SRAM is a model: {}. CAMs are flip-flops.",
        cost.library, cost.sram.source
    )
}
