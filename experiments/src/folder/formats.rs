//! The names of a results folder's files, and the text of its CSV and its histograms.

use crate::results::Results;
use hdrhistogram::Histogram;
use kugel_reports::csv;
use std::fmt::Write;

pub const RESULTS_JSON: &str = "results.json";
pub const RESULTS_CSV: &str = "results.csv";
pub const HISTOGRAMS: &str = "histograms";
pub const LOGS: &str = "logs";
pub const LISTING_HEADER: &str = "       Value     Percentile TotalCount 1/(1-Percentile)\n\n";
const CSV_FIGURES: [&str; 15] = [
    "skew",
    "throughput_ops",
    "reply_rate_ops",
    "hit_rate",
    "latency_ns.p50",
    "latency_ns.p99",
    "latency_ns.p999",
    "replies",
    "lost",
    "wrong_replies",
    "is_steady",
    "seed",
    "simulated_s",
    "wall_s",
    "id",
];
/// A point without a load has not measured these, although its JSON has numbers for them.
const LOAD_FIGURES: [&str; 6] =
    ["throughput_ops", "reply_rate_ops", "replies", "lost", "wrong_replies", "is_steady"];

pub fn csv(results: &Results) -> serde_json::Result<String> {
    let swept = || results.swept.iter().filter(|key| *key != "load.skew");
    let keys = ["variant"].into_iter().chain(swept().map(String::as_str));
    let mut rows = vec![keys.chain(CSV_FIGURES).map(String::from).collect()];
    for point in &results.points {
        let mut json = serde_json::to_value(point)?;
        if !point.has_load() {
            LOAD_FIGURES.iter().for_each(|&name| json[name] = serde_json::Value::Null);
        }
        let figure = |name: &str| name.split('.').fold(&json, |value, key| &value[key]);
        let values = swept().map(|key| &point.swept[key]).chain(CSV_FIGURES.map(figure));
        rows.push([figure("variant")].into_iter().chain(values).map(csv::field).collect());
    }
    Ok(csv::from_rows(rows))
}

/// HdrHistogram's text format, in nanoseconds, with a line for every bucket that is not empty.
pub fn percentile_listing(histogram: &Histogram<u64>) -> String {
    let mut text = LISTING_HEADER.to_owned();
    let mut total = 0;
    for bucket in histogram.iter_recorded() {
        total += bucket.count_at_value();
        let (value, share) = (bucket.value_iterated_to() as f64, bucket.quantile());
        let _ = write!(text, "{value:12.3} {share:.12} {total:10}");
        if share < 1.0 {
            let _ = write!(text, " {:14.2}", (1.0 - share).recip());
        }
        text.push('\n');
    }
    text
}
