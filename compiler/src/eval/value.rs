//! What expressions evaluate to.

use super::builtins::Builtin;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::Function;
use kugel_ir::hardware::{ElementId, MemoryId, Port};
use kugel_ir::program::{self, StateId};
use kugel_ir::{MAX_WIDTH, StateKind};
use num_bigint::BigInt;
use std::fmt;
use std::rc::Rc;

const MAX_TYPE_DEPTH: u32 = 32;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Unsigned(u32),
    /// Element 0 is the most significant: the first on the wire.
    Vector(Rc<Type>, u32),
    Header(Rc<Header>),
}

#[derive(Debug)]
pub struct Header {
    pub name: Rc<str>,
    /// The first is the most significant.
    pub fields: Vec<(Rc<str>, Type)>,
    width: u32,
    depth: u32,
}

impl PartialEq for Header {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.name == other.name && self.fields == other.fields)
    }
}

impl Type {
    pub const BOOL: Self = Self::Unsigned(1);

    pub fn bytes(count: u32) -> Self {
        Self::Vector(Rc::new(Self::Unsigned(8)), count)
    }

    pub fn header(name: Rc<str>, fields: Vec<(Rc<str>, Type)>) -> Self {
        let width = fields.iter().fold(0, |sum: u32, (_, ty)| sum.saturating_add(ty.width()));
        let depth = 1 + fields.iter().map(|(_, ty)| ty.depth()).max().unwrap_or(0);
        Self::Header(Rc::new(Header { name, fields, width, depth }))
    }

    fn depth(&self) -> u32 {
        match self {
            Self::Unsigned(_) => 0,
            Self::Vector(element, _) => 1 + element.depth(),
            Self::Header(header) => header.depth,
        }
    }

    pub fn width(&self) -> u32 {
        match self {
            Self::Unsigned(width) => *width,
            Self::Vector(element, count) => element.width().saturating_mul(*count),
            Self::Header(header) => header.width,
        }
    }

    /// The type itself, if LogicIR has values so wide.
    pub fn checked(self, span: Span) -> Result<Self, Diagnostic> {
        if self.depth() > MAX_TYPE_DEPTH {
            let message = format!("this type is nested more than {MAX_TYPE_DEPTH} levels deep");
            return Err(Diagnostic::new(span, message, "flatten it"));
        }
        if (1..=MAX_WIDTH).contains(&self.width()) {
            return Ok(self);
        }
        let help = format!("keep every value between 1 and {MAX_WIDTH} bits");
        Err(Diagnostic::new(span, format!("this would be {} bits wide", self.width()), help))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsigned(1) => f.write_str("bool"),
            Self::Unsigned(width) => write!(f, "u{width}"),
            Self::Vector(element, count) if **element == Self::Unsigned(8) => {
                write!(f, "bytes({count})")
            }
            Self::Vector(element, count) => write!(f, "{element}[{count}]"),
            Self::Header(header) => f.write_str(&header.name),
        }
    }
}

/// A value that the pipeline computes for each packet.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub wire: program::Value,
    pub ty: Type,
}

/// What `array(..)` and `table(..)` give.
#[derive(Clone, Debug)]
pub struct StateType {
    pub kind: StateKind,
    pub entry: Type,
    pub capacity: u32,
}

#[derive(Clone, Debug)]
pub struct StateObject {
    pub id: StateId,
    pub kind: StateKind,
    pub entry: Type,
}

/// One of two numbers, picked at run time, that has no width until it meets a type.
#[derive(Debug)]
pub struct Either {
    pub condition: program::Value,
    pub then: Value,
    pub otherwise: Value,
}

#[derive(Clone, Debug)]
pub enum Value {
    Nothing,
    /// Shared, so that copying any value is cheap.
    Int(Rc<BigInt>),
    Bool(bool),
    Text(Rc<[u8]>),
    List(Rc<Vec<Value>>),
    Range(i64, i64),
    Type(Type),
    Function(Rc<Function>),
    Builtin(&'static Builtin),
    Signal(Signal),
    Either(Rc<Either>),
    StateType(StateType),
    State(StateObject),
    /// An output of an architecture's element.
    Wire(Port),
    Memory(MemoryId),
    /// The named outputs of an element that has several.
    Outputs(ElementId, &'static [&'static str]),
}

impl Value {
    pub fn signal(wire: program::Value, ty: Type) -> Self {
        Self::Signal(Signal { wire, ty })
    }

    pub fn int(value: impl Into<BigInt>) -> Self {
        Self::Int(Rc::new(value.into()))
    }

    pub fn list(items: Vec<Value>) -> Self {
        Self::List(Rc::new(items))
    }

    pub fn at(self, span: Span) -> Operand {
        Operand { value: self, span }
    }

    /// The steps that it takes to go through a number or a text. Small ones are free.
    pub fn bulk(&self) -> usize {
        match self {
            Self::Int(int) => int.bits() as usize / 128,
            Self::Text(text) => text.len() / 64,
            _ => 0,
        }
    }

    /// Whether the two are surely the same.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nothing, Self::Nothing) => true,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::List(a), Self::List(b)) => Rc::ptr_eq(a, b),
            (Self::Range(a, b), Self::Range(c, d)) => (a, b) == (c, d),
            (Self::Type(a), Self::Type(b)) => a == b,
            (Self::Function(a), Self::Function(b)) => Rc::ptr_eq(a, b),
            (Self::Builtin(a), Self::Builtin(b)) => a.name == b.name,
            (Self::Signal(a), Self::Signal(b)) => a == b,
            (Self::Either(a), Self::Either(b)) => Rc::ptr_eq(a, b),
            (Self::State(a), Self::State(b)) => a.id == b.id,
            _ => false,
        }
    }

    /// For "expected ..., but this is ...".
    pub fn describe(&self) -> String {
        match self {
            Self::Nothing => "nothing".into(),
            Self::Int(_) => "a number".into(),
            Self::Bool(_) => "true or false".into(),
            Self::Text(_) => "text".into(),
            Self::List(_) => "a list".into(),
            Self::Range(..) => "a range".into(),
            Self::Type(ty) => format!("the type `{ty}`"),
            Self::Function(_) | Self::Builtin(_) => "a function".into(),
            Self::Signal(signal) => format!("a `{}`", signal.ty),
            Self::Either(_) => "a number with no width".into(),
            Self::StateType(_) => "a kind of state".into(),
            Self::State(StateObject { kind: StateKind::Array, .. }) => "an array".into(),
            Self::State(_) => "a table".into(),
            Self::Wire(_) => "a wire".into(),
            Self::Memory(_) => "a memory".into(),
            Self::Outputs(_, names) => format!("an element with the outputs {}", names.join(", ")),
        }
    }
}

/// A value, and the source that it came from.
#[derive(Clone, Debug)]
pub struct Operand {
    pub value: Value,
    pub span: Span,
}

impl Operand {
    pub fn is_not(&self, wanted: &str, help: impl Into<String>) -> Diagnostic {
        let message = format!("expected {wanted}, but this is {}", self.value.describe());
        Diagnostic::new(self.span, message, help)
    }
}
