//! Checks a space in seconds, by building as many of its designs as that allows.

use super::{Family, Space};
use crate::error::{ExploreError, InvalidDesign, Result};
use kugel_compiler::load_architecture;
use kugel_toolchain::{pool, progress};
use std::collections::HashSet;
use std::path::Path;

/// The elements that all the designs built may have together. It is a count and not a time, so
/// that every machine builds the same ones.
const MOST_ELEMENTS: usize = 800_000;
/// A space of up to so many designs may have so many elements, so that most are built whole.
const SMALL_SPACE: (usize, usize) = (2000, 4_000_000);
/// What starting on a design costs, in elements.
const OVERHEAD: usize = 200;
const DESIGNS_PER_BATCH: usize = 4;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sample {
    pub built: usize,
    /// Why each invalid one of them is, in the order of the space.
    pub invalid: Vec<String>,
}

impl Space {
    /// Like [`Space::check`], but of a large space it builds only the corners and designs spread
    /// between them.
    pub fn check_sample(&self) -> Result<Sample> {
        let (phase, mut sample) = (progress::phase("building designs"), Sample::default());
        let elements =
            if self.design_count() <= SMALL_SPACE.0 { SMALL_SPACE.1 } else { MOST_ELEMENTS };
        let budget = elements / self.families.len();
        for (number, family) in self.families.iter().enumerate() {
            let (mut outcomes, mut spent) = (Vec::new(), 0);
            for batch in spread_order(family).chunks(DESIGNS_PER_BATCH) {
                if spent > budget {
                    break;
                }
                for (design, outcome) in self.build_each(family, batch)? {
                    spent += OVERHEAD + outcome.as_ref().unwrap_or(&0);
                    outcomes.push((design, outcome));
                }
                let percent = 100 * (number * budget + spent.min(budget)) / elements;
                phase.rename(format!("building designs: {percent}% of the sample"));
            }
            outcomes.sort_unstable();
            let faults = outcomes.iter().filter_map(|(design, outcome)| {
                Some(format!("{}: {}", family.spec(*design), outcome.as_ref().err()?))
            });
            let faults: Vec<String> = faults.collect();
            if faults.len() == family.designs.len() {
                return Err(ExploreError::Input(faults[0].clone()));
            }
            if faults.len() == outcomes.len() {
                let message =
                    format!("the {} designs tried are all invalid; {}", faults.len(), faults[0]);
                return Err(ExploreError::Input(message));
            }
            sample.built += outcomes.len();
            sample.invalid.extend(faults);
        }
        Ok(sample)
    }

    /// Each design's elements, or why it is invalid.
    fn build_each(
        &self,
        family: &Family,
        designs: &[usize],
    ) -> Result<Vec<(usize, Result<usize, InvalidDesign>)>> {
        let origin = self.origin_of(family.designs.start).map(|it| &it.program);
        pool::run(designs, pool::cores(), |&design, _| {
            let built = load_architecture(&family.spec(design), Path::new(""), origin);
            Ok((design, built.map(|it| it.all_elements().len()).map_err(InvalidDesign::from)))
        })
    }
}

/// Every design once: the least and the greatest, the end of each axis, and then in strides of
/// the golden ratio, so that any first part is spread over the whole.
fn spread_order(family: &Family) -> Vec<usize> {
    let count = family.designs.len();
    let ends = family.axes.iter().map(|axis| (axis.values.len() - 1) * axis.stride);
    let strides =
        (0..count).map(|step| ((step as f64 * 0.618_033_988_75).fract() * count as f64) as usize);
    let mut seen = HashSet::new();
    let all = [0, count - 1].into_iter().chain(ends).chain(strides).chain(0..count);
    all.filter(|&offset| seen.insert(offset)).map(|offset| family.designs.start + offset).collect()
}
