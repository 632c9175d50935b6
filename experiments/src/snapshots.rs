//! Lets the points of a run whose guests are the same share one boot of QEMU.

use kugel_host_images::{Image, Snapshot};
use kugel_simbricks_adapter::protocol::pcie::Device;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

/// Each takes as much disk as its guest uses memory.
const KEPT: usize = 4;

/// With the guest's memory, in bytes, and its NIC. Nothing else affects a boot, not even the
/// host's speed.
type Key = (Image, u64, Device);
type Slot = Arc<Mutex<Option<Arc<Snapshot>>>>;

#[derive(Default)]
pub struct Snapshots(Mutex<VecDeque<(Key, Slot)>>);

impl Snapshots {
    /// Waits for another point that is taking the same one.
    pub fn get_or_take<E>(
        &self,
        key: Key,
        take: impl FnOnce() -> Result<Snapshot, E>,
    ) -> Result<Arc<Snapshot>, E> {
        let slot = self.slot(key);
        let mut slot = slot.lock().expect("no thread panics while booting");
        match &*slot {
            Some(snapshot) => Ok(snapshot.clone()),
            None => Ok(slot.insert(Arc::new(take()?)).clone()),
        }
    }

    fn slot(&self, key: Key) -> Slot {
        let mut slots = self.0.lock().expect("no thread panics while choosing");
        let known = slots.iter().position(|(other, _)| *other == key);
        let entry = known.and_then(|at| slots.remove(at)).unwrap_or((key, Slot::default()));
        slots.truncate(KEPT - 1);
        slots.push_front(entry);
        slots[0].1.clone()
    }
}
