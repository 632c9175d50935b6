//! What expressions evaluate to.

use super::types::Type;
use crate::builder::MatchStorage;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::Function;
use kugel_ir::hardware::{ElementId, MemoryId, Port};
use kugel_ir::program::{self, StateId};
use kugel_ir::schema::MatchTable;
use kugel_ir::state::StateKind;
use kugel_ir::typed_index;
use num_bigint::BigInt;
use std::rc::Rc;

typed_index!(pub BuiltinId);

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

/// What `match_table(..)` gives.
#[derive(Debug)]
pub struct MatchType {
    pub key: Type,
    pub value: Option<Type>,
    /// Each with the types of its parameters.
    pub actions: Vec<(Rc<Function>, Vec<Type>)>,
    pub table: MatchTable,
    pub capacity: u32,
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
    Builtin(BuiltinId),
    /// `match_table`. It evaluates the types of its actions, which no built-in can.
    MatchTableConstructor,
    Signal(Signal),
    Either(Rc<Either>),
    StateType(StateType),
    State(StateObject),
    MatchType(Rc<MatchType>),
    MatchTable(Rc<MatchType>, Rc<MatchStorage>),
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
            (Self::Nothing, Self::Nothing)
            | (Self::MatchTableConstructor, Self::MatchTableConstructor) => true,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::List(a), Self::List(b)) => Rc::ptr_eq(a, b),
            (Self::Range(a, b), Self::Range(c, d)) => (a, b) == (c, d),
            (Self::Type(a), Self::Type(b)) => a == b,
            (Self::Function(a), Self::Function(b)) => Rc::ptr_eq(a, b),
            (Self::Builtin(a), Self::Builtin(b)) => a == b,
            (Self::Signal(a), Self::Signal(b)) => a == b,
            (Self::Either(a), Self::Either(b)) => Rc::ptr_eq(a, b),
            (Self::State(a), Self::State(b)) => a.id == b.id,
            (Self::MatchTable(_, a), Self::MatchTable(_, b)) => Rc::ptr_eq(a, b),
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
            Self::Function(_) | Self::Builtin(_) | Self::MatchTableConstructor => {
                "a function".into()
            }
            Self::Signal(signal) => format!("a `{}`", signal.ty),
            Self::Either(_) => "a number with no width".into(),
            Self::StateType(_) | Self::MatchType(_) => "a kind of state".into(),
            Self::State(state) => state.kind.with_article().into(),
            Self::MatchTable(..) => "a match table".into(),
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
