//! What a generator sends, as it follows from its settings and from the rest of the network.

use super::rate::Amount;
use super::settings::{FrameShape, GeneratorSettings};
use crate::error::ExperimentError;
use crate::manifest::{Manifest, Topology};
use crate::settings::{InvalidSetting, require};
use kugel_diagnostics::suggest;
use kugel_toolchain::inputs;
use kugel_traffic::{
    Addresses, FrameBuilder, FramePlan, Pacer, Rate, Replay, Seed, Source, Survey,
};
use std::collections::BTreeMap;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::Path;

/// The prefixes that RFC 2544 and RFC 5180 set aside for benchmarks.
const BENCHMARK_IPV4: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 0);
const BENCHMARK_IPV6: Ipv6Addr = Ipv6Addr::new(0x2001, 2, 0, 0, 0, 0, 0, 0);
/// People round the line's rate in frames up, as in "148.81 Mpps".
const MOST_SHARE_OF_LINE: f64 = 1.002;

/// For the generator with this place among the names, from 0.
pub fn default_address(place: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(BENCHMARK_IPV4.to_bits() + place as u32 + 1)
}

/// A generator that sends, on its link.
pub struct Plan<'a> {
    name: &'a str,
    settings: &'a GeneratorSettings,
    topology: &'a Topology,
    pub line_bits_per_second: f64,
    pub mean_wire_bytes: f64,
}

impl<'a> Plan<'a> {
    /// `folder` is the manifest's.
    pub fn new(
        topology: &'a Topology,
        name: &'a str,
        folder: &Path,
    ) -> Result<Self, ExperimentError> {
        let survey = |path| Survey::of(&folder.join(path)).map_err(ExperimentError::input);
        let survey = topology.generators[name].capture.as_ref().map(survey).transpose()?;
        Ok(Self::with_survey(topology, name, survey))
    }

    fn with_survey(topology: &'a Topology, name: &'a str, survey: Option<Survey>) -> Self {
        let settings = &topology.generators[name];
        let line_bits_per_second = topology.links[&topology.links_of(name)[0]].rate.value();
        let mean_wire_bytes =
            survey.map_or_else(|| shape(settings).sizes.mean_wire_bytes(), |it| it.mean_wire_bytes);
        Self { name, settings, topology, line_bits_per_second, mean_wire_bytes }
    }

    pub fn line_frames_per_second(&self) -> f64 {
        self.line_bits_per_second / (8.0 * self.mean_wire_bytes)
    }

    pub fn source(&self, folder: &Path) -> Result<Source, ExperimentError> {
        let Self { settings, topology, line_bits_per_second: line, mean_wire_bytes, .. } = *self;
        let seed = Seed::new(settings.seed(), self.name);
        let pacer =
            self.rate().map(|it| Pacer::new(it, settings.arrivals(), mean_wire_bytes, line, seed));
        if let Some(path) = &settings.capture {
            let replay = Replay::new(&folder.join(path), settings.is_looped == Some(true), line);
            return Ok(Source::Replayed(Box::new(replay.map_err(ExperimentError::input)?), pacer));
        }
        let FrameShape { layout, sizes, flows, fields } = shape(settings);
        let source = addresses(topology, self.name);
        let destinations = destinations(topology, self.name);
        let destinations = destinations.into_iter().map(|it| addresses(topology, it)).collect();
        let plan = FramePlan { layout, sizes, source, destinations, flows, fields };
        let pacer = pacer.expect("a search gives each trial its rate");
        Ok(Source::Built(Box::new(FrameBuilder::new(plan, seed)), pacer))
    }

    fn amount(&self) -> Option<(Amount, f64)> {
        let amount = self.settings.rate.as_ref()?.amount?;
        Some((amount, amount.share_of_line(self.line_bits_per_second, self.mean_wire_bytes)))
    }

    fn rate(&self) -> Option<Rate> {
        Some(match self.amount()? {
            (Amount::FramesPerSecond(rate), ..1.0) => Rate::FramesPerSecond(rate),
            (_, share) => Rate::BitsPerSecond(share.min(1.0) * self.line_bits_per_second),
        })
    }

