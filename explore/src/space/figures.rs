//! The figures of a space's experiment that it ranks or limits designs by.

use super::Space;
use super::file::File;
use super::objective::{Constraint, Goal, Measure, WrittenObjective};
use kugel_diagnostics::did_you_mean;
use kugel_experiments::Manifest;
use kugel_toml::TomlError;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use toml::Spanned;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NamedFigure {
    /// In a point of the experiment's `results.json`.
    pub path: &'static str,
    /// Only if it is an objective.
    pub goal: Option<Goal>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    /// Is needed if the manifest has several points.
    pub combine: Option<Combine>,
    /// Where the space first names it.
    #[serde(skip)]
    span: Range<usize>,
}

/// How the points of a manifest give one figure for a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Combine {
    Min,
    Max,
    Sum,
    Mean,
    GeometricMean,
}

impl NamedFigure {
    /// `None` unless every point has the figure. A geometric mean needs them all above zero.
    pub(crate) fn of_points(&self, values: impl Iterator<Item = Option<f64>>) -> Option<f64> {
        let values = values.collect::<Option<Vec<_>>>()?.into_iter();
        let count = values.len() as f64;
        let value = match self.combine.unwrap_or(Combine::Mean) {
            Combine::Min => values.reduce(f64::min)?,
            Combine::Max => values.reduce(f64::max)?,
            Combine::Sum => values.sum(),
            Combine::Mean => values.sum::<f64>() / count,
            Combine::GeometricMean => {
                let logarithms = values.map(|it| (it > 0.0).then(|| it.ln()));
                (logarithms.sum::<Option<f64>>()? / count).exp()
            }
        };
        value.is_finite().then_some(value)
    }

    pub(super) fn constraints(&self) -> impl Iterator<Item = Constraint> + use<> {
        let path = self.path;
        let limits = [("at_least", false, self.at_least), ("at_most", true, self.at_most)];
        limits.into_iter().filter_map(move |(table, is_upper, value)| {
            let (value, measure) = (value?, Measure::Named(path));
            Some(Constraint { key: lasting(format!("{table}.{path}")), measure, is_upper, value })
        })
    }
}

/// The released results name constraints by static strings. A space has only a few.
fn lasting(text: String) -> &'static str {
    text.leak()
}

/// In the order in which the objectives and then the limits name them.
pub(super) fn read(file: &File) -> Result<Vec<NamedFigure>, TomlError> {
    let mut figures = Vec::new();
    for objective in file.objectives.iter().flat_map(Spanned::get_ref) {
        if let WrittenObjective::Named(goal, path) = objective.get_ref()
            && entry(&mut figures, path, objective.span()).goal.replace(*goal).is_some()
        {
            return Err(TomlError::at(objective.span(), format!("`{path}` is listed twice")));
        }
    }
    for (is_upper, limits) in [(false, &file.at_least), (true, &file.at_most)] {
        for (path, limit) in limits {
            let (value, figure) = (limit.get_ref().0, entry(&mut figures, path, limit.span()));
            *(if is_upper { &mut figure.at_most } else { &mut figure.at_least }) = Some(value);
            if figure.at_least.is_some_and(|least| least > value) {
                let message = format!("`{path}` cannot be at most this, and at least more");
                return Err(TomlError::at(limit.span(), message));
            }
        }
    }
    let Some(experiment) = &file.experiment else {
        let refuse = |it: &NamedFigure| {
            TomlError::at(it.span.clone(), format!("`{}` needs an [experiment]", it.path))
        };
        return figures.first().map(refuse).map_or(Ok(figures), Err);
    };
    for (path, combine) in &experiment.combine {
        let hint = did_you_mean(path, figures.iter().map(|it| it.path));
        let Some(figure) = figures.iter_mut().find(|it| it.path == path) else {
            let error =
                TomlError::at(combine.span(), format!("no objective or limit names `{path}`"));
            return Err(hint.into_iter().fold(error, TomlError::help));
        };
        figure.combine = Some(*combine.get_ref());
    }
    Ok(figures)
}

fn entry<'a>(all: &'a mut Vec<NamedFigure>, path: &str, span: Range<usize>) -> &'a mut NamedFigure {
    let index = all.iter().position(|it| it.path == path).unwrap_or_else(|| {
        let path = lasting(path.to_owned());
        all.push(NamedFigure {
            path,
            goal: None,
            at_least: None,
            at_most: None,
            combine: None,
            span,
        });
        all.len() - 1
    });
    &mut all[index]
}

/// Whether `path` is `known`, in which a `*` stands for any one name.
fn matches(known: &str, path: &str) -> bool {
    let [known, path] = [known, path].map(|it| it.split('.').collect::<Vec<_>>());
    let fits = |(known, step): (&&str, &&str)| *step != "*" && (known == step || *known == "*");
    known.len() == path.len() && known.iter().zip(&path).all(fits)
}

