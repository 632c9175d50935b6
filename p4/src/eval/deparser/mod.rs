//! The deparser. It finds every offset at which each header can leave, and then builds the frame in
//! whichever of two ways takes fewer multiplexers.

mod in_place;
mod shifted;

use super::arguments::Given;
use super::parser::{Parsed, header_bytes};
use super::scope::{Binding, Instance};
use super::value::{Value, Wire};
use super::{Eval, Evaluator, Place, at, fail};
use crate::limits::PREFIX_BYTES;
use crate::syntax::tree::Name;
use kugel_diagnostics::Span;
use std::collections::{BTreeMap, BTreeSet};

pub struct Emitted {
    /// Each with the condition under which it leaves.
    pub headers: Vec<(Wire, Value)>,
    /// How many of the builder's guards are those round the deparser.
    outer_guards: usize,
}

/// The outgoing frame, before its payload.
#[derive(Clone, Copy)]
pub struct Deparsed {
    pub prefix: Wire,
    pub length: Wire,
}

/// The conditions under which so many bits have been emitted.
type Offsets = BTreeMap<u32, Vec<Wire>>;

/// Where the parts of a frame can be.
#[derive(Default)]
struct Layouts {
    /// A header's position among those emitted, its offset in bits, and the condition for that.
    headers: Vec<(usize, u32, Wire)>,
    /// What the parser left can move from these bytes to these bits, if both conditions hold.
    rests: Vec<(u32, u32, [Wire; 2])>,
    /// Of the outgoing prefix.
    width: u32,
}

