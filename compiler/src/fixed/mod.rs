//! `fixed`: the architecture that has exactly one program's operations, and nothing to configure.

mod emit;
mod names;
mod schedule;

use crate::LoadError;
use crate::dataflow::Dataflow;
use crate::legalize::{Updates, hardwired_program};
use kugel_diagnostics::suggest;
use kugel_ir::hardware::{Architecture, Cycles, MAX_CYCLES};
use kugel_ir::program::Program;
use schedule::Schedule;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FixedOptions {
    /// The most logic between two registers, in estimated gate levels. An operation that is
    /// deeper than this has a cycle to itself.
    pub depth: u32,
    /// The width of the packet streams, in bits.
    pub bus: u32,
    /// The fewest cycles between two packets. By default, the fewest that keeps state atomic.
    pub interval: Option<Cycles>,
}

impl Default for FixedOptions {
    fn default() -> Self {
        Self { depth: 32, bus: 512, interval: None }
    }
}

impl FixedOptions {
    pub(crate) fn parse(parameters: &[(String, String)]) -> Result<Self, LoadError> {
        let mut options = Self::default();
        for (name, value) in parameters {
            let target = match name.as_str() {
                "depth" => &mut options.depth,
                "bus" => &mut options.bus,
                "interval" => options.interval.insert(0),
                _ => {
                    let hint = suggest(name, "parameters", &["depth", "bus", "interval"]);
                    return Err(LoadError::Spec(format!(
                        "`fixed` has no parameter `{name}`; {hint}"
                    )));
                }
            };
            *target = value.parse().ok().filter(|&number| number > 0).ok_or_else(|| {
                LoadError::Spec(format!(
                    "`fixed` needs a positive whole number for `{name}`, not `{value}`"
                ))
            })?;
        }
        Ok(options)
    }
}

pub fn fixed_architecture(
    program: &Program,
    options: FixedOptions,
) -> Result<Architecture, LoadError> {
    let least = options.interval.unwrap_or(1);
    let design = |updates| {
        let program = hardwired_program(program, updates);
        let schedule = Schedule::fastest(&Dataflow::of(&program), options.depth, updates, least)?;
        Some((program, updates, schedule))
    };
    let written = design(Updates::AsWritten).ok_or_else(|| {
        LoadError::Spec(format!(
            "`fixed`: a pipeline can be at most {MAX_CYCLES} cycles deep; \
             shorten the program's longest chain, or raise `depth`"
        ))
    })?;
    // Where the program as written is fast enough, it keeps its hardware and so its hash.
    let shortened = (written.2.interval > least).then(|| design(Updates::Shortened)).flatten();
    let (program, updates, mut schedule) =
        shortened.filter(|it| it.2.interval < written.2.interval).unwrap_or(written);
    let dataflow = Dataflow::of(&program);
    // Too short an interval still gives hardware; the mapper then says which state it breaks.
    if let Some(interval) = options.interval.filter(|&it| it < schedule.interval) {
        schedule =
            Schedule::nearest(&dataflow, options.depth, updates, interval).unwrap_or(schedule);
    }
    let bus_bytes = if options.bus.is_multiple_of(8) { options.bus / 8 } else { 0 };
    let interval = options.interval.unwrap_or(schedule.interval);
    emit::design(&dataflow, &schedule)
        .and_then(|builder| builder.finish("fixed".to_owned(), bus_bytes, interval))
        .map_err(|invalid| LoadError::Spec(format!("`fixed`: {invalid}")))
}
