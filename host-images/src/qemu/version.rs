//! Which QEMU is installed, and what follows from that.

use crate::HostError;
use kugel_toolchain::Tool;

/// Kugel's tests have passed on Debian's builds of these.
const TESTED: [(u32, u32); 3] = [(7, 2), (10, 0), (11, 1)];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Version {
    /// As QEMU prints it, with the build's name.
    pub text: String,
    number: (u32, u32),
}

impl Version {
    pub fn installed() -> Result<Self, HostError> {
        let text = Tool::QEMU.version()?;
        let unknown = || HostError::Boot(format!("QEMU's version is not in `{text}`"));
        Ok(Self { number: number(&text).ok_or_else(unknown)?, text })
    }

    pub fn is_tested(&self) -> bool {
        TESTED.contains(&self.number) && self.text.contains("(Debian ")
    }

    /// The least version of the plugin interface that it accepts.
    pub fn plugin_api(&self) -> u32 {
        match self.number {
            (..=8, _) => 1,
            number if number < (11, 1) => 2,
            _ => 7,
        }
    }

    /// The migration address of a file that QEMU has inherited.
    pub fn file_uri(&self, descriptor: i32) -> String {
        match self.number < (8, 2) {
            true => format!("fd:{descriptor}"),
            false => format!("file:/proc/self/fd/{descriptor}"),
        }
    }
}

fn number(text: &str) -> Option<(u32, u32)> {
    let mut parts = text.split_once("version ")?.1.split(['.', ' ']).map(|it| it.parse().ok());
    Some((parts.next()??, parts.next()??))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_decides_the_interface_and_whether_a_check_is_due() {
        let facts = |text: &str| {
            let version = Version { text: text.to_owned(), number: number(text).unwrap() };
            (version.plugin_api(), version.file_uri(4).len() > 4, version.is_tested())
        };
        assert_eq!(facts("QEMU emulator version 7.2.22 (Debian 1:7.2+dfsg-7)"), (1, false, true));
        assert_eq!(
            facts("QEMU emulator version 8.2.2 (Debian 1:8.2.2+ds-0ubuntu1)"),
            (1, true, false)
        );
        assert_eq!(facts("QEMU emulator version 10.0.2 (qemu-10.0.2-1.fc43)"), (2, true, false));
        assert_eq!(facts("QEMU emulator version 11.0.1"), (2, true, false));
        assert_eq!(facts("QEMU emulator version 12.0.0"), (7, true, false));
        assert_eq!(number("oops"), None);
    }
}
