//! The driver for the control registers, over whatever bus reaches them.

use kugel_ir::state_file::State;
use kugel_ir::{Bits, MachineCode, StateBinding, bank_depth};

/// Byte addresses, as `docs/rtl.md` lists them.
pub mod register {
    pub const ID: u32 = 0x000;
    pub const VERSION: u32 = 0x004;
    pub const HASH_LOW: u32 = 0x008;
    pub const HASH_HIGH: u32 = 0x00c;
    pub const CODE_WORDS: u32 = 0x010;
    pub const STATUS: u32 = 0x014;
    pub const COMMAND: u32 = 0x018;
    pub const CODE_HASH_LOW: u32 = 0x020;
    pub const CODE_HASH_HIGH: u32 = 0x024;
    pub const CODE_DATA: u32 = 0x028;
    pub const STATE_MEMORY: u32 = 0x030;
    pub const STATE_INDEX: u32 = 0x034;
    pub const STATE_PRESENT: u32 = 0x038;
    pub const FRAMES_IN: u32 = 0x040;
    pub const FRAMES_OUT: u32 = 0x044;
    pub const FRAMES_DROPPED: u32 = 0x048;
    pub const COUNTER_HIGH: u32 = 0x04c;
    pub const STATE_DATA: u32 = 0x200;
}

#[derive(Clone, Copy, Debug)]
pub enum Command {
    Load = 1,
    Start = 2,
    Stop = 3,
    ReadState = 4,
    WriteState = 5,
}

const ID: u32 = u32::from_be_bytes(*b"KUGL");
const VERSION: u32 = 1;
const STATUS_BUSY: u32 = 1 << 1;
/// Each poll takes a cycle at least, and clearing the deepest RAM takes 2²⁴.
const MOST_POLLS: u32 = 1 << 25;

#[derive(Debug, thiserror::Error)]
pub enum ControlError {
    #[error("this is no Kugel pipeline: its ID register reads {0:#010x}")]
    NotKugel(u32),
    #[error("the pipeline has register map {0}, and this Kugel knows only {VERSION}")]
    Version(u32),
    #[error(
        "the machine code is for another architecture: it was compiled for `{name}` (hash \
         {code:016x}), and the hardware has hash {hardware:016x}"
    )]
    WrongArchitecture { name: String, code: u64, hardware: u64 },
    #[error("the machine code has {code} words, and the hardware takes {hardware}")]
    WrongLength { code: usize, hardware: u32 },
    #[error("the machine code holds no state called `{0}`")]
    NoSuchState(String),
    #[error("`{name}` has {capacity} entries, and so none at index {index}")]
    NoSuchEntry { name: String, capacity: u32, index: u32 },
    #[error("this model has other machine code baked in")]
    Baked,
    #[error("the pipeline refused an access to register {0:#05x}")]
    Refused(u32),
    #[error("the pipeline does not answer on its control interface")]
    Silent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub frames_in: u64,
    pub frames_out: u64,
    pub frames_dropped: u64,
}

/// A bus supplies `read` and `write`; the rest is the driver.
pub trait Control {
    fn read(&mut self, address: u32) -> Result<u32, ControlError>;
    fn write(&mut self, address: u32, value: u32) -> Result<(), ControlError>;

    /// Gives a command, and waits for its end.
    fn command(&mut self, command: Command) -> Result<(), ControlError> {
        self.write(register::COMMAND, command as u32)?;
        for _ in 0..MOST_POLLS {
            if self.read(register::STATUS)? & STATUS_BUSY == 0 {
                return Ok(());
            }
        }
        Err(ControlError::Silent)
    }

    /// Stops the pipeline, empties its state and writes the code. It stays stopped, so that state
    /// can be set before [`Command::Start`]. Code that does not fit changes nothing.
    fn install(&mut self, code: &MachineCode) -> Result<(), ControlError> {
        match (self.read(register::ID)?, self.read(register::VERSION)?) {
            (ID, VERSION) => {}
            (ID, version) => return Err(ControlError::Version(version)),
            (id, _) => return Err(ControlError::NotKugel(id)),
        }
        let (hash, hardware) =
            (code.architecture_hash, wide(self, register::HASH_LOW, register::HASH_HIGH)?);
        if hash != hardware {
            let name = code.architecture.clone();
            return Err(ControlError::WrongArchitecture { name, code: hash, hardware });
        }
        let words = self.read(register::CODE_WORDS)?;
        if code.words.len() != words as usize {
            return Err(ControlError::WrongLength { code: code.words.len(), hardware: words });
        }
        self.write(register::CODE_HASH_LOW, hash as u32)?;
        self.write(register::CODE_HASH_HIGH, (hash >> 32) as u32)?;
        self.command(Command::Load)?;
        code.words.iter().try_for_each(|&word| self.write(register::CODE_DATA, word))
    }

