//! One file a figure. Each quotes only values that the paper's text or tables give.

mod compile_time;
mod design_points;
mod generation;
mod limiter;
mod menshen;
mod multiplier;
mod skew;
mod validation;

use crate::session::Session;
use crate::{ReproduceError, Section, Status, Stop};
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

    pub(crate) fn section(self, session: &mut Session) -> Result<Section, ReproduceError> {
        let (made, has_other_build) = session.watching_builds(|session| match self {
            Self::DesignPoints => design_points::section(session),
            Self::Skew => skew::section(session),
            Self::Validation => validation::section(session),
            Self::Menshen => menshen::section(session),
            Self::Generation => generation::section(session),
            Self::CompileTime => compile_time::section(session),
            Self::Limiter => limiter::section(session),
            Self::Multiplier => multiplier::section(session),
        });
        let (status, warning) = match made {
            Ok(mut section) => {
                section.warnings.extend(has_other_build.then(|| self.other_build_warning()));
                return Ok(section);
            }
            Err(Stop::Run(cause)) => return Err(cause),
            Err(Stop::Failed(cause)) => (Status::Failed, cause),
            Err(Stop::NotMeasured) => (
                Status::NotMeasured,
                format!("Not measured yet; `kugel reproduce {}` does that.", self.name()),
            ),
        };
        Ok(Section { warnings: vec![warning], ..Section::new(self, status) })
    }

    fn other_build_warning(self) -> String {
        // The validation has no measurements of its own.
        let name = if self == Self::Validation { Self::Skew } else { self }.name();
        format!("Measured by another build of Kugel; `kugel reproduce --fresh {name}` repeats it.")
    }
}
