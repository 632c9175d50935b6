//! The hardware that the paper evaluates, as Kugel names it.

use crate::session::Session;
use crate::{Figure, Progress, Reporter, Stop};
use kugel_compiler::{LoadError, load_architecture, load_program};
use kugel_ir::hardware::{Architecture, ElementKind};
use kugel_library::{ARCHITECTURES, PROGRAMS};
use kugel_synthesis::{AsicCost, AsicFlow, AsicOptions};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Design {
    pub label: &'static str,
    architecture: &'static str,
    parameters: &'static str,
    /// For `fixed`.
    program: Option<&'static str>,
}

/// The architecture that stands for the paper's Flex.
const FLEX: &str = "flex_line";
/// The one that did in earlier releases, whose folders are still shown.
const EARLIER_FLEX: &str = "flex";

pub const NAT: Design = Design::fixed("Fixed NAT", "nat");
pub const FIREWALL: Design = Design::fixed("Fixed Firewall", "firewall");
pub const FLEX_3_100: Design = Design::flex("Flex 3×100", "stages=3,alus=100");
pub const MULTIPLYING: Design = Design::flex("3×100, mul", "stages=3,alus=100,mul=true");
pub const PIPELINED: Design =
    Design::flex("3×100, mul, 3 cycles", "stages=3,alus=100,mul=true,latency=3");
pub const FLEX_10_30: Design = Design::flex("Flex 10×30", "stages=10,alus=30");
pub const FLEX_30_30: Design = Design::flex("Flex 30×30", "stages=30,alus=30");
pub const FLEX_30_100: Design = Design::flex("Flex 30×100", "stages=30,alus=100");
pub const MENSHEN: Design = Design::named("Menshen", "menshen");

impl Design {
    const fn named(label: &'static str, architecture: &'static str) -> Self {
        Self { label, architecture, parameters: "", program: None }
    }

    const fn flex(label: &'static str, parameters: &'static str) -> Self {
        Self { parameters, ..Self::named(label, FLEX) }
    }

    const fn fixed(label: &'static str, program: &'static str) -> Self {
        Self { program: Some(program), ..Self::named(label, "fixed") }
    }

    /// With the Flex that the figure's measurements are of.
    pub fn as_in(self, session: &Session, figure: Figure) -> Self {
        match self.architecture {
            FLEX => Self { architecture: flex_of(session, figure), ..self },
            _ => self,
        }
    }

    fn spec(self) -> String {
        let separator = if self.parameters.is_empty() { "" } else { ":" };
        format!("{}{separator}{}", self.architecture, self.parameters)
    }

    /// As the arguments of `kugel cost`.
    pub fn key(self) -> String {
        self.program.map_or(self.spec(), |it| format!("{} --program {it}", self.spec()))
    }

    pub fn load(self) -> Result<Architecture, LoadError> {
        let program = self.program.map(|name| load_program(name, Path::new(""))).transpose()?;
        load_architecture(&self.spec(), Path::new(""), program.as_ref())
    }

    /// Of its own source file, without blank lines and comments.
    pub fn source_lines(self) -> usize {
        let source = match self.program {
            Some(program) => PROGRAMS.get(program),
            None => ARCHITECTURES.get(self.architecture),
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

/// The Flex that the figure's measurements are of.
fn flex_of(session: &Session, figure: Figure) -> &'static str {
    if session.has_word_starting(figure, &format!("{EARLIER_FLEX}:")) { EARLIER_FLEX } else { FLEX }
}

/// That Flex with so many stages of so many ALUs. The updates of `memcached` are too long for an atom.
pub fn square_flex(session: &Session, figure: Figure, program: &str, size: u32) -> String {
    let flex = flex_of(session, figure);
    let update = if (flex, program) == (FLEX, "memcached") { ",update=2" } else { "" };
    format!("{flex}:stages={size},alus={size}{update}")
}

pub fn flex_method(session: &Session, figure: Figure) -> String {
    format!("Flex is Kugel's `{}`.", flex_of(session, figure))
}

/// How areas and clocks come about, here and in the paper.
pub fn asic_method(cost: &AsicCost) -> String {
    format!(
        "The paper used Design Compiler on FreePDK45. Here Yosys, ABC and OpenSTA synthesize each \
         distinct module once on {}, before placement. SRAM is a model: {}. CAMs are flip-flops.",
        cost.library, cost.sram.source
    )
}
