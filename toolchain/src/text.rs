//! Text files as people's editors save them.

use std::io::{Error, ErrorKind, Read, Result};
use std::path::Path;

const MAX_BYTES: u64 = 64 << 20;

/// Reads UTF-8 or UTF-16, without its byte-order mark and with every line ended by `\n`.
///
/// The file is [noted](crate::inputs::note) as an input.
pub fn read_text(path: &Path) -> Result<String> {
    read_text_within(path, MAX_BYTES)
}

/// As [`read_text`], with another limit on the size.
pub fn read_text_within(path: &Path, max_bytes: u64) -> Result<String> {
    crate::inputs::note(path);
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_bytes {
        return Err(invalid(format!("it is larger than {} MiB", max_bytes >> 20)));
    }
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
            invalid(format!("line {line} is not UTF-8; save the file as UTF-8"))
        })?,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok();
    text.filter(|text| rest.is_empty() && !text.contains('\0'))
        .ok_or_else(|| invalid("it is neither UTF-8 nor UTF-16; save it as UTF-8".to_owned()))
}

fn invalid(cause: String) -> Error {
    Error::new(ErrorKind::InvalidData, cause)
}
