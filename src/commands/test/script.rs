//! An STF file, as p4c's tests have them.

use crate::failure::{Failure, Outcome};
use kugel_control_plane::EntriesFile;
use std::collections::BTreeMap;
use std::path::Path;

/// A line's time is its number, in these.
const NANOSECONDS_A_LINE: u64 = 1000;

pub struct Script {
    pub entries: EntriesFile,
    /// With their times and ports.
    pub packets: Vec<(u64, u16, Vec<u8>)>,
    /// For every port that the file names.
    pub expected: BTreeMap<u16, Vec<Expectation>>,
}

pub struct Expectation {
    pub line: usize,
    /// In lower case. `*` is any digit.
    digits: String,
    /// Whether the frame must end where they do.
    is_whole: bool,
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|it| format!("{it:02x}")).collect()
}

impl Expectation {
    /// With no digits, it lets the port send anything.
    pub fn is_open(&self) -> bool {
        self.digits.is_empty() && !self.is_whole
    }

    /// Both, with the digits that differ marked.
    pub fn difference(&self, frame: &[u8]) -> Option<String> {
        let found = hex(frame);
        let length =
            if self.is_whole { found.len().max(self.digits.len()) } else { self.digits.len() };
        let mark = |at: usize| match (self.digits.as_bytes().get(at), found.as_bytes().get(at)) {
            (Some(wanted), Some(found)) if wanted == found || *wanted == b'*' => ' ',
            _ => '^',
        };
        let marks: String = (0..length).map(mark).collect();
        let first = marks.find('^')? / 2;
        Some(format!(
            "  expected {}\n  received {found}\n           {} from byte {first}",
            self.digits,
            marks.trim_end()
        ))
    }
}

impl Script {
    pub fn read(path: &Path, ports: u16) -> Outcome<Self> {
        let name = path.display().to_string();
        let text = kugel_toolchain::read_text(path)
            .map_err(|cause| Failure::bad_input(format!("cannot read {name}: {cause}")))?;
        let (mut packets, mut expected, mut control) =
            (Vec::new(), BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (whole, line) in text.lines().zip(1..) {
            let refuse = |cause: &str| {
                Failure::bad_input(format!(
                    "{name}:{line}: {cause}\n  {}",
                    whole.chars().take(200).collect::<String>()
                ))
            };
            let (mut words, time_ns) = (
                whole.split('#').next().unwrap_or_default().split_whitespace(),
                NANOSECONDS_A_LINE * line as u64,
            );
            let command = words.next().unwrap_or_default();
            let is_frame = command == "packet" || command == "expect";
            control.push((
                if is_frame || command == "wait" { "" } else { whole },
                (!packets.is_empty()).then_some(time_ns),
            ));
            if !is_frame {
                continue;
            }
            let port = words.next().and_then(|it| it.parse().ok()).filter(|it| *it < ports);
            let port =
                port.ok_or_else(|| refuse(&format!("expected a port from 0 to {}", ports - 1)))?;
            let (digits, own) =
                (words.collect::<String>().to_lowercase(), expected.entry(port).or_default());
            if command == "packet" {
                packets.push((
                    time_ns,
                    port,
                    bytes(&digits).ok_or_else(|| refuse("expected whole bytes in hexadecimal"))?,
                ));
                continue;
            }
            let (digits, is_whole) =
                digits.strip_suffix('$').map_or((&*digits, false), |it| (it, true));
            if !digits.bytes().all(|it| it.is_ascii_hexdigit() || it == b'*') {
                return Err(refuse("expected hexadecimal digits or `*`, and perhaps a last `$`"));
            }
            own.push(Expectation { line, digits: digits.to_owned(), is_whole });
        }
        Ok(Self { entries: EntriesFile::of_test(&name, control.into_iter()), packets, expected })
    }
}

fn bytes(digits: &str) -> Option<Vec<u8>> {
    let is_valid = !digits.is_empty() && digits.bytes().all(|it| it.is_ascii_hexdigit());
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    is_valid.then(|| (0..digits.len()).step_by(2).map(byte).collect())?
}
