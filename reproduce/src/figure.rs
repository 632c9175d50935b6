//! The names of the paper's tables and figures.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Figure {
    DesignPoints,
    Skew,
    Validation,
    Menshen,
    Generation,
    CompileTime,
    Limiter,
    Multiplier,
}

impl Figure {
    /// In the paper's order.
    pub const ALL: [Self; 8] = [
        Self::DesignPoints,
        Self::Skew,
        Self::Validation,
        Self::Menshen,
        Self::Generation,
        Self::CompileTime,
        Self::Limiter,
        Self::Multiplier,
    ];

    /// `Generation` takes nothing from the cache but leaves much there, so it comes before the areas.
    pub(crate) const BY_TURN: [Self; 8] = [
        Self::Skew,
        Self::Validation,
        Self::Generation,
        Self::DesignPoints,
        Self::Multiplier,
        Self::Menshen,
        Self::CompileTime,
        Self::Limiter,
    ];

    /// On the command line, and in its files' names.
    pub fn name(self) -> &'static str {
        match self {
            Self::DesignPoints => "design-points",
            Self::Skew => "skew",
            Self::Validation => "validation",
            Self::Menshen => "menshen",
            Self::Generation => "generation",
            Self::CompileTime => "compile-time",
            Self::Limiter => "limiter",
            Self::Multiplier => "multiplier",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::DesignPoints => "Design points",
            Self::Skew => "Throughput and latency against skew",
            Self::Validation => "Simulation against a testbed",
            Self::Menshen => "The Menshen replica",
            Self::Generation => "Generation and synthesis times",
            Self::CompileTime => "Compile time against pipeline size",
            Self::Limiter => "Limiter sensitivity",
            Self::Multiplier => "The cost of multiplication",
        }
    }
}
