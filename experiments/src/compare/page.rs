//! `comparison.html`: both runs in each plot.

use super::{Comparison, Figure, Pair};
use crate::page::{Sweep, distinct};
use crate::results::plain;
use kugel_reports::page;
use minijinja::context;
use minijinja::value::Serde;

pub fn html(comparison: &Comparison) -> Result<String, minijinja::Error> {
    let (pairs, key) = (&comparison.points, comparison.swept.first());
    let setting = |pair: &Pair, key: &String| pair.swept.get(key).map(plain).unwrap_or_default();
    let choice = |pair: &Pair| key.map_or(pair.variant.clone(), |key| setting(pair, key));
    let series = |pair: &Pair| {
        let others = comparison.swept.iter().skip(1);
        let others: String =
            others.map(|key| format!(", {key} = {}", setting(pair, key))).collect();
        key.map_or(String::new(), |_| format!(": {}{others}", pair.variant))
    };
    let sweep = Sweep::new(key, pairs.iter().map(choice));

    let overlay = |title: &str, unit: &str, scale: f64, figure: fn(&Pair) -> Figure| {
        let mut lines = Vec::new();
        for name in distinct(pairs.iter().map(series)) {
            for (index, side) in ["A", "B"].into_iter().enumerate() {
                let value = |pair| [figure(pair).a, figure(pair).b][index].map(|it| it / scale);
                let members = pairs.iter().filter(|pair| series(pair) == name);
                let values = members.map(|it| (choice(it), value(it)));
                lines.push(sweep.line(format!("{side}{name}"), values));
            }
        }
        sweep.plot(unit, &lines, &[]).titled(title).to_svg()
    };
    let charts = [
        overlay("Throughput", "MOp/s", 1e6, |pair| pair.throughput_ops),
        overlay("Median latency", "µs", 1e3, |pair| pair.p50_ns),
        overlay("99th percentile of latency", "µs", 1e3, |pair| pair.p99_ns),
    ];
    let context = context! {
        title => format!("Comparison: {}", comparison.a.title),
        comparison => Serde(comparison),
        summary => comparison.summary(),
        table => Serde(comparison.table()),
        charts => Serde(charts),
    };
    page::render(include_str!("comparison.html"), &[], context)
}
