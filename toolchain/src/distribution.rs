//! The Linux distribution of this machine, for naming the packages that hold outside programs.

use std::sync::OnceLock;

/// Debian's packages that Fedora names otherwise. It has no OpenSTA. `scripts/set-up.sh` has these too.
const FEDORA_NAMES: [(&str, &str); 11] = [
    ("busybox-static", "busybox"),
    ("debootstrap", "debootstrap debian-keyring"),
    ("g++", "gcc-c++"),
    ("libc-bin", "glibc-common"),
    ("minisat", "minisat2"),
    ("opensta", ""),
    ("qemu-system-x86", "qemu-system-x86-core"),
    ("redis-server", "valkey-compat-redis"),
    ("redis-tools", "valkey-compat-redis"),
    ("slurm-client", "slurm"),
    ("xz-utils", "xz"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    Debian,
    /// Or another that is derived from Debian, and has kernels of its own.
    Ubuntu,
    Fedora,
    Other,
}

impl Distribution {
    pub fn here() -> Self {
        static HERE: OnceLock<Distribution> = OnceLock::new();
        let release = || std::fs::read_to_string("/etc/os-release").unwrap_or_default();
        *HERE.get_or_init(|| Self::from_os_release(&release()))
    }

    fn from_os_release(text: &str) -> Self {
        let value = |key| text.lines().find_map(|line| line.strip_prefix(key)).unwrap_or_default();
        let names = [value("ID="), value("ID_LIKE=")].join(" ").replace(['"', '\''], "");
        match &Vec::from_iter(names.split_whitespace())[..] {
            ["debian", ..] => Self::Debian,
            names if names.contains(&"debian") || names.contains(&"ubuntu") => Self::Ubuntu,
            names if names.contains(&"fedora") => Self::Fedora,
            _ => Self::Other,
        }
    }

    /// Says how to get what these packages of Debian's hold, as in "On Debian: apt-get install xz-utils".
    pub fn advice(self, debian_packages: &[&str]) -> String {
        let (mut names, mut lacking) = (Vec::new(), Vec::new());
        for &package in debian_packages {
            match self.names_of(package) {
                "" => lacking.push(package),
                own if !names.contains(&own) => names.push(own),
                _ => {}
            }
        }
        let (system, installer) = match self {
            Self::Debian | Self::Other => ("Debian", "apt-get"),
            Self::Ubuntu => ("Ubuntu", "apt-get"),
            Self::Fedora => ("Fedora", "dnf"),
        };
        let install = format!("On {system}: {installer} install {}", names.join(" "));
        let build = format!("{system} has no {}; build it from its source", lacking.join(" or "));
        let sentences = [(names, install), (lacking, build)].into_iter();
        Vec::from_iter(sentences.filter(|it| !it.0.is_empty()).map(|it| it.1)).join(". ")
    }

    fn names_of(self, debian_package: &str) -> &str {
        let fedoras = FEDORA_NAMES.iter().find(|(debians, _)| *debians == debian_package);
        match (self, fedoras) {
            (Self::Fedora, Some((_, names))) => names,
            (Self::Ubuntu, _) if debian_package == "debootstrap" => {
                "debootstrap debian-archive-keyring"
            }
            _ => debian_package,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_distribution_is_told_its_own_packages() {
        let advice = |release| {
            Distribution::from_os_release(release).advice(&["xz-utils", "opensta", "debootstrap"])
        };
        assert_eq!(
            advice("VERSION_ID=13\nID=debian"),
            "On Debian: apt-get install xz-utils opensta debootstrap"
        );
        assert_eq!(
            advice("ID=linuxmint\nID_LIKE=\"ubuntu debian\""),
            "On Ubuntu: apt-get install xz-utils opensta debootstrap debian-archive-keyring"
        );
        assert_eq!(
            advice("ID=fedora"),
            "On Fedora: dnf install xz debootstrap debian-keyring. Fedora has no opensta; build it from its source"
        );
    }

    #[test]
    fn set_up_names_the_same_packages() {
        let script = include_str!("../../scripts/set-up.sh");
        let table = script.split_once("NEEDS='").unwrap().1.split_once('\'').unwrap().0;
        for row in table.lines().map(|line| Vec::from_iter(line.split_whitespace())) {
            let ours = Distribution::Fedora.names_of(row[1]);
            let is_listed = FEDORA_NAMES.iter().any(|(name, _)| *name == row[1]);
            assert!(!is_listed || ours == row[2..].join(" ").trim_matches('-'), "{row:?}");
        }
    }
}
