//! The flags by which `rtl`, `cost` and `corundum` ask for a traffic manager, and size it.

use crate::failure::{Failure, Outcome};
use crate::flags;
use kugel_ir::hardware::Architecture;
use kugel_ir::metadata::{Field, incoming, outgoing};
use kugel_ir::program::Program;
use kugel_ir::schema::Switch;
use kugel_rtlgen::switch::{Size, TrafficManager};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Traffic manager")]
pub struct TrafficManagerFlags {
    /// Add one, even if the program declares no `switch`. Each flag below does so too.
    #[arg(long)]
    traffic_manager: bool,
    /// Make room for programs that have an egress part.
    #[arg(long)]
    egress: bool,
    /// Make room for programs that recirculate a frame this often.
    #[arg(long, value_name = "N")]
    recirculations: Option<u8>,
    /// The buffer for each kind of pass, which also bounds a frame's length [default: 16KiB].
    #[arg(long, value_name = "BYTES", value_parser = flags::size::<u32>)]
    buffer: Option<u32>,
    /// How many multicast groups there are [default: 256].
    #[arg(long, value_name = "N", value_parser = flags::count::<u32>)]
    groups: Option<u32>,
    /// How many members the groups can have in all [default: 1024].
    #[arg(long, value_name = "N", value_parser = flags::count::<u32>)]
    members: Option<u32>,
}

impl TrafficManagerFlags {
    /// The traffic manager that the program or the flags ask for, if they ask for one.
    pub fn choose(
        &self,
        program: Option<&Program>,
        architecture: &Architecture,
    ) -> Outcome<Option<TrafficManager>> {
        let declared = program.and_then(|it| it.schema().switch);
        self.for_switch(
            declared.filter(|it| !it.is_unicast || *self != Self::default()),
            architecture,
        )
    }

    /// As [`Self::choose`], but every switch gets one. It drops the frames for ports that do not exist.
    pub fn for_switch(
        &self,
        declared: Option<Switch>,
        architecture: &Architecture,
    ) -> Outcome<Option<TrafficManager>> {
        if declared.is_none() && *self == Self::default() {
            return Ok(None);
        }
        let (taken, given) = architecture.metadata_bytes();
        for (is_asked, what, direction, field, bytes) in [
            (declared.is_none(), "a traffic manager", "out", outgoing::DELIVERY, given),
            (self.egress, "--egress", "in", incoming::IS_EGRESS, taken),
            (self.recirculations > Some(0), "--recirculations", "out", outgoing::DELIVERY, given),
        ] {
            let Field { offset, width } = field;
            let needed = (offset + width).div_ceil(8);
            if is_asked && bytes < needed {
                return Err(Failure::bad_input(format!(
                    "{what} needs {needed} bytes or more of `metadata_{direction}`, and `{}` has {bytes}",
                    architecture.name()
                )));
            }
        }
        let mut size = Size::default();
        size.has_egress = self.egress;
        size.recirculations = self.recirculations.unwrap_or(0);
        size.queue_bytes = self.buffer.unwrap_or(size.queue_bytes);
        size.groups = self.groups.unwrap_or(size.groups);
        size.members = self.members.unwrap_or(size.members);
        TrafficManager::new(declared, size).map(Some).map_err(Failure::bad_input)
    }
}
