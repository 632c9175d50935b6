//! The traffic manager in hardware: how large one is built, and the driver for its registers.

mod driver;

pub use driver::{
    Counters, SwitchError, check_fit, configuration, counters, find, paused, register,
    write_configuration,
};

use kugel_ir::PORT_WIDTH;
use kugel_ir::metadata::MAX_PORTS;
use kugel_ir::schema::Switch;
use std::ops::RangeInclusive;

/// What a program that declares no switch expects: each frame just leaves by its port.
const NO_SWITCH: Switch =
    Switch { ports: 1 << PORT_WIDTH, has_egress: false, recirculations: 0, is_unicast: true };
const QUEUE_BYTES: RangeInclusive<u32> = 1 << 8..=1 << 20;
const TABLE_ENTRIES: RangeInclusive<u32> = 2..=1 << 16;
/// A frame's length must fit in `frame_length`.
const LONGEST_FRAME_BYTES: u32 = 1 << 15;

/// What a traffic manager has room for. The last three are powers of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    pub has_egress: bool,
    pub recirculations: u8,
    pub queue_bytes: u32,
    /// Multicast groups are numbered below this.
    pub groups: u32,
    /// Of all groups together.
    pub members: u32,
}

impl Default for Size {
    fn default() -> Self {
        Self {
            has_egress: false,
            recirculations: 0,
            queue_bytes: 1 << 14,
            groups: 256,
            members: 1024,
        }
    }
}

impl Size {
    /// One for each kind of pass.
    pub fn queues(&self) -> u32 {
        (u32::from(self.recirculations) + 1) << u32::from(self.has_egress)
    }

    pub fn longest_frame_bytes(&self) -> u32 {
        self.queue_bytes.min(LONGEST_FRAME_BYTES)
    }
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SizeError {
    #[error("a traffic manager's {what} must be a power of two from {} to {}, and not {found}", range.start(), range.end())]
    NotAPowerOfTwo { what: &'static str, range: RangeInclusive<u32>, found: u32 },
    #[error("a traffic manager allows at most {} recirculations", Switch::MAX_RECIRCULATIONS)]
    Recirculations,
    #[error("a switch has 1 to {MAX_PORTS} ports")]
    Ports,
}

/// A traffic manager that can be built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrafficManager {
    program: Option<Switch>,
    size: Size,
}

impl TrafficManager {
    /// After a reset, it is set up for a program that declares `program`. It gets that program's
    /// passes even if `size` lacks them.
    pub fn new(program: Option<Switch>, mut size: Size) -> Result<Self, SizeError> {
        let switch = program.unwrap_or(NO_SWITCH);
        size.has_egress |= switch.has_egress;
        size.recirculations = size.recirculations.max(switch.recirculations);
        if size.recirculations > Switch::MAX_RECIRCULATIONS {
            return Err(SizeError::Recirculations);
        } else if !(1..=MAX_PORTS).contains(&switch.ports) {
            return Err(SizeError::Ports);
        }
        for (what, found, range) in [
            ("bytes for each queue", size.queue_bytes, QUEUE_BYTES),
            ("number of groups", size.groups, TABLE_ENTRIES),
            ("number of members", size.members, TABLE_ENTRIES),
        ] {
            if !found.is_power_of_two() || !range.contains(&found) {
                return Err(SizeError::NotAPowerOfTwo { what, range, found });
            }
        }
        Ok(Self { program, size })
    }

    pub fn program(&self) -> Option<Switch> {
        self.program
    }

    pub fn size(&self) -> Size {
        self.size
    }
}

/// The value of [`register::SWITCH`] for a program.
pub(crate) fn switch_register(program: Option<Switch>) -> u32 {
    let Switch { ports, has_egress, recirculations, .. } = program.unwrap_or(NO_SWITCH);
    u32::from(recirculations) << driver::RECIRCULATIONS_OFFSET
        | u32::from(has_egress) << driver::EGRESS_BIT
        | u32::from(ports)
}
