//! The first release's names, and its functions whose errors are text.

use crate::vivado::{Device, Report};
use std::str::FromStr;

pub use crate::report::PathPoint as Step;

impl FromStr for Device {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::named(text).map_err(|cause| cause.to_string())
    }
}

impl Report {
    /// As [`Self::from_texts`], with the error as text.
    pub fn parse(utilization: &str, timing: &str) -> Result<Self, String> {
        Self::from_texts(utilization, timing).map_err(|cause| cause.to_string())
    }
}
