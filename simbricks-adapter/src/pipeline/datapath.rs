use kugel_ir::MachineCode;
use kugel_ir::metadata::{Metadata, Packet};
use kugel_ir::program::Frame;
use kugel_ir::traffic_manager::Origin;
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Assembler, Beat, Model, Pipeline, RtlError};
use std::collections::VecDeque;

/// The clocked logic that every frame passes through.
pub trait Datapath: Send {
    /// Runs one clock cycle, and returns the frame whose last part left in it. Calls `next_input`
    /// if it can start on another frame.
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame>;

    /// As [`Self::cycle`], with each frame's metadata, and with where an emitted one came from.
    #[doc(hidden)]
    fn cycle_packets(
        &mut self,
        next_input: &mut dyn FnMut() -> Option<Packet>,
    ) -> Option<(Origin, Packet)> {
        let frame = self.cycle(&mut || next_input().map(|packet| packet.frame))?;
        Some((Origin::default(), Packet { frame, metadata: Metadata::default() }))
    }

    /// Whether the last cycle dropped a frame, which came after any that it emitted.
    #[doc(hidden)]
    fn has_dropped(&self) -> bool {
        false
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

    fn cycle_packets(
        &mut self,
        next_input: &mut dyn FnMut() -> Option<Packet>,
    ) -> Option<(Origin, Packet)> {
        self.0.cycle_packets(next_input)
    }

    fn has_dropped(&self) -> bool {
        self.0.has_dropped()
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
    /// What is left of the frame that is entering.
    entering: VecDeque<Beat>,
    /// Of the frames that are inside.
    origins: VecDeque<Origin>,
    leaving: Assembler,
}

impl RtlDatapath {
    /// Loads `code` through the control interface, as a card does when it powers up.
    pub fn new(model: &Model, code: &MachineCode) -> Result<Self, RtlError> {
        let mut pipeline = model.instantiate();
        pipeline.load(code)?;
        Ok(Self {
            pipeline,
            entering: VecDeque::new(),
            origins: VecDeque::new(),
            leaving: Assembler::default(),
        })
    }
}

impl Datapath for RtlDatapath {
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame> {
        self.cycle_packets(&mut || next_input().map(Packet::of)).map(|(_, packet)| packet.frame)
    }

    fn cycle_packets(
        &mut self,
        next_input: &mut dyn FnMut() -> Option<Packet>,
    ) -> Option<(Origin, Packet)> {
        if self.entering.is_empty()
            && let Some(packet) = next_input()
        {
            self.entering = Beat::split(&packet.frame, self.pipeline.bus_bytes()).into();
            self.pipeline.offer_metadata(&packet.metadata);
            self.origins.push_back(Origin::of(&packet));
        }
        let cycle = self.pipeline.cycle(self.entering.front(), true);
        if cycle.accepted {
            self.entering.pop_front();
        }
        let emitted = cycle.output.and_then(|beat| self.leaving.push(&beat)).map(|frame| {
            let origin = self.origins.pop_front().expect("what leaves has entered");
            (origin, Packet { frame, metadata: self.pipeline.emitted_metadata() })
        });
        // A drop in the cycle of a last beat is of the next frame.
        self.origins.pop_front_if(|_| self.pipeline.has_dropped());
        emitted
    }

    fn has_dropped(&self) -> bool {
        self.pipeline.has_dropped()
    }

    fn cycles(&self) -> u64 {
        self.pipeline.cycles()
    }

    fn is_idle(&self) -> bool {
        self.entering.is_empty() && self.pipeline.is_idle()
    }

    fn control(&mut self) -> Option<&mut dyn Control> {
        while !self.is_idle() {
            self.cycle(&mut || None);
        }
        Some(&mut self.pipeline)
    }
}
