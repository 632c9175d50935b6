//! A generator's `fields` and `flows`: which bits vary, over which values, and in which order.

use crate::settings::InvalidSetting;
use kugel_control_plane::parse_mac;
use kugel_diagnostics::suggest;
use kugel_toml::fields;
use kugel_toolchain::quantity::Dimension;
use kugel_traffic::{Bits, FieldKind, Layout, Order, Set, Values};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};

const DEFAULT_SKEW: f64 = 0.99;
const MAX_SKEW: f64 = 10.0;
const MAX_FLOWS: u64 = 1 << 28;
const MAX_RAW_BYTES: u32 = 16;
const MAX_OFFSET: usize = 1 << 16;

/// A setting that is one value, a list of them, or a table. Unlike serde's untagged enums, it keeps
/// the table's own errors.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum ValuesOr<T> {
    One(Value),
    List(Vec<Value>),
    Table(T),
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct FieldTable {
    #[serde(deserialize_with = "fields::count")]
    offset: Option<usize>,
    #[serde(deserialize_with = "fields::count")]
    bytes: Option<u32>,
    value: Option<Value>,
    values: Option<Vec<Value>>,
    from: Option<Value>,
    to: Option<Value>,
    #[serde(deserialize_with = "fields::count")]
    count: Option<u64>,
    step: Option<Value>,
    order: Option<OrderName>,
    #[serde(deserialize_with = "fields::ratio")]
    skew: Option<f64>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct FlowTable {
    #[serde(deserialize_with = "fields::count")]
    count: u64,
    order: Option<OrderName>,
    #[serde(default, deserialize_with = "fields::ratio")]
    skew: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum OrderName {
    Counted,
    Uniform,
    Zipf,
}

/// Completes a sentence that starts with the setting's name.
type Complaint = String;

impl ValuesOr<FieldTable> {
    pub fn resolve(&self, name: &str, layout: Layout) -> Result<(Bits, Values), InvalidSetting> {
        let table = match self.clone() {
            Self::One(value) => FieldTable { value: Some(value), ..FieldTable::default() },
            Self::List(values) => FieldTable { values: Some(values), ..FieldTable::default() },
            Self::Table(table) => table,
        };
        let resolved = table.place(name, layout).and_then(|(bits, kind)| {
            let order = order(table.order, table.skew)?;
            Ok((bits, Values { set: table.set(bits, kind)?, order }))
        });
        resolved.map_err(|complaint| InvalidSetting::new(format!("fields.{name}"), complaint))
    }
}

impl ValuesOr<FlowTable> {
    pub fn resolve(&self) -> Result<Values, InvalidSetting> {
        let (count, order) = match self {
            Self::One(count) => {
                (whole(count).and_then(|it| it.try_into().ok()), Ok(Order::Counted))
            }
            Self::List(_) => (None, Ok(Order::Counted)),
            Self::Table(table) => (Some(table.count), order(table.order, table.skew)),
        };
        let count = count.filter(|count| (1..=MAX_FLOWS).contains(count));
        let count = count.ok_or_else(|| format!("must count from 1 to {MAX_FLOWS} flows"));
        let values = count.and_then(|count| {
            Ok(Values { set: Set::Range { first: 0, step: 1, count }, order: order? })
        });
        values.map_err(|complaint| InvalidSetting::new("flows", complaint))
    }
}

impl FieldTable {
    fn place(&self, name: &str, layout: Layout) -> Result<(Bits, Option<FieldKind>), Complaint> {
        match (layout.field(name), self.offset, self.bytes) {
            (Some((bits, kind)), None, None) => Ok((bits, Some(kind))),
            (Some(_), ..) => Err("has its own place, so it takes no `offset` or `bytes`".into()),
            (None, Some(offset @ ..MAX_OFFSET), Some(bytes @ 1..=MAX_RAW_BYTES)) => {
                Ok((Bits::bytes(offset, bytes), None))
            }
            (None, None, None) => {
                let known: Vec<_> = layout.fields().into_iter().map(|(name, ..)| name).collect();
                let hint = suggest(name, "fields", &known);
                Err(format!("is no field of these frames, and has no `offset` and `bytes`; {hint}"))
            }
            (None, ..) => Err(format!(
                "needs an `offset` within the frame, and from 1 to {MAX_RAW_BYTES} `bytes`"
            )),
        }
    }

    fn set(&self, bits: Bits, kind: Option<FieldKind>) -> Result<Set, Complaint> {
        let read = |value| read_value(value, bits, kind);
        let has_extent = self.to.is_some() || self.count.is_some() || self.step.is_some();
        let first = match (&self.value, self.values.as_deref(), &self.from) {
            (Some(value), None, None) if !has_extent => return Ok(Set::List(vec![read(value)?])),
            (None, Some(values @ [_, ..]), None) if !has_extent => {
                return values.iter().map(read).collect::<Result<_, _>>().map(Set::List);
            }
            (None, None, Some(first)) => read(first)?,
            _ => return Err("needs a `value`, some `values`, or a range that starts `from`".into()),
        };
        let step = self.step.as_ref().map_or(Ok(1), |it| whole(it).map_or_else(|| read(it), Ok))?;
        let steps = match (&self.to, self.count) {
            _ if step == 0 => None,
            (Some(last), None) => read(last)?.checked_sub(first).map(|span| span / step),
            (None, Some(count)) => count.checked_sub(1).map(u128::from),
            _ => return Err("needs either a `to` or a `count` beside its `from`".into()),
        };
        let steps = steps.ok_or("has an empty range")?;
        if steps > (bits.largest() - first) / step {
            return Err(format!("runs beyond its {} bits", bits.width));
        }
        let count = u64::try_from(steps).ok().and_then(|steps| steps.checked_add(1));
        Ok(Set::Range { first, step, count: count.ok_or("has 2^64 values or more")? })
    }
}

fn order(name: Option<OrderName>, skew: Option<f64>) -> Result<Order, Complaint> {
    match (name, skew) {
        (None | Some(OrderName::Counted), None) => Ok(Order::Counted),
        (Some(OrderName::Uniform), None) => Ok(Order::Uniform),
        (Some(OrderName::Zipf), None) => Ok(Order::Zipf(DEFAULT_SKEW)),
        (None | Some(OrderName::Zipf), Some(skew @ 0.0..=MAX_SKEW)) => Ok(Order::Zipf(skew)),
        _ => Err(format!("can have a `skew` only from 0 to {MAX_SKEW}, and in the order \"zipf\"")),
    }
}

/// A field without a `kind` takes any spelling.
fn read_value(value: &Value, bits: Bits, kind: Option<FieldKind>) -> Result<u128, Complaint> {
    use FieldKind::{Ipv4, Ipv6, Mac, Number};
    let read = |kind| match (kind, value.as_str().map(str::trim)) {
        (Number, _) => whole(value),
        (Mac, text) => Some(parse_mac(text?)?.iter().fold(0, |all, &it| all << 8 | u128::from(it))),
        (Ipv4, text) => text?.parse::<Ipv4Addr>().ok().map(|it| it.to_bits().into()),
        (Ipv6, text) => text?.parse::<Ipv6Addr>().ok().map(Ipv6Addr::to_bits),
    };
    let number = kind.map_or_else(|| [Number, Mac, Ipv4, Ipv6].into_iter().find_map(read), read);
    number.filter(|&it| it <= bits.largest()).ok_or_else(|| {
        let wanted = match kind {
            Some(Mac) => "an Ethernet address like \"02:00:00:00:00:01\"".to_owned(),
            Some(Ipv4) => "an IPv4 address; IPv6 needs `ip_version = 6`".to_owned(),
            Some(Ipv6) => "an IPv6 address".to_owned(),
            Some(Number) | None => format!("a whole number of {} bits", bits.width),
        };
        format!("has {value}, which is not {wanted}")
    })
}

/// TOML's integers have only 63 bits, so longer ones are given as text.
fn whole(value: &Value) -> Option<u128> {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
    match text.strip_prefix("0x") {
        Some(digits) => u128::from_str_radix(&digits.replace('_', ""), 16).ok(),
        None => Dimension::Count.parse_whole(1.0, &text).ok(),
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for ValuesOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValuesOrVisitor(std::marker::PhantomData))
    }
}

struct ValuesOrVisitor<T>(std::marker::PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ValuesOrVisitor<T> {
    type Value = ValuesOr<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, a text, a list or a table")
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(ValuesOr::One(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(ValuesOr::One(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(ValuesOr::One(number.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(ValuesOr::One(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(ValuesOr::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(ValuesOr::Table)
    }
}
