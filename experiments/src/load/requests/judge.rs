//! Whether a point's figures can be trusted.

use super::record::{Record, Tally};

/// A difference matters if it is more than this share, and more than chance explains.
const TOLERANCE: f64 = 0.05;
const STANDARD_DEVIATIONS: f64 = 4.0;
/// A stable queue's length wanders by about this much.
const BACKLOG_SLACK: u64 = 32;

pub fn wrong_replies(record: &Record) -> Option<String> {
    let first = record.first_wrong_reply.as_ref()?;
    Some(format!("{} replies were wrong; the first: {first}", record.wrong_replies))
}

/// The NIC keeps answering hits while the host drops or queues misses. That is no throughput.
pub fn why_unsustained(record: &Record, is_open_loop: bool) -> Option<String> {
    let [before, after] = record.backlog;
    let allowed_growth = BACKLOG_SLACK + record.host_latency.len() / 100;
    let reason = if record.was_any_lost {
        "requests timed out".to_owned()
    } else if record.halves.iter().any(|half| half.replies == 0) {
        "`load.duration` is too short to hold a run of replies".to_owned()
    } else if is_open_loop && after > before + allowed_growth {
        format!("the backlog grew from {before} to {after} requests")
    } else {
        return None;
    };
    Some(format!("no sustained throughput: {reason}"))
}

/// Compares the two halves of the measured time.
pub fn why_unsteady(record: &Record) -> Option<String> {
    let [first, second] = record.halves;
    let from_host = |half: Tally| (half.replies - half.hits) as f64;
    let host_share = |half: Tally| from_host(half) / half.replies.max(1) as f64;
    // Chance acts on the host's replies, since each of them lets a whole run of hits through.
    let chance = STANDARD_DEVIATIONS * (4.0 / (from_host(first) + from_host(second))).sqrt();
    let differ = |a: f64, b: f64| (a - b).abs() > chance.max(TOLERANCE) * (a + b) / 2.0;
    let has_drifted = differ(host_share(first), host_share(second))
        || differ(first.replies as f64, second.replies as f64);
    let shares = if first.hits + second.hits == 0 {
        String::new()
    } else {
        let [first, second] = record.halves.map(|half| 100.0 * host_share(half));
        format!(", {first:.2}% and {second:.2}% of them from the host")
    };
    has_drifted.then(|| {
        format!(
            "not steady: the halves of the measurement had {} and {} replies{shares}; lengthen \
             `load.warm_up` or `load.duration`",
            first.replies, second.replies,
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use kugel_simbricks_adapter::protocol::Time;

    fn record(halves: [(u64, u64); 2]) -> Record {
        let mut record = Record::new(Time::ZERO, Time::ZERO, Time::from_ms(1));
        record.halves = halves.map(|(replies, hits)| Tally { replies, reads: replies, hits });
        record
    }

    #[test]
    fn a_cache_that_is_still_filling_is_not_steady() {
        assert!(why_unsteady(&record([(50_000, 47_000), (70_000, 67_000)])).is_some());
        assert!(why_unsteady(&record([(50_000, 47_000), (51_000, 48_000)])).is_none());
        assert!(why_unsteady(&record([(50_000, 50_000), (51_000, 51_000)])).is_none());
    }

    #[test]
    fn a_growing_backlog_is_no_throughput() {
        let mut record = record([(50_000, 47_000); 2]);
        record.backlog = [10, 20];
        assert_eq!(why_unsustained(&record, true), None);
        record.backlog = [10, 900];
        assert!(why_unsustained(&record, true).unwrap().contains("from 10 to 900"));
    }
}
