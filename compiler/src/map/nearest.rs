//! Every form has its own causes. Those of the form that came nearest to fitting say best what
//! would help.

use super::cuts::Cuts;
use super::problem::Problem;
use super::{Cause, CauseKind, Method, bounds};
use crate::deadline::within;
use crate::legalize::Legal;
use std::cmp::Reverse;
use std::time::Instant;

/// A form, and the first cause that was found against it.
pub struct Refuted<'f, 'a> {
    pub legal: &'a Legal,
    pub problem: &'f Problem<'a>,
    pub cause: Cause,
    pub method: Method,
    /// Whether the cause is a bound's, and so may have others beside it.
    pub is_bounded: bool,
}

/// The nearest form, and all of its causes that are found by `limit`.
pub fn choose<'f, 'a>(
    forms: Vec<Refuted<'f, 'a>>,
    cuts: &Cuts,
    limit: Instant,
) -> (Refuted<'f, 'a>, Vec<Cause>) {
    let nearness = forms.iter().map(|form| form.cause.kind.nearness()).max();
    let nearest = forms.into_iter().filter(|form| Some(form.cause.kind.nearness()) == nearness);
    let explained = nearest.map(|form| {
        let all =
            form.is_bounded.then(|| within(limit, || bounds::all_violated(form.problem, cuts)));
        let causes = all.flatten().unwrap_or_else(|| vec![form.cause.clone()]);
        (form, causes)
    });
    let best = explained.min_by_key(|(form, causes)| {
        let missing = causes.iter().filter(|it| it.kind.nearness() < CauseKind::Depth.nearness());
        let missing = missing.count();
        // The operations as written may lack only their widths or wires, and hide the work of those.
        let hides_work = !form.legal.is_in_words && (missing > 0 || form.is_bounded);
        let excesses: Vec<_> = causes.iter().map(|it| (Reverse(it.kind), it.excess())).collect();
        (hides_work, missing, form.is_bounded, excesses)
    });
    best.expect("a program has a form")
}
