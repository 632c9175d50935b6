//! The commands for registers, counters and meters.

use super::{Session, number, refusal, split_name, value};
use crate::change::Change;
use crate::error::{Fault, ValueError};
use kugel_ir::Bits;
use kugel_ir::schema::p4::{METER_FIELDS, METER_FRACTION_BITS, bank};
use kugel_ir::schema::{Field, ObjectKind, width_of};
use num_bigint::BigUint;

const FORMS: [&str; 6] = [
    "register_write REGISTER INDEX VALUE",
    "register_reset REGISTER",
    "counter_write COUNTER INDEX PACKETS BYTES",
    "counter_reset COUNTER",
    "meter_set_rates METER INDEX RATE:BURST RATE:BURST",
    "meter_array_set_rates METER RATE:BURST RATE:BURST",
];

impl<'a> Session<'a> {
    pub(super) fn extern_command(
        &mut self,
        command: &str,
        words: &[&str],
    ) -> Result<Vec<Change>, Fault> {
        let (name, words) = split_name(command, words, &FORMS)?;
        let object = self.object("state", name)?;
        let (fields, whole) = (self.fields(object)?, &self.schema.objects[object]);
        let is_meter = fields.iter().map(|it| (&*it.name, it.width)).eq(METER_FIELDS);
        let (index, values) = match (command, words) {
            ("register_write", [index, text]) => {
                let (all, mut top) =
                    (value(&Field::new("value", width_of(fields)), text)?, width_of(fields));
                let own = |field: &Field| {
                    top -= field.width;
                    all.slice(top, field.width).value().clone()
                };
                (Some(index), fields.iter().map(own).collect())
            }
            ("counter_write", [index, packets, bytes]) => {
                let own = |field: &Field| {
                    value(field, if field.name == "bytes" { bytes } else { packets })
                        .map(|it| it.value().clone())
                };
                (Some(index), fields.iter().map(own).collect::<Result<_, _>>()?)
            }
            ("register_reset" | "counter_reset", []) => (None, Vec::new()),
            ("meter_set_rates" | "meter_array_set_rates", _) if !is_meter => {
                return Err(Fault::Expected("the name of a meter"));
            }
            ("meter_set_rates", [index, committed, peak]) => {
                (Some(index), meter_setting(committed, peak)?)
            }
            ("meter_array_set_rates", [committed, peak]) => (None, meter_setting(committed, peak)?),
            _ => return Err(refusal(command, &FORMS)),
        };
        let indices = index
            .map(|it| number("index", it))
            .transpose()?
            .map_or(0..=whole.capacity - 1, |it| it..=it);
        let banks: Vec<usize> = (1..)
            .map_while(|it| {
                self.schema.objects.iter().position(|own| own.name == bank(&whole.name, it))
            })
            .collect();
        let mut changes = Vec::new();
        for index in indices {
            changes.push(self.set(object, index, &values)?);
            banks
                .iter()
                .try_for_each(|bank| self.set(*bank, index, &[]).map(|it| changes.push(it)))?;
        }
        Ok(changes)
    }

    fn fields(&self, object: usize) -> Result<&'a [Field], Fault> {
        match &self.schema.objects[object].kind {
            ObjectKind::Array { value } => Ok(value),
            _ => Err(Fault::Expected("the name of a register, a counter or a meter")),
        }
    }

    /// Fields that have no value are zero.
    pub(super) fn set(
        &self,
        object: usize,
        index: u32,
        values: &[BigUint],
    ) -> Result<Change, Fault> {
        let whole = &self.schema.objects[object];
        if index >= whole.capacity {
            return Err(Fault::Index { name: whole.name.clone(), capacity: whole.capacity, index });
        }
        let fields =
            self.fields(object)?.iter().zip(values.iter().chain(std::iter::repeat(&BigUint::ZERO)));
        let fields = fields.map(|(field, number)| match number.bits() <= field.width.into() {
            true => Ok(Bits::new(field.width, number.clone())),
            false => Err(Fault::Value {
                field: field.name.clone(),
                text: number.to_string(),
                cause: ValueError::TooLarge(field.width),
            }),
        });
        Ok(Change::Set {
            object,
            index,
            value: Bits::merge(&fields.collect::<Result<Vec<_>, _>>()?),
        })
    }
}

/// A rate is in packets or bytes a microsecond.
fn meter_setting(committed: &str, peak: &str) -> Result<Vec<BigUint>, Fault> {
    let bucket = |text: &str| {
        let (rate, burst) = text.split_once(':')?;
        let (rate, burst) =
            (rate.parse::<f64>().ok().filter(|it| *it >= 0.0)?, burst.parse::<u32>().ok()?);
        // With no rate, the bucket gets as few tokens as can be written.
        let slowest = ((1u64 << METER_FIELDS[0].1) - 1)
            .min(((1u64 << METER_FIELDS[1].1) - 1) / u64::from(burst.max(1)));
        let interval = if rate == 0.0 {
            slowest
        } else {
            (1000.0 * f64::from(1u32 << METER_FRACTION_BITS) / rate).round().max(1.0) as u64
        };
        Some((rate, [BigUint::from(interval), BigUint::from(interval) * burst]))
    };
    let (committed, peak) = bucket(committed)
        .zip(bucket(peak))
        .ok_or(Fault::Expected("two of RATE:BURST, as in 0.5:100 1:200"))?;
    if committed.0 > peak.0 {
        return Err(Fault::Expected("the committed rate, and then a peak rate that is no lower"));
    }
    Ok([committed.1, peak.1].concat())
}
