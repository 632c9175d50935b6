//! A second kind of load, which shows that one needs nothing but the traits and a line in the list
//! of kinds. It has no server and no addresses, and one client receives what another sends.

use crate::error::ExperimentError;
use crate::load::{Client, Connection, Load, LoadSettings, RunningLoad};
use crate::manifest::{LOAD_KINDS, LoadKind, Manifest};
use crate::results::{Latency, LoadResult, PointResult};
use crate::settings::{InvalidSetting, Limits, number_within};
use crate::{RunOptions, run};
use kugel_simbricks_adapter::protocol::{LinkEnd, Received, Time};
use kugel_simbricks_adapter::{Fault, Port, Simulator, Step};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::BTreeMap;
use std::sync::Arc;

const DURATION: Time = Time::from_us(100);

/// A client that broadcasts so many frames at time 0.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
struct Burst {
    frames: u64,
}

#[derive(Debug)]
struct Bursts(BTreeMap<String, Burst>);

struct Sender {
    port: Port,
    now: Time,
    arrivals: Vec<Time>,
}

struct Senders(BTreeMap<String, Sender>);

impl Limits for Burst {
    fn check(&self) -> Result<(), InvalidSetting> {
        number_within("frames", self.frames, 0, 10)
    }
}

impl LoadSettings for Burst {
    const SECTION: &str = "bursts";
    const DEFAULTS: &str = "burst";

    fn client(&self) -> Client {
        Client { address: None, server: None, sending_time: DURATION, warm_up: Time::ZERO, seed: 0 }
    }

    fn into_load(clients: BTreeMap<String, Self>) -> Arc<dyn Load> {
        Arc::new(Bursts(clients))
    }
}

impl Load for Bursts {
    fn start(
        &self,
        connections: BTreeMap<String, Connection>,
    ) -> Result<Box<dyn RunningLoad>, ExperimentError> {
        let start = |(name, Connection { mut port, .. }): (String, Connection)| {
            (0..self.0[&name].frames).for_each(|_| port.enqueue(Time::ZERO, vec![0xff; 101]));
            (name, Sender { port, now: Time::ZERO, arrivals: Vec::new() })
        };
        Ok(Box::new(Senders(connections.into_iter().map(start).collect())))
    }
}

impl Simulator for Sender {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        match self.port.receive(self.now)? {
            Received::Message(_) => self.arrivals.push(self.now),
            Received::Unknown => return Ok(Step::Blocked),
            Received::NothingUntil(next) => {
                self.now = next.min(self.port.transmit(self.now)?);
                self.port.keep_up(self.now);
            }
        }
        Ok(Step::Advanced)
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        vec![self.port.link()]
    }

    fn ports(&mut self) -> &mut [Port] {
        std::slice::from_mut(&mut self.port)
    }

    fn wake(&mut self, _: usize, arrival: Time) {
        self.now = self.now.min(arrival);
    }
}

impl RunningLoad for Senders {
    fn simulators(&mut self) -> Vec<&mut dyn Simulator> {
        self.0.values_mut().map(|it| it as &mut dyn Simulator).collect()
    }

    fn started_at(&self) -> Option<Time> {
        Some(Time::ZERO)
    }

    fn finished_at(&self) -> Option<Time> {
        self.0.values().all(|it| it.now >= DURATION).then_some(DURATION)
    }

    fn report(&self, result: &mut PointResult) {
        for (name, Sender { arrivals, .. }) in &self.0 {
            let mut histogram = Latency::histogram();
            arrivals.iter().for_each(|time| histogram.record(time.as_ns()).unwrap());
            let (replies, latency_ns) = (histogram.len(), Latency::of(&histogram));
            let figures = LoadResult { replies, lost: 0, wrong_replies: 0, latency_ns };
            result.loads.insert(name.clone(), figures);
            result.replies += replies;
        }
    }
}

const MANIFEST: &str = r#"
    link = { rate = "10 Gbps", latency = "200 ns" }
    burst.frames = 1
    bursts = { left = {}, right = {} }
    switches.middle = {}
    links = { a.ends = ["left", "middle"], b.ends = ["middle", "right"] }
"#;

fn parse(more: &str) -> Result<Manifest, ExperimentError> {
    let kinds = [LOAD_KINDS, &[LoadKind::of::<Burst>()]].concat();
    Manifest::parse_with(&format!("{MANIFEST}{more}"), "m.toml".as_ref(), &kinds)
}

#[test]
fn another_kind_of_load_is_swept_simulated_and_saved() {
    let folder = tempfile::tempdir().unwrap();
    let manifest = parse("sweep.bursts.left.frames = [2, 5]").unwrap();
    let results = run(&manifest, &RunOptions::new(folder.path().into()), &|_| {}).unwrap();
    assert_eq!(results.points.len(), 2);
    for (point, frames) in results.points.iter().zip([2, 5]) {
        let settings = json!({ "left": { "frames": frames }, "right": { "frames": 1 } });
        assert_eq!(point.settings["bursts"], settings);
        assert_eq!(["left", "right"].map(|name| point.loads[name].replies), [1, frames]);
        // A frame takes 100 ns to send, on each of the two links.
        let latency = point.loads["right"].latency_ns.unwrap();
        assert_eq!([latency.min, latency.max], [600, 500 + 100 * frames]);
        assert_eq!(point.hops.iter().find(|hop| hop.from == "left").unwrap().accepted, frames);
        assert_eq!(point.simulated_s, DURATION.as_seconds());
    }
    assert!(!results.is_without_load());
    assert_eq!(results.tools.keys().collect::<Vec<_>>(), ["kugel", "verilator"]);
    assert!(folder.path().join("histograms/001-default.hgrm").is_file());
}

#[test]
fn another_kind_of_load_is_checked_like_the_other_parts() {
    for (change, expected) in [
        ("burst.frames = 11", "`bursts.left.frames` is 11, but must be from 0 to 10"),
        ("bursts.left.frame = 1", "did you mean `frames`?"),
        ("brusts = {}", "did you mean `bursts`?"),
        ("bursts.third = {}", "`bursts.third` must be on one link, but is on 0"),
        ("loads.left = {}", "`left`, which is the name of two parts"),
    ] {
        let message = parse(&format!("[[variant]]\nname = 'v'\n{change}")).unwrap_err().to_string();
        assert!(message.contains(expected), "{change} gave: {message}");
    }
}
