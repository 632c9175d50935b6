use crate::{PcieSettings, QueueCounters, VirtioSettings};
use kugel_simbricks_protocol::Time;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NicSettings {
    pub mac: [u8; 6],
    pub clock_period: Time,
    /// Of each queue before the pipeline, and of each from the pipeline to the host.
    pub queue_bytes: usize,
    /// Whether the host waits while the queue to the wire is nearly full.
    #[doc(hidden)]
    pub has_backpressure: bool,
    /// In place of virtio, whose settings must then be the defaults.
    #[doc(hidden)]
    pub is_e1000e: bool,
    #[doc(hidden)]
    pub virtio: VirtioSettings,
    /// Without it, the link has no limit on its bandwidth.
    #[doc(hidden)]
    pub pcie: Option<PcieSettings>,
}

impl Default for NicSettings {
    fn default() -> Self {
        Self {
            mac: [2, 0, 0, 0, 0, 1],
            clock_period: Time::from_ns(4),
            queue_bytes: 64 << 10,
            has_backpressure: false,
            is_e1000e: false,
            virtio: VirtioSettings::default(),
            pcie: None,
        }
    }
}

/// The queues into and out of the pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NicCounters {
    pub from_wire: QueueCounters,
    pub from_host: QueueCounters,
    pub to_wire: QueueCounters,
    pub to_host: QueueCounters,
    /// Frames that were too long or malformed, or that were sent to a port that the NIC lacks.
    pub unsendable: u64,
}
