//! The device that the host's driver sees.

use super::{NicSettings, ReceiveQueues};
use crate::e1000e::E1000e;
use crate::pcie::PcieLink;
use crate::tracking::{Fate, TaggedFrame};
use crate::virtio::{VirtioCounters, VirtioNet};
use kugel_simbricks_protocol::pcie::Device;
use kugel_simbricks_protocol::{Link, LinkError, Time};

/// Is told of each frame that leaves a receive queue.
pub type OnReceived<'a> = &'a mut dyn FnMut(&TaggedFrame, Fate);

pub trait HostSide: Send {
    fn pcie(&self) -> &PcieLink;

    fn pcie_mut(&mut self) -> &mut PcieLink;

    /// Whether the driver is ready for frames.
    fn is_up(&self) -> bool;

    /// Whether every receive ring that is in use has been given buffers, too.
    fn is_receiving(&self) -> bool;

    fn counters(&self) -> VirtioCounters;

    /// Handles the host's messages up to `now`. Returns the time of its next one, if that is known.
    fn receive(&mut self, now: Time) -> Result<Option<Time>, LinkError>;

    /// The next frame that the host has sent.
    fn take_fetched(&mut self) -> Option<Vec<u8>>;

    /// The receive queue for a frame that is about to be put there.
    fn steer(&mut self, frame: &[u8]) -> usize;

    /// Delivers frames while the host has buffers for them, and fetches up to `room` bytes. Says
    /// when to call again.
    fn transfer(
        &mut self,
        now: Time,
        to_host: &mut ReceiveQueues,
        room: usize,
        on_received: OnReceived,
    ) -> Result<Time, LinkError>;
}

pub fn new(link: Link<Device>, settings: &NicSettings) -> Box<dyn HostSide> {
    match settings.is_e1000e {
        true => Box::new(E1000e::new(link, settings)),
        false => Box::new(VirtioNet::new(link, settings)),
    }
}
