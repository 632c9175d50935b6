//! What a virtio-net device has done.

/// Of one direction of one queue pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RingCounters {
    pub frames: u64,
    /// Without virtio's header.
    pub bytes: u64,
    pub interrupts: u64,
    /// The driver's notifications.
    pub doorbells: u64,
    /// That the device validated, or inserted.
    pub checksums: u64,
    /// Longer than the MTU, or than the host's buffers.
    pub too_long: u64,
    /// From the host: empty, or with a checksum outside the frame.
    pub malformed: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VirtioCounters {
    /// Those that the driver has accepted, as the specification names them.
    pub features: Vec<&'static str>,
    /// Receive, and then transmit.
    pub queue_pairs: Vec<[RingCounters; 2]>,
}
