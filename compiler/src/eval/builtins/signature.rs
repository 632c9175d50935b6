//! What a built-in function takes, and what a call gives it.

use crate::eval::error::Eval;
use crate::eval::evaluator::Evaluator;
use crate::eval::value::{Operand, Value};
use crate::source::Span;

pub struct Builtin {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    /// How many parameters, from the first, a call must give.
    pub required: usize,
    pub run: fn(&mut Evaluator, &Arguments) -> Eval<Value>,
}

pub const fn builtin(
    name: &'static str,
    parameters: &'static [&'static str],
    run: fn(&mut Evaluator, &Arguments) -> Eval<Value>,
) -> Builtin {
    Builtin { name, parameters, required: parameters.len(), run }
}

pub const fn requiring(required: usize, builtin: Builtin) -> Builtin {
    Builtin { required, ..builtin }
}

/// A call's arguments, in the order of the parameters.
pub struct Arguments {
    pub values: Vec<Option<Operand>>,
    pub span: Span,
}

impl Arguments {
    pub fn optional(&self, position: usize) -> Option<&Operand> {
        self.values[position].as_ref()
    }
}

impl std::ops::Index<usize> for Arguments {
    type Output = Operand;

    fn index(&self, position: usize) -> &Operand {
        self.optional(position).expect("required arguments were checked")
    }
}
