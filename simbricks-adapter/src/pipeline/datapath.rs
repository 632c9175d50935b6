use kugel_ir::MachineCode;
use kugel_ir::program::Frame;
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Assembler, Beat, Model, Pipeline, RtlError};
use std::collections::VecDeque;

/// The clocked logic that every frame passes through.
pub trait Datapath: Send {
    /// Runs one clock cycle, and returns the frame whose last part left in it. Calls `next_input`
    /// if it can start on another frame.
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame>;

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
    leaving: Assembler,
}

impl RtlDatapath {
    /// Loads `code` through the control interface, as a card does when it powers up.
    pub fn new(model: &Model, code: &MachineCode) -> Result<Self, RtlError> {
        let mut pipeline = model.instantiate();
        pipeline.load(code)?;
        Ok(Self { pipeline, entering: VecDeque::new(), leaving: Assembler::default() })
    }
}

impl Datapath for RtlDatapath {
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame> {
        if self.entering.is_empty()
            && let Some(frame) = next_input()
        {
            self.entering = Beat::split(&frame, self.pipeline.bus_bytes()).into();
        }
        let cycle = self.pipeline.cycle(self.entering.front(), true);
        if cycle.accepted {
            self.entering.pop_front();
        }
        self.leaving.push(&cycle.output?)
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
