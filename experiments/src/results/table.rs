//! The main figures as text, for the terminal and the report.

use super::point::{Latency, PointResult, Results, plain};
use kugel_reports::Table;
use kugel_reports::numbers::or_absent;

impl Results {
    /// Whether there are points, and none of them had a load.
    pub fn is_without_load(&self) -> bool {
        let is_without = |point: &PointResult| !point.has_load();
        !self.points.is_empty() && self.points.iter().all(is_without)
    }

    pub fn table(&self) -> Table {
        if self.is_without_load() {
            return self.command_table();
        }
        let first_variant = self.points.first().map(|point| point.variant.as_str());
        let has_variants = self.points.iter().any(|it| Some(it.variant.as_str()) != first_variant);
        let mut headings =
            [&["variant".to_owned()], &self.swept[..], &["kOp/s".to_owned()]].concat();
        headings.extend(first_variant.filter(|_| has_variants).map(|name| format!("vs {name}")));
        headings
            .extend(["hits", "p50 µs", "p99 µs", "p99.9 µs", "lost", "wrong"].map(String::from));

        let row = |point: &PointResult| {
            let mut row = vec![point.variant.clone()];
            row.extend(self.swept.iter().map(|key| plain(&point.swept[key])));
            row.push(or_absent(point.throughput_ops, |ops| format!("{:.1}", ops / 1e3)));
            row.extend(
                has_variants.then(|| or_absent(self.speed_up(point), |it| format!("{it:.2}×"))),
            );
            let hit_rate = Some(point.hit_rate).filter(|rate| !rate.is_nan());
            row.push(or_absent(hit_rate, |rate| format!("{:.1}%", 100.0 * rate)));
            let percentiles: [fn(Latency) -> u64; 3] = [|it| it.p50, |it| it.p99, |it| it.p999];
            row.extend(percentiles.map(|percentile| {
                or_absent(point.latency_ns, |it| format!("{:.1}", percentile(it) as f64 / 1e3))
            }));
            row.extend([point.lost, point.wrong_replies].map(|count| count.to_string()));
            row
        };
        Table { headings, rows: self.points.iter().map(row).collect() }
    }

    fn command_table(&self) -> Table {
        let figures = ["commands passed", "dropped by queues", "by programs", "simulated ms"];
        let headings =
            [&["variant".to_owned()], &self.swept[..], &figures.map(String::from)].concat();
        let row = |point: &PointResult| {
            let passed = point.commands.iter().filter(|it| it.status == Some(0)).count();
            let mut row = vec![point.variant.clone()];
            row.extend(self.swept.iter().map(|key| plain(&point.swept[key])));
            row.push(format!("{passed} of {}", point.commands.len()));
            row.push(point.hops.iter().map(|hop| hop.dropped).sum::<u64>().to_string());
            row.push(point.pipelines.values().map(|it| it.frames_dropped).sum::<u64>().to_string());
            row.push(format!("{:.1}", point.simulated_s * 1e3));
            row
        };
        Table { headings, rows: self.points.iter().map(row).collect() }
    }

    /// Against the first variant, with the same swept values.
    fn speed_up(&self, point: &PointResult) -> Option<f64> {
        let first = &self.points.first()?.variant;
        let base = self.points.iter().find(|it| it.variant == *first && it.swept == point.swept)?;
        Some(point.throughput_ops? / base.throughput_ops?)
    }
}
