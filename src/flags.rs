//! Parsers for the flags that take a quantity. They read what manifests and spaces read.

use kugel_toolchain::quantity::{Dimension, QuantityError};
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

const LONGEST_SECONDS: f64 = 1e9;

#[derive(Debug, thiserror::Error)]
pub enum FlagError {
    #[error(transparent)]
    Quantity(#[from] QuantityError),
    #[error("it must be {0}")]
    Range(&'static str),
}

pub fn count<T: FromStr>(text: &str) -> Result<T, QuantityError> {
    Dimension::Count.parse_whole(1.0, text)
}

/// In bytes.
pub fn size<T: FromStr>(text: &str) -> Result<T, QuantityError> {
    Dimension::Bytes.parse_whole(1.0, text)
}

pub fn bits_per_second(text: &str) -> Result<f64, FlagError> {
    within(Dimension::BitsPerSecond.parse(text)?, 1.0..=1e15, "a rate such as 10Gbps")
}

pub fn ratio(text: &str) -> Result<f64, QuantityError> {
    Dimension::Ratio.parse(text)
}

/// `inf` is as good as no limit.
pub fn seconds(text: &str) -> Result<Duration, FlagError> {
    let number = text.parse().or_else(|_| Dimension::Seconds.parse_in(1.0, text))?;
    let number = within(number, 0.0..=f64::INFINITY, "a number of seconds, zero or more")?;
    Ok(Duration::from_secs_f64(number.min(LONGEST_SECONDS)))
}

pub fn tool_time_limit(text: &str) -> Result<Duration, FlagError> {
    let number = Dimension::Seconds.parse_in(1.0, text)?;
    within(number, 0.001..=1e6, "a number from 0.001 to 1000000 seconds")
        .map(Duration::from_secs_f64)
}

pub fn megahertz(text: &str) -> Result<f64, FlagError> {
    let number = text.parse().or_else(|_| Dimension::Hertz.parse_in(1e6, text))?;
    within(number, 0.001..=1e6, "a number from 0.001 to 1000000 MHz")
}

/// What an FPGA's clock manager can make.
pub fn whole_megahertz(text: &str) -> Result<u32, FlagError> {
    within(Dimension::Hertz.parse_whole(1e6, text)?, 10..=1000, "in 10..=1000 MHz")
}

/// In bytes. Nobody gives a machine's memory in bits, so `500Mb` is no riddle here.
pub fn memory(text: &str) -> Result<u64, FlagError> {
    let bytes = Dimension::Bytes.parse(&text.to_ascii_uppercase())? as u64;
    within(bytes, 1 << 20..=u64::MAX, "a size of 1M or more, such as 500M or 8G")
}

/// For a flag that is passed on as text: a bare number gets the unit that it has in other flags.
pub fn with_unit(unit: &'static str) -> impl Fn(&str) -> Result<String, QuantityError> + Clone {
    move |text| {
        Ok(if text.parse::<f64>().is_ok_and(|it| it < 1e6) {
            format!("{text} {unit}")
        } else {
            text.to_owned()
        })
    }
}

fn within<T: PartialOrd>(
    value: T,
    range: RangeInclusive<T>,
    wanted: &'static str,
) -> Result<T, FlagError> {
    if range.contains(&value) { Ok(value) } else { Err(FlagError::Range(wanted)) }
}
