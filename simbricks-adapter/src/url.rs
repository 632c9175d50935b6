//! SimBricks' way of naming one end of a link.

use kugel_simbricks_protocol::{Time, Timing};
use std::path::PathBuf;

const FORM: &str = "a SimBricks URL is connect:SOCKET or listen:SOCKET:SHM, then :sync=true or \
    :sync=false, then perhaps :latency=TIME and :sync_interval=TIME";
const DEFAULT_LATENCY: Time = Time::from_ns(500);
const MAX_NANOSECONDS: u64 = 1_000_000_000;
/// The kernel's limit, less the closing NUL.
const MAX_SOCKET_PATH_BYTES: usize = 107;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Connect(PathBuf),
    Listen(PathBuf),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Url {
    pub address: Address,
    pub timing: Timing,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UrlError {
    #[error("{FORM}")]
    Form,
    #[error("`{0}` is no option; {FORM}")]
    UnknownOption(String),
    #[error("`{0}` repeats an earlier option")]
    RepeatedOption(String),
    #[error("`sync` is missing; {FORM}")]
    MissingSync,
    #[error("`sync_interval` is {interval}, above the latency of {latency}")]
    LongInterval { interval: Time, latency: Time },
    #[error("a socket's path has 1 to {MAX_SOCKET_PATH_BYTES} bytes, not {0}")]
    PathLength(usize),
    #[error(
        "`{0}` is no number of nanoseconds from 1 to {MAX_NANOSECONDS}, nor such a time in ps, ns, us or ms"
    )]
    Nanoseconds(String),
}

impl Url {
    pub fn parse(text: &str) -> Result<Self, UrlError> {
        let parts: Vec<&str> = text.split(':').collect();
        let (address, options) = match parts[..] {
            ["connect", socket, ref options @ ..] => (Address::Connect(path(socket)?), options),
            // The memory is passed over the socket, and ours has no name, so SHM goes unused.
            ["listen", socket, _, ref options @ ..] => (Address::Listen(path(socket)?), options),
            _ => return Err(UrlError::Form),
        };
        let (mut is_synchronized, mut latency, mut interval) = (None, None, None);
        for option in options {
            let is_repeated = match option.split_once('=') {
                Some(("sync", value @ ("true" | "false"))) => {
                    is_synchronized.replace(value == "true").is_some()
                }
                Some(("latency", value)) => latency.replace(time(value)?).is_some(),
                Some(("sync_interval", value)) => interval.replace(time(value)?).is_some(),
                _ => return Err(UrlError::UnknownOption(option.to_string())),
            };
            if is_repeated {
                return Err(UrlError::RepeatedOption(option.to_string()));
            }
        }
        let is_synchronized = is_synchronized.ok_or(UrlError::MissingSync)?;
        let latency = latency.unwrap_or(DEFAULT_LATENCY);
        let interval = interval.unwrap_or(latency);
        if interval > latency {
            return Err(UrlError::LongInterval { interval, latency });
        }
        Ok(Self { address, timing: Timing { latency, interval, is_synchronized } })
    }
}

fn path(text: &str) -> Result<PathBuf, UrlError> {
    match text.len() {
        1..=MAX_SOCKET_PATH_BYTES => Ok(text.into()),
        bytes => Err(UrlError::PathLength(bytes)),
    }
}

/// A bare number is of nanoseconds, as SimBricks' orchestration writes it.
fn time(text: &str) -> Result<Time, UrlError> {
    let units = [("ps", 1), ("ns", 1_000), ("us", 1_000_000), ("ms", 1_000_000_000)];
    let with_unit = |&(unit, ps)| Some((text.strip_suffix(unit)?, ps));
    let (number, unit_ps) = units.iter().find_map(with_unit).unwrap_or((text, 1_000));
    let time = number.parse().ok().and_then(|it: u64| it.checked_mul(unit_ps)).map(Time::from_ps);
    time.filter(|it| (Time::from_ns(1)..=Time::from_ns(MAX_NANOSECONDS)).contains(it))
        .ok_or_else(|| UrlError::Nanoseconds(text.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_nanoseconds_with_simbricks_defaults() {
        let url: Url = "listen:a b:shm:sync=true:latency=700:sync_interval=100".parse().unwrap();
        let (latency, interval) = (Time::from_ns(700), Time::from_ns(100));
        assert_eq!(url.address, Address::Listen("a b".into()));
        assert_eq!(url.timing, Timing { latency, interval, is_synchronized: true });
        let url: Url = "connect:s:sync=false".parse().unwrap();
        assert_eq!(url.timing, Timing::unsynchronized(Time::from_ns(500)));
        for text in ["2000000ps", "2000ns", "2us"] {
            let url: Url = format!("connect:s:sync=true:latency={text}").parse().unwrap();
            assert_eq!(url.timing, Timing::synchronized(Time::from_us(2)));
        }
    }

    #[test]
    fn a_faulty_url_is_refused_with_its_cause() {
        for (text, cause) in [
            ("", "connect:SOCKET"),
            ("listen:s:sync=true", "`sync` is missing"),
            ("connect::sync=true", "not 0"),
            (&format!("connect:{}:sync=true", "s".repeat(108)), "not 108"),
            ("connect:s:sync", "`sync` is no option"),
            ("connect:s:sync=true:sync=false", "repeats"),
            ("connect:s:sync=true:latency=0", "`0` is no number of nanoseconds"),
            ("connect:s:sync=true:latency=500ps", "`500ps` is no"),
            ("connect:s:sync=true:sync_interval=501", "above the latency"),
        ] {
            let error = text.parse::<Url>().unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
