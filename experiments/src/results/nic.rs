//! What a NIC did on its side towards the host.

use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Nic, PcieCounters, PcieTraffic, RingCounters};
use serde::Serialize;

/// The counts are of the whole run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NicResult {
    /// Those that the driver accepted, as the virtio specification names them.
    pub features: Vec<&'static str>,
    /// By queue pair.
    pub receive: Vec<RingResult>,
    pub transmit: Vec<RingResult>,
    /// Frames from the wire, the host or the pipeline that it dropped for their length.
    pub too_long: u64,
    /// `None` unless the link's bandwidth is limited.
    pub pcie: Option<PcieResult>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct RingResult {
    pub frames: u64,
    pub bytes: u64,
    pub interrupts: u64,
    /// The driver's notifications.
    pub doorbells: u64,
    /// Those that the NIC validated, or inserted.
    pub checksums: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct PcieResult {
    /// What each direction has for packets, their headers included.
    pub capacity_gbps: f64,
    pub to_host: PcieDirection,
    pub from_host: PcieDirection,
    pub peak_outstanding_reads: usize,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct PcieDirection {
    pub packets: u64,
    /// Of frames, rings, registers and interrupts.
    pub data_bytes: u64,
    /// With the packets' headers.
    pub link_bytes: u64,
    /// Within the point's window, if it has one.
    pub busy_share: f64,
}

impl NicResult {
    pub(crate) fn of(nic: &Nic, end: Time) -> Self {
        let counters = nic.virtio_counters();
        let [receive, transmit] = [0, 1].map(|direction| {
            counters.queue_pairs.iter().map(|pair| RingResult::of(pair[direction])).collect()
        });
        let (features, pcie) =
            (counters.features, nic.pcie_counters(end).map(|it| PcieResult::of(it, end)));
        Self { features, receive, transmit, too_long: nic.too_long_frames(), pcie }
    }
}

impl RingResult {
    fn of(
        RingCounters { frames, bytes, interrupts, doorbells, checksums, .. }: RingCounters,
    ) -> Self {
        Self { frames, bytes, interrupts, doorbells, checksums }
    }
}

impl PcieResult {
    fn of(counters: PcieCounters, end: Time) -> Self {
        let direction = |PcieTraffic { packets, data_bytes, link_bytes, busy }| {
            let busy_share = busy.as_ps() as f64 / end.as_ps().max(1) as f64;
            PcieDirection { packets, data_bytes, link_bytes, busy_share }
        };
        Self {
            capacity_gbps: counters.settings.bits_per_second() / 1e9,
            to_host: direction(counters.to_host),
            from_host: direction(counters.from_host),
            peak_outstanding_reads: counters.peak_outstanding_reads,
        }
    }
}
