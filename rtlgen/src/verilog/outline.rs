//! The design's text cut into parts, so that synthesis can take the very statements that are
//! simulated, a few at a time.

use super::syntax::{emit, range};
use kugel_ir::hardware::{Architecture, Cycles, Setting};
use std::ops::Range;

/// What a part is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Purpose {
    Alus,
    Interconnect,
    Registers,
    Configuration,
    Ram,
    Cam,
    PacketIo,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// Gives its one output the value of the expression at this place in the text.
    Assignment(Range<usize>),
    Statements,
    /// Statements whose copies differ only in constant inputs, too slightly to be worth a
    /// synthesis of their own.
    Generic,
}

/// A wire or register, whose bits are numbered from zero.
#[derive(Clone, Debug)]
pub struct Signal {
    pub identifier: String,
    pub width: u32,
}

#[derive(Clone, Debug)]
pub struct Owner {
    /// In the architecture's own words.
    pub name: String,
    pub purpose: Purpose,
    pub stage: Option<String>,
    pub cycle: Option<Cycles>,
}

/// Consecutive statements.
#[derive(Clone, Debug)]
pub struct Part {
    pub owner: Owner,
    pub form: Form,
    pub text: Range<usize>,
    /// What it drives for other parts to read.
    pub outputs: Vec<Signal>,
    /// Unless set, its outputs are wires that are declared elsewhere.
    pub declares_outputs: bool,
}

/// Every statement of a design that makes hardware, each in exactly one part.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub text: String,
    pub parts: Vec<Part>,
    /// The top module's ports.
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    /// Whether the machine code steers the hardware. If not, no two elements need be alike.
    pub is_programmable: bool,
    /// Whether stages are told by the elements' names.
    has_scopes: bool,
}

pub(super) fn signal(identifier: impl Into<String>, width: u32) -> Signal {
    Signal { identifier: identifier.into(), width }
}

impl Owner {
    /// For what belongs to no stage.
    pub(super) fn shared(name: &str, purpose: Purpose) -> Self {
        Self { name: name.to_owned(), purpose, stage: None, cycle: None }
    }
}

impl Outline {
    pub(super) fn new(architecture: &Architecture) -> Self {
        let mut fields = architecture.code_layout().fields().iter();
        let is_programmable = fields.any(|field| field.setting == Setting::Choice);
        let is_scoped = architecture.all_elements().any(|(_, element)| element.name.contains('.'));
        Self { is_programmable, has_scopes: is_programmable && is_scoped, ..Self::default() }
    }

    /// A stage is a name's outermost scope, as in `stage3.alu5`. Without scopes it is a cycle.
    pub(super) fn owner(&self, name: &str, purpose: Purpose, cycle: Option<Cycles>) -> Owner {
        let stage = match self.has_scopes {
            true => name.split_once('.').map(|(scope, _)| scope.to_owned()),
            false => cycle.map(|cycle| format!("cycle {cycle}")),
        };
        Owner { name: name.to_owned(), purpose, stage, cycle }
    }

    /// Declares a wire that a later part drives.
    pub(super) fn declare(&mut self, wire: &Signal) {
        emit!(self.text, "wire {} {};", range(wire.width), wire.identifier);
    }

    /// Declares a wire with its value.
    pub(super) fn wire(&mut self, owner: Owner, wire: Signal, value: &str) {
        let opening = format!("wire {}", range(wire.width));
        self.assignment(owner, &opening, wire, value).declares_outputs = true;
    }

    pub(super) fn assign(&mut self, owner: Owner, wire: Signal, value: &str) {
        self.assignment(owner, "assign", wire, value);
    }

    pub(super) fn register(&mut self, owner: Owner, register: Signal, guard: &str, value: &str) {
        let (name, range) = (&register.identifier, range(register.width));
        let text = format!("reg {range} {name};\nalways @(posedge clk) {guard}{name} <= {value};");
        self.statements(owner, vec![register], &text).declares_outputs = true;
    }

    pub(super) fn statements(
        &mut self,
        owner: Owner,
        outputs: Vec<Signal>,
        text: &str,
    ) -> &mut Part {
        let start = self.text.len();
        emit!(self.text, "{text}");
        let (form, text) = (Form::Statements, start..self.text.len());
        self.parts.push(Part { owner, form, text, outputs, declares_outputs: false });
        self.parts.last_mut().expect("one was just added")
    }

    fn assignment(&mut self, owner: Owner, opening: &str, wire: Signal, value: &str) -> &mut Part {
        let text = format!("{opening} {} = {value};", wire.identifier);
        let part = self.statements(owner, vec![wire], &text);
        let end = part.text.end - ";\n".len();
        part.form = Form::Assignment(end - value.len()..end);
        part
    }
}
