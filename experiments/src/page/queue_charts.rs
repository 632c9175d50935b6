//! A point's queue depths and throughputs over time.

use crate::results::{Hop, HopTimeline, PointResult};
use kugel_reports::plot::{Axis, Line, Plot};

/// More lines could not be told apart.
const MOST_LINES: usize = 6;

type Values = fn(&HopTimeline) -> &[f32];

/// The SVG of the deepest queues, and of the busiest links.
pub fn queue_charts(point: &PointResult) -> Vec<String> {
    let (mut queues, mut links) = (Vec::new(), Vec::new());
    // A buffer that one queue fills would only hide that queue's line.
    let deepest = point.hops.iter().map(|hop| hop.mean_bytes).fold(0.0, f64::max);
    let buffers = point.buffers.iter().filter(|buffer| buffer.mean_bytes > 1.05 * deepest);
    for hop in point.hops.iter().chain(buffers) {
        let is_link = hop.busy_share.is_some();
        let name = format!("{} → {}", hop.from, hop.to);
        let name = if is_link { name } else { format!("{}: {name}", hop.at) };
        let priorities = hop.priorities.iter().enumerate();
        let mut own: Vec<_> =
            priorities.map(|(at, it)| (format!("{name}, priority {at}"), it)).collect();
        own.retain(|(_, it)| it.accepted > 0);
        if own.len() < 2 {
            own = vec![(name, hop)];
        }
        links.extend(own.iter().filter(|_| is_link).cloned());
        queues.extend(own);
    }
    let depth = plot("Queue depth", ("KiB", 1024.0), &queues, |it| &it.mean_bytes);
    let throughput = plot("Throughput", ("Gbps", 1.0), &links, |it| &it.gbps);
    [depth, throughput].into_iter().flatten().collect()
}

fn plot(
    title: &str,
    (unit, size): (&str, f64),
    hops: &[(String, &Hop)],
    values: Values,
) -> Option<String> {
    let total = |timeline| values(timeline).iter().sum::<f32>();
    let timelines = hops.iter().filter_map(|(name, hop)| Some((name, hop.timeline.as_ref()?)));
    let mut timelines: Vec<_> = timelines.filter(|it| total(it.1) > 0.0).collect();
    timelines.sort_by(|a, b| total(b.1).total_cmp(&total(a.1)));
    let (_, first) = timelines.first()?;
    let is_short = first.step_s * (values(first).len() as f64) < 2e-3;
    let (time_unit, per_second) = if is_short { ("µs", 1e6) } else { ("ms", 1e3) };
    // A short run that starts late would be a stripe at the end of the axis.
    let time_title = match first.start_s {
        0.0 => format!("simulated {time_unit}"),
        start => format!("simulated {time_unit} after {:.3} ms", start * 1e3),
    };
    let line = |(name, timeline): &(&String, &HopTimeline)| {
        let time = |index: usize| (index as f64 + 0.5) * timeline.step_s * per_second;
        let points = values(timeline).iter().enumerate();
        Line::new(*name, points.map(|(index, &value)| (time(index), f64::from(value) / size)))
    };
    let lines: Vec<_> = timelines.iter().take(MOST_LINES).map(line).collect();
    let points = || lines.iter().flat_map(|line| &line.points);
    let x = Axis::from_zero(&time_title, points().map(|it| it.0));
    let y = Axis::from_zero(unit, points().map(|it| it.1));
    let title = match timelines.len() {
        ..=MOST_LINES => title.to_owned(),
        all => format!("{title}: the highest {MOST_LINES} of {all}"),
    };
    Some(Plot::lines(&x, &y, &lines, false).titled(&title).to_svg())
}
