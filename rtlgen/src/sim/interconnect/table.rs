//! The steps of the loop in `kugel_interconnect.vh`, each of which copies some bits. Wiring takes no
//! step until a selector needs its bits side by side.

use super::drivers::{Driver, Drivers, Selector};
use crate::netlist::{Expression, Netlist, SignalId};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const STEP_ENTRIES: usize = 5;

/// Bits that lie side by side in `kugel_bits`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Run {
    address: u32,
    width: u32,
}

struct Step {
    choice: Run,
    /// Where its sources' addresses are among the lists, and how many there are.
    list: (u32, u32),
    to: Run,
}

pub struct Table<'a> {
    netlist: &'a Netlist,
    drivers: &'a Drivers<'a>,
    /// The least significant run comes first.
    signals: FxHashMap<SignalId, Rc<[Run]>>,
    gathered: FxHashMap<Vec<Run>, u32>,
    steps: Vec<Step>,
    lists: Vec<u32>,
    list_starts: FxHashMap<Vec<u32>, u32>,
    /// The signals that are copied in before the first step, each with its first word.
    pub inputs: Vec<(SignalId, u32)>,
    /// Of `kugel_bits`.
    pub words: u32,
}

/// The lowest bit and the width of each word of a value.
pub fn words_of(width: u32) -> impl DoubleEndedIterator<Item = (u32, u32)> + ExactSizeIterator {
    (0..width).step_by(32).map(move |low| (low, (width - low).min(32)))
}

fn slice(runs: &[Run], low: u32, width: u32) -> Vec<Run> {
    let mut top = 0;
    let part = |run: &Run| {
        let bottom = top;
        top += run.width;
        let (start, end) = (bottom.max(low), top.min(low + width));
        (start < end).then(|| Run { address: run.address + start - bottom, width: end - start })
    };
    runs.iter().filter_map(part).collect()
}

impl<'a> Table<'a> {
    pub fn new(netlist: &'a Netlist, drivers: &'a Drivers<'a>) -> Self {
        let (signals, gathered, steps, lists, list_starts, inputs) = Default::default();
        let words = drivers.code_words;
        let mut this =
            Self { netlist, drivers, signals, gathered, steps, lists, list_starts, inputs, words };
        for &(register, _) in &drivers.registers {
            let run = this.allocate(netlist[register].width);
            this.signals.insert(register, [run].into());
        }
        this
    }

    /// For each word of the registers, which follow the code, the address of its next value. It adds the
    /// steps that lead there.
    pub fn next_words(&mut self) -> Vec<u32> {
        let mut addresses = Vec::new();
        for &(register, next) in &self.drivers.registers {
            let runs = self.wiring(next);
            for (low, width) in words_of(self.netlist[register].width) {
                addresses.push(self.gather(slice(&runs, low, width)).address);
            }
        }
        addresses
    }

    /// Of a selector's result, a register or the code. It adds the steps that lead there.
    pub fn first_word(&mut self, signal: SignalId) -> u32 {
        self.signal(signal)[0].address / 32
    }

    /// As `kugel_table` holds them.
    pub fn entries(&self) -> Vec<u32> {
        let lists = (1 + STEP_ENTRIES * self.steps.len()) as u32;
        let step = |&Step { choice, list: (start, count), to }: &Step| -> [u32; STEP_ENTRIES] {
            let mask = u32::MAX >> (32 - to.width);
            [choice.address << 5 | choice.width, count - 1, lists + start, mask, to.address]
        };
        let steps = self.steps.iter().flat_map(step);
        [self.steps.len() as u32].into_iter().chain(steps).chain(self.lists.clone()).collect()
    }

    fn signal(&mut self, signal: SignalId) -> Rc<[Run]> {
        if let Some(known) = self.signals.get(&signal) {
            return known.clone();
        }
        let width = self.netlist[signal].width;
        let runs: Rc<[Run]> = match &self.drivers[signal] {
            Driver::Code(word) => [Run { address: 32 * word, width }].into(),
            Driver::Wiring(_, value) => self.wiring(value),
            Driver::Selector(selector) => [self.select(selector, width)].into(),
            Driver::Register => unreachable!("the registers have their places from the start"),
            Driver::Other => {
                self.inputs.push((signal, self.words));
                [self.allocate(width)].into()
            }
        };
        self.signals.insert(signal, runs.clone());
        runs
    }

    fn wiring(&mut self, value: &Expression) -> Rc<[Run]> {
        if let Expression::Signal(signal) = *value {
            return self.signal(signal);
        }
        if let Expression::Slice { signal, low, width } = *value {
            return slice(&self.signal(signal), low, width).into();
        }
        let Expression::Concatenation(parts) = value else { unreachable!("it is wiring") };
        let mut runs = Vec::<Run>::new();
        for part in parts.iter().rev() {
            for &run in &*self.wiring(part) {
                match runs.last_mut().filter(|it| it.address + it.width == run.address) {
                    Some(lower) => lower.width += run.width,
                    None => runs.push(run),
                }
            }
        }
        runs.into()
    }

    fn select(&mut self, selector: &Selector, width: u32) -> Run {
        let (sources, choice) = (self.wiring(selector.sources), self.wiring(selector.choice));
        let (choice, result) = (self.gather(choice.to_vec()), self.allocate(width));
        for (low, width) in words_of(width) {
            let source = |offset: &u32| self.gather(slice(&sources, offset + low, width)).address;
            let list = selector.offsets.iter().map(source).collect();
            self.step(choice, list, Run { address: result.address + low, width });
        }
        result
    }

    /// Puts side by side the runs of a value that has at most 32 bits.
    fn gather(&mut self, runs: Vec<Run>) -> Run {
        let width = runs.iter().map(|run| run.width).sum();
        if let [only] = runs[..] {
            return only;
        }
        if let Some(&address) = self.gathered.get(&runs) {
            return Run { address, width };
        }
        let whole = self.allocate(width);
        let mut address = whole.address;
        for run in &runs {
            self.step(Run::default(), vec![run.address], Run { address, ..*run });
            address += run.width;
        }
        self.gathered.insert(runs, whole.address);
        whole
    }

    fn step(&mut self, choice: Run, list: Vec<u32>, to: Run) {
        let count = list.len() as u32;
        let start = self.list_starts.entry(list).or_insert_with_key(|list| {
            self.lists.extend(list);
            self.lists.len() as u32 - count
        });
        self.steps.push(Step { choice, list: (*start, count), to });
    }

    fn allocate(&mut self, width: u32) -> Run {
        let address = 32 * self.words;
        self.words += width.div_ceil(32);
        Run { address, width }
    }
}
