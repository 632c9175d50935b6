//! Looks in the architectures' structure for reasons why a `monotone` claim may be false.

use super::{Axis, Family, Space, spelling};
use kugel_compiler::{drawbacks, load_architecture};
use kugel_toolchain::progress;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

impl Space {
    /// A warning for each monotone parameter of which more can stop a program from fitting.
    pub(super) fn doubtful_claims(&self) -> Vec<String> {
        let _phase = progress::phase("checking the `monotone` claims");
        let families = self.families.iter().filter(|family| !family.is_fixed());
        let axes = families.flat_map(|it| it.axes.iter().map(move |axis| (it, axis)));
        let claims = axes.filter(|(_, axis)| axis.is_monotone && axis.values.len() > 1);
        claims.filter_map(|(family, axis)| self.doubt(family, axis)).collect()
    }

    /// Compares the ends of the axis and the steps there, amid the other axes and at their start.
    fn doubt(&self, family: &Family, axis: &Axis) -> Option<String> {
        let others = family.axes.iter().filter(|other| other.name != axis.name);
        let middle: usize = others.map(|other| other.values.len() / 2 * other.stride).sum();
        let last = axis.values.len() - 1;
        let steps = BTreeSet::from([(0, 1), (0, last), (last - 1, last)]);
        BTreeSet::from([0, middle]).into_iter().find_map(|base| {
            let mut built = HashMap::new();
            steps.iter().find_map(|&(less, more)| {
                for position in [less, more] {
                    let spec = family.spec(family.designs.start + base + position * axis.stride);
                    let build = || load_architecture(&spec, Path::new(""), None).ok();
                    built.entry(position).or_insert_with(build);
                }
                let (lesser, greater) = (built[&less].as_ref()?, built[&more].as_ref()?);
                let (workload, drawback) = self.programs.iter().find_map(|workload| {
                    Some((workload, drawbacks(&workload.program, lesser, greater).into_iter().next()?))
                })?;
                let (name, [less, more]) = (&axis.name, [less, more].map(|at| spelling(&axis.values[at])));
                Some(format!(
                    "`{name}` is listed as monotone, but `{}` may fit {name}={less} and not {name}={more}, \
                     because {drawback}. Designs that are ruled out by this claim may fit: take \
                     `{name}` off `monotone` to be sure",
                    workload.name
                ))
            })
        })
    }
}
