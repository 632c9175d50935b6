//! A device's end of its PCIe link, with or without a limit on the bandwidth.

mod bus;
mod dma;
mod settings;
#[cfg(test)]
mod tests;

pub use bus::{PcieCounters, PcieTraffic};
pub use dma::Dma;
pub use settings::PcieSettings;

use bus::Bus;
use kugel_simbricks_protocol::pcie::{Device, DeviceMessage, HostMessage};
use kugel_simbricks_protocol::{Link, LinkError, Received, Time};

/// The longest access to a device's registers.
pub const MAX_REGISTER_BYTES: u16 = 64;

#[derive(Debug)]
pub struct PcieLink {
    pub link: Link<Device>,
    bus: Option<Box<Bus>>,
}

impl PcieLink {
    pub fn new(link: Link<Device>, settings: Option<PcieSettings>) -> Self {
        Self { link, bus: settings.map(|it| Box::new(Bus::new(it))) }
    }

    /// The time that it gives leaves out [`Self::next_event`].
    #[inline]
    pub fn receive(&mut self, now: Time) -> Result<Received<HostMessage>, LinkError> {
        let Some(bus) = &mut self.bus else { return self.link.receive(now) };
        loop {
            match self.link.receive(now)? {
                Received::Message(message) => bus.accept_from_host(now, message),
                Received::Unknown => return Ok(Received::Unknown),
                silence => return Ok(bus.take_for_device(now).map_or(silence, Received::Message)),
            }
        }
    }

    /// Call this at each [`Self::next_event`], even with no messages.
    pub fn send(&mut self, now: Time, messages: &mut Vec<DeviceMessage>) -> Result<(), LinkError> {
        let Some(bus) = &mut self.bus else {
            return messages.drain(..).try_for_each(|message| self.link.send(now, message));
        };
        messages.drain(..).for_each(|message| bus.accept_from_device(now, message));
        std::iter::from_fn(|| bus.take_for_host(now)).try_for_each(|it| self.link.send(now, it))
    }

    /// Whether a message to the host would start at once.
    pub fn is_free(&self, now: Time) -> bool {
        self.bus.as_ref().is_none_or(|bus| bus.is_free(now))
    }

    pub fn next_event(&self) -> Time {
        self.bus.as_ref().map_or(Time::NEVER, |bus| bus.next_event())
    }

    pub fn counters(&self, end: Time) -> Option<PcieCounters> {
        self.bus.as_ref().map(|bus| bus.counters(end))
    }
}