    /// The low `width` bits of a memory's entry. `None` where a CAM has no key.
    fn read_entry(
        &mut self,
        memory: u32,
        index: u32,
        width: u32,
    ) -> Result<Option<Bits>, ControlError> {
        self.write(register::STATE_MEMORY, memory)?;
        self.write(register::STATE_INDEX, index)?;
        self.command(Command::ReadState)?;
        let words = (0..width.div_ceil(32)).map(|word| self.read(register::STATE_DATA + 4 * word));
        let value = Bits::from_words(width, &words.collect::<Result<Vec<_>, _>>()?);
        Ok((self.read(register::STATE_PRESENT)? != 0).then_some(value))
    }

    /// `value` is as wide as the memory. `None` removes a CAM's key.
    fn write_entry(
        &mut self,
        memory: u32,
        index: u32,
        value: Option<&Bits>,
    ) -> Result<(), ControlError> {
        self.write(register::STATE_MEMORY, memory)?;
        self.write(register::STATE_INDEX, index)?;
        self.write(register::STATE_PRESENT, value.is_some().into())?;
        for (at, word) in (0..).zip(value.map(Bits::to_words).unwrap_or_default()) {
            self.write(register::STATE_DATA + 4 * at, word)?;
        }
        self.command(Command::WriteState)
    }

    /// An entry of the program's state object `name`, from however many memories hold it.
    fn read_state(
        &mut self,
        code: &MachineCode,
        name: &str,
        index: u32,
    ) -> Result<Option<Bits>, ControlError> {
        let (pieces, index) = pieces(code, name, index)?;
        let mut whole = Bits::zero(pieces[0].shape.width);
        for piece in pieces {
            let Some(part) = self.read_entry(piece.memory, index, piece.bits)? else {
                return Ok(None);
            };
            whole =
                Bits::new(whole.width(), whole.value() | part.value() << piece.bank_and_offset().1);
        }
        Ok(Some(whole))
    }

    /// `None` removes a table's key. Stop the pipeline first, or a packet may see half an entry.
    fn write_state(
        &mut self,
        code: &MachineCode,
        name: &str,
        index: u32,
        value: Option<&Bits>,
    ) -> Result<(), ControlError> {
        let (pieces, index) = pieces(code, name, index)?;
        pieces.into_iter().try_for_each(|piece| {
            let part = value.map(|it| {
                it.slice(piece.bank_and_offset().1, piece.bits).extend(piece.memory_width, false)
            });
            self.write_entry(piece.memory, index, part.as_ref())
        })
    }

    /// Frames since reset.
    fn counters(&mut self) -> Result<Counters, ControlError> {
        Ok(Counters {
            frames_in: wide(self, register::FRAMES_IN, register::COUNTER_HIGH)?,
            frames_out: wide(self, register::FRAMES_OUT, register::COUNTER_HIGH)?,
            frames_dropped: wide(self, register::FRAMES_DROPPED, register::COUNTER_HIGH)?,
        })
    }
}

/// Writes every entry of a state file. Stop the pipeline first.
pub fn write_entries(
    pipeline: &mut (impl Control + ?Sized),
    code: &MachineCode,
    state: &State,
) -> Result<(), ControlError> {
    let mut entries = state.entries().iter();
    entries.try_for_each(|it| pipeline.write_state(code, &it.state, it.index, Some(&it.value)))
}

/// Those that hold an entry, and its index in their memories.
fn pieces<'a>(
    code: &'a MachineCode,
    name: &str,
    index: u32,
) -> Result<(Vec<&'a StateBinding>, u32), ControlError> {
    let mut pieces: Vec<_> = code.state.iter().filter(|piece| piece.name == name).collect();
    match pieces.first().map(|piece| piece.shape.capacity) {
        None => Err(ControlError::NoSuchState(name.to_owned())),
        Some(capacity) if index >= capacity => {
            Err(ControlError::NoSuchEntry { name: name.to_owned(), capacity, index })
        }
        Some(capacity) => {
            let last_bank = pieces.iter().map(|piece| piece.bank_and_offset().0).max().unwrap_or(0);
            let depth = bank_depth(capacity, last_bank + 1);
            pieces.retain(|piece| piece.bank_and_offset().0 == index / depth);
            let is_whole = !pieces.is_empty();
            is_whole
                .then_some((pieces, index % depth))
                .ok_or_else(|| ControlError::NoSuchState(name.to_owned()))
        }
    }
}

pub(crate) fn wide(
    bus: &mut (impl Control + ?Sized),
    low: u32,
    high: u32,
) -> Result<u64, ControlError> {
    let low = bus.read(low)?;
    Ok(u64::from(bus.read(high)?) << 32 | u64::from(low))
}
