//! Gives up on a peer that stands still.

use crate::settings::{Quantity, Seconds};
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Fault, Scheduler, Standing};
use std::time::Duration;

#[derive(Default)]
pub struct Watchdog {
    /// Where things stood at the last check.
    last: Option<(Time, Option<String>)>,
    /// Counted in checks, so that time spent suspended is not held against a peer.
    stalled: Duration,
}

impl Watchdog {
    /// Call this every [`Scheduler::PERIOD`]. `silence` goes into the message.
    pub fn check(
        &mut self,
        Standing { now, awaited }: Standing,
        patience: &Quantity<Seconds>,
        silence: &str,
    ) -> Result<(), Fault> {
        let standing = Some((now, awaited.map(str::to_owned)));
        let is_stalled = std::mem::replace(&mut self.last, standing) == self.last;
        self.stalled = if is_stalled { self.stalled + Scheduler::PERIOD } else { Duration::ZERO };
        match awaited {
            Some(peer) if self.stalled.as_secs_f64() >= patience.value() => {
                Err(Fault::blaming(peer, format!("{silence} for {patience} (its `patience`)")))
            }
            _ => Ok(()),
        }
    }
}

pub const UNCONNECTED: &str = "did not connect";
pub const SILENT: &str = "was silent";
