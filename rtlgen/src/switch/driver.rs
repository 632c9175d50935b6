//! The driver for the traffic manager's registers, which lie among the pipeline's.

use super::{NO_SWITCH, Size, switch_register};
use crate::control::{Control, ControlError, wide};
use kugel_ir::schema::Switch;
use kugel_ir::traffic_manager::{self, Groups, Member};

/// Byte addresses, as `docs/traffic-manager.md` lists them.
pub mod register {
    pub const ID: u32 = 0x100;
    pub const VERSION: u32 = 0x104;
    pub const PASSES: u32 = 0x108;
    pub const GROUPS: u32 = 0x10c;
    pub const MEMBERS: u32 = 0x110;
    pub const QUEUE_BYTES: u32 = 0x114;
    pub const STATUS: u32 = 0x118;
    pub const PAUSE: u32 = 0x11c;
    pub const SWITCH: u32 = 0x120;
    pub const ADD_MEMBER: u32 = 0x124;
    pub const END_GROUP: u32 = 0x128;
    pub const EGRESS_PASSES: u32 = 0x140;
    pub const RECIRCULATIONS: u32 = 0x144;
    pub const OVER_RECIRCULATION_LIMIT: u32 = 0x148;
    pub const UNDELIVERABLE: u32 = 0x14c;
    pub const TOO_LONG: u32 = 0x150;
    pub const COUNTER_HIGH: u32 = 0x154;
}

pub(super) const EGRESS_BIT: u32 = 12;
pub(super) const RECIRCULATIONS_OFFSET: u32 = 16;
const ID: u32 = u32::from_be_bytes(*b"KGTM");
const VERSION: u32 = 1;
const STATUS_DRAINED: u32 = 1;
/// Seconds on PCIe, where a read takes a microsecond or so.
const MOST_POLLS: u32 = 1 << 22;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SwitchError {
    #[error(
        "the program declares a `switch`, and the hardware was built without a traffic manager"
    )]
    Absent,
    #[error("the traffic manager has register map {0}, and this Kugel knows only {VERSION}")]
    Version(u32),
    #[error("the program has an egress part, and the traffic manager was built without --egress")]
    NoEgress,
    #[error(
        "the program declares {wanted} recirculations, and the traffic manager was built with \
         --recirculations {most}"
    )]
    Recirculations { wanted: u8, most: u8 },
    #[error(
        "the traffic manager has the groups 0 to {}, and so no group {group}; build it with more --groups",
        groups - 1
    )]
    Group { group: u16, groups: u32 },
    #[error(
        "the groups have {wanted} members in all, and the traffic manager holds {most}; build it \
         with more --members"
    )]
    Members { wanted: usize, most: u32 },
    #[error("the traffic manager's frames do not leave, so nothing was changed")]
    Stuck,
    #[error(transparent)]
    Control(#[from] ControlError),
}

/// Since reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Those that the model has too.
    pub common: traffic_manager::Counters,
    /// Dropped, because they outgrew a queue or the length that they came with.
    pub too_long: u64,
}

/// The size of the hardware's traffic manager, if it has one.
pub fn find(bus: &mut (impl Control + ?Sized)) -> Result<Option<Size>, SwitchError> {
    match bus.read(register::ID) {
        Ok(ID) => {}
        Ok(_) | Err(ControlError::Refused(_)) => return Ok(None),
        Err(cause) => return Err(cause.into()),
    }
    match bus.read(register::VERSION)? {
        VERSION => {}
        version => return Err(SwitchError::Version(version)),
    }
    let passes = bus.read(register::PASSES)?;
    Ok(Some(Size {
        has_egress: passes >> EGRESS_BIT & 1 == 1,
        recirculations: (passes >> RECIRCULATIONS_OFFSET) as u8,
        queue_bytes: bus.read(register::QUEUE_BYTES)?,
        groups: bus.read(register::GROUPS)?,
        members: bus.read(register::MEMBERS)?,
    }))
}

/// Whether hardware with a traffic manager of this size, or with none, can run a program.
pub fn check_fit(
    size: Option<Size>,
    program: Option<Switch>,
    groups: &Groups,
) -> Result<(), SwitchError> {
    let Some(size) = size else { return program.map_or(Ok(()), |_| Err(SwitchError::Absent)) };
    let switch = program.unwrap_or(NO_SWITCH);
    let members = groups.values().map(Vec::len).sum();
    if switch.has_egress && !size.has_egress {
        Err(SwitchError::NoEgress)
    } else if switch.recirculations > size.recirculations {
        Err(SwitchError::Recirculations {
            wanted: switch.recirculations,
            most: size.recirculations,
        })
    } else if let Some(group) = last_group(groups).filter(|&it| u32::from(it) >= size.groups) {
        Err(SwitchError::Group { group, groups: size.groups })
    } else if members > size.members as usize {
        Err(SwitchError::Members { wanted: members, most: size.members })
    } else {
        Ok(())
    }
}

/// Does `work` while new frames wait, and after every earlier frame has had all its passes and has
/// left. The pipeline must be running, unless no frame is inside.
pub fn paused<B: Control + ?Sized, T, E: From<SwitchError>>(
    bus: &mut B,
    work: impl FnOnce(&mut B) -> Result<T, E>,
) -> Result<T, E> {
    let result = drain(bus).map_err(E::from).and_then(|()| work(bus));
    let resumed = bus.write(register::PAUSE, 0).map_err(SwitchError::from);
    result.and_then(|value| Ok(resumed.map(|()| value)?))
}

fn drain(bus: &mut (impl Control + ?Sized)) -> Result<(), SwitchError> {
    bus.write(register::PAUSE, 1)?;
    for _ in 0..MOST_POLLS {
        if bus.read(register::STATUS)? & STATUS_DRAINED != 0 {
            return Ok(());
        }
    }
    Err(SwitchError::Stuck)
}

/// The addresses and values that set a traffic manager up for a program, and replace its groups.
pub fn configuration(program: Option<Switch>, groups: &Groups) -> Vec<(u32, u32)> {
    let mut writes = vec![(register::SWITCH, switch_register(program))];
    for number in last_group(groups).into_iter().flat_map(|last| 0..=last) {
        let word = |it: &Member| u32::from(it.copy_id) << 16 | u32::from(it.port);
        let members = groups.get(&number).into_iter().flatten();
        writes.extend(members.map(|member| (register::ADD_MEMBER, word(member))));
        writes.push((register::END_GROUP, 0));
    }
    writes
}

/// Writes the [`configuration`]. Call it while [`paused`], and after [`check_fit`].
pub fn write_configuration(
    bus: &mut (impl Control + ?Sized),
    program: Option<Switch>,
    groups: &Groups,
) -> Result<(), ControlError> {
    let mut writes = configuration(program, groups).into_iter();
    writes.try_for_each(|(address, value)| bus.write(address, value))
}

pub fn counters(bus: &mut (impl Control + ?Sized)) -> Result<Counters, ControlError> {
    let mut count = |low| wide(bus, low, register::COUNTER_HIGH);
    let common = traffic_manager::Counters {
        egress_passes: count(register::EGRESS_PASSES)?,
        recirculations: count(register::RECIRCULATIONS)?,
        over_recirculation_limit: count(register::OVER_RECIRCULATION_LIMIT)?,
        undeliverable: count(register::UNDELIVERABLE)?,
    };
    Ok(Counters { common, too_long: count(register::TOO_LONG)? })
}

/// Of those that have members.
fn last_group(groups: &Groups) -> Option<u16> {
    groups.iter().rfind(|(_, members)| !members.is_empty()).map(|(&number, _)| number)
}