/// The closest of the `known` paths, or else what can follow the part of `path` that is right.
fn hint(path: &str, known: &[String]) -> String {
    let is_end = |it: &&String| it.ends_with(&format!(".{path}"));
    let whole = known.iter().find(is_end).map(|it| format!("did you mean `{it}`?"));
    let mut starts = path.rmatch_indices('.').map(|(at, _)| &path[..=at]);
    let start = starts.find(|start| known.iter().any(|it| it.starts_with(start))).unwrap_or("");
    let rests = || known.iter().filter_map(|it| it.strip_prefix(start));
    let close = did_you_mean(&path[start.len()..], rests());
    whole.or(close.map(|it| it.replacen('`', &format!("`{start}"), 1))).unwrap_or_else(|| {
        let mut next: Vec<_> = rests().filter_map(|it| it.split('.').next()).collect();
        next.sort_unstable();
        next.dedup();
        let place = if start.is_empty() { "first".to_owned() } else { format!("after `{start}`") };
        format!("{place} comes one of: {}", next.join(", "))
    })
}

impl Space {
    /// Refuses a figure that some point of the manifest cannot give.
    pub(super) fn check_figures(&self, manifest: &Manifest) -> Result<(), TomlError> {
        let points = manifest.points();
        for NamedFigure { path, span, combine, .. } in &self.figures {
            for point in points {
                let known = point.figure_paths();
                if !known.iter().any(|known| matches(known, path)) {
                    let owner = match points.len() {
                        1 => "the experiment".to_owned(),
                        _ => format!("the experiment's point `{}`", point.label()),
                    };
                    let message = format!("{owner} has no figure `{path}`");
                    return Err(TomlError::at(span.clone(), message).help(hint(path, &known)));
                }
            }
            if points.len() > 1 && combine.is_none() {
                let message =
                    format!("the experiment has {} points, each with a `{path}`", points.len());
                return Err(TomlError::at(span.clone(), message).help(format!(
                    "under [experiment], write `combine.\"{path}\" = \"min\"`, or \"max\", \"sum\", \
                     \"mean\" or \"geometric_mean\""
                )));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Space, String> {
        let text = format!(
            "{line}\nprograms = ['passthrough']\narchitecture = [{{ arch = 'fixed' }}]\n\
             experiment.manifest = 'redis-two-hosts.toml'\n\
             experiment.combine.'figures.get_ops' = 'min'\nat_most.'figures.get_ops' = '1M'"
        );
        Space::parse(&text, "s.toml".as_ref()).map_err(|error| error.to_string())
    }

    #[test]
    fn a_figure_that_the_experiment_cannot_give_is_refused_at_its_line() {
        parse("objectives = ['area', { maximize = 'figures.get_ops' }]").unwrap();
        for (line, expected) in [
            ("objectives = [{ maximize = 'figures.get_opps' }]", "did you mean `figures.get_ops`?"),
            ("objectives = [{ maximize = 'get_ops' }]", "did you mean `figures.get_ops`?"),
            ("objectives = [{ minimize = 'figures.x' }]", "one of: get_mean_us, get_ops, set_ops"),
            (
                "objectives = [{ minimize = 'latency_ns.p99' }]",
                "first comes one of: buffers, figures,",
            ),
            ("objectives = [{ minimize = 'hops.*.dropped' }]", "has no figure"),
            ("objectives = [{ minimize = 'hops.0.dropped' }]", "has 3 points"),
            ("objectives = [{ maximise = 'figures.get_ops' }]", "`maximize`"),
            ("objectives = ['figures.get_ops']", "{ maximize = \"figures.get_ops\" }"),
            ("objectives = ['aera']", "`area`"),
            ("objectives = [{ minimize = 'x', maximize = 'y' }]", "just one"),
            ("objectives = [{ minimize = 'x' }, { maximize = 'x' }]", "listed twice"),
            ("at_least.'pipelines.sever.frames_in' = 1", "`pipelines.server.frames_in`?"),
            ("at_least.figures.set_ops = 1", "in quotes"),
            ("at_least.'figures.set_ops' = nan", "finite"),
            ("experiment.combine.'figures.getops' = 'max'", "did you mean `figures.get_ops`?"),
        ] {
            let error = parse(line).unwrap_err();
            assert!(error.contains(expected) && error.contains("s.toml:1:"), "{line}: {error}");
        }
        assert!(parse("at_least.'figures.get_ops' = 2e6").unwrap_err().contains("at least more"));
        assert!(parse("objectives = ['throughput']").unwrap_err().contains("and a load"));
    }

    #[test]
    fn a_design_has_a_figure_only_if_all_its_points_do() {
        let mut figure = parse("").unwrap().figures.remove(0);
        let mut combined = |combine, values: [Option<f64>; 2]| {
            figure.combine = Some(combine);
            figure.of_points(values.into_iter())
        };
        assert_eq!(combined(Combine::Min, [Some(2.0), Some(8.0)]), Some(2.0));
        assert_eq!(combined(Combine::Mean, [Some(2.0), Some(8.0)]), Some(5.0));
        assert!(
            (combined(Combine::GeometricMean, [Some(2.0), Some(8.0)]).unwrap() - 4.0).abs() < 1e-9
        );
        assert_eq!(combined(Combine::GeometricMean, [Some(0.0), Some(8.0)]), None);
        assert_eq!(combined(Combine::Max, [None, Some(8.0)]), None);
    }
}
