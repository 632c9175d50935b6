//! Help for a name that is not known.

/// "did you mean `x`?" if one of `known` is close to `name`.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let (distance, closest) = known.into_iter().map(|other| (distance(other), other)).min()?;
    (distance <= name.chars().count() / 3).then(|| format!("did you mean `{closest}`?"))
}

/// A suggestion, or else the whole list: "the `what` are: a, b".
pub fn suggest(name: &str, what: &str, known: &[&str]) -> String {
    did_you_mean(name, known.iter().copied()).unwrap_or_else(|| match known {
        [] => format!("there are no {what}"),
        _ => format!("the {what} are: {}", known.join(", ")),
    })
}
