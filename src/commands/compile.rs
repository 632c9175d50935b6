mod answer;
mod time_limit;
mod usage;

use super::working_folder;
use crate::failure::{Failure, Outcome, Status};
use crate::terminal::Terminal;
use answer::Answer;
use kugel_compiler::{
    ADVICE_TIME, Advice, CompileOptions, EncodingKind, Limiter, LoadError, Obstacle, Report,
    SolverKind, Strategy, Verdict, advise, compile_with_advice, load_architecture,
    load_program_with_warnings, map, spec_for_interval,
};
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use kugel_toolchain::{progress, write_atomically};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;
use time_limit::TimeLimit;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters: nat, memcached:entries=4096, my.kprog.
    program: String,
    /// A path or a bundled name, with optional parameters: fixed, menshen, flex:stages=20,alus=8, my.karch.
    #[arg(long)]
    arch: String,
    /// Accept only a pipeline that takes a packet every N cycles, or more often.
    #[arg(long, value_name = "N", value_parser = crate::flags::count::<NonZeroU32>)]
    interval: Option<NonZeroU32>,
    /// Where to write the machine code.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Give up with `unknown` after this long, whatever is being done.
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = crate::flags::seconds)]
    timeout: Duration,
    /// List what each stage has in use.
    #[arg(long)]
    usage: bool,
    /// Where to draw the mapping.
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Where to write a formula that is satisfiable exactly if the program fits.
    #[arg(long, value_name = "FILE")]
    dimacs: Option<PathBuf>,
    /// Have `infeasible` proved again by a SAT solver, and the proof checked.
    #[arg(long)]
    certify: bool,
    /// Do not try other values of the architecture's parameters after `infeasible`.
    #[arg(long)]
    no_advice: bool,
    #[arg(long, value_enum, default_value = "fast")]
    encoding: Encoding,
    #[arg(long, value_enum, default_value = "cadical")]
    solver: Solver,
    /// Let the SAT search start with N evenly spaced inputs of each router.
    #[arg(long, value_name = "N", group = "limit", value_parser = crate::flags::count::<NonZeroUsize>)]
    limiter: Option<NonZeroUsize>,
    /// Let the SAT search start with about N inputs of each router, drawn at random.
    #[arg(long, value_name = "N", group = "limit", value_parser = crate::flags::count::<NonZeroUsize>)]
    subsample: Option<NonZeroUsize>,
    /// The seed for --subsample.
    #[arg(long, default_value = "0", requires = "subsample")]
    seed: u64,
    /// Answer `unknown` if the limited search finds nothing, instead of widening it.
    #[arg(long, requires = "limit")]
    no_escalation: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Encoding {
    /// Bounds, then a scheduler and a router, then SAT.
    Fast,
    /// The paper's encoding alone, made sound.
    Reference,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Solver {
    Cadical,
    Varisat,
}

impl Arguments {
    fn options(&self, timeout: Duration) -> CompileOptions {
        let solver = match self.solver {
            Solver::Cadical => SolverKind::Cadical,
            Solver::Varisat => SolverKind::Varisat,
        };
        CompileOptions { timeout, solver }
    }

    fn strategy(&self) -> Strategy {
        let mut strategy = Strategy::default();
        strategy.encoding = match self.encoding {
            Encoding::Fast => EncodingKind::Fast,
            Encoding::Reference => EncodingKind::Reference,
        };
        let seed = self.subsample.map(|_| self.seed);
        strategy.limiter =
            self.limiter.or(self.subsample).map(|degree| Limiter { degree: degree.get(), seed });
        (strategy.keeps_limiter, strategy.certifies) = (self.no_escalation, self.certify);
        strategy.interval = self.interval.map(NonZeroU32::get);
        strategy
    }
}

impl super::NamesProgram for Arguments {
    fn program(&mut self) -> Option<&mut String> {
        Some(&mut self.program)
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let limit = TimeLimit::after(arguments.timeout);
    let phase = progress::phase("reading the program and the architecture");
    let out_of_time = |doing: &str| {
        let answer = Answer::out_of_time(doing);
        terminal.result(answer.text, &answer.json).and(Err(Failure::reported(Status::Unknown)))
    };
    let Some((program, architecture, arch)) = load(arguments, limit, terminal)? else {
        return out_of_time(" while the program and the architecture were being built");
    };
    let outputs = [&arguments.output, &arguments.svg, &arguments.dimacs];
    terminal.reserve_outputs(&Vec::from_iter(outputs.into_iter().filter_map(Option::as_deref)))?;

    phase.rename(format!("mapping `{}`", program.name()));
    // The formula is of the form that the search ends with, and needs time of its own.
    let parts = if arguments.dimacs.is_some() { 2 } else { 1 };
    let (options, strategy) = (arguments.options(limit.left() / parts), arguments.strategy());
    let Some(report) = limit.run(move || map(program, architecture, &options, strategy)) else {
        return out_of_time("");
    };
    let mut report: &'static Report = keep(report?);
    let mut advice = Advice::default();
    if report.cause.is_some() && !arguments.no_advice && !limit.left().is_zero() {
        let options = arguments.options(ADVICE_TIME.min(limit.left() / parts));
        let advised = limit.run(move || {
            let mut report = report.clone();
            let advice = advise(&mut report, program, &arch, working_folder(), &options);
            (&*keep(report), advice)
        });
        (report, advice) = advised.unwrap_or((report, advice));
    }

    phase.rename("writing the results");
    let mut answer = Answer::of(report, &arguments.program, &arguments.arch, architecture);
    answer.add_advice(&advice);
    if let (true, Verdict::Feasible(mapping), Some(picture)) =
        (arguments.usage, &report.verdict, &report.picture)
    {
        let stages = picture.usage(architecture, &mapping.code);
        answer.text += &usage::text(&stages);
        answer.json["stages"] = usage::json(&stages);
    }
    let written = write_files(arguments, (program, architecture), report, limit, &mut answer.text);
    terminal.result(answer.text, &answer.json)?;
    written?;
    match report.verdict {
        Verdict::Feasible(_) => Ok(()),
        Verdict::Infeasible(_) => Err(Failure::reported(Status::Infeasible)),
        Verdict::Unknown(_) => Err(Failure::reported(Status::Unknown)),
    }
}

/// Work that is left behind at the time limit may still use the value. And freeing a million
/// operations would take time that the limit does not have.
fn keep<T>(value: T) -> &'static mut T {
    Box::leak(Box::new(value))
}

/// Also gives the architecture as it was specified in the end. `None` if the time runs out.
fn load(
    arguments: &Arguments,
    limit: TimeLimit,
    terminal: &Terminal,
) -> Outcome<Option<(&'static Program, &'static Architecture, String)>> {
    let (program, mut arch, interval) =
        (arguments.program.clone(), arguments.arch.clone(), arguments.interval);
    let loaded = limit.run(move || -> Result<_, LoadError> {
        let (program, warnings) = load_program_with_warnings(&program, working_folder())?;
        if let Some(interval) = interval {
            arch = spec_for_interval(&arch, working_folder(), &program, interval.get())?;
        }
        let architecture = load_architecture(&arch, working_folder(), Some(&program))?;
        Ok((&*keep(program), &*keep(architecture), arch, warnings))
    });
    let Some((program, architecture, arch, warnings)) = loaded.transpose()? else {
        return Ok(None);
    };
    warnings.iter().for_each(|warning| terminal.warn(warning));
    Ok(Some((program, architecture, arch)))
}

fn write_files(
    arguments: &Arguments,
    (program, architecture): (&Program, &'static Architecture),
    report: &'static Report,
    limit: TimeLimit,
    text: &mut String,
) -> Outcome {
    let mut write = |path: &Path, bytes: &[u8]| {
        write_atomically(path, bytes).map_err(Failure::unwritable(path))?;
        *text += &format!("wrote {}\n", path.display());
        Ok(())
    };
    if let (Some(path), Verdict::Feasible(mapping)) = (&arguments.output, &report.verdict) {
        write(path, mapping.code.to_json_with_schema(program.schema()).as_bytes())?;
    }
    if let (Some(path), Some(picture)) = (&arguments.svg, &report.picture) {
        write(path, picture.to_svg().as_bytes())?;
    }
    let Some(path) = &arguments.dimacs else { return Ok(()) };
    // No time at all asks for the formula without a search.
    let limit = match arguments.timeout.is_zero() {
        true => TimeLimit::after(CompileOptions::default().timeout),
        false => limit,
    };
    let Strategy { encoding, limiter, .. } = arguments.strategy();
    let encoded = limit.run(move || {
        let mut formula = Vec::new();
        report
            .write_formula(architecture, encoding, limiter, limit.end, &mut formula)
            .map(|()| formula)
    });
    let encoded = encoded.unwrap_or_else(|| Err(std::io::Error::other(Obstacle::TimeLimit)));
    let formula = encoded.map_err(|cause| {
        Failure::new(Status::Unknown, format!("cannot write {}: {cause}", path.display()))
    })?;
    write(path, &formula)
}

/// Loads a program that the command line names, and prints its warnings.
pub fn program(spec: &str, terminal: &Terminal) -> Outcome<Program> {
    let (program, warnings) = load_program_with_warnings(spec, working_folder())?;
    warnings.iter().for_each(|warning| terminal.warn(warning));
    Ok(program)
}

/// For commands that can go on only if the program fits.
pub fn machine_code(
    program: &Program,
    architecture: &Architecture,
    arch: &str,
) -> Outcome<MachineCode> {
    let name = program.name();
    match compile_with_advice(program, architecture, arch, working_folder())? {
        Verdict::Feasible(mapping) => Ok(mapping.code),
        Verdict::Infeasible(reason) => Err(Failure::new(
            Status::Infeasible,
            format!("`{name}` does not fit `{arch}`: {reason}"),
        )),
        Verdict::Unknown(reason) => Err(Failure::new(
            Status::Unknown,
            format!("whether `{name}` fits `{arch}` is unknown: {reason}"),
        )),
    }
}
