//! Meters: the colour-blind two-rate marker of RFC 2698, as in BMv2.
//!
//! A bucket is kept as the time at which it will be full again. That needs no refill, so its update is
//! two comparisons and a sum.

use super::registers::member_name;
use crate::eval::{Eval, Evaluator, Instance, Wire, at};
use kugel_builder::builder::Input;
use kugel_diagnostics::Span;
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::p4::{METER_FIELDS, METER_FRACTION_BITS};
use kugel_ir::schema::{Field, width_of};
use std::rc::Rc;

const TIME_WIDTH: u32 = 64;
const COLOUR_WIDTH: u32 = 2;

fn bucket_names(meter: &Instance) -> [Rc<str>; 2] {
    ["committed", "peak"].map(|bucket| format!("{}.${bucket}", meter.name).into())
}

fn setting_fields() -> Vec<Field> {
    METER_FIELDS.map(|(name, width)| Field::new(name, width)).to_vec()
}

impl Evaluator<'_> {
    pub(super) fn declare_meter(&mut self, meter: &Instance, capacity: u32) -> Eval {
        self.declare_register(&meter.name, setting_fields(), capacity, meter.span)?;
        let full_at = || vec![Field::new("full_at", TIME_WIDTH)];
        bucket_names(meter)
            .iter()
            .try_for_each(|name| self.declare_register(name, full_at(), capacity, meter.span))
    }

    /// Gives 0 for green, 1 for yellow and 2 for red.
    pub(super) fn mark(&mut self, meter: &Instance, index: Wire, span: Span) -> Eval<Wire> {
        let counts_bytes =
            &*member_name(self, meter.arguments.last().expect("a meter has a type"), span)?
                == "bytes";
        let cell = self.cell(&meter.name, index, span);
        let (setting, length) = (self.read_cell(cell)?, self.frame_length(span)?);
        let now = self.logic.input(Input::ArrivalNs).map_err(at(span))?;
        let (graph, mut top) = (self.graph(), width_of(&setting_fields()));
        let [committed_interval, committed_tolerance, peak_interval, peak_tolerance] = METER_FIELDS
            .map(|(_, width)| {
                top -= width;
                let own = graph.slice(setting, top, width);
                graph.resize(own, TIME_WIDTH)
            });
        let now = graph.shift(BinaryOp::Shl, now, METER_FRACTION_BITS);
        let units = if counts_bytes {
            graph.resize(length, TIME_WIDTH)
        } else {
            graph.number(TIME_WIDTH, 1)
        };
        let [committed_cost, peak_cost] =
            [committed_interval, peak_interval].map(|it| graph.binary(BinaryOp::Mul, it, units));
        let [committed, peak] = bucket_names(meter);
        let is_below_peak =
            self.take_tokens(&peak, index, cell.exists, [now, peak_cost, peak_tolerance], span)?;
        let is_green = self.take_tokens(
            &committed,
            index,
            is_below_peak,
            [now, committed_cost, committed_tolerance],
            span,
        )?;
        let colour =
            [self.and_not(cell.exists, is_below_peak), self.and_not(is_below_peak, is_green)];
        Ok(self.graph().merge(&colour))
    }

    /// Gives whether the packet is `wanted`, and the bucket had enough for it.
    fn take_tokens(
        &mut self,
        bucket: &Rc<str>,
        index: Wire,
        wanted: Wire,
        [now, cost, tolerance]: [Wire; 3],
        span: Span,
    ) -> Eval<Wire> {
        let mut cell = self.cell(bucket, index, span);
        let (full_at, graph) = (self.read_cell(cell)?, self.graph());
        let (can_fit, slack) = (
            graph.binary(BinaryOp::Ule, cost, tolerance),
            graph.binary(BinaryOp::Sub, tolerance, cost),
        );
        let (latest, from_full) =
            (graph.binary(BinaryOp::Add, now, slack), graph.binary(BinaryOp::Add, now, cost));
        let (is_full, has_enough) = (
            graph.binary(BinaryOp::Ule, full_at, now),
            graph.binary(BinaryOp::Ule, full_at, latest),
        );
        let later = graph.binary(BinaryOp::Add, full_at, cost);
        let if_not_full = graph.select(has_enough, later, full_at);
        let new = graph.select(is_full, from_full, if_not_full);
        cell.exists = self.and(wanted, can_fit);
        self.write_cell(cell, new)?;
        Ok(self.and(cell.exists, has_enough))
    }

    /// Gives a direct counter or meter its cells.
    pub fn attach_direct(&mut self, direct: &Instance, capacity: u32, span: Span) -> Eval {
        if self.target.registers.contains_key(&direct.name) {
            return crate::eval::fail(
                span,
                format!("`{}` belongs to another table", direct.name),
                "give each table its own",
            );
        }
        match (&*direct.closure.declaration.name.text, &direct.arguments[..]) {
            ("direct_counter", [kind]) => self.declare_counter(direct, kind, capacity),
            _ => self.declare_meter(direct, capacity),
        }
    }

    /// As in BMv2, it runs on every hit, whether or not the action calls it. Gives a meter's colour.
    pub fn run_direct(
        &mut self,
        direct: &Instance,
        hit: Wire,
        entry: Wire,
        span: Span,
    ) -> Eval<Wire> {
        let green = self.graph().number(COLOUR_WIDTH, 0);
        let mut colour = green;
        self.when(hit, span, |this| match direct.closure.declaration.name.is("direct_counter") {
            true => {
                let cell = this.cell(&direct.name, entry, span);
                this.add_to_cell(cell)
            }
            false => this
                .mark(direct, entry, span)
                .map(|own| colour = this.graph().select(hit, own, green)),
        })?;
        Ok(colour)
    }
}
