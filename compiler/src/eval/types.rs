//! The types of run-time values.

use crate::source::{Diagnostic, Span};
use kugel_ir::MAX_WIDTH;
use kugel_ir::schema::Field;
use std::fmt;
use std::ops::Range;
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

    /// A number's items are its bits.
    pub fn item(&self) -> Self {
        match self {
            Self::Vector(element, _) => (**element).clone(),
            Self::Unsigned(_) | Self::Header(_) => Self::BOOL,
        }
    }

    /// A vector counts its items from its most significant end, and a number from its least.
    pub fn offset_of(&self, positions: Range<usize>) -> u32 {
        match self {
            Self::Vector(element, count) => (count - positions.end as u32) * element.width(),
            Self::Unsigned(_) | Self::Header(_) => positions.start as u32,
        }
    }

    /// Its numbers, by the names that the control plane knows, as in `ip.source`. Anything but a
    /// header is one number, called `name`.
    pub fn fields(&self, name: &str) -> Vec<Field> {
        let Self::Header(header) = self else { return vec![Field::new(name, self.width())] };
        let own = |(name, ty): &(Rc<str>, Type)| match ty {
            Self::Header(_) => ty.fields_under(name),
            Self::Unsigned(_) | Self::Vector(..) => ty.fields(name),
        };
        header.fields.iter().flat_map(own).collect()
    }

    /// As [`Self::fields`], with `name` before those of a header too.
    pub fn fields_under(&self, name: &str) -> Vec<Field> {
        let mut fields = self.fields(name);
        if let Self::Header(_) = self {
            fields.iter_mut().for_each(|field| field.name = format!("{name}.{}", field.name));
        }
        fields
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
