//! How many values can pass from one cycle into the next.

use crate::fabric::{Category, Fabric, Level, Results, element_cycles};
use rustc_hash::FxHashSet;

/// Each list has an entry for each cycle.
pub struct Capacities {
    /// The most results that can enter the cycle. `None` where several can share a register.
    pub results: Vec<Option<u32>>,
    /// The lanes and ALUs that end in the cycle. Each can take any one value there.
    pub carriers: Vec<u32>,
    /// The words that field extractors can take from the packet in the cycle.
    pub fields: Vec<u32>,
}

impl Capacities {
    pub fn of(fabric: &Fabric) -> Self {
        let (architecture, cycles) =
            (fabric.architecture, fabric.architecture.depth() as usize + 1);
        let mut this = Self {
            results: vec![Some(0); cycles],
            carriers: vec![0; cycles],
            fields: vec![0; cycles],
        };
        let mut extractors = FxHashSet::default();
        for class in fabric.classes() {
            let Some((start, end)) = element_cycles(architecture, class) else { continue };
            let count = fabric.members(class).len() as u32;
            // An extractor that feeds only a register gives its word in the next cycle.
            let delayed = (fabric.category(class) == Category::Register)
                .then(|| architecture.element_at(class).inputs[0].element)
                .filter(|&it| {
                    fabric.has_one_user(it)
                        && extractors.contains(&fabric.representative(Level::Classes, it))
                });
            if delayed.is_some() {
                this.fields[start as usize] -= count;
            }
            if fabric.is_field(class) || delayed.is_some() {
                this.fields[end as usize] += count;
                extractors.insert(class);
            }
            let origin = fabric.category(fabric.origin(class.output(0)).0.element);
            let outputs = architecture.output_widths(class).len() as u32;
            for cycle in start as usize + 1..=end as usize {
                let results = &mut this.results[cycle];
                match fabric.fan_in(class).results {
                    Results::None => {}
                    Results::Aligned => *results = results.map(|results| results + count * outputs),
                    Results::Anywhere => *results = None,
                }
                if matches!(origin, Category::Router | Category::Alu) {
                    this.carriers[cycle] += count;
                }
            }
        }
        this
    }
}
