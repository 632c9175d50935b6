//! From the generators' ledger to their figures, warnings and faults.

use super::running::Generators;
use crate::manifest::Topology;
use crate::results::{DropResult, GeneratorResult, Latency, PointResult};
use crate::simulation::PartPorts;
use kugel_reports::numbers::percent;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::tracking::{DropCause, Place, Tag};
use kugel_traffic::{Account, Generator, Receiver};

/// Random arrivals near a queue's limit can grow by less than this without any deficit.
const NOTABLE_GROWTH: f64 = 0.01;

impl Generators {
    /// `parts` has each simulator's, and `held` the tags that are still in the network.
    pub fn report(
        &self,
        topology: &Topology,
        parts: &[PartPorts],
        held: &[Tag],
        result: &mut PointResult,
    ) {
        let in_flight = self.ledger.in_flight(held);
        for (number, name) in topology.generators.keys().enumerate().take(self.simulators.len()) {
            let (generator, account) = (&self.simulators[number], &self.ledger.accounts[number]);
            let mut figures = figures(generator, account, in_flight[number]);
            figures.line_mpps = self.line_rates[number].map(|rate| rate / 1e6);
            for (receiver, (copies, _)) in &account.receivers {
                let name = match *receiver {
                    Receiver::Simulator(index) => &parts[index].name,
                    Receiver::Beyond(index, port) => &parts[index].ports[port].to,
                };
                *figures.delivered_to.entry(name.clone()).or_default() += copies;
            }
            for (&(index, place, cause), &frames) in &account.drops {
                figures.drops.push(drop_result(&parts[index], place, cause, frames));
            }
            let warnings = warnings(generator, &figures).into_iter();
            result.warnings.extend(warnings.map(|it| format!("generator `{name}`: {it}")));
            let GeneratorResult { sent, delivered, lost, dropped_by_program, in_flight, .. } =
                figures;
            let counted = delivered + lost + dropped_by_program + in_flight;
            result.add_faults((counted != sent).then(|| {
                format!("generator `{name}` sent {sent} frames, but {counted} were delivered, dropped or still queued")
            }));
            result.generators.insert(name.clone(), figures);
        }
    }
}

fn figures(generator: &Generator, account: &Account, in_flight: u64) -> GeneratorResult {
    let sent = generator.sent;
    let mut figures = GeneratorResult {
        sent: sent.frames,
        delivered: account.delivered,
        lost: account.lost,
        dropped_by_program: account.dropped_by_program,
        in_flight,
        copies: account.copies,
        reordered: account.reordered,
        received: generator.received,
        latency_ns: latency(account),
        backlog_growth: account.backlog_growth(),
        histogram: Some(account.latencies.clone()).filter(|it| !it.is_empty()),
        ..GeneratorResult::default()
    };
    let Some(schedule) = generator.schedule() else { return figures };
    // The last frame may end after the stop.
    let stop = if schedule.stop == Time::NEVER { sent.end } else { schedule.stop.max(sent.end) };
    let sending = stop - schedule.measured_from;
    // Frames that a queue held back must not count as if they had come in time.
    let first_delivery = schedule.measured_from
        + Some(account.least_latency).filter(|it| *it < Time::NEVER).unwrap_or(Time::ZERO);
    let delivering = sending.max(account.last_delivery - first_delivery);
    let rates = |frames: u64, wire_bytes: u64, time: Time| {
        let seconds = Some(time.as_seconds()).filter(|&it| it > 0.0);
        (
            seconds.map(|it| frames as f64 / it / 1e6),
            seconds.map(|it| 8.0 * wire_bytes as f64 / it / 1e9),
        )
    };
    (figures.offered_mpps, figures.offered_gbps) = rates(sent.frames, sent.wire_bytes, sending);
    (figures.delivered_mpps, figures.delivered_gbps) =
        rates(account.delivered, account.delivered_wire_bytes, delivering);
    figures
}

/// Only the percentiles are rounded to the histogram's digits.
fn latency(account: &Account) -> Option<Latency> {
    let Latency { p50, p99, p999, .. } = Latency::of(&account.latencies)?;
    let mean_ps = account.total_latency_ps / u128::from(account.latencies.len());
    let rounded = |time: Time| (time + Time::from_ps(500)).as_ns();
    let [min, mean, max] =
        [account.least_latency, Time::from_ps(mean_ps as u64), account.most_latency].map(rounded);
    let [p50, p99, p999] = [p50, p99, p999].map(|it| it.clamp(min, max));
    Some(Latency { min, mean, p50, p99, p999, max })
}

fn drop_result(part: &PartPorts, place: Place, cause: DropCause, frames: u64) -> DropResult {
    // A NIC's second port is its host.
    let link = |port: usize| part.ports.get(port).map_or("host", |it| &it.link);
    DropResult {
        at: part.name.clone(),
        place: match place {
            Place::Input(port) => format!("input from {}", link(port)),
            Place::Forwarding => "forwarding".to_owned(),
            Place::Output(port) => format!("output to {}", link(port)),
        },
        cause: match cause {
            DropCause::Program => DropResult::PROGRAM,
            DropCause::QueueFull => DropResult::OVERLOAD,
            DropCause::TooLong => "too long",
            DropCause::NoPort => "no port",
            DropCause::RecirculationLimit => "recirculation limit",
            DropCause::LinkDown => "link down",
        },
        frames,
    }
}

fn warnings(generator: &Generator, figures: &GeneratorResult) -> Vec<String> {
    let remarks = generator.remarks().into_iter().filter(|it| it.is_warning());
    let mut warnings: Vec<_> = remarks.map(|it| format!("in its capture, {it}")).collect();
    let Some(schedule) = generator.schedule() else { return warnings };
    let is_behind = generator.sent.lag.as_seconds()
        > NOTABLE_GROWTH * (generator.sent.end - schedule.start).as_seconds();
    if is_behind {
        let lag = generator.sent.lag;
        warnings.push(format!(
            "its own link held its last frame up for {lag}, and latencies include such waits"
        ));
    } else if let Some(growth) =
        figures.backlog_growth.filter(|&it| it > NOTABLE_GROWTH && figures.lost == 0)
    {
        let deficit = percent(growth / (1.0 + growth));
        warnings.push(format!("a queue is growing by {deficit} of what it is offered, so a longer run would lose frames"));
    }
    warnings.extend(
        figures.drops.iter().filter(|it| it.is_misconfiguration()).map(ToString::to_string),
    );
    if figures.sent == 0 {
        warnings.push("it sent no frame in the measured time".to_owned());
    } else if figures.dropped_by_program == figures.sent {
        warnings.push(
            "programs dropped all of its frames; check their addresses and the tables' entries"
                .to_owned(),
        );
    }
    if figures.in_flight > 0 {
        let count = figures.in_flight;
        warnings.push(format!(
            "{count} frames were still in the network at the end; they may be in a loop, or starved"
        ));
    }
    warnings
}
