//! Numbers as people read them.

/// Stands where there is no value.
pub const ABSENT: &str = "-";

/// What `show` makes of the value, or [`ABSENT`].
pub fn or_absent<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or_else(|| ABSENT.to_owned(), show)
}

/// With three significant digits, or all of those before the point.
pub fn three_digits(value: impl Into<Option<f64>>) -> String {
    or_absent(value.into().filter(|it| it.is_finite()), |value| match value {
        0.0 => "0".to_owned(),
        _ => format!("{value:.*}", (2.0 - value.abs().log10().floor()) as usize),
    })
}

/// A share of 1, to three digits.
pub fn percent(share: f64) -> String {
    three_digits(100.0 * share) + "%"
}

/// To four significant digits, and away from the limit, so that it would serve as a new limit.
pub fn rounded_away(figure: f64, limit: f64) -> String {
    let decimals = (3.0 - figure.log10().floor()).clamp(0.0, 12.0);
    let scale = 10f64.powf(decimals);
    let rounded = if figure > limit { (figure * scale).ceil() } else { (figure * scale).floor() };
    format!("{:.*}", decimals as usize, rounded / scale)
}
