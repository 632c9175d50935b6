//! Released items that the working code has outgrown, in their version-1 forms.

use crate::Cidr;
use std::str::FromStr;

/// [`Cidr::parse`], with the cause as text.
impl FromStr for Cidr {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text).map_err(|cause| cause.to_string())
    }
}
