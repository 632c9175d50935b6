//! What the process is busy with. Libraries name their phases here, and the command shows them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, MutexGuard};

/// In the order in which they began.
static PHASES: Mutex<BTreeMap<u64, Activity>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activity {
    pub name: String,
    /// How many steps are done, and of how many.
    pub count: Option<(u64, u64)>,
}

/// A piece of work that lasts until this is dropped.
#[derive(Debug)]
#[must_use = "the phase ends when this is dropped"]
pub struct Phase(u64);

fn phases() -> MutexGuard<'static, BTreeMap<u64, Activity>> {
    PHASES.lock().expect("no thread panics with the lock")
}

/// `name` says what is being done, as in "building the RTL model".
pub fn phase(name: impl Into<String>) -> Phase {
    let (activity, mut phases) = (Activity { name: name.into(), count: None }, phases());
    let number = phases.last_key_value().map_or(0, |(last, _)| last + 1);
    phases.insert(number, activity);
    Phase(number)
}

/// The phases that have not ended, oldest first.
pub fn activities() -> Vec<Activity> {
    phases().values().cloned().collect()
}

impl Phase {
    /// Also forgets the count.
    pub fn rename(&self, name: impl Into<String>) {
        phases().insert(self.0, Activity { name: name.into(), count: None });
    }

    pub fn count(&self, done: u64, total: u64) {
        phases().entry(self.0).and_modify(|activity| activity.count = Some((done, total)));
    }
}

impl Drop for Phase {
    fn drop(&mut self) {
        phases().remove(&self.0);
    }
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.count.map_or(Ok(()), |(done, total)| write!(f, ": {done} of {total}"))
    }
}
