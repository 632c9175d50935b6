//! Parts the steps that must take packets in order from those that can take a batch at once.

use super::step::{Other, OtherKind, Step};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Phases {
    /// These depend on no state that packets write.
    pub before: Vec<Step>,
    /// The accesses of such state, and what lies between them. Writes come last.
    pub serial: Vec<Step>,
    pub after: Vec<Step>,
}

impl Phases {
    pub fn of(steps: Vec<Step>, registers: usize) -> Self {
        let writes = steps.iter().filter_map(Step::access).filter(|(_, writes)| *writes);
        let written: FxHashSet<_> = writes.map(|(state, _)| state).collect();
        let is_ordered = |step: &Step| step.access().is_some_and(|it| written.contains(&it.0));
        let mut feeds_access = vec![false; registers];
        for step in steps.iter().rev() {
            if is_ordered(step) || step.outputs().iter().any(|&it| feeds_access[it as usize]) {
                step.inputs().into_iter().for_each(|it| feeds_access[it as usize] = true);
            }
        }
        let (mut this, mut stores) = (Self::default(), Vec::new());
        let mut follows_read = vec![false; registers];
        for step in steps {
            let is_late = step.inputs().into_iter().any(|it| follows_read[it as usize]);
            if !is_late && !is_ordered(&step) {
                this.before.push(step);
                continue;
            }
            step.outputs().iter().for_each(|&it| follows_read[it as usize] = true);
            if let Step::Other(other) = &step
                && let (OtherKind::Read(state), false) = (&other.kind, is_late)
            {
                let (kind, inputs) = (OtherKind::Prefetch(*state), other.inputs.clone());
                this.before.push(Step::Other(Other { kind, inputs, outputs: [].into() }.into()));
            }
            if step.access().is_some_and(|(_, writes)| writes) {
                stores.push(step);
            } else if is_ordered(&step)
                || step.outputs().iter().any(|&it| feeds_access[it as usize])
            {
                this.serial.push(step);
            } else {
                this.after.push(step);
            }
        }
        this.serial.extend(stores);
        this
    }
}