    fn check_rate(&self) -> Result<(), InvalidSetting> {
        let Some(((_, share), rate)) = self.amount().zip(self.settings.rate.as_ref()) else {
            return Ok(());
        };
        require("rate", share > 0.0, "must be above zero; a generator without one only receives")?;
        let (gbps, mpps) = (self.line_bits_per_second / 1e9, self.line_frames_per_second() / 1e6);
        let complaint = format!(
            "is {rate}, but its link carries {gbps} Gbps, or {mpps:.3} Mpps of these frames"
        );
        require("rate", share <= MOST_SHARE_OF_LINE, complaint)
    }
}

fn shape(settings: &GeneratorSettings) -> FrameShape {
    settings.frame_shape().expect("the manifest was checked")
}

fn addresses(topology: &Topology, name: &str) -> Addresses {
    let station = topology.station(name).expect("the manifest was checked");
    let own = topology.hosts.get(name).and_then(|host| Some(host.settings.ipv6()?.ip));
    let derived = Ipv6Addr::from_bits(BENCHMARK_IPV6.to_bits() | u128::from(station.ip.to_bits()));
    Addresses { mac: station.mac, ipv4: station.ip, ipv6: own.unwrap_or(derived) }
}

/// Without a `to`: the generators that only receive, or else the hosts, or else the other generators.
fn destinations<'a>(topology: &'a Topology, name: &'a str) -> Vec<&'a str> {
    if let Some(names) = &topology.generators[name].to {
        return names.all().iter().map(String::as_str).collect();
    }
    let others = || topology.generators.iter().filter(|(other, _)| *other != name);
    let receivers = others().filter(|(_, it)| !it.sends()).map(|(name, _)| name.as_str()).collect();
    let hosts = topology.hosts.keys().map(String::as_str);
    let hosts = hosts.filter(|host| topology.station(host).is_some()).collect();
    let senders = others().map(|(name, _)| name.as_str()).collect();
    [receivers, hosts, senders].into_iter().find(|it: &Vec<_>| !it.is_empty()).unwrap_or(vec![name])
}

/// For a generator that is on one link.
pub fn check_in_topology(topology: &Topology, name: &str) -> Result<(), InvalidSetting> {
    let settings = &topology.generators[name];
    if settings.needs_destinations() {
        let all = destinations(topology, name);
        require("to", !all.is_empty(), "must name a generator or a host")?;
        if let Some(unknown) = all.into_iter().find(|it| topology.station(it).is_none()) {
            let mut known = topology.names();
            known.retain(|it| topology.station(it).is_some());
            let hint = suggest(unknown, "parts with addresses", &known);
            return Err(InvalidSetting::new(
                "to",
                format!("names `{unknown}`, which has no address; {hint}"),
            ));
        }
        Plan::with_survey(topology, name, None).check_rate()?;
    }
    let link = &topology.links[&topology.links_of(name)[0]];
    let is_beside_external = link.ends.iter().any(|end| topology.is_external(end));
    let can_wait =
        !is_beside_external || topology.hosts.values().all(|it| it.nic.external.is_some());
    let complaint = "cannot wait for the hosts' drivers on a link to an external simulator; \
                     put a plain switch between the two";
    require("", can_wait || !settings.sends(), complaint)?;
    let is_all_seen =
        topology.hosts.is_empty() && topology.switches.values().all(|it| it.external.is_none());
    let complaint = "can be \"search\" only in a network without hosts and external simulators, \
                     since Kugel cannot see what those drop or queue";
    require("rate", is_all_seen || !settings.searches(), complaint)
}

/// Reads the start of each capture, and checks the rates that depend on its frames' sizes.
pub fn check_captures(manifest: &Manifest) -> Result<(), ExperimentError> {
    let mut surveys = BTreeMap::new();
    for topology in manifest.points().iter().map(|point| &point.topology) {
        for (name, settings) in &topology.generators {
            let Some(path) = settings.capture.as_ref().map(|it| manifest.folder.join(it)) else {
                continue;
            };
            if !surveys.contains_key(&path) {
                inputs::note(&path);
                surveys.insert(path.clone(), Survey::of(&path).map_err(ExperimentError::input)?);
            }
            let checked = Plan::with_survey(topology, name, Some(surveys[&path])).check_rate();
            checked
                .map_err(|it| ExperimentError::Input(it.describe(&format!("generators.{name}"))))?;
        }
    }
    Ok(())
}
