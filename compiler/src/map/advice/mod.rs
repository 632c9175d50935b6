//! Turns causes into values for the architecture's parameters, by trying them.

mod drawback;
mod parameter;
mod trials;

pub use drawback::{Drawback, drawbacks};

use super::cause::{Cause, CauseKind};
use super::hardwired::relaxing;
use super::options::{CompileOptions, Strategy};
use super::report::Report;
use super::search::{Effort, map};
use super::verdict::Verdict;
use crate::check::CheckError;
use crate::dataflow::Dataflow;
use crate::deadline::{self, has_passed, share, within};
use crate::eval::Parameter;
use crate::legalize::{simplify, unused_bytes};
use crate::load::Setting;
use crate::stack::with_deep_stack;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use kugel_toolchain::progress;
use parameter::Target;
use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};
use trials::{Outcome, Trials, effort_to_recheck};

/// A good limit for [`advise`]. The verdict stands without remedies, so they must not hold it up long.
pub const ADVICE_TIME: Duration = Duration::from_secs(12);
const MOST_ALTERNATIVES: usize = 3;
/// In the units of [`Trials::work`]: about half a second.
const WORK_FOR_ALTERNATIVES: usize = 300_000;
/// Of a program with more causes, the rest keep their general remedy.
const MOST_CAUSES: usize = 16;
/// How often the remedies are applied, to see which causes lie behind them.
const MOST_ROUNDS: usize = 6;

/// Where the remedies lead.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Advice {
    /// The causes that show only once others are mended, each with the architecture that has it.
    pub further_causes: Vec<(String, Cause)>,
    /// The architecture with all the remedies, if no cause was found against it.
    pub architecture: Option<String>,
    /// Whether the program was mapped onto that. Otherwise the search had too little time.
    pub fits: bool,
}

/// Gives the causes of an `infeasible` report remedies that were tried on the architecture `spec`.
/// It takes no longer than the options' timeout, and leaves a cause as it is if it finds none.
pub fn advise(
    report: &mut Report,
    program: &Program,
    spec: &str,
    folder: &Path,
    options: &CompileOptions,
) -> Advice {
    let (mut causes, mut advice) = (report.causes.clone(), Advice::default());
    let (deadline, mut effort) = (deadline::after(options.timeout), effort_to_recheck(report));
    if causes.is_empty() {
        return advice;
    }
    let _phase = progress::phase("trying remedies");
    let mut follow_remedies = || {
        causes.iter_mut().for_each(|cause| note_unused_bytes(cause, program));
        let mut trials = Trials::new(program, spec, folder, options, report.interval);
        let mut settings = find_remedies(&mut trials, &mut causes, effort, deadline)?;
        for _ in 0..MOST_ROUNDS {
            trials.adopt(&settings);
            let mut found = match trials.outcome(&[], Effort::Complete) {
                Outcome::Refuted(found, needed) => {
                    effort = needed;
                    found
                }
                Outcome::Invalid => return None,
                outcome => {
                    advice.architecture = Some(trials.spec(&[]));
                    advice.fits = matches!(outcome, Outcome::Fits);
                    if !advice.fits
                        && let Some(enlarged) = enlarged_architecture(&mut trials, &settings)
                    {
                        (advice.architecture, advice.fits) = (Some(enlarged), true);
                    }
                    break;
                }
            };
            let remedies = find_remedies(&mut trials, &mut found, effort, deadline);
            advice.further_causes.extend(found.into_iter().map(|cause| (trials.spec(&[]), cause)));
            settings = remedies?;
        }
        Some(())
    };
    with_deep_stack(|| within(deadline, &mut follow_remedies));
    report.set_causes(causes);
    advice
}

/// Like [`compile`](super::compile), with the advice for `spec` in an `infeasible` verdict's reason.
pub fn compile_with_advice(
    program: &Program,
    architecture: &Architecture,
    spec: &str,
    folder: &Path,
) -> Result<Verdict, CheckError> {
    let options = CompileOptions::default();
    let phase = progress::phase(format!("mapping `{}`", program.name()));
    let mut report = map(program, architecture, &options, Strategy::default())?;
    drop(phase);
    let options = CompileOptions { timeout: ADVICE_TIME, ..options };
    let advice = advise(&mut report, program, spec, folder, &options);
    Ok(match report.verdict {
        Verdict::Infeasible(reason) => {
            Verdict::Infeasible(format!("{reason}\n{advice}").trim_end().to_owned())
        }
        other => other,
    })
}

/// A pipeline that only just passes the bounds is hard to map, so this tries greater numbers.
fn enlarged_architecture(trials: &mut Trials, settings: &[Setting]) -> Option<String> {
    [3, 4].into_iter().find_map(|halves| {
        let scaled = |(name, value): &Setting| {
            Some((
                name.clone(),
                (value.parse::<u32>().ok()?.checked_mul(halves)?.div_ceil(2)).to_string(),
            ))
        };
        let changes: Vec<Setting> = settings.iter().filter_map(scaled).collect();
        matches!(trials.outcome(&changes, Effort::Complete), Outcome::Fits)
            .then(|| trials.spec(&changes))
    })
}

