//! Whether a client that runs in real time limited its own figures.

use super::figures::share;
use crate::results::{ClientLoad, PointResult};
use kugel_simbricks_adapter::protocol::Time;

const MOST_BUSY: f64 = 0.8;
/// Of the mean latency.
const MOST_SEND_LAG: f64 = 0.25;
/// Of the measured time.
const MOST_UNSENT: f64 = 0.01;

/// What the client itself did in the measured time.
#[derive(Clone, Copy, Debug, Default)]
pub struct ClientActivity {
    pub idle: Time,
    pub requests: u64,
    /// Summed over `requests`: from when each was due until the kernel had it.
    pub send_lag_ns: u64,
    /// How much of an open loop's schedule was never sent.
    pub unsent: Time,
    /// Over the whole run.
    pub dropped_replies: u64,
}

/// Call this once `result` has its latencies. `seconds` is the measured time.
pub fn report_client(activity: &ClientActivity, seconds: f64, result: &mut PointResult) {
    let (client, limit) = client_load(activity, seconds, result.latency_ns.map(|it| it.mean));
    result.client = Some(client);
    result.warnings.extend(limit.map(|why| format!("the client was the bottleneck: {why}")));
    if has_fallen_behind(activity, seconds) {
        result.throughput_ops = None;
    }
}

fn has_fallen_behind(activity: &ClientActivity, seconds: f64) -> bool {
    activity.unsent.as_seconds() > MOST_UNSENT * seconds
}

/// With the reason why the client was the bottleneck, if it was.
fn client_load(
    activity: &ClientActivity,
    seconds: f64,
    mean_latency_ns: Option<u64>,
) -> (ClientLoad, Option<String>) {
    let busy_share = (1.0 - activity.idle.as_seconds() / seconds).max(0.0);
    let mean_send_lag_ns = activity.send_lag_ns / activity.requests.max(1);
    let lag_share = mean_latency_ns.map_or(0.0, |mean| share(mean_send_lag_ns, mean));
    let dropped_replies = activity.dropped_replies;
    let limit = if has_fallen_behind(activity, seconds) {
        Some(format!("it fell {:.1} ms behind `load.rate`", 1e3 * activity.unsent.as_seconds()))
    } else if dropped_replies > 0 {
        Some(format!("its sockets dropped {dropped_replies} replies; raise `net.core.rmem_max`"))
    } else if busy_share > MOST_BUSY {
        Some(format!("it was busy, or had no core, for {:.0}% of the time", 100.0 * busy_share))
    } else if lag_share > MOST_SEND_LAG {
        Some(format!("sending took {:.0}% of the mean latency", 100.0 * lag_share))
    } else {
        None
    };
    let is_bottleneck = limit.is_some();
    (ClientLoad { busy_share, mean_send_lag_ns, dropped_replies, is_bottleneck }, limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sign_of_an_overworked_client_is_enough() {
        let calm = ClientActivity {
            idle: Time::from_ms(700),
            requests: 1_000,
            send_lag_ns: 5_000_000,
            ..ClientActivity::default()
        };
        let (load, limit) = client_load(&calm, 1.0, Some(100_000));
        assert!((load.busy_share - 0.3).abs() < 1e-9 && load.mean_send_lag_ns == 5_000);
        assert_eq!((load.is_bottleneck, limit), (false, None));
        for (activity, reason) in [
            (ClientActivity { idle: Time::from_ms(100), ..calm }, "90% of the time"),
            (ClientActivity { send_lag_ns: 40_000_000, ..calm }, "40% of the mean latency"),
            (ClientActivity { unsent: Time::from_ms(20), ..calm }, "20.0 ms behind"),
            (ClientActivity { dropped_replies: 3, ..calm }, "dropped 3 replies"),
        ] {
            let (load, limit) = client_load(&activity, 1.0, Some(100_000));
            assert!(load.is_bottleneck && limit.unwrap().contains(reason), "{reason}");
        }
    }
}
