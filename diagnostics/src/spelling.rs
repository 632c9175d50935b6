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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_close_name_is_suggested_and_otherwise_all_are_listed() {
        let help = |name| suggest(name, "keys", &["skew", "rate"]);
        assert_eq!(help("skwe"), "did you mean `skew`?");
        assert_eq!(help("RATE"), "did you mean `rate`?");
        assert_eq!(help("size"), "the keys are: skew, rate");
        assert_eq!(suggest("size", "keys", &[]), "there are no keys");
    }
}