impl Evaluator<'_> {
    /// Gives the headers in their order, each with the condition under which it leaves.
    pub fn apply_deparser(
        &mut self,
        deparser: &Instance,
        headers: &Place,
    ) -> Eval<Vec<(Wire, Value)>> {
        self.emitted =
            Some(Emitted { headers: Vec::new(), outer_guards: self.logic.guards().count() });
        let headers = self.read(headers, deparser.span)?;
        self.apply_control(
            deparser,
            &[Binding::Constant(Value::PacketOut), Binding::Constant(headers)],
        )?;
        Ok(self.emitted.take().expect("it was set above").headers)
    }

    pub(super) fn packet_out_method(&mut self, method: &Name, given: Given) -> Eval<Value> {
        let (true, [argument], Some(emitted)) = (method.is("emit"), given.arguments, &self.emitted)
        else {
            return fail(
                method.span,
                format!("`packet_out` has no `{}` with such arguments", method.text),
                "it has `emit(header)`",
            );
        };
        let guards: Vec<Wire> = self.logic.guards().skip(emitted.outer_guards).collect();
        let value = self.value_as(
            &argument.value,
            given.type_arguments.first().unwrap_or(&super::Type::Unknown),
        )?;
        let guard = self.all(&guards);
        self.emit(guard, &value, argument.value.span).map(|()| Value::Void)
    }

    fn emit(&mut self, guard: Wire, value: &Value, span: Span) -> Eval {
        if value.validity().is_none()
            && matches!(value, Value::Record(_) | Value::Stack(_) | Value::List(_))
        {
            return value.parts().iter().try_for_each(|part| self.emit(guard, part, span));
        }
        header_bytes(&value.ty(), span)?;
        let leaves = self.and(guard, value.validity().expect("it is a header"));
        self.emitted.iter_mut().for_each(|it| it.headers.push((leaves, value.clone())));
        Ok(())
    }

    /// The headers, and then what the parser has left of the prefix, as far as a prefix can hold them. Also
    /// gives the most bytes that they can take.
    pub fn lay_out(
        &mut self,
        headers: &[(Wire, Value)],
        parsed: &Parsed,
        span: Span,
    ) -> Eval<(Deparsed, u32)> {
        let prefix = self.logic.incoming().map_err(at(span))?.prefix;
        let window = self.logic.graph.width(prefix);
        let mut layouts = self.layouts(headers, parsed, window, span)?;
        let most_bytes = layouts.width / 8;
        layouts.width = layouts.width.min(8 * PREFIX_BYTES);
        let growths: BTreeSet<i64> = layouts
            .rests
            .iter()
            .map(|(end, start, _)| i64::from(*start) - 8 * i64::from(*end))
            .collect();
        let size = |header: &Value| header.ty().size(false).unwrap_or(0);
        let emitted: BTreeSet<usize> = layouts.headers.iter().map(|it| it.0).collect();
        let moved = layouts.headers.iter().map(|it| size(&headers[it.0].1)).sum::<u64>()
            - emitted.iter().map(|it| size(&headers[*it].1)).sum::<u64>();
        let in_place = moved + u64::from(window) * (growths.len() as u64).saturating_sub(1);
        let shifted = u64::from(layouts.width)
            * (emitted.len() as u64 + u64::from(kugel_ir::index_width(window / 8 + 1)));
        if in_place <= shifted {
            return self.lay_out_in_place(headers, &layouts, span).map(|it| (it, most_bytes));
        }
        let headers: Vec<_> = emitted.into_iter().map(|it| &headers[it]).collect();
        self.lay_out_shifted(&headers, parsed, layouts.width, span).map(|it| (it, most_bytes))
    }

    fn layouts(
        &mut self,
        headers: &[(Wire, Value)],
        parsed: &Parsed,
        window: u32,
        span: Span,
    ) -> Eval<Layouts> {
        let (mut offsets, mut layouts) = (
            Offsets::from([(0, vec![self.truth(true)])]),
            Layouts { width: 8, ..Layouts::default() },
        );
        for ((leaves, header), number) in headers.iter().zip(0..) {
            self.spend(offsets.len(), span)?;
            for (offset, conditions) in std::mem::take(&mut offsets) {
                let is_here = self.any(&conditions);
                let (is_present, is_absent) =
                    (self.and(is_here, *leaves), self.and_not(is_here, *leaves));
                if self.can_hold(is_absent) {
                    offsets.entry(offset).or_default().push(is_absent);
                }
                if self.can_hold(is_present) {
                    layouts.headers.push((number, offset, is_present));
                    for (condition, bits) in self.sizes(header, is_present, span)? {
                        offsets.entry(offset + bits).or_default().push(condition);
                    }
                }
            }
        }
        for (start, conditions) in offsets {
            let is_here = self.any(&conditions);
            self.spend(parsed.ends.len(), span)?;
            for (&end, &is_end) in &parsed.ends {
                if self.can_be(Some(is_here), is_end, true) {
                    layouts.rests.push((end, start, [is_here, is_end]));
                    layouts.width = layouts.width.max(start + window - 8 * end);
                }
            }
        }
        Ok(layouts)
    }

    /// The bits that a header can have where `given` holds, each with the whole condition for that.
    fn sizes(&mut self, header: &Value, given: Wire, span: Span) -> Eval<Vec<(Wire, u32)>> {
        let fixed = 8 * header_bytes(&header.ty(), span)?;
        let varbit = header
            .leaves()
            .into_iter()
            .find_map(|it| if let Value::Varbit(it) = it { Some(it) } else { None });
        let Some(varbit) = varbit else { return Ok(vec![(given, fixed)]) };
        let bytes = self.settle(Some(given), varbit.bytes);
        let counts = self.byte_counts(Some(given), bytes, varbit.most_bits / 8, span)?;
        Ok(counts
            .into_iter()
            .map(|(count, is_so)| (self.and(given, is_so), fixed + 8 * count))
            .collect())
    }

    /// The fields of a header that has so many bits, where `given` holds.
    fn fields(&mut self, header: &Value, bits: u32, given: Wire) -> Vec<Wire> {
        let variable = bits - header.ty().size(false).unwrap_or(0) as u32;
        let field = |field: &Value| match field {
            Value::Scalar(scalar) if scalar.width() > 0 => {
                Some(self.wire_given(Some(given), scalar))
            }
            Value::Varbit(varbit) if variable > 0 => {
                let data = self.settle(Some(given), varbit.data);
                Some(self.graph().slice(data, varbit.most_bits - variable, variable))
            }
            _ => None,
        };
        header.leaves().into_iter().filter_map(field).collect()
    }

    /// The source for which one of its conditions holds. Those exclude each other, and where none holds
    /// the result does not matter. So one source needs no test: `usual`, if it is among them.
    fn one_of(&mut self, mut sources: BTreeMap<Wire, Vec<Wire>>, usual: Wire) -> Wire {
        let commonest =
            sources.iter().max_by_key(|(source, conditions)| (**source == usual, conditions.len()));
        let last = commonest.map_or(usual, |it| *it.0);
        sources.remove(&last);
        let mut level: Vec<(Wire, Wire)> =
            sources.into_iter().map(|(source, all)| (self.any(&all), source)).collect();
        // A tree takes fewer stages than a chain.
        while level.len() > 1 {
            let pairs = level.chunks(2).map(|pair| match *pair {
                [(is_first, first), (is_second, second)] => {
                    (self.or(is_first, is_second), self.multiplex(is_first, first, second))
                }
                _ => pair[0],
            });
            level = pairs.collect();
        }
        level.first().map_or(last, |&(condition, source)| self.multiplex(condition, source, last))
    }
}
