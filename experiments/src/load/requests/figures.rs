//! From the record of a load's requests to a point's figures.

use super::judge;
use super::record::Record;
use crate::results::{Latency, LoadResult, PointResult, Slice};

/// Adds all that the clients know by themselves. `seconds` is the measured time.
pub fn report(record: &Record, seconds: f64, is_open_loop: bool, result: &mut PointResult) {
    let [first, second] = record.halves;
    result.replies = first.replies + second.replies;
    result.lost = record.lost;
    result.wrong_replies = record.wrong_replies;
    result.reply_rate_ops = (result.replies as f64 / seconds).round();
    result.hit_rate = hit_rate(first.hits + second.hits, first.reads + second.reads);
    result.histogram = record.latency();
    result.latency_ns = Latency::of(&result.histogram);
    result.nic_latency_ns = Latency::of(&record.nic_latency);
    result.host_latency_ns = Latency::of(&record.host_latency);
    result.timeline = timeline(record);

    let unsustained = judge::why_unsustained(record, is_open_loop);
    let unsteady = judge::why_unsteady(record);
    let has_throughput = unsustained.is_none() && result.faults.is_empty();
    result.throughput_ops = has_throughput.then_some(result.reply_rate_ops);
    result.is_steady = unsteady.is_none();
    result.warnings.extend(unsustained.into_iter().chain(unsteady));
    result.add_faults(judge::wrong_replies(record));
}

/// Replaces the figures that tell hits from misses, for a client that cannot see who answered.
pub fn estimate_hits(answered_reads: u64, counted_by_server: u64, result: &mut PointResult) {
    result.hit_rate = hit_rate(answered_reads.saturating_sub(counted_by_server), answered_reads);
    (result.nic_latency_ns, result.host_latency_ns) = (None, None);
    result.timeline.iter_mut().for_each(|slice| slice.hit_rate = None);
}

pub fn client_figures(record: &Record) -> LoadResult {
    let Record { halves: [first, second], lost, wrong_replies, .. } = *record;
    let (replies, latency_ns) = (first.replies + second.replies, Latency::of(&record.latency()));
    LoadResult { replies, lost, wrong_replies, latency_ns }
}

/// NaN if no read was answered.
fn hit_rate(hits: u64, reads: u64) -> f64 {
    if reads == 0 { f64::NAN } else { share(hits, reads) }
}

pub(super) fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

fn timeline(record: &Record) -> Vec<Slice> {
    let length = (record.window.end - record.start).as_seconds() / record.slices.len() as f64;
    let slices = record.slices.iter().zip(1..).map(|(tally, number)| Slice {
        end_s: length * f64::from(number),
        reply_rate_ops: (tally.replies as f64 / length).round(),
        hit_rate: Some(share(tally.hits, tally.reads)),
    });
    slices.collect()
}
