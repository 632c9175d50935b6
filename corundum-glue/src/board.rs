//! The driver for the application block.

use kugel_ir::schema::Switch;
use kugel_ir::state_file::{Entry, State};
use kugel_ir::traffic_manager::Groups;
use kugel_ir::{MachineCode, StateKind};
use kugel_rtlgen::control::{self, Command, Control, ControlError};
use kugel_rtlgen::switch::{self, SwitchError};
use serde::Serialize;

/// The block's own registers, as `docs/corundum.md` lists them. The pipeline's lie below.
pub mod register {
    pub const ID: u32 = 0x800;
    pub const VERSION: u32 = 0x804;
    pub const STATUS: u32 = 0x808;
    pub const BYPASS: u32 = 0x80c;
    pub const CODE_TAG: u32 = 0x810;
    pub const REFUSED_WRITES: u32 = 0x814;
    pub const BAD_FRAMES: u32 = 0x818;
    pub const STRAY_FRAMES: u32 = 0x81c;
}

const ID: u32 = u32::from_be_bytes(*b"KAPP");
const VERSION: u32 = 1;
const STATUS_BYPASSING: u32 = 1 << 0;
const STATUS_BOOTING: u32 = 1 << 1;
/// What PCIe gives for a device that is off or gone.
const NO_ANSWER: u32 = u32::MAX;
/// Seconds on PCIe, where a read takes a microsecond or so.
const MOST_POLLS: u32 = 1 << 22;

/// Aligned 32-bit accesses that report no errors, as on PCIe.
pub trait Bus {
    fn read(&mut self, address: u32) -> u32;
    fn write(&mut self, address: u32, value: u32);
}

