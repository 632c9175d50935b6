//! Collects the netlist's signals, and the items of one module at a time.

use super::names::Names;
use crate::netlist::{
    Connections, Expression, Instance, Item, Owner, Part, Range, Signal, SignalId, Statement,
};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct NetlistBuilder {
    pub names: Names,
    signals: Vec<Signal>,
    /// The signals that every design has.
    common: FxHashMap<&'static str, SignalId>,
    items: Vec<Item>,
}

impl std::ops::Index<SignalId> for NetlistBuilder {
    type Output = Signal;

    fn index(&self, signal: SignalId) -> &Signal {
        &self.signals[signal.index()]
    }
}

impl NetlistBuilder {
    /// Its identifier must come from `names`.
    pub fn add_signal(&mut self, signal: Signal) -> SignalId {
        self.signals.push(signal);
        SignalId::new(self.signals.len() - 1)
    }

    /// A new vector, with the name `wanted` if that is free. One bit is a vector too, so that it
    /// can be indexed.
    pub fn vector(&mut self, wanted: impl Into<String>, width: u32) -> SignalId {
        self.signal(wanted.into(), width, Range::Vector)
    }

    pub fn scalar(&mut self, wanted: impl Into<String>) -> SignalId {
        self.signal(wanted.into(), 1, Range::Scalar)
    }

    /// A signal that every design has, and that [`Self::common`] finds.
    pub fn add_common(&mut self, name: &'static str, width: u32, range: Range) -> SignalId {
        if let Some(&known) = self.common.get(name) {
            return known;
        }
        let signal = self.signal(name.to_owned(), width, range);
        self.common.insert(name, signal);
        signal
    }

    pub fn common(&self, name: &str) -> SignalId {
        self.common[name]
    }

    /// For a signal that only some designs have.
    pub fn optional_common(&self, name: &str) -> Option<SignalId> {
        self.common.get(name).copied()
    }

    /// Those of the names in a list that is separated by spaces.
    pub fn commons(&self, names: &str) -> Vec<SignalId> {
        names.split_whitespace().map(|name| self.common(name)).collect()
    }

    /// Connects a common signal to the port of its name.
    pub fn same_name(&self, signal: SignalId) -> (&'static str, Expression) {
        let name = self[signal].identifier.as_str();
        let (port, _) = self.common.get_key_value(name).expect("it is a common signal");
        (port, signal.into())
    }

    /// Connects each port in the list to the common signal of its name.
    pub fn same_names(&self, ports: &'static str) -> Connections {
        ports.split_whitespace().map(|port| (port, self.common(port).into())).collect()
    }

    pub fn instance(
        &mut self,
        module: &str,
        wanted: impl Into<String>,
        parameters: Connections,
        ports: Connections,
    ) -> Statement {
        let (module, identifier) = (module.to_owned(), self.names.claim(wanted.into()));
        Statement::Instance(Box::new(Instance { module, identifier, parameters, ports }))
    }

    pub fn comment(&mut self, text: impl Into<String>) {
        self.items.push(Item::Comment(text.into()));
    }

    pub fn blank(&mut self) {
        self.items.push(Item::Blank);
    }

    /// Declares a wire that a later part drives.
    pub fn declare(&mut self, wire: SignalId) {
        self.items.push(Item::Wire(wire));
    }

    /// A new vector, declared for a later part to drive.
    pub fn declare_vector(&mut self, wanted: String, width: u32) -> SignalId {
        let wire = self.vector(wanted, width);
        self.declare(wire);
        wire
    }

    /// Declares a wire with its value.
    pub fn wire(&mut self, owner: Owner, wire: SignalId, value: Expression) {
        self.part(owner, [wire], [Statement::Wire(wire, value)]);
    }

    pub fn assign(&mut self, owner: Owner, wire: SignalId, value: Expression) {
        self.part(owner, [wire], [Statement::Assign(wire, value)]);
    }

    pub fn register(
        &mut self,
        owner: Owner,
        register: SignalId,
        enable: Option<SignalId>,
        next: Expression,
    ) {
        let clock = self.common("clk");
        self.part(owner, [register], [Statement::Register { register, clock, enable, next }]);
    }

    pub fn part(
        &mut self,
        owner: Owner,
        outputs: impl Into<Box<[SignalId]>>,
        statements: impl Into<Box<[Statement]>>,
    ) {
        self.add_part(owner, outputs.into(), statements.into(), false);
    }

    /// See [`Part::is_generic`].
    pub fn generic_part(
        &mut self,
        owner: Owner,
        outputs: impl Into<Box<[SignalId]>>,
        statements: impl Into<Box<[Statement]>>,
    ) {
        self.add_part(owner, outputs.into(), statements.into(), true);
    }

    pub fn uncosted(&mut self, statement: Statement) {
        self.items.push(Item::Uncosted(Box::new(statement)));
    }

    /// Of the present module's body so far.
    pub fn item_count(&self) -> usize {
        self.items.len()
    }

    /// Ends the present module's body.
    pub fn take_items(&mut self) -> Vec<Item> {
        std::mem::take(&mut self.items)
    }

    pub fn into_signals(self) -> Vec<Signal> {
        self.signals
    }

    fn signal(&mut self, wanted: String, width: u32, range: Range) -> SignalId {
        let identifier = self.names.claim(wanted);
        self.add_signal(Signal { identifier, width, range })
    }

    fn add_part(
        &mut self,
        owner: Owner,
        outputs: Box<[SignalId]>,
        statements: Box<[Statement]>,
        is_generic: bool,
    ) {
        self.items.push(Item::Part(Box::new(Part { owner, statements, outputs, is_generic })));
    }
}
