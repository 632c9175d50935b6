use kugel_ir::MachineCode;
use kugel_ir::metadata::{Metadata, Packet};
use kugel_ir::program::Frame;
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Model, OutputBeat, Pipeline, RtlError};

/// More than most pipelines hold.
const MOST_SPARE_FRAMES: usize = 256;

type NextInput<'a> = &'a mut dyn FnMut(&mut Packet) -> bool;

/// What left a datapath in one cycle. A drop is of the frame after any that was emitted.
#[derive(Clone, Copy, Debug)]
pub struct Exits {
    pub has_emitted: bool,
    pub has_dropped: bool,
}

pub fn blank_packet() -> Packet {
    Packet { frame: Frame { port: 0, bytes: Vec::new() }, metadata: Metadata::default() }
}

fn take_frame(Packet { frame, .. }: &mut Packet) -> Frame {
    Frame { port: frame.port, bytes: std::mem::take(&mut frame.bytes) }
}

/// The clocked logic that every frame passes through.
pub trait Datapath: Send {
    /// Runs one clock cycle, and returns the frame whose last part left in it. Calls `next_input`
    /// if it can start on another frame.
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame>;

    /// As [`Self::cycle`], with each frame's metadata. Packets are too large to move in every cycle,
    /// so `next_input` fills one and says whether it did, and a frame that leaves is put in `emitted`.
    #[doc(hidden)]
    fn cycle_packets(&mut self, next_input: NextInput, emitted: &mut Packet) -> Exits {
        let mut input = blank_packet();
        let mut next_frame = || next_input(&mut input).then(|| take_frame(&mut input));
        let has_left = self.cycle(&mut next_frame).map(|frame| emitted.frame = frame);
        Exits { has_emitted: has_left.is_some(), has_dropped: false }
    }

    /// Its cycles since reset, those of control accesses included.
    #[doc(hidden)]
    fn cycles(&self) -> u64 {
        0
    }

    /// Whether it holds no frame, even if it wants its idle cycles to be run.
    #[doc(hidden)]
    fn is_empty(&self) -> bool {
        self.is_idle()
    }

    /// Whether cycles without input would change nothing, and so can be skipped.
    fn is_idle(&self) -> bool;

    /// Runs until it is idle, and gives its control interface, if it has one.
    fn control(&mut self) -> Option<&mut dyn Control> {
        None
    }
}

/// A plain NIC's: it swaps ports 0 and 1, for a whole frame every cycle.
pub struct Crossover;

impl Datapath for Crossover {
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame> {
        next_input().map(|frame| Frame { port: frame.port ^ 1, ..frame })
    }

    fn is_idle(&self) -> bool {
        true
    }
}

/// Runs every cycle of a datapath, to show that skipping the idle ones changes nothing.
pub struct EveryCycle(pub Box<dyn Datapath>);

impl Datapath for EveryCycle {
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame> {
        self.0.cycle(next_input)
    }

    fn cycle_packets(&mut self, next_input: NextInput, emitted: &mut Packet) -> Exits {
        self.0.cycle_packets(next_input, emitted)
    }

    fn cycles(&self) -> u64 {
        self.0.cycles()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn is_idle(&self) -> bool {
        false
    }

    fn control(&mut self) -> Option<&mut dyn Control> {
        self.0.control()
    }
}

/// The generated Verilog, fed one beat a cycle. Its output is always taken.
pub struct RtlDatapath {
    pipeline: Pipeline,
    entering: Packet,
    /// The bytes of that frame that have entered. `None` between frames.
    entered_bytes: Option<usize>,
    /// The beats so far of the frame that is leaving.
    leaving: Vec<u8>,
    /// The memory of frames that have entered, for those that leave.
    spare: Vec<Vec<u8>>,
}

impl RtlDatapath {
    /// Loads `code` through the control interface, as a card does when it powers up.
    pub fn new(model: &Model, code: &MachineCode) -> Result<Self, RtlError> {
        let mut pipeline = model.instantiate();
        pipeline.load(code)?;
        Ok(Self {
            pipeline,
            entering: blank_packet(),
            entered_bytes: None,
            leaving: Vec::new(),
            spare: Vec::new(),
        })
    }
}

impl Datapath for RtlDatapath {
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame> {
        let mut emitted = blank_packet();
        let mut fill =
            |it: &mut Packet| next_input().map(|frame| *it = Packet::of(frame)).is_some();
        self.cycle_packets(&mut fill, &mut emitted).has_emitted.then_some(emitted.frame)
    }

    fn cycle_packets(&mut self, next_input: NextInput, emitted: &mut Packet) -> Exits {
        if self.entered_bytes.is_none() && next_input(&mut self.entering) {
            self.entered_bytes = Some(0);
            self.pipeline.offer_metadata(&self.entering.metadata);
        }
        let Frame { port, bytes } = &mut self.entering.frame;
        let rest = self.entered_bytes.map(|entered| (&bytes[entered..], *port));
        if self.pipeline.cycle_from(rest) {
            let entered = self.entered_bytes.map(|entered| entered + self.pipeline.bus_bytes());
            self.entered_bytes = entered.filter(|&entered| entered < bytes.len());
            if self.entered_bytes.is_none() && self.spare.len() < MOST_SPARE_FRAMES {
                self.spare.push(std::mem::take(bytes));
            }
        }
        let mut exits = Exits { has_emitted: false, has_dropped: self.pipeline.has_dropped() };
        if let Some(OutputBeat { bytes, port, is_last }) = self.pipeline.output() {
            if self.leaving.capacity() == 0 {
                self.leaving = self.spare.pop().unwrap_or_default();
                self.leaving.clear();
            }
            self.leaving.extend_from_slice(bytes);
            if is_last {
                emitted.frame = Frame { port, bytes: std::mem::take(&mut self.leaving) };
                self.pipeline.copy_emitted_metadata(&mut emitted.metadata);
                exits.has_emitted = true;
            }
        }
        exits
    }

    fn cycles(&self) -> u64 {
        self.pipeline.cycles()
    }

    fn is_idle(&self) -> bool {
        self.entered_bytes.is_none() && self.pipeline.is_idle()
    }

    fn control(&mut self) -> Option<&mut dyn Control> {
        while !self.is_idle() {
            self.cycle(&mut || None);
        }
        Some(&mut self.pipeline)
    }
}
