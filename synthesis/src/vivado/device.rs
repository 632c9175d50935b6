//! The FPGA that Vivado builds for.

/// An FPGA's part name, which is safe as a word of Tcl. The default is the paper's.
#[derive(Clone, Debug)]
pub struct Device(String);

#[derive(Debug, thiserror::Error)]
#[error("a part has letters, digits and dashes, as in {}", Device::default())]
#[non_exhaustive]
pub struct InvalidDevice;

impl Device {
    pub fn named(part: &str) -> Result<Self, InvalidDevice> {
        let is_safe = part.starts_with(|it: char| it.is_ascii_alphanumeric())
            && part.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it));
        is_safe.then(|| Self(part.to_owned())).ok_or(InvalidDevice)
    }
}

impl Default for Device {
    fn default() -> Self {
        Self("xcvu9p-flgb2104-2-e".to_owned())
    }
}

impl std::fmt::Display for Device {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}
