//! The order that `monotone` parameters give to designs.
//!
//! One design is *below* another if they are of one family, and differ only in that it has less
//! of some monotone parameters. Every design is below and above itself.

use super::{Family, Space};

impl Space {
    /// Designs that differ by one step of one monotone parameter: the lesser and the greater.
    /// They come axis by axis, and rising along each.
    fn steps(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        self.families.iter().flat_map(|family: &Family| {
            family.axes.iter().filter(|axis| axis.is_monotone).flat_map(move |axis| {
                let upper = family.designs.clone().filter(move |&it| family.position(it, axis) > 0);
                upper.map(move |upper| (upper - axis.stride, upper))
            })
        })
    }

    /// For each design, the values of all that are below it, each joined in once.
    pub(crate) fn join_below<T: Copy>(&self, mut all: Vec<T>, join: impl Fn(T, T) -> T) -> Vec<T> {
        self.steps().for_each(|(lower, upper)| all[upper] = join(all[upper], all[lower]));
        all
    }

    pub(crate) fn join_above<T: Copy>(&self, mut all: Vec<T>, join: impl Fn(T, T) -> T) -> Vec<T> {
        self.steps().rev().for_each(|(lower, upper)| all[lower] = join(all[lower], all[upper]));
        all
    }

    /// The area from which a design is of no use, once there is one of area `best`.
    pub(crate) fn area_ceiling(&self, best: Option<f64>) -> f64 {
        best.or(self.own_constraints.max_area_mm2.map(|most| most.0.next_up()))
            .unwrap_or(f64::INFINITY)
    }
}
