use num_bigint::BigUint;
use num_traits::{One, ToPrimitive, Zero};
use std::fmt;

pub const MAX_WIDTH: u32 = 4096;

/// The bits that it takes to address `capacity` entries; at least one.
pub fn index_width(capacity: u32) -> u32 {
    (u32::BITS - capacity.saturating_sub(1).leading_zeros()).max(1)
}

/// A bitvector. Bit 0 is the least significant.
// A `BigUint` of one word needs no allocation, so narrow values are computed as `u64`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bits {
    width: u32,
    value: BigUint,
}

impl Bits {
    /// The low `width` bits of `value`.
    pub fn new(width: u32, value: impl Into<BigUint>) -> Self {
        let mut value = value.into();
        if value.bits() > u64::from(width) {
            value &= Self::ones(width).value;
        }
        Self { width, value }
    }

    pub fn zero(width: u32) -> Self {
        Self { width, value: BigUint::ZERO }
    }

    pub fn ones(width: u32) -> Self {
        let value = match width {
            ..=64 => u64::MAX.unbounded_shr(64 - width).into(),
            _ => (BigUint::one() << width) - 1u8,
        };
        Self { width, value }
    }

    pub fn from_bool(set: bool) -> Self {
        Self::new(1, u8::from(set))
    }

    /// The first byte is the most significant, as on the wire.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let value = match bytes.len() {
            ..=8 => bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)).into(),
            _ => BigUint::from_bytes_be(bytes),
        };
        Self { width: bytes.len() as u32 * 8, value }
    }

    /// Reads hexadecimal digits, after an optional `0x`. `None` if they are bad or do not fit.
    pub fn from_hex(width: u32, text: &str) -> Option<Self> {
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
        let value = BigUint::parse_bytes(digits.as_bytes(), 16)?;
        (value.bits() <= u64::from(width)).then_some(Self { width, value })
    }

    /// The first part is the most significant.
    pub fn merge<'a>(parts: impl IntoIterator<Item = &'a Bits>) -> Self {
        parts.into_iter().fold(Self::zero(0), |high, low| {
            let width = high.width + low.width;
            let value = match width {
                ..=64 => (high.low_word().unbounded_shl(low.width) | low.low_word()).into(),
                _ => (high.value << low.width) | &low.value,
            };
            Self { width, value }
        })
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn value(&self) -> &BigUint {
        &self.value
    }

    pub fn is_zero(&self) -> bool {
        self.value.is_zero()
    }

    pub fn is_ones(&self) -> bool {
        self.value.count_ones() == u64::from(self.width)
    }

    pub fn bit(&self, index: u32) -> bool {
        self.value.bit(index.into())
    }

    pub fn is_negative(&self) -> bool {
        self.bit(self.width - 1)
    }

    /// The value, or `u32::MAX` if it is larger.
    pub fn saturating_u32(&self) -> u32 {
        self.value.to_u32().unwrap_or(u32::MAX)
    }

    /// The most significant byte comes first.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.value.to_bytes_le();
        bytes.resize(self.width.div_ceil(8) as usize, 0);
        bytes.reverse();
        bytes
    }

    /// The least significant word comes first.
    pub fn to_words(&self) -> Vec<u32> {
        self.words().collect()
    }

    /// As [`Self::to_words`].
    #[doc(hidden)]
    pub fn words(&self) -> impl Iterator<Item = u32> {
        let words = self.value.iter_u32_digits().chain(std::iter::repeat(0));
        words.take(self.width.div_ceil(32) as usize)
    }

    fn low_word(&self) -> u64 {
        self.value.iter_u64_digits().next().unwrap_or(0)
    }

    /// The least significant word comes first.
    #[doc(hidden)]
    pub fn long_words(&self) -> impl Iterator<Item = u64> {
        let words = self.value.iter_u64_digits().chain(std::iter::repeat(0));
        words.take(self.width.div_ceil(64) as usize)
    }

    #[doc(hidden)]
    pub fn from_long_words(width: u32, words: impl IntoIterator<Item = u64>) -> Self {
        if width <= 64 {
            return Self::new(width, words.into_iter().next().unwrap_or(0));
        }
        let halves = words.into_iter().flat_map(|word| [word as u32, (word >> 32) as u32]);
        Self::new(width, BigUint::new(halves.collect()))
    }

    pub fn from_words(width: u32, words: &[u32]) -> Self {
        Self::new(width, BigUint::from_slice(words))
    }

    #[must_use]
    pub fn slice(&self, offset: u32, width: u32) -> Self {
        Self::new(width, &self.value >> offset)
    }

    #[must_use]
    pub fn extend(&self, width: u32, signed: bool) -> Self {
        if signed && self.is_negative() {
            Self::merge([&Self::ones(width - self.width), self])
        } else {
            Self { width, value: self.value.clone() }
        }
    }
}

/// Hexadecimal, with `0x`.
impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.value)
    }
}

/// As a Verilog literal.
impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}'h{:x}", self.width, self.value)
    }
}
