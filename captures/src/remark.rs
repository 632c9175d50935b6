use crate::link::{ETHERTYPE_OTHER, Link};
use std::fmt;

/// A way in which the frames that were read differ, or may differ, from those on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// Packets of these link types were given an Ethernet header.
    GivenHeader { frames: u64, links: Vec<Link> },
    /// Those of them that had no EtherType.
    NoEthertype { frames: u64 },
    /// The snap length cut these frames, and zeros stand for what is missing.
    Filled { frames: u64, first: u64 },
    /// Every whole frame of an interface ends in a valid FCS that the file does not declare.
    UndeclaredFcs { frames: u64 },
}

impl Remark {
    /// Whether a program may treat the frames otherwise than it would on the wire.
    pub fn is_warning(&self) -> bool {
        !matches!(self, Self::GivenHeader { .. })
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let counted = |count: &u64| format!("{count} frame{}", if *count == 1 { "" } else { "s" });
        match self {
            Self::GivenHeader { frames, links } => write!(
                formatter,
                "the link type is {}, so an Ethernet header was made up for {}",
                links.iter().map(Link::to_string).collect::<Vec<_>>().join(" and "),
                counted(frames)
            ),
            Self::NoEthertype { frames } => write!(
                formatter,
                "{} had a protocol that Ethernet does not carry, and got the EtherType \
                 {ETHERTYPE_OTHER:#06x}",
                counted(frames)
            ),
            Self::Filled { frames, first } => write!(
                formatter,
                "the snap length cut {}, starting with frame {first}; the missing bytes were \
                 filled with zeros, so checksums over them are wrong",
                counted(frames)
            ),
            Self::UndeclaredFcs { frames } => write!(
                formatter,
                "a valid FCS that the file does not declare ends {}, and was kept as data",
                counted(frames)
            ),
        }
    }
}
