//! P4's types.

use crate::syntax::tree::RecordKind;
use kugel_ir::{Bits, index_width};
use std::fmt;
use std::rc::Rc;

pub const ERROR_WIDTH: u32 = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Bits {
        width: u32,
        is_signed: bool,
    },
    Varbit(u32),
    Integer,
    String,
    Error,
    MatchKind,
    Void,
    Enum(Rc<EnumType>),
    /// One that `type` declares, with the type that it is like.
    New(Rc<(Rc<str>, Type)>),
    Record(Rc<RecordType>),
    Stack(Rc<Type>, u32),
    Tuple(Rc<[Type]>),
    /// An extern, a parser, a control or a package, with its type arguments.
    Object(Rc<str>, Rc<[Type]>),
    /// A type parameter that nothing has settled. Any value is of it.
    Unknown,
}

#[derive(Debug, PartialEq, Eq)]
pub struct EnumType {
    pub name: Rc<str>,
    pub underlying: Option<Type>,
    pub members: Vec<(Rc<str>, Bits)>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct RecordType {
    pub kind: RecordKind,
    pub name: Rc<str>,
    pub arguments: Vec<Type>,
    pub fields: Vec<FieldType>,
    /// As [`Type::extent`].
    pub extent: (u64, u32),
}

#[derive(Debug, PartialEq, Eq)]
pub struct FieldType {
    pub name: Rc<str>,
    pub ty: Type,
    /// From `@field_list`.
    pub lists: Vec<u32>,
    /// From `@match`.
    pub match_kind: Option<Rc<str>>,
}

impl RecordType {
    pub fn position(&self, field: &str) -> Option<usize> {
        self.fields.iter().position(|it| &*it.name == field)
    }
}

/// The extent of something that holds these.
pub fn extent_of<'a>(members: impl Iterator<Item = &'a Type>) -> (u64, u32) {
    members.map(Type::extent).fold((1, 1), |all, own| (all.0 + own.0, all.1.max(own.1 + 1)))
}

impl Type {
    pub fn unsigned(width: u32) -> Self {
        Self::Bits { width, is_signed: false }
    }

    /// What a serializable enum or a new type is stored as.
    pub fn underlying(&self) -> &Self {
        match self {
            Self::New(it) => it.1.underlying(),
            Self::Enum(it) => it.underlying.as_ref().unwrap_or(self),
            _ => self,
        }
    }

    /// `None` unless its values are scalars.
    pub fn width(&self) -> Option<u32> {
        match self.underlying() {
            Self::Bool => Some(1),
            Self::Bits { width, .. } => Some(*width),
            Self::Error => Some(ERROR_WIDTH),
            Self::Enum(it) => Some(index_width(it.members.len() as u32)),
            _ => None,
        }
    }

    pub fn is_signed(&self) -> bool {
        matches!(self.underlying(), Self::Bits { is_signed: true, .. })
    }

    pub fn is_record(&self, kind: RecordKind) -> bool {
        matches!(self, Self::Record(it) if it.kind == kind)
    }

    /// The fewest bits that its values take in a frame, or the most. `None` if they cannot be in one.
    pub fn size(&self, is_most: bool) -> Option<u64> {
        match self {
            Self::Varbit(most) => Some(if is_most { (*most).into() } else { 0 }),
            Self::Record(it) if it.kind == RecordKind::Union => {
                it.fields.iter().try_fold(0, |most, field| Some(field.ty.size(is_most)?.max(most)))
            }
            Self::Record(it) => it.fields.iter().map(|field| field.ty.size(is_most)).sum(),
            Self::Tuple(items) => items.iter().map(|item| item.size(is_most)).sum(),
            Self::Stack(item, count) => Some(item.size(is_most)? * u64::from(*count)),
            _ => self.width().map(u64::from),
        }
    }

    /// Its size, if all its values have one.
    pub fn fixed_size(&self) -> Option<u32> {
        let size = self.size(false).filter(|it| Some(*it) == self.size(true))?;
        size.try_into().ok().filter(|_| !self.is_record(RecordKind::Union))
    }

    /// How many fields it has at all levels, and how many levels.
    pub fn extent(&self) -> (u64, u32) {
        match self {
            Self::Record(it) => it.extent,
            Self::Tuple(items) | Self::Object(_, items) => extent_of(items.iter()),
            Self::New(it) => extent_of([&it.1].into_iter()),
            Self::Stack(item, count) => {
                let (fields, levels) = item.extent();
                (1 + fields * u64::from(*count).max(1), levels + 1)
            }
            _ => (1, 0),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, arguments): (&str, &[Type]) = match self {
            Self::Bits { width, is_signed } => {
                return write!(f, "{}<{width}>", if *is_signed { "int" } else { "bit" });
            }
            Self::Varbit(most) => return write!(f, "varbit<{most}>"),
            Self::Stack(item, count) => return write!(f, "{item}[{count}]"),
            Self::Bool => ("bool", &[]),
            Self::Integer => ("int", &[]),
            Self::String => ("string", &[]),
            Self::Error => ("error", &[]),
            Self::MatchKind => ("match_kind", &[]),
            Self::Void => ("void", &[]),
            Self::Unknown => ("_", &[]),
            Self::Enum(it) => (&it.name, &[]),
            Self::New(it) => (&it.0, &[]),
            Self::Record(it) => (&it.name, &it.arguments),
            Self::Tuple(items) => ("tuple", items),
            Self::Object(name, arguments) => (name, arguments),
        };
        match arguments {
            [] => f.write_str(name),
            _ => write!(
                f,
                "{name}<{}>",
                arguments.iter().map(Type::to_string).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}
