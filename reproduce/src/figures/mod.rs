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
use crate::{Figure, ReproduceError, Section, Status, Stop};

impl Figure {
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
