//! Numbers, addresses, prefixes, masks and ranges, as people type them.

use super::words::split_at;
use crate::change::Pattern;
use crate::error::ValueError;
use crate::listing::show_value;
use kugel_ir::Bits;
use kugel_ir::schema::{Field, MatchKind};
use kugel_ir::state::TernaryRow;
use kugel_toolchain::quantity::Dimension;
use num_bigint::BigUint;
use std::net::{Ipv4Addr, Ipv6Addr};

/// Takes `02:00:00:00:00:01`, `02-00-00-00-00-01` and `0200.0000.0001`.
pub fn parse_mac(text: &str) -> Option<[u8; 6]> {
    let (separator, groups) =
        [(':', 6), ('-', 6), ('.', 3)].into_iter().find(|it| text.contains(it.0))?;
    let digits = 12 / groups;
    let is_group = |it: &str| {
        (digits - 1..=digits).contains(&it.len()) && it.bytes().all(|it| it.is_ascii_hexdigit())
    };
    let (count, value) = text.split([separator]).try_fold((0, 0u64), |(count, value), group| {
        let group = is_group(group).then(|| u64::from_str_radix(group, 16).ok())??;
        Some((count + 1, value << (4 * digits) | group))
    })?;
    (count == groups).then(|| std::array::from_fn(|at| value.to_be_bytes()[2 + at]))
}

pub fn value(text: &str, width: u32) -> Result<Bits, ValueError> {
    let address = |bytes: &[u8]| match 8 * bytes.len() as u32 {
        address if address == width => Ok(Bits::from_bytes(bytes)),
        address => Err(ValueError::AddressWidth { address, field: width }),
    };
    if let Some(number) = number(text) {
        let fits = number.bits() <= width.into();
        fits.then(|| Bits::new(width, number)).ok_or(ValueError::TooLarge(width))
    } else if let Ok(ip) = text.parse::<Ipv4Addr>() {
        address(&ip.octets())
    } else if let Some(mac) = parse_mac(text) {
        address(&mac)
    } else if let Ok(ip) = text.parse::<Ipv6Addr>() {
        address(&ip.octets())
    } else {
        Err(if text.contains("..") { ValueError::RangeForm } else { ValueError::Malformed })
    }
}

fn number(text: &str) -> Option<BigUint> {
    let (digits, radix) = match text.get(..2) {
        _ if text.contains(['.', ':', '-', '+']) => return None,
        _ if text == "true" || text == "false" => return Some(u8::from(text == "true").into()),
        Some("0x" | "0X") => (&text[2..], 16),
        Some("0b" | "0B") => (&text[2..], 2),
        _ => (text, 10),
    };
    let short = u64::from_str_radix(digits, radix).ok().map(BigUint::from);
    let long = || BigUint::parse_bytes(digits.as_bytes(), radix);
    short
        .or_else(long)
        .or_else(|| Dimension::Count.parse_whole::<u64>(1.0, text).ok().map(BigUint::from))
}

pub fn prefix_mask(width: u32, length: u32) -> Bits {
    Bits::merge([&Bits::ones(length), &Bits::zero(width - length)])
}

pub fn wildcard(width: u32) -> Pattern {
    Pattern::Masked(TernaryRow { value: Bits::zero(width), mask: Bits::zero(width) })
}

pub fn pattern(text: &str, field: &Field) -> Result<Pattern, ValueError> {
    suiting(any_pattern(text, field)?, field)
}

/// The pattern, if the field's kind of match can take it.
pub fn suiting(pattern: Pattern, field: &Field) -> Result<Pattern, ValueError> {
    let kind = field.match_kind;
    let is_prefix =
        |mask: &Bits| *mask == prefix_mask(field.width, mask.value().count_ones() as u32);
    let (is_allowed, forms) = match (kind, &pattern) {
        (MatchKind::Exact, pattern) => {
            (matches!(pattern, Pattern::Masked(it) if it.mask.is_ones()), "one value")
        }
        (MatchKind::Lpm, pattern) => (
            matches!(pattern, Pattern::Masked(it) if is_prefix(&it.mask)),
            "a prefix, such as 10.0.0.0/8",
        ),
        (MatchKind::Ternary, pattern) => {
            (matches!(pattern, Pattern::Masked(_)), "a prefix or a mask, such as 0x10&&&0xf0")
        }
        (MatchKind::Range, Pattern::Masked(it)) => {
            (is_prefix(&it.mask), "a range, such as 1024-2047")
        }
        (MatchKind::Range, Pattern::Range(..)) => (true, ""),
    };
    is_allowed.then_some(pattern).ok_or(ValueError::WrongKind { kind: kind.name(), forms })
}

fn any_pattern(text: &str, field: &Field) -> Result<Pattern, ValueError> {
    let width = field.width;
    let (given, mask) = if let Some((given, mask)) = text.split_once('/') {
        let mask = match mask.parse() {
            Ok(length) if length <= width => prefix_mask(width, length),
            Ok(_) => return Err(ValueError::PrefixLength(width)),
            Err(_) => value(mask, width)?,
        };
        (given, mask)
    } else if let Some((given, mask)) = split_at(text, b"&&&") {
        (given, value(mask, width)?)
    } else if matches!(text, "*" | "any") {
        return Ok(wildcard(width));
    } else if let Some((low, high)) = text.split_once('-').filter(|(_, rest)| !rest.contains('-')) {
        let (low, high) = (value(low, width)?, value(high, width)?);
        return (low <= high).then_some(Pattern::Range(low, high)).ok_or(ValueError::Backwards);
    } else {
        (text, Bits::ones(width))
    };
    let (rest, value) = (&text[given.len()..], value(given, width)?);
    let masked = Bits::new(width, value.value() & mask.value());
    if masked != value {
        return Err(ValueError::OutsideMask(show_value(field, &masked) + rest));
    }
    Ok(Pattern::Masked(TernaryRow { value, mask }))
}
