//! A generator: a table of `[generators]`, over the defaults in `[generator]`.

use super::fields::{FieldTable, FlowTable, ValuesOr};
use super::rate::RateSetting;
use crate::settings::{
    InvalidSetting, Limits, Quantity, Seconds, number_within, quantity_within, require,
};
use kugel_simbricks_adapter::protocol::Time;
use kugel_toml::fields;
use kugel_toolchain::quantity::Dimension;
use kugel_traffic::{Arrivals, Bits, FCS_BYTES, FrameSizes, Layout, Schedule, Transport, Values};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::path::PathBuf;

const SHORTEST_FRAME: usize = 64;
const LONGEST_FRAME: usize = 16_384;
const DEFAULT_DURATION: &str = "1 ms";
const DEFAULT_BURST: u32 = 32;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct GeneratorSettings {
    pub(super) rate: Option<RateSetting>,
    arrivals: Option<ArrivalsName>,
    #[serde(deserialize_with = "fields::count")]
    burst: Option<u32>,
    start: Option<Quantity<Seconds>>,
    warm_up: Option<Quantity<Seconds>>,
    pub(super) duration: Option<Quantity<Seconds>>,
    #[serde(deserialize_with = "fields::count")]
    seed: Option<u64>,
    /// From the manifest's folder.
    pub capture: Option<PathBuf>,
    #[serde(rename = "loop")]
    pub(super) is_looped: Option<bool>,
    pub address: Option<Ipv4Addr>,
    pub(super) to: Option<Names>,
    frame_bytes: Option<Value>,
    protocol: Option<Protocol>,
    ip_version: Option<u8>,
    flows: Option<ValuesOr<FlowTable>>,
    fields: BTreeMap<String, ValuesOr<FieldTable>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum ArrivalsName {
    Constant,
    Poisson,
    #[serde(alias = "bursty")]
    Bursts,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Protocol {
    Udp,
    Tcp,
    Ethernet,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(untagged, expecting = "a name, or a list of names")]
pub enum Names {
    One(String),
    List(Vec<String>),
}

impl Names {
    pub fn all(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::List(names) => names,
        }
    }
}

/// What a generator's own settings say of the frames that it makes.
pub struct FrameShape {
    pub layout: Layout,
    pub sizes: FrameSizes,
    pub flows: Option<Values>,
    pub fields: Vec<(Bits, Values)>,
}

impl GeneratorSettings {
    pub fn sends(&self) -> bool {
        self.rate.is_some() || self.capture.is_some()
    }

    pub fn searches(&self) -> bool {
        self.rate.as_ref().is_some_and(|rate| rate.amount.is_none())
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    /// Spells out the defaults that hold for it, so that results record them.
    pub fn complete(&mut self) {
        if self.sends() && self.capture.is_none() {
            self.frame_bytes.get_or_insert(SHORTEST_FRAME.into());
        }
        if self.rate.is_some() {
            let arrivals = self.arrivals_name();
            self.arrivals = Some(arrivals);
            self.burst =
                (arrivals == ArrivalsName::Bursts).then(|| self.burst.unwrap_or(DEFAULT_BURST));
        }
        if self.capture.is_some() {
            self.is_looped.get_or_insert(self.duration.is_some() || self.searches());
        }
        if self.sends() && self.is_looped != Some(false) {
            self.duration.get_or_insert(Quantity::of(DEFAULT_DURATION));
        }
    }

    pub fn arrivals(&self) -> Arrivals {
        match self.arrivals_name() {
            ArrivalsName::Constant => Arrivals::Constant,
            ArrivalsName::Poisson => Arrivals::Poisson,
            ArrivalsName::Bursts => Arrivals::Bursts(self.burst.unwrap_or(DEFAULT_BURST)),
        }
    }

    /// If the generators may begin at `origin`.
    pub fn schedule(&self, origin: Time) -> Schedule {
        let time = |it: &Option<Quantity<Seconds>>| it.as_ref().map(Quantity::time);
        let start = origin + time(&self.start).unwrap_or(Time::ZERO);
        let measured_from = start + time(&self.warm_up).unwrap_or(Time::ZERO);
        let stop = measured_from + time(&self.duration).unwrap_or(Time::NEVER);
        Schedule { start, measured_from, stop }
    }

    /// Whether its frames depend on whom they are for.
    pub(super) fn needs_destinations(&self) -> bool {
        self.sends() && self.capture.is_none()
    }

    pub(super) fn frame_shape(&self) -> Result<FrameShape, InvalidSetting> {
        let layout = Layout {
            has_vlan: Layout::VLAN_FIELDS.iter().any(|name| self.fields.contains_key(*name)),
            is_ipv6: self.ip_version == Some(6),
            transport: match self.protocol {
                None | Some(Protocol::Udp) => Some(Transport::Udp),
                Some(Protocol::Tcp) => Some(Transport::Tcp),
                Some(Protocol::Ethernet) => None,
            },
        };
        let mut fields: Vec<(Bits, Values)> = Vec::new();
        for (name, field) in &self.fields {
            let (bits, values) = field.resolve(name, layout)?;
            if let Some((other, _)) =
                self.fields.keys().zip(&fields).find(|it| it.1.0.overlaps(bits))
            {
                return Err(InvalidSetting::new(
                    format!("fields.{name}"),
                    format!("overlaps `{other}`"),
                ));
            }
            fields.push((bits, values));
        }
        let flows = self.flows.as_ref().map(ValuesOr::<FlowTable>::resolve).transpose()?;
        if flows.is_some() {
            require(
                "flows",
                layout.transport.is_some(),
                "needs the `protocol` \"udp\" or \"tcp\"",
            )?;
            let is_free = !self.fields.contains_key("source_port");
            require("flows", is_free, "chooses the `source_port`, so `fields` cannot")?;
        }
        let ends = fields.iter().map(|(bits, _)| bits.end_byte());
        let least = ends.fold(layout.header_bytes(), usize::max) + FCS_BYTES;
        Ok(FrameShape { layout, sizes: self.sizes(least)?, flows, fields })
    }

    /// The headers and fields need `least` bytes.
    fn sizes(&self, least: usize) -> Result<FrameSizes, InvalidSetting> {
        let size = |value: &Value| {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let size = Dimension::Bytes.parse_whole(1.0, &text).map_err(|_| {
                InvalidSetting::new("frame_bytes", "must be a size, a list of sizes, or \"imix\"")
            })?;
            number_within("frame_bytes", size, SHORTEST_FRAME, LONGEST_FRAME)?;
            let complaint =
                format!("is {size}, but the headers, the fields and the FCS need {least}");
            require("frame_bytes", size >= least, complaint).map(|()| size)
        };
        let cycle = match self.frame_bytes.as_ref().unwrap_or(&SHORTEST_FRAME.into()) {
            Value::String(name) if name.trim().eq_ignore_ascii_case("imix") => {
                let mut imix = FrameSizes::imix();
                number_within("frame_bytes", least, 0, LONGEST_FRAME)?;
                imix.cycle.iter_mut().for_each(|size| *size = least.max(*size));
                return Ok(imix);
            }
            Value::Array(sizes) if !sizes.is_empty() => {
                sizes.iter().map(size).collect::<Result<_, _>>()?
            }
            one => vec![size(one)?],
        };
        Ok(FrameSizes { cycle, is_shuffled: false })
    }

    fn arrivals_name(&self) -> ArrivalsName {
        let default =
            if self.burst.is_some() { ArrivalsName::Bursts } else { ArrivalsName::Constant };
        self.arrivals.unwrap_or(default)
    }

    fn check_capture(&self) -> Result<(), InvalidSetting> {
        for (key, is_given) in [
            ("frame_bytes", self.frame_bytes.is_some()),
            ("protocol", self.protocol.is_some()),
            ("ip_version", self.ip_version.is_some()),
            ("flows", self.flows.is_some()),
            ("fields", !self.fields.is_empty()),
            ("to", self.to.is_some()),
        ] {
            require(key, !is_given, "cannot change the frames of a `capture`")?;
        }
        let is_paced = self.rate.is_some() || self.arrivals.is_none() && self.burst.is_none();
        require(
            "arrivals",
            is_paced,
            "needs a `rate`; without one, a capture keeps its own times",
        )?;
        let can_last = !self.searches() || self.is_looped != Some(false);
        require("loop", can_last, "must be true for a search, whose trials choose their lengths")
    }
}

impl Limits for GeneratorSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        for (key, time, least) in [
            ("start", &self.start, "0 s"),
            ("warm_up", &self.warm_up, "0 s"),
            ("duration", &self.duration, "1 ns"),
        ] {
            time.as_ref().map_or(Ok(()), |time| quantity_within(key, time, least, "10000 s"))?;
        }
        self.burst.map_or(Ok(()), |frames| number_within("burst", frames, 1, 1_000_000))?;
        require("ip_version", matches!(self.ip_version, None | Some(4 | 6)), "must be 4 or 6")?;
        if self.capture.is_some() {
            return self.check_capture();
        }
        require("loop", self.is_looped.is_none(), "needs a `capture`")?;
        self.frame_shape().map(drop)
    }
}
