//! How many values can pass from one cycle into the next.

use crate::fabric::{Fabric, Results};
use kugel_ir::hardware::{Cycles, ElementKind};

/// Each list has an entry for each cycle.
pub struct Cuts {
    /// The most results that can enter the cycle. `None` where several can share a register.
    pub most: Vec<Option<u32>>,
    /// The lanes and ALUs that end in the cycle. Each can take any one value there.
    pub carriers: Vec<u32>,
    /// The words that can be cut from the packet in the cycle.
    pub fields: Vec<u32>,
}

impl Cuts {
    pub fn of(fabric: &Fabric) -> Self {
        let (architecture, cycles) =
            (fabric.architecture, fabric.architecture.depth() as usize + 1);
        let mut this = Self {
            most: vec![Some(0); cycles],
            carriers: vec![0; cycles],
            fields: vec![0; cycles],
        };
        for class in fabric.classes() {
            let (Some(end), count) =
                (architecture.cycle(class), fabric.members(class).len() as u32)
            else {
                continue;
            };
            if fabric.is_field(class) {
                this.fields[end as usize] += count;
            }
            let start: Cycles = match fabric.kind(class) {
                ElementKind::Register => end - 1,
                _ => fabric.unit_cycles(class).map_or(end, |(start, _)| start),
            };
            let origin = fabric.kind(fabric.origin(class.output(0)).0.element);
            let outputs = architecture.output_widths(class).len() as u32;
            for cycle in start as usize + 1..=end as usize {
                let most = &mut this.most[cycle];
                match fabric.traffic(class).results {
                    Results::None => {}
                    Results::InPlace => *most = most.map(|most| most + count * outputs),
                    Results::Anywhere => *most = None,
                }
                if matches!(origin, ElementKind::Router | ElementKind::Alu { .. }) {
                    this.carriers[cycle] += count;
                }
            }
        }
        this
    }
}
