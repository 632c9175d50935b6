//! Numbers with units, such as `"250 MHz"` and `"500ns"`.

use kugel_simbricks_adapter::protocol::Time;
use kugel_toml::fields::Scalar;
use kugel_toolchain::quantity::{self, QuantityError};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::marker::PhantomData;

/// Keeps settings of different dimensions apart.
pub trait Dimension {
    const VALUE: quantity::Dimension;
}

macro_rules! dimensions {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        impl Dimension for $name {
            const VALUE: quantity::Dimension = quantity::Dimension::$name;
        }
    )*};
}

dimensions!(Seconds, Hertz, BitsPerSecond, OpsPerSecond, Bytes);

/// Keeps the user's spelling, for reports.
#[derive(Clone, Debug)]
pub struct Quantity<D> {
    text: String,
    value: f64,
    dimension: PhantomData<D>,
}

impl<D: Dimension> Quantity<D> {
    pub fn parse(text: &str) -> Result<Self, QuantityError> {
        let value = D::VALUE.parse(text)?;
        Ok(Self { text: text.trim().to_owned(), value, dimension: PhantomData })
    }

    /// For text in the source code.
    pub fn of(text: &'static str) -> Self {
        Self::parse(text).expect("built-in quantities are well formed")
    }

    /// In the base unit, which `D` names.
    pub fn value(&self) -> f64 {
        self.value
    }
}

impl Quantity<Seconds> {
    pub fn seconds(value: f64) -> Self {
        Self { text: format!("{value} s"), value, dimension: PhantomData }
    }

    pub fn time(&self) -> Time {
        Time::from_seconds(self.value)
    }
}

impl<D> fmt::Display for Quantity<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl<D> Serialize for Quantity<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl<'de, D: Dimension> Deserialize<'de> for Quantity<D> {
    fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
        Self::parse(&Scalar::deserialize(deserializer)?.to_string()).map_err(Error::custom)
    }
}
