//! What `kugel run` says at its end.

use super::Arguments;
use super::outputs::{Counts, TRACE_FILE, port_file};
use crate::failure::Outcome;
use crate::terminal::Terminal;
use kugel_ir::traffic_manager::Counters;
use serde_json::json;
use std::collections::BTreeMap;

pub struct Summary {
    pub frames_in: u64,
    pub dropped: u64,
    pub cycles: Option<u64>,
    pub counts: Counts,
    /// For a program that declares a switch.
    pub traffic: Option<Counters>,
    pub explanations: BTreeMap<u64, Vec<String>>,
}

impl Summary {
    /// `pending` is the number of timed changes that were never due.
    pub fn report(
        self,
        arguments: &Arguments,
        mut remarks: Vec<String>,
        pending: usize,
        terminal: &Terminal,
    ) -> Outcome {
        let Self {
            frames_in,
            dropped,
            cycles,
            counts: Counts { sent, foreign },
            traffic,
            mut explanations,
        } = self;
        remarks.extend(foreign.iter().map(|path| {
            format!("warning: {} is not from this run, and is left as it is", path.display())
        }));
        let absent = explanations.split_off(&(frames_in + 1)).into_keys();
        remarks.extend(absent.map(|it| {
            format!("warning: there is no frame {it} to explain, since {frames_in} came in")
        }));
        remarks.extend((pending > 0).then(|| {
            format!("warning: the last frame came before the time of {pending} of the changes to the entries, which were not made")
        }));
        remarks.iter().for_each(|remark| terminal.note(remark));

        let explain = |(number, lines): (_, &Vec<String>)| {
            format!("frame {number}: {}\n\n", lines.join("\n"))
        };
        let mut text: String = explanations.iter().map(explain).collect();
        text += &format!("{frames_in} frames in, {dropped} dropped");
        text.extend(cycles.map(|cycles| format!(", in {cycles} cycles")));
        text.extend(
            traffic
                .iter()
                .flat_map(|it| traffic_lines(it, frames_in))
                .map(|line| format!("\n{line}")),
        );
        for (&port, count) in &sent {
            text += &format!("\n{}: {count} frames", arguments.out.join(port_file(port)).display());
        }
        if arguments.trace {
            text += &format!("\n{}: waveforms", arguments.out.join(TRACE_FILE).display());
        }
        text.extend(
            arguments.dump_state.iter().map(|path| format!("\n{}: the state", path.display())),
        );
        let mut json = json!({
            "frames_in": frames_in,
            "dropped": dropped,
            "frames_out": sent,
            "cycles": cycles,
            "remarks": remarks,
        });
        if let Some(traffic) = traffic {
            json["traffic_manager"] = json!(traffic);
            json["packet_rate_share"] = json!(rate_share(&traffic, frames_in));
        }
        if !explanations.is_empty() {
            json["explanations"] = json!(explanations);
        }
        terminal.result(text, &json)
    }
}

/// The share of the pipeline's passes that is left for new frames.
fn rate_share(traffic: &Counters, frames_in: u64) -> Option<f64> {
    (frames_in > 0).then(|| {
        frames_in as f64 / (frames_in + traffic.egress_passes + traffic.recirculations) as f64
    })
}

fn traffic_lines(traffic: &Counters, frames_in: u64) -> impl Iterator<Item = String> {
    let Counters { egress_passes, recirculations, over_recirculation_limit, undeliverable } =
        *traffic;
    let passes = rate_share(traffic, frames_in).filter(|&share| share < 1.0).map(|share| {
        format!(
            "{egress_passes} egress passes and {recirculations} recirculations leave {:.1}% of the packet rate",
            100.0 * share
        )
    });
    let losses = [
        (over_recirculation_limit, "at the limit of recirculations"),
        (undeliverable, "for want of a port or a group"),
    ];
    let losses = losses.into_iter().filter(|(count, _)| *count > 0);
    passes.into_iter().chain(losses.map(|(count, why)| format!("{count} more dropped {why}")))
}
