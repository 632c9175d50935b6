//! Why nothing was found, in sentences.

use crate::design::Verdict;
use crate::findings::{Breach, Exclusion, Misfits, NearestMiss};
use crate::results::Results;
use crate::space::Measure;
use kugel_reports::numbers::rounded_away;

impl Results {
    pub(super) fn why_nothing_is_feasible(&self) -> Vec<String> {
        let misfits = self.misfits.iter().filter(|it| it.designs > 0).map(misfits_line);
        let exclusions = self.exclusions.iter().filter(|it| it.designs + it.implied > 0);
        let nearest = self.nearest_miss.iter().flat_map(|miss| self.nearest_miss_lines(miss));
        misfits.chain(exclusions.map(exclusion_line)).chain(nearest).collect()
    }

    fn nearest_miss_lines(&self, NearestMiss { arch, breaches }: &NearestMiss) -> Vec<String> {
        let mut lines = vec![format!("The nearest miss is {arch}:")];
        lines.extend(breaches.iter().map(breach_line));
        let point = self.points.iter().find(|point| point.arch == *arch);
        for program in &self.programs {
            let verdict = point.and_then(|point| point.verdicts.get(program));
            let reason = point.and_then(|point| point.reasons.get(program)?.reason.as_ref());
            let reason = reason.and_then(|reason| reason.lines().next()).unwrap_or_default();
            lines.push(match verdict {
                Some(Verdict::Feasible) => continue,
                Some(Verdict::Infeasible) => format!("  {program} does not fit it: {reason}"),
                _ => format!("  Whether {program} fits it is not known."),
            });
        }
        lines
    }
}

fn counted(designs: usize) -> String {
    format!("{designs} design{}", if designs == 1 { "" } else { "s" })
}

fn misfits_line(Misfits { program, designs, causes }: &Misfits) -> String {
    let causes: Vec<_> = causes.iter().map(|(kind, count)| format!("{kind}: {count}")).collect();
    format!("  {program} does not fit {} ({}).", counted(*designs), causes.join(", "))
}

fn exclusion_line(&Exclusion { constraint, limit, designs, implied }: &Exclusion) -> String {
    let more = format!(", and {implied} more if `monotone` holds");
    let more = if implied > 0 { &more } else { "" };
    format!("  {constraint} = {limit} excludes {}{more}.", counted(designs))
}

fn breach_line(&Breach { constraint, limit, figure, measure }: &Breach) -> String {
    let Some(figure) = figure else {
        let cause = match measure {
            Measure::Own(_) => "did not sustain its rate",
            Measure::Named(_) => "has no such figure",
        };
        return format!("  It {cause}, and so misses {constraint} = {limit}.");
    };
    let unit = measure.unit();
    if figure <= 0.0 || limit <= 0.0 {
        return format!("  It has {figure}{unit}, and so misses {constraint} = {limit}.");
    }
    let (side, percent) =
        (if figure > limit { "above" } else { "below" }, 100.0 * (figure / limit - 1.0).abs());
    let percent = if percent < 0.1 { "less than 0.1".to_owned() } else { format!("{percent:.1}") };
    format!(
        "  It has {}{unit}, which is {percent}% {side} {constraint} = {limit}.",
        rounded_away(figure, limit)
    )
}
