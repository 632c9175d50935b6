//! Parts the steps that must take packets in order from those that can take a batch at once.

use super::step::Step;
use crate::program::StateId;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Phases {
    /// These depend on no state that packets write.
    pub before: Vec<Step>,
    /// The reads of such state, and what lies between them and its writes.
    pub serial: Vec<Step>,
    /// The positions of those reads, each with its state.
    pub reads: Vec<(usize, StateId)>,
    pub stores: Vec<Step>,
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
        let mut this = Self::default();
        let mut follows_read = vec![false; registers];
        for step in steps {
            let is_late = step.inputs().into_iter().any(|it| follows_read[it as usize]);
            if !is_late && !is_ordered(&step) {
                this.before.push(step);
                continue;
            }
            step.outputs().iter().for_each(|&it| follows_read[it as usize] = true);
            if step.access().is_some_and(|(_, writes)| writes) {
                this.stores.push(step);
            } else if is_ordered(&step)
                || step.outputs().iter().any(|&it| feeds_access[it as usize])
            {
                let read = step.access().filter(|_| is_ordered(&step));
                this.reads.extend(read.map(|(state, _)| (this.serial.len(), state)));
                this.serial.push(step);
            } else {
                this.after.push(step);
            }
        }
        this
    }
}
