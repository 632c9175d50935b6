//! What expressions give and variables hold. Aggregates are shared until one is changed.

use super::scope::{Closure, Instance};
use super::types::{RecordType, Type};
use crate::syntax::tree::{Declaration, Name, RecordKind};
use kugel_builder::graph::Graph;
use kugel_ir::Bits;
use num_bigint::BigInt;
use std::rc::Rc;

pub type Wire = kugel_ir::program::Value;

/// Enough for the bytes of the widest varbit.
pub const BYTE_COUNT_WIDTH: u32 = 10;

#[derive(Clone)]
pub enum Value {
    Scalar(Scalar),
    Varbit(Varbit),
    Record(Rc<Record>),
    Stack(Rc<Stack>),
    /// A tuple, or a list that has yet to meet its type.
    List(Rc<Vec<Value>>),

    Integer(BigInt),
    /// With whether `...` follows them.
    Fields(Rc<Vec<(Name, Value)>>, bool),
    /// A choice at run time between two values that have yet to meet their type.
    Choice(Wire, Rc<[Value; 2]>),
    Invalid,
    Defaults,

    String(Rc<str>),
    MatchKind(Rc<str>),
    Type(Type),
    /// An action, or the functions of one name.
    Callable(Rc<Vec<Closure>>),
    Instance(Rc<Instance>),
    PacketIn,
    PacketOut,
    /// What a table's `apply` gives: whether it hit, and the actions that it ran.
    Applied(Wire, ActionsRun),
    ActionsRun(ActionsRun),
    Void,
}

pub type ActionsRun = Rc<Vec<(Rc<Declaration>, Wire)>>;

#[derive(Clone)]
pub struct Scalar {
    pub ty: Type,
    /// That of a `bit<0>` is one bit, which is zero.
    pub wire: Wire,
    /// The value is zero unless this holds. Fields start at zero, and are mostly read only where they
    /// have been set, so the multiplexer is put off until a read needs it.
    pub is_set: Option<Wire>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Varbit {
    pub most_bits: u32,
    /// It starts at the top, and what follows its end means nothing.
    pub data: Wire,
    pub bytes: Wire,
}

#[derive(Clone)]
pub struct Record {
    pub ty: Rc<RecordType>,
    /// Only a header has it.
    pub is_valid: Option<Wire>,
    pub fields: Vec<Value>,
}

#[derive(Clone)]
pub struct Stack {
    pub item_type: Rc<Type>,
    pub items: Vec<Value>,
    /// The parser keeps paths that differ in this apart, so it is always known.
    pub next: u32,
}

impl Value {
    pub fn scalar(ty: Type, wire: Wire) -> Self {
        Self::Scalar(Scalar { ty, wire, is_set: None })
    }

    pub fn boolean(wire: Wire) -> Self {
        Self::scalar(Type::Bool, wire)
    }

    /// All zeros, with its headers invalid. `None` for a type that no variable can have.
    pub fn zero(ty: &Type, graph: &mut Graph) -> Option<Self> {
        Some(match ty {
            Type::Varbit(most_bits) => Self::Varbit(Varbit {
                most_bits: *most_bits,
                data: graph.constant(Bits::zero((*most_bits).max(1))),
                bytes: graph.number(BYTE_COUNT_WIDTH, 0),
            }),
            Type::Record(ty) => Self::Record(Rc::new(Record {
                ty: ty.clone(),
                is_valid: (ty.kind == RecordKind::Header).then(|| graph.number(1, 0)),
                fields: ty
                    .fields
                    .iter()
                    .map(|it| Self::zero(&it.ty, graph))
                    .collect::<Option<_>>()?,
            })),
            Type::Stack(item, count) => {
                let items = vec![Self::zero(item, graph)?; *count as usize];
                Self::Stack(Rc::new(Stack { item_type: item.clone(), items, next: 0 }))
            }
            Type::Tuple(items) => Self::List(Rc::new(
                items.iter().map(|it| Self::zero(it, graph)).collect::<Option<_>>()?,
            )),
            _ => Self::scalar(ty.clone(), graph.constant(Bits::zero(ty.width()?.max(1)))),
        })
    }

    pub fn ty(&self) -> Type {
        match self {
            Self::Scalar(it) => it.ty.clone(),
            Self::Varbit(it) => Type::Varbit(it.most_bits),
            Self::Record(it) => Type::Record(it.ty.clone()),
            Self::Stack(it) => Type::Stack(it.item_type.clone(), it.items.len() as u32),
            Self::List(items) => Type::Tuple(items.iter().map(Self::ty).collect()),
            Self::Integer(_) => Type::Integer,
            Self::String(_) => Type::String,
            Self::MatchKind(_) => Type::MatchKind,
            Self::Instance(it) => {
                Type::Object(it.closure.declaration.name.text.clone(), it.type_arguments.clone())
            }
            Self::PacketIn => Type::Object("packet_in".into(), Rc::new([])),
            Self::PacketOut => Type::Object("packet_out".into(), Rc::new([])),
            Self::Void => Type::Void,
            Self::Fields(..) | Self::Choice(..) | Self::Invalid | Self::Defaults => Type::Unknown,
            Self::Type(_) | Self::Callable(_) | Self::Applied(..) | Self::ActionsRun(_) => {
                Type::Unknown
            }
        }
    }

    /// Whether it takes its type from where it is used.
    pub fn is_untyped(&self) -> bool {
        match self {
            Self::List(items) => items.iter().any(Self::is_untyped),
            _ => matches!(
                self,
                Self::Integer(_)
                    | Self::Fields(..)
                    | Self::Choice(..)
                    | Self::Invalid
                    | Self::Defaults
            ),
        }
    }

    /// For an error message.
    pub fn describe(&self) -> String {
        match self {
            Self::Type(ty) => format!("the type `{ty}`"),
            Self::Callable(_) => "a function or an action".to_owned(),
            Self::Instance(it) => format!("the instance `{}`", it.name),
            Self::Applied(..) => "the result of a table".to_owned(),
            Self::ActionsRun(_) => "a table's `action_run`".to_owned(),
            Self::Choice(..) => "a choice between values of no stated type".to_owned(),
            Self::Fields(..) | Self::Invalid | Self::Defaults => {
                "a value of no stated type".to_owned()
            }
            Self::Void => "no value".to_owned(),
            _ => format!("a value of the type `{}`", self.ty()),
        }
    }

    /// Its fields or items.
    pub fn parts(&self) -> &[Value] {
        match self {
            Self::Record(it) => &it.fields,
            Self::Stack(it) => &it.items,
            Self::List(items) => items,
            _ => &[],
        }
    }

    pub fn parts_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Record(it) => &mut Rc::make_mut(it).fields,
            Self::Stack(it) => &mut Rc::make_mut(it).items,
            Self::List(items) => Rc::<Vec<_>>::make_mut(items),
            _ => &mut [],
        }
    }

    /// Of a header.
    pub fn validity(&self) -> Option<Wire> {
        match self {
            Self::Record(it) => it.is_valid,
            _ => None,
        }
    }

    /// What it holds that has no parts itself, in order.
    pub fn leaves(&self) -> Vec<&Value> {
        match self {
            Self::Record(_) | Self::Stack(_) | Self::List(_) => {
                self.parts().iter().flat_map(Self::leaves).collect()
            }
            Self::Fields(fields, _) => fields.iter().flat_map(|it| it.1.leaves()).collect(),
            _ => vec![self],
        }
    }
}

impl Scalar {
    pub fn width(&self) -> u32 {
        self.ty.width().expect("a scalar's type has a width")
    }
}
