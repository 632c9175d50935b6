//! The run-time settings: bits of the machine code registers, or constants when baked.

use super::kinds;
use crate::netlist::{Binary, Expression, SignalId};
use kugel_ir::hardware::{Architecture, ElementId, Port, Setting};
use kugel_ir::index_width;

/// Where the machine code is.
pub enum Code<'a> {
    /// A register for each word.
    Registers(Vec<SignalId>),
    Baked(&'a [u32]),
}

pub struct Settings<'a> {
    pub architecture: &'a Architecture,
    pub code: Code<'a>,
}

pub fn is_programmable(architecture: &Architecture) -> bool {
    architecture.code_layout().fields().iter().any(|field| field.setting == Setting::Choice)
}

/// Whether `choice` picks the alternative `at` of `count`. A choice past the end means the last.
pub fn is_chosen(choice: Expression, at: usize, count: usize) -> Expression {
    let test = if at + 1 == count { Binary::GreaterOrEqual } else { Binary::Equal };
    test.of(choice, Expression::decimal(index_width(count as u32), at as u32))
}

impl<'a> Settings<'a> {
    /// `None` if the element has no such setting.
    pub fn expression(&self, element: ElementId, setting: Setting) -> Option<Expression> {
        let field = self.architecture.code_layout().field(element, setting)?;
        let registers = match &self.code {
            Code::Baked(words) => return Some(Expression::hexadecimal(field.read(words))),
            Code::Registers(registers) => registers,
        };
        let end = field.offset + field.width;
        Some(Expression::concatenate((field.offset / 32..end.div_ceil(32)).rev().map(|word| {
            let (low, high) = (field.offset.max(word * 32), end.min(word * 32 + 32));
            registers[word as usize].slice(low % 32, high - low)
        })))
    }

    /// The element's alternative, if that is known before the design runs.
    pub fn known_choice(&self, element: ElementId) -> Option<usize> {
        let Some(field) = self.architecture.code_layout().field(element, Setting::Choice) else {
            return Some(0);
        };
        let last = self.architecture.element_at(element).alternatives() - 1;
        self.baked().map(|words| last.min(field.read(words).saturating_u32() as usize))
    }

    /// The element's alternative, unless that is known before the design runs.
    pub fn run_time_choice(&self, element: ElementId) -> Option<Expression> {
        self.expression(element, Setting::Choice).filter(|_| self.baked().is_none())
    }

    /// Whether a memory port can ever write.
    pub fn may_write(&self, element: ElementId) -> bool {
        let field = self.architecture.code_layout().field(element, Setting::Write);
        field.is_some_and(|field| self.baked().is_none_or(|words| !field.read(words).is_zero()))
    }

    /// The inputs that can matter to the element.
    pub fn inputs(&self, id: ElementId) -> &'a [Port] {
        let element = self.architecture.element_at(id);
        self.known_choice(id).map_or(&element.inputs, |it| kinds::chosen_inputs(element, it))
    }

    /// The elements that are built: all are, unless baked settings cut some off.
    pub fn built(&self) -> Vec<ElementId> {
        let elements = || self.architecture.all_elements();
        let mut is_built = vec![self.baked().is_none(); elements().len()];
        for (id, element) in elements().rev().filter(|_| self.baked().is_some()) {
            let is_kept = kinds::properties(&element.kind).is_always_built || self.may_write(id);
            if is_built[id.index()] || is_kept {
                is_built[id.index()] = true;
                self.inputs(id).iter().for_each(|input| is_built[input.element.index()] = true);
            }
        }
        elements().map(|(id, _)| id).filter(|id| is_built[id.index()]).collect()
    }

    pub fn is_baked(&self) -> bool {
        self.baked().is_some()
    }

    fn baked(&self) -> Option<&'a [u32]> {
        match self.code {
            Code::Registers(_) => None,
            Code::Baked(words) => Some(words),
        }
    }
}
