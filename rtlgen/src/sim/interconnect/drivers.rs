//! What drives each signal of a datapath, as far as the table can take its place.

use crate::netlist::{Expression, Netlist, Part, Purpose, SignalId, Statement};
use crate::sim::reads::reads;
use rustc_hash::{FxHashMap, FxHashSet};

pub enum Driver<'a> {
    /// That word of the machine code.
    Code(u32),
    /// Slices and concatenations of other signals.
    Wiring(&'a Part, &'a Expression),
    Selector(Selector<'a>),
    /// One of [`Drivers::registers`].
    Register,
    /// A port, or a part that stays as it is.
    Other,
}

pub struct Selector<'a> {
    pub sources: &'a Expression,
    pub choice: &'a Expression,
    pub offsets: &'a [u32],
}

/// Where a signal lies against the loop. That runs once, so it cannot take a selector that follows
/// logic that follows another selector.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Before,
    Inside,
    After,
}

pub struct Drivers<'a> {
    netlist: &'a Netlist,
    by_signal: FxHashMap<SignalId, Driver<'a>>,
    parts: FxHashMap<SignalId, &'a Part>,
    places: FxHashMap<SignalId, Place>,
    pub code_words: u32,
    /// Those that the table holds, each with its next value.
    pub registers: Vec<(SignalId, &'a Expression)>,
}

impl<'a> std::ops::Index<SignalId> for Drivers<'a> {
    type Output = Driver<'a>;

    fn index(&self, signal: SignalId) -> &Driver<'a> {
        self.by_signal.get(&signal).unwrap_or(&Driver::Other)
    }
}

impl<'a> Drivers<'a> {
    pub fn of(netlist: &'a Netlist) -> Self {
        let parts = || netlist.datapath.parts();
        let driven = |part: &'a Part| part.outputs.iter().map(move |&output| (output, part));
        // They are listed as the code shifts through them, from the highest word down.
        let code = Vec::from_iter(parts().filter(|it| it.holds_code()));
        let words =
            code.iter().rev().zip(0..).map(|(part, at)| (part.outputs[0], Driver::Code(at)));
        let mut this = Self {
            netlist,
            by_signal: words.collect(),
            parts: parts().flat_map(driven).collect(),
            places: FxHashMap::default(),
            code_words: code.len() as u32,
            registers: Vec::new(),
        };
        parts().flat_map(driven).for_each(|(signal, _)| _ = this.place(signal));
        if netlist.is_large {
            this.take_registers();
        }
        this
    }

    /// A register's value comes out of the loop, so one that feeds logic before the loop must stay.
    fn take_registers(&mut self) {
        let places = &self.places;
        let place = |signal: &SignalId| places.get(signal).copied();
        let is_early_logic =
            |it: &SignalId| place(it) == Some(Place::Before) && matches!(self[*it], Driver::Other);
        let early =
            self.netlist.datapath.parts().filter(|it| it.outputs.iter().any(is_early_logic));
        let (mut pending, mut must_stay) =
            (Vec::from_iter(early.flat_map(reads)), FxHashSet::default());
        while let Some(signal) = pending.pop() {
            if let (true, Driver::Wiring(part, _)) = (must_stay.insert(signal), &self[signal]) {
                pending.extend(reads(part));
            }
        }
        for part in
            self.netlist.datapath.parts().filter(|it| it.owner.purpose == Purpose::Registers)
        {
            if let [Statement::Register { register, enable: None, next, .. }] = &*part.statements
                && is_wiring(next)
                && !must_stay.contains(register)
                && !reads(part).iter().any(|it| place(it) == Some(Place::After))
            {
                self.by_signal.insert(*register, Driver::Register);
                self.registers.push((*register, next));
            }
        }
    }

    /// Also finds the signal's driver.
    fn place(&mut self, signal: SignalId) -> Place {
        if let Some(&known) = self.places.get(&signal) {
            return known;
        }
        let Some(&part) = self.parts.get(&signal).filter(|it| !is_clocked(it)) else {
            return Place::Before;
        };
        let inputs = reads(part).into_iter().map(|it| self.place(it));
        let latest = inputs.max().unwrap_or(Place::Before);
        let place = if let [Statement::Wire(_, value)] = &*part.statements
            && is_wiring(value)
        {
            self.by_signal.insert(signal, Driver::Wiring(part, value));
            latest
        } else if let Some(selector) = self.selector(part).filter(|_| latest <= Place::Inside) {
            self.by_signal.insert(signal, Driver::Selector(selector));
            Place::Inside
        } else if latest == Place::Before {
            latest
        } else {
            Place::After
        };
        self.places.insert(signal, place);
        place
    }

    fn selector(&self, part: &'a Part) -> Option<Selector<'a>> {
        let ports = &part.instances().next()?.ports;
        let port = |name| ports.iter().find(|it| it.0 == name && is_wiring(&it.1)).map(|it| &it.1);
        let offsets = offsets(self.netlist, part)?;
        Some(Selector { sources: port("sources")?, choice: port("choice")?, offsets })
    }
}

/// `None` unless the part is a selector.
pub fn offsets<'a>(netlist: &'a Netlist, part: &Part) -> Option<&'a [u32]> {
    let module = &part.instances().next()?.module;
    netlist.leaves.iter().find(|leaf| leaf.name == *module)?.selector_offsets.as_deref()
}

/// No result of such a part depends on a selector of the same cycle.
fn is_clocked(part: &Part) -> bool {
    part.statements.iter().any(|it| matches!(it, Statement::Register { .. }))
        || part.instances().any(|it| it.ports.iter().any(|port| port.0 == "clk"))
}

fn is_wiring(value: &Expression) -> bool {
    if let Expression::Concatenation(parts) = value {
        return parts.iter().all(is_wiring);
    }
    matches!(value, Expression::Signal(_) | Expression::Slice { .. })
}
