//! Streams of DMA against a host that answers at once.

use super::{Dma, PcieCounters, PcieLink, PcieSettings};
use crate::pcie_device;
use kugel_simbricks_protocol::pcie::{DeviceMessage, Host, HostMessage};
use kugel_simbricks_protocol::{Received, Time, Timing, link_pair};

const LATENCY: Time = Time::from_ns(500);
const GEN3_X8: PcieSettings = link(3, 8, 256, 512);
const WRITES: [bool; 2] = [true, false];
const READS: [bool; 2] = [false, true];
const BOTH: [bool; 2] = [true, true];

const fn link(generation: u8, lanes: usize, payload: usize, request: usize) -> PcieSettings {
    PcieSettings {
        generation,
        lanes,
        max_payload_bytes: payload,
        max_read_request_bytes: request,
        outstanding_reads: 768,
    }
}

/// Offers more transfers than the link can take. Gives the Gbps at which they end, once the link is
/// full, and the link's counters.
fn stream(
    settings: PcieSettings,
    [writes, reads]: [bool; 2],
    (address, bytes): (u64, usize),
) -> (f64, PcieCounters) {
    const TRANSFERS: usize = 2500;
    let (device, mut host) =
        link_pair(&pcie_device(), &Host, Timing::synchronized(LATENCY)).unwrap();
    let (mut device, mut dma) = (PcieLink::new(device, Some(settings)), Dma::new(Some(settings)));
    let (mut device_now, mut host_now, mut ends) = (Time::ZERO, Time::ZERO, Vec::new());
    let (data, mut started) = (vec![0; bytes], 0);
    while ends.len() < TRANSFERS {
        match device.receive(device_now).unwrap() {
            Received::Message(HostMessage::ReadDone { id, data }) => {
                dma.complete(id, data);
                ends.extend(dma.take_completed().map(|((), _)| device_now));
            }
            Received::Message(other) => panic!("{other:?}"),
            Received::NothingUntil(next) => {
                if device.is_free(device_now) && started < ends.len() + 800 {
                    writes.then(|| dma.write(address, &data));
                    reads.then(|| dma.read(&[(address, bytes)], ()));
                    started += 1;
                }
                device.send(device_now, &mut dma.outbox).unwrap();
                device_now = next.min(device.next_event());
                device.link.keep_up(device_now);
            }
            Received::Unknown => {}
        }
        match host.receive(host_now).unwrap() {
            Received::Message(DeviceMessage::Read { id, length, .. }) => {
                let data = vec![0; length.into()];
                host.send(host_now, HostMessage::ReadDone { id, data }).unwrap();
            }
            Received::Message(_) => ends.extend((!reads).then_some(host_now)),
            Received::NothingUntil(next) => host_now = next,
            Received::Unknown => {}
        }
    }
    let measured = &ends[TRANSFERS - 1601..];
    let seconds = (measured[1600] - measured[0]).as_seconds();
    (1600.0 * 8.0 * bytes as f64 / seconds / 1e9, device.counters(device_now).unwrap())
}

fn assert_near(measured: f64, expected: f64, what: impl std::fmt::Debug) {
    assert!((measured / expected - 1.0).abs() < 0.001, "{what:?}: {measured}, not {expected}");
}

/// The figures are what `mem_bw` of github.com/pcie-bench/pcie-model (40703cf) prints for writes,
/// reads and both together, with 64-bit addresses and no ECRC.
#[test]
fn throughput_by_transfer_size_is_that_of_the_published_model() {
    let published = [
        (GEN3_X8, 64, [42.098, 44.103, 33.077]),
        (GEN3_X8, 256, [52.923, 53.690, 48.745]),
        (GEN3_X8, 260, [48.864, 50.167, 45.331]),
        (GEN3_X8, 512, [52.923, 53.690, 50.748]),
        (GEN3_X8, 1500, [52.815, 53.597, 50.599]),
        (GEN3_X8, 4096, [52.923, 53.690, 50.748]),
        (link(1, 1, 128, 128), 64, [1.353, 1.417, 1.063]),
        (link(2, 4, 128, 256), 260, [10.881, 11.289, 9.506]),
        (link(4, 16, 512, 4096), 1500, [218.747, 220.430, 215.457]),
        (link(5, 2, 1024, 1024), 1500, [59.378, 59.687, 57.593]),
    ];
    for (settings, bytes, rates) in published {
        for (kind, expected) in [WRITES, READS, BOTH].into_iter().zip(rates) {
            let measured = stream(settings, kind, (0, bytes)).0;
            println!("{settings:?} {bytes} {kind:?}: {measured:.3} against {expected}");
            assert_near(measured, expected, (settings, bytes, kind));
        }
    }
}

#[test]
fn few_outstanding_reads_give_the_rate_of_littles_law() {
    for outstanding_reads in [1, 4, 10] {
        let (gbps, counters) =
            stream(PcieSettings { outstanding_reads, ..GEN3_X8 }, READS, (0, 512));
        // A request, two completions, and the latency both ways.
        let nanoseconds = (24.0 + 512.0 + 2.0 * 20.0) * 8.0 / 57.885 + 1000.0;
        assert_near(gbps, outstanding_reads as f64 * 512.0 * 8.0 / nanoseconds, outstanding_reads);
        assert_eq!(counters.peak_outstanding_reads, outstanding_reads);
    }
}

#[test]
fn packets_carry_whole_words_and_cross_no_page() {
    assert_near(stream(GEN3_X8, WRITES, (0, 257)).0, 57.885 * 257.0 / (260.0 + 48.0), "odd");
    assert_near(stream(GEN3_X8, WRITES, (2, 256)).0, 57.885 * 256.0 / (260.0 + 48.0), "unaligned");
    assert_near(stream(GEN3_X8, READS, (4064, 64)).0, 57.885 * 64.0 / (64.0 + 40.0), "two pages");
    assert_near(stream(GEN3_X8, READS, (32, 512)).0, 57.885 * 512.0 / (512.0 + 60.0), "boundary");
}

#[test]
fn reads_are_handed_on_whole_and_in_order_however_they_complete() {
    let mut dma = Dma::new(None);
    dma.read(&[(0, 1), (8, 0), (16, 1)], 'a');
    dma.read(&[(0, 1)], 'b');
    for id in [3, 1] {
        dma.complete(id, vec![id as u8]);
        assert!(dma.take_completed().is_none());
    }
    dma.complete(2, vec![2]);
    let transfers: Vec<_> = std::iter::from_fn(|| dma.take_completed()).collect();
    assert_eq!(transfers, [('a', vec![1, 2]), ('b', vec![3])]);
}
