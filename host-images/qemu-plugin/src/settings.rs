use crate::error::SetupError;
use kugel_simbricks_protocol::{Time, Timing};
use std::os::fd::RawFd;
use std::str::FromStr;

/// The plugin's `name=value` arguments.
#[derive(Debug)]
pub struct Settings {
    /// An inherited socket whose other end is the device.
    pub socket: RawFd,
    pub is_listener: bool,
    pub timing: Timing,
    pub instructions_per_ms: u64,
    pub cores: usize,
    /// A SimBricks device does not state one, yet legacy virtio drivers go by it.
    pub subsystem_id: u16,
    /// The guest must touch the device within this time.
    pub boot_limit: Time,
    /// Whether QEMU stops for every empty message, and does not take turns with the device.
    pub stops_always: bool,
    /// Whether QEMU pauses where the guest marks that it may, for a snapshot.
    pub pauses: bool,
    /// Whether the device is absent until the guest marks its pause, at the host bridge.
    pub hides_device: bool,
    /// The words of the configuration space, if the guest resumes from a snapshot.
    pub configuration: Vec<u32>,
    /// The guest's time in that snapshot.
    pub resumes_at: Time,
}

impl Settings {
    pub fn parse(arguments: &[&[u8]]) -> Result<Self, SetupError> {
        Ok(Self {
            socket: number::<u16>(arguments, "socket_fd")?.into(),
            is_listener: number::<u8>(arguments, "is_listener")? != 0,
            timing: Timing {
                latency: Time::from_ps(number(arguments, "latency_ps")?),
                interval: Time::from_ps(number(arguments, "interval_ps")?),
                is_synchronized: number::<u8>(arguments, "is_synchronized")? != 0,
            },
            instructions_per_ms: number::<std::num::NonZeroU64>(arguments, "instructions_per_ms")?
                .get(),
            cores: number::<std::num::NonZeroU8>(arguments, "cores")?.get().into(),
            subsystem_id: number(arguments, "subsystem_id")?,
            boot_limit: Time::from_ps(number(arguments, "boot_limit_ps")?),
            stops_always: value(arguments, "stops_always").is_ok(),
            pauses: value(arguments, "pauses").is_ok(),
            hides_device: value(arguments, "hides_device").is_ok(),
            configuration: value(arguments, "configuration").map_or(Ok(Vec::new()), words)?,
            resumes_at: match value(arguments, "resumes_at_ps") {
                Ok(_) => Time::from_ps(number(arguments, "resumes_at_ps")?),
                Err(_) => Time::ZERO,
            },
        })
    }
}

fn value<'a>(arguments: &[&'a [u8]], name: &'static str) -> Result<&'a [u8], SetupError> {
    let mut values =
        arguments.iter().filter_map(|it| it.strip_prefix(name.as_bytes())?.strip_prefix(b"="));
    values.next().ok_or(SetupError::MissingArgument(name))
}

fn words(text: &[u8]) -> Result<Vec<u32>, SetupError> {
    let word = |digits| u32::from_str_radix(&String::from_utf8_lossy(digits), 16);
    text.chunks(8).map(word).collect::<Result<_, _>>().map_err(|_| SetupError::BadArgument {
        name: "configuration",
        value: String::from_utf8_lossy(text).into(),
    })
}

fn number<T: FromStr>(arguments: &[&[u8]], name: &'static str) -> Result<T, SetupError> {
    let text = String::from_utf8_lossy(value(arguments, name)?);
    text.parse().map_err(|_| SetupError::BadArgument { name, value: text.into() })
}
