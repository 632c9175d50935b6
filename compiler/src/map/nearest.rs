//! Every form has its own causes. Those of the form that came nearest to fitting say best what
//! would help.

use super::bounds;
use super::capacities::Capacities;
use super::cause::{Cause, CauseKind};
use super::problem::Problem;
use super::verdict::Method;
use crate::deadline::within;
use crate::legalize::Form;
use std::cmp::Reverse;
use std::time::Instant;

/// A form, and the first cause that was found against it.
pub struct Refuted<'f, 'a> {
    pub form: &'a Form,
    pub problem: &'f Problem<'a>,
    pub cause: Cause,
    pub method: Method,
    /// Whether the cause is a bound's, and so may have others beside it.
    pub is_bounded: bool,
}

/// The nearest form, and all of its causes that are found by `limit`.
pub fn choose<'f, 'a>(
    forms: Vec<Refuted<'f, 'a>>,
    capacities: &Capacities,
    limit: Instant,
) -> (Refuted<'f, 'a>, Vec<Cause>) {
    let nearness = forms.iter().map(|refuted| refuted.cause.kind.nearness()).max();
    let nearest =
        forms.into_iter().filter(|refuted| Some(refuted.cause.kind.nearness()) == nearness);
    let explained = nearest.map(|refuted| {
        let all = refuted
            .is_bounded
            .then(|| within(limit, || bounds::all_violated(refuted.problem, capacities)));
        let causes = all.flatten().unwrap_or_else(|| vec![refuted.cause.clone()]);
        (refuted, causes)
    });
    let best = explained.min_by_key(|(refuted, causes)| {
        let missing = causes.iter().filter(|it| it.kind.nearness() < CauseKind::Depth.nearness());
        let missing = missing.count();
        // The operations as written may lack only their widths or wires, and hide the work of those.
        let hides_work = !refuted.form.is_in_words && (missing > 0 || refuted.is_bounded);
        let excesses: Vec<_> = causes.iter().map(|it| (Reverse(it.kind), it.excess())).collect();
        (hides_work, missing, refuted.is_bounded, excesses)
    });
    best.expect("a program has a form")
}
