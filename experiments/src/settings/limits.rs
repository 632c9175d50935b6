//! Checking that a section's settings have values that are allowed.

use super::quantity::{Dimension, Quantity};
use std::fmt::Display;

#[derive(Debug)]
pub struct InvalidSetting {
    /// Within its section, as in `skew`. Empty for the section as a whole.
    pub key: String,
    complaint: String,
}

impl InvalidSetting {
    pub fn new(key: impl Into<String>, complaint: impl Display) -> Self {
        Self { key: key.into(), complaint: complaint.to_string() }
    }

    pub fn describe(&self, section: &str) -> String {
        let dot = if self.key.is_empty() { "" } else { "." };
        format!("`{section}{dot}{}` {}", self.key, self.complaint)
    }
}

pub trait Limits {
    fn check(&self) -> Result<(), InvalidSetting>;
}

pub fn require(
    key: &'static str,
    holds: bool,
    complaint: impl Display,
) -> Result<(), InvalidSetting> {
    holds.then_some(()).ok_or_else(|| InvalidSetting::new(key, complaint))
}

pub fn without_nul(key: &'static str, words: &[String]) -> Result<(), InvalidSetting> {
    require(key, !words.iter().any(|word| word.contains('\0')), "cannot hold a NUL character")
}

pub fn number_within<T: PartialOrd + Display>(
    key: &'static str,
    value: T,
    min: T,
    max: T,
) -> Result<(), InvalidSetting> {
    within(key, min <= value && value <= max, [value, min, max])
}

pub fn quantity_within<D: Dimension>(
    key: &'static str,
    value: &Quantity<D>,
    min: &'static str,
    max: &'static str,
) -> Result<(), InvalidSetting> {
    let (min, max) = (Quantity::<D>::of(min), Quantity::<D>::of(max));
    within(key, (min.value()..=max.value()).contains(&value.value()), [value, &min, &max])
}

fn within(
    key: &'static str,
    holds: bool,
    [value, min, max]: [impl Display; 3],
) -> Result<(), InvalidSetting> {
    let outside =
        || InvalidSetting::new(key, format!("is {value}, but must be from {min} to {max}"));
    holds.then_some(()).ok_or_else(outside)
}