#[derive(Debug, thiserror::Error)]
pub enum BoardError {
    #[error(
        "the device does not answer; is it enabled, and was the bus rescanned after programming?"
    )]
    Absent,
    #[error("this is not the BAR of Kugel's application block: its ID register reads {0:#010x}")]
    NotKugel(u32),
    #[error("the block has register map {0}, and this Kugel knows only {VERSION}")]
    Version(u32),
    #[error("the board does not run this machine code, so its state cannot be read by these names")]
    OtherCode,
    #[error("{0}")]
    NoSuchState(String),
    #[error(
        "index {index} of `{state}` did not read back as written; the pipeline is left stopped"
    )]
    Unwritten { state: String, index: u32 },
    #[error("the block {0}")]
    Stuck(&'static str),
    #[error(transparent)]
    Control(#[from] ControlError),
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SwitchLoadError {
    #[error(transparent)]
    Board(#[from] BoardError),
    #[error(transparent)]
    Switch(#[from] SwitchError),
}

/// Frames since reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BoardCounters {
    pub frames_in: u64,
    pub frames_out: u64,
    pub frames_dropped: u64,
    /// Marked bad or too long, and so kept from the pipeline. Like the next, it wraps at 2³².
    pub bad_frames: u32,
    /// Sent by the program to a port that a NIC does not have.
    pub stray_frames: u32,
}

#[derive(Debug)]
pub struct Board<B> {
    bus: B,
    refused_writes: u32,
}

impl<B: Bus> Board<B> {
    /// Writes nothing, so naming the wrong device does no harm.
    pub fn attach(mut bus: B) -> Result<Self, BoardError> {
        match bus.read(register::ID) {
            ID => {}
            NO_ANSWER => return Err(BoardError::Absent),
            id => return Err(BoardError::NotKugel(id)),
        }
        match bus.read(register::VERSION) {
            VERSION => {}
            version => return Err(BoardError::Version(version)),
        }
        let mut board = Self { refused_writes: bus.read(register::REFUSED_WRITES), bus };
        board.await_status(STATUS_BOOTING, false, "never finished its boot")?;
        Ok(board)
    }

    /// Replaces the program and all state, and then sends traffic through the pipeline. Code for
    /// another architecture changes nothing. A block with a traffic manager needs
    /// [`Self::load_switch`].
    pub fn load(&mut self, code: &MachineCode, state: &State) -> Result<(), BoardError> {
        if !matches!(switch::find(self), Ok(None)) {
            return Err(BoardError::Stuck(
                "has a traffic manager, which only `load_switch` sets up",
            ));
        }
        self.start_program(code, state, |_| Ok(()))?;
        self.end_bypass()
    }

    /// As [`Self::load`], for any block. `program` is the switch that the program declares. A
    /// program or groups that do not fit the block change nothing.
    pub fn load_switch(
        &mut self,
        code: &MachineCode,
        state: &State,
        program: Option<Switch>,
        groups: &Groups,
    ) -> Result<(), SwitchLoadError> {
        let size = switch::find(self)?;
        switch::check_fit(size, program, groups)?;
        if size.is_none() {
            return Ok(self.load(code, state)?);
        }
        switch::paused::<_, _, SwitchLoadError>(self, |board| {
            board.start_program(code, state, |it| {
                switch::write_configuration(it, program, groups)
            })?;
            Ok(())
        })?;
        Ok(self.end_bypass()?)
    }

    /// `configure` acts once the code is known to suit the pipeline.
    fn start_program(
        &mut self,
        code: &MachineCode,
        state: &State,
        configure: impl FnOnce(&mut Self) -> Result<(), ControlError>,
    ) -> Result<(), BoardError> {
        self.install(code)?;
        self.write(register::CODE_TAG, code_tag(code))?;
        control::write_entries(self, code, state)?;
        for Entry { state, index, value } in state.entries() {
            if self.read_state(code, state, *index)?.as_ref() != Some(value) {
                return Err(BoardError::Unwritten { state: state.clone(), index: *index });
            }
        }
        configure(self)?;
        Ok(self.command(Command::Start)?)
    }

    fn end_bypass(&mut self) -> Result<(), BoardError> {
        self.write(register::BYPASS, 0)?;
        self.await_status(
            STATUS_BYPASSING,
            false,
            "is loaded, but a stalled frame keeps it in bypass",
        )
    }

    /// Sends traffic round the pipeline. Only [`Self::load`] ends that, as state goes stale meanwhile.
    pub fn bypass(&mut self) -> Result<(), BoardError> {
        self.write(register::BYPASS, 1)?;
        self.await_status(
            STATUS_BYPASSING,
            true,
            "cannot bypass the pipeline until its frames leave",
        )
    }

    pub fn is_bypassing(&mut self) -> bool {
        self.bus.read(register::STATUS) & STATUS_BYPASSING != 0
    }

    /// A table's keys, or an array's values other than zero.
    pub fn dump(&mut self, code: &MachineCode, names: &[String]) -> Result<State, BoardError> {
        self.check_code(code)?;
        let mut entries = Vec::new();
        for name in names {
            let shape =
                code.shape_of(name).map_err(|it| BoardError::NoSuchState(it.to_string()))?;
            for index in 0..shape.capacity {
                let value = self.read_state(code, name, index)?;
                let value = value.filter(|it| shape.kind == StateKind::Table || !it.is_zero());
                entries.extend(value.map(|value| Entry { state: name.clone(), index, value }));
            }
        }
        Ok(State::from_pipeline(entries))
    }

    /// Fails unless this is the code that was loaded.
    pub fn check_code(&mut self, code: &MachineCode) -> Result<(), BoardError> {
        (self.bus.read(register::CODE_TAG) == code_tag(code))
            .then_some(())
            .ok_or(BoardError::OtherCode)
    }

    pub fn frame_counts(&mut self) -> Result<BoardCounters, BoardError> {
        let control::Counters { frames_in, frames_out, frames_dropped } = self.counters()?;
        let [bad_frames, stray_frames] =
            [register::BAD_FRAMES, register::STRAY_FRAMES].map(|address| self.bus.read(address));
        Ok(BoardCounters { frames_in, frames_out, frames_dropped, bad_frames, stray_frames })
    }

    fn await_status(
        &mut self,
        bit: u32,
        is_set: bool,
        fault: &'static str,
    ) -> Result<(), BoardError> {
        for _ in 0..MOST_POLLS {
            match self.bus.read(register::STATUS) {
                NO_ANSWER => return Err(BoardError::Absent),
                status if (status & bit != 0) == is_set => return Ok(()),
                _ => {}
            }
        }
        Err(BoardError::Stuck(fault))
    }
}

impl<B: Bus> Control for Board<B> {
    fn read(&mut self, address: u32) -> Result<u32, ControlError> {
        Ok(self.bus.read(address))
    }

    fn write(&mut self, address: u32, value: u32) -> Result<(), ControlError> {
        self.bus.write(address, value);
        let count = self.bus.read(register::REFUSED_WRITES);
        match std::mem::replace(&mut self.refused_writes, count) {
            before if before == count => Ok(()),
            _ if count == NO_ANSWER => Err(ControlError::Silent),
            _ => Err(ControlError::Refused(address)),
        }
    }
}

/// Tells programs on one architecture apart. It is never 0, which is the tag after a reset.
pub(crate) fn code_tag(code: &MachineCode) -> u32 {
    crc32fast::hash(code.to_json().as_bytes()).max(1)
}