/// Gives each cause its remedies. If every cause has one, returns the first of each. Counts of units
/// are left out while the pipeline is too short, since more stages bring more of them.
fn find_remedies(
    trials: &mut Trials,
    causes: &mut [Cause],
    effort: Effort,
    deadline: Instant,
) -> Option<Vec<Setting>> {
    let all = causes.to_vec();
    let targets = Vec::from_iter(all.iter().take(MOST_CAUSES).map(|cause| Target {
        cause,
        all_causes: &all,
        effort,
    }));
    // One remedy for every cause comes before alternatives, and before what follows.
    let mut found: Vec<Vec<Setting>> = Vec::new();
    let mut untried: Vec<_> =
        targets.iter().map(|it| it.likeliest_first(trials).into_iter()).collect();
    for (at, (target, parameters)) in targets.iter().zip(&mut untried).enumerate() {
        let limit = share(deadline, (targets.len() - at).min(2) as u32);
        found.push(Vec::from_iter(next_remedy(trials, target, parameters, usize::MAX, limit)));
    }
    for (at, (target, parameters)) in targets.iter().zip(&mut untried).enumerate() {
        let (cause, found) = (&mut causes[at], &mut found[at]);
        let limit = share(deadline, (targets.len() - at + 1) as u32);
        let relaxing_helps = within(limit, || relaxing_helps(trials, target)) == Some(true);
        // What is missing altogether has one parameter at most, and needs more of it.
        if cause.kind.nearness() == CauseKind::Depth.nearness() && cause.kind != CauseKind::Interval
        {
            let lesser = lesser_values(trials, target, &mut cause.notes, limit);
            let most_work = trials.work + WORK_FOR_ALTERNATIVES / targets.len();
            let more =
                std::iter::from_fn(|| next_remedy(trials, target, parameters, most_work, limit));
            found.extend(more.take(MOST_ALTERNATIVES - found.len()).chain(lesser));
        }
        write_remedy(cause, found, relaxing_helps);
    }
    let firsts: Vec<Setting> =
        found.into_iter().map(|it| it.into_iter().next()).collect::<Option<_>>()?;
    let is_short = all.iter().any(|it| it.kind == CauseKind::Depth);
    let can_wait =
        |it: &Cause| is_short && matches!(it.kind, CauseKind::Alus | CauseKind::Memories);
    Some(
        firsts
            .into_iter()
            .zip(&all)
            .filter(|(_, it)| !can_wait(it))
            .map(|(first, _)| first)
            .collect(),
    )
}

fn next_remedy(
    trials: &mut Trials,
    target: &Target,
    parameters: &mut impl Iterator<Item = Parameter>,
    most_work: usize,
    limit: Instant,
) -> Option<Setting> {
    while trials.work < most_work && !has_passed(limit) {
        let parameter = parameters.next()?;
        if let Some(value) = within(limit, || target.other_value(trials, &parameter))? {
            return Some((parameter.name, value));
        }
    }
    None
}

fn lesser_values(
    trials: &mut Trials,
    target: &Target,
    notes: &mut Vec<String>,
    limit: Instant,
) -> Vec<Setting> {
    let mut found = Vec::new();
    for parameter in target.likeliest_first(trials).into_iter().take_while(|_| !has_passed(limit)) {
        if let Some((value, drawbacks)) =
            within(limit, || target.lesser_value(trials, &parameter)).flatten()
        {
            let name = parameter.name;
            notes.extend(
                drawbacks.iter().map(|it| format!("more of `{name}` hurts here, because {it}")),
            );
            found.push((name, value.to_string()));
        }
    }
    found
}

fn write_remedy(cause: &mut Cause, found: &[Setting], relaxing_helps: bool) {
    cause.settings = found.iter().map(|(name, value)| format!("{name}={value}")).collect();
    if !found.is_empty() {
        let rewriting = match cause.kind {
            CauseKind::Depth => "; or shorten the chain",
            CauseKind::Atomicity => "; or simplify the update",
            _ => "",
        };
        let settings = cause.settings.join(" or ");
        cause.remedy = format!("set {settings} (checked to remove this cause){rewriting}");
    }
    if relaxing_helps && !cause.remedy.contains("`relaxed`") {
        cause.remedy += "; or declare the state `relaxed`";
    }
}

fn relaxing_helps(trials: &Trials, target: &Target) -> bool {
    let states = &target.cause.atomic_states;
    !states.is_empty() && {
        let relaxed = relaxing(trials.program, |state| states.contains(&state.name));
        target.is_met(&trials.of_other(&relaxed).outcome(&[], target.effort))
    }
}

fn note_unused_bytes(cause: &mut Cause, program: &Program) {
    if cause.kind != CauseKind::Prefix {
        return;
    }
    let program = simplify(program);
    let dataflow = Dataflow::of(&program);
    let unused = unused_bytes(&dataflow);
    if cause.excess().is_some_and(|excess| excess <= unused) {
        let used = dataflow.prefix_bytes - unused;
        cause.notes.push(format!(
            "the program uses only the first {used} bytes, so a shorter `packet` type would also do"
        ));
    }
}

/// Lines to follow the verdict's reason.
impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (architecture, cause) in &self.further_causes {
            writeln!(f, "then, on {architecture}: {cause}")?;
        }
        match &self.architecture {
            Some(architecture) if self.fits => writeln!(f, "it fits {architecture}"),
            Some(architecture) => {
                writeln!(f, "no bound rules out {architecture}; compile for it to see if it fits")
            }
            None => Ok(()),
        }
    }
}
