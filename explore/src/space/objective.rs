//! The figures by which designs are compared, and the limits that a space sets on them.

use super::positive::Positive;
use kugel_toml::fields;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Objective {
    Area,
    Clock,
    PacketRate,
    Throughput,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
#[non_exhaustive]
pub struct Constraints {
    #[serde(default, deserialize_with = "fields::square_millimetres")]
    pub max_area_mm2: Option<Positive>,
    #[serde(default, deserialize_with = "fields::megahertz")]
    pub min_clock_mhz: Option<Positive>,
    #[serde(default, deserialize_with = "fields::mpps")]
    pub min_packet_rate_mpps: Option<Positive>,
    #[serde(default, deserialize_with = "fields::ops_per_second")]
    pub min_throughput_ops: Option<Positive>,
}

/// One of the [`Constraints`] that is set: the most area, or the least of another figure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constraint {
    /// As the space and the results spell it.
    pub key: &'static str,
    pub objective: Objective,
    pub value: f64,
}

impl Objective {
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Self::Area => "mm²",
            Self::Clock => "MHz",
            Self::PacketRate => "Mpps",
            Self::Throughput => "Op/s",
        }
    }
}

impl Constraints {
    pub(crate) fn each(&self) -> impl Iterator<Item = Constraint> + use<> {
        let all = [
            ("max_area_mm2", Objective::Area, self.max_area_mm2),
            ("min_clock_mhz", Objective::Clock, self.min_clock_mhz),
            ("min_packet_rate_mpps", Objective::PacketRate, self.min_packet_rate_mpps),
            ("min_throughput_ops", Objective::Throughput, self.min_throughput_ops),
        ];
        (all.into_iter())
            .filter_map(|(key, objective, it)| Some(Constraint { key, objective, value: it?.0 }))
    }
}

impl Constraint {
    pub fn excludes(self, figure: f64) -> bool {
        if self.objective == Objective::Area { figure > self.value } else { figure < self.value }
    }
}
