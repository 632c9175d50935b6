//! The part of Verilog's expressions that generated hardware uses.

use kugel_ir::{Bits, typed_index};

typed_index!(pub SignalId);

/// A wire or register, whose bits are numbered from zero.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Unique in the whole netlist.
    pub identifier: String,
    pub width: u32,
    pub range: Range,
}

/// How a signal's width is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// One bit, which cannot be indexed.
    Scalar,
    Vector,
    /// A vector as wide as this parameter, whose default is the signal's `width`.
    Parameter(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: &'static str,
    pub default: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    /// As wide as its context needs.
    Unsized(u32),
    Bit(bool),
    Decimal {
        width: u32,
        value: u32,
    },
    Hexadecimal(Box<Bits>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    Signal(SignalId),
    Slice {
        signal: SignalId,
        low: u32,
        width: u32,
    },
    Literal(Literal),
    Parameter(Parameter),
    /// The first part is the most significant.
    Concatenation(Box<[Self]>),
    Replication(u32, Box<Self>),
    Unary(Unary, Box<Self>),
    /// Two or more operands, grouped from the left.
    Binary(Binary, Box<[Self]>),
    /// The value of the first arm whose condition holds, or else `otherwise`.
    Conditional {
        arms: Box<[(Self, Self)]>,
        otherwise: Box<Self>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Invert,
    Negate,
    LogicalNot,
    ReduceAnd,
    ReduceOr,
    ReduceXor,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Multiply,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    ShiftRightArithmetic,
    Less,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Xor,
    Or,
    LogicalAnd,
    LogicalOr,
}

impl Literal {
    /// `None` if it has no width of its own.
    pub fn bits(&self) -> Option<Bits> {
        match *self {
            Self::Unsized(_) => None,
            Self::Bit(is_set) => Some(Bits::from_bool(is_set)),
            Self::Decimal { width, value } => Some(Bits::new(width, value)),
            Self::Hexadecimal(ref bits) => Some(Bits::clone(bits)),
        }
    }
}

impl From<SignalId> for Expression {
    fn from(signal: SignalId) -> Self {
        Self::Signal(signal)
    }
}

impl SignalId {
    pub fn slice(self, low: u32, width: u32) -> Expression {
        Expression::Slice { signal: self, low, width }
    }

    pub fn bit(self, index: u32) -> Expression {
        self.slice(index, 1)
    }
}

impl Unary {
    pub fn of(self, operand: impl Into<Expression>) -> Expression {
        Expression::Unary(self, Box::new(operand.into()))
    }
}

impl Binary {
    pub fn of(self, left: impl Into<Expression>, right: impl Into<Expression>) -> Expression {
        Expression::Binary(self, [left.into(), right.into()].into())
    }

    /// The operator between all of the operands. One operand stands for itself.
    pub fn join(self, operands: impl IntoIterator<Item: Into<Expression>>) -> Expression {
        Expression::several(operands, |operands| Expression::Binary(self, operands))
    }
}

impl Expression {
    pub fn integer(value: u32) -> Self {
        Self::Literal(Literal::Unsized(value))
    }

    /// Numbers as the values of an instance's parameters.
    pub fn integers<N>(values: impl IntoIterator<Item = (N, u32)>) -> Vec<(N, Self)> {
        values.into_iter().map(|(name, value)| (name, Self::integer(value))).collect()
    }

    pub fn bit(is_set: bool) -> Self {
        Self::Literal(Literal::Bit(is_set))
    }

    pub fn decimal(width: u32, value: u32) -> Self {
        Self::Literal(Literal::Decimal { width, value })
    }

    pub fn hexadecimal(value: Bits) -> Self {
        Self::Literal(Literal::Hexadecimal(Box::new(value)))
    }

    /// The first part is the most significant. One part stands for itself.
    pub fn concatenate(parts: impl IntoIterator<Item: Into<Self>>) -> Self {
        Self::several(parts, Self::Concatenation)
    }

    /// The bitwise OR of `terms`, of which there may be none.
    pub fn any(terms: impl IntoIterator<Item: Into<Self>>, width: u32) -> Self {
        let mut terms = terms.into_iter().peekable();
        if terms.peek().is_none() { Self::decimal(width, 0) } else { Binary::Or.join(terms) }
    }

    pub fn select(condition: impl Into<Self>, then: impl Into<Self>, or: impl Into<Self>) -> Self {
        let arms = [(condition.into(), then.into())].into();
        Self::Conditional { arms, otherwise: Box::new(or.into()) }
    }

    #[must_use]
    pub fn replicate(self, copies: u32) -> Self {
        Self::Replication(copies, Box::new(self))
    }

    #[must_use]
    pub fn zero_extend(self, from: u32, to: u32) -> Self {
        if from == to { self } else { Self::concatenate([Self::decimal(to - from, 0), self]) }
    }

    fn several(
        items: impl IntoIterator<Item: Into<Self>>,
        combine: impl FnOnce(Box<[Self]>) -> Self,
    ) -> Self {
        let items: Vec<Self> = items.into_iter().map(Into::into).collect();
        assert!(!items.is_empty(), "Verilog has no empty expression");
        <[Self; 1]>::try_from(items).map_or_else(|items| combine(items.into()), |[only]| only)
    }
}
