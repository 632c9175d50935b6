//! The number with which a quantity starts.

use super::Flaw;

const COMMA: &str = "a comma may mark thousands or decimals; leave it out, or use a point";

/// The number, and the unit that follows it, without spaces.
pub(super) fn split(text: &str) -> Result<(f64, String), Flaw> {
    let text = text.trim().replace(['µ', 'μ'], "u").replace('_', "");
    let is_numeric = |it: char| it.is_ascii_digit() || it.is_whitespace() || "+-.,eE".contains(it);
    let (number, unit) = text.split_at(text.find(|it| !is_numeric(it)).unwrap_or(text.len()));
    let number = without_grouping(number.trim_end())?.parse().map_err(|_| Flaw::Malformed)?;
    Ok((number, unit.split_whitespace().collect()))
}

/// Takes `10 000`, `1,000,000`, `1,000.5` and `2,5`. Only `1,000` can be read in two ways.
fn without_grouping(number: &str) -> Result<String, Flaw> {
    let (whole, fraction) = number.split_at(number.find('.').unwrap_or(number.len()));
    let groups: Vec<_> = whole.split(|it: char| it == ',' || it.is_whitespace()).collect();
    let is_thousands =
        |group: &&str| group.len() == 3 && group.bytes().all(|it| it.is_ascii_digit());
    match whole.split_once(',').filter(|_| groups.len() == 2 && fraction.is_empty()) {
        Some((_, after)) if is_thousands(&after) => Err(Flaw::Ambiguous(COMMA)),
        Some((before, after)) if !before.is_empty() && !after.is_empty() => {
            Ok(format!("{before}.{after}"))
        }
        _ if groups[1..].iter().all(is_thousands) => Ok(groups.concat() + fraction),
        _ => Err(Flaw::Malformed),
    }
}
