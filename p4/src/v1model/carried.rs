//! What a frame takes from one pass through the pipeline to the next.
//!
//! Ingress hands on the frame as it came, and egress parses it again. So only what ingress has learnt from
//! state must be carried.

use super::pipeline::{HAS_LIST, Packet};
use crate::eval::{Eval, Evaluator, Place, Scalar, Type, Value, Varbit, Wire, at, fail};
use kugel_builder::builder::Input;
use kugel_builder::graph::Graph;
use kugel_diagnostics::Span;
use kugel_ir::metadata::MAX_CARRIED_WIDTH;
use kugel_ir::program::NodeKind;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

type Change<'c, 'a> = dyn FnMut(&mut Evaluator<'a>, Wire) -> Eval<Wire> + 'c;
/// It is also given the field lists that a wire is in.
type ChangeListed<'c, 'a> = dyn FnMut(&mut Evaluator<'a>, Wire, &[u32]) -> Eval<Wire> + 'c;

impl Packet {
    pub fn variables(&self) -> [&Place; 4] {
        [&self.headers, &self.metadata, &self.standard, &self.requests]
    }
}

/// Every value of one type has the same number of wires, in the same order.
pub fn map_wires<'a>(
    this: &mut Evaluator<'a>,
    value: &Value,
    change: &mut Change<'_, 'a>,
) -> Eval<Value> {
    let mut value = value.clone();
    match &mut value {
        Value::Scalar(Scalar { wire, is_set, .. }) => {
            let always = this.truth(true);
            (*wire, *is_set) = (
                change(this, *wire)?,
                Some(change(this, is_set.unwrap_or(always))?).filter(|it| *it != always),
            );
        }
        Value::Varbit(Varbit { data, bytes, .. }) => {
            (*data, *bytes) = (change(this, *data)?, change(this, *bytes)?)
        }
        Value::Record(it) if it.is_valid.is_some() => {
            Rc::make_mut(it).is_valid = it.is_valid.map(|it| change(this, it)).transpose()?
        }
        _ => {}
    }
    for part in value.parts_mut() {
        *part = map_wires(this, part, change)?;
    }
    Ok(value)
}

/// The carried bits that are in use, and what a pass puts in them.
pub struct Carrier {
    incoming: Wire,
    /// The lowest comes first.
    pub outgoing: Vec<Wire>,
    width: u32,
    restored: FxHashMap<Wire, Wire>,
    /// For each node so far, whether egress can work it out again.
    is_repeatable: Vec<bool>,
}

impl Carrier {
    fn known(&self, wire: Wire) -> Option<Wire> {
        if self.is_repeatable[wire.node.index()] {
            Some(wire)
        } else {
            self.restored.get(&wire).copied()
        }
    }

    /// The further bits to carry if egress is to work `wire` out again. It repeats only wiring and
    /// multiplexers, and what needs no further bits.
    fn cost_of_inputs(&self, graph: &Graph, wire: Wire, seen: &mut FxHashSet<Wire>) -> u32 {
        let node = graph.node(wire);
        let is_free =
            node.kind.state().is_none() && node.inputs.iter().all(|it| self.known(*it).is_some());
        let is_wiring =
            matches!(node.kind, NodeKind::Conditional | NodeKind::Merge | NodeKind::Slice { .. });
        if !is_free && (!is_wiring || graph.width(wire) == 1) {
            return u32::MAX;
        }
        node.inputs.iter().fold(0, |sum, &input| {
            match self.known(input).is_none() && seen.insert(input) {
                true => sum + self.cost_of_inputs(graph, input, seen).min(graph.width(input)),
                false => sum,
            }
        })
    }
}

impl<'a> Evaluator<'a> {
    /// Nothing can be taken from it unless there is a traffic manager.
    pub(super) fn carrier(&mut self, span: Span) -> Eval<Carrier> {
        let incoming = match self.target.plan.needs_traffic_manager() {
            true => {
                self.logic.input(Input::Carried { width: MAX_CARRIED_WIDTH }).map_err(at(span))?
            }
            false => self.graph().number(MAX_CARRIED_WIDTH, 0),
        };
        Ok(Carrier {
            incoming,
            outgoing: Vec::new(),
            width: 0,
            restored: FxHashMap::default(),
            is_repeatable: Vec::new(),
        })
    }

    /// Gives what the pass before has put there. This pass hands that on, unless it puts `own` there.
    pub(super) fn take_bits(
        &mut self,
        carrier: &mut Carrier,
        width: u32,
        own: Option<Wire>,
        span: Span,
    ) -> Eval<Wire> {
        if carrier.width + width > MAX_CARRIED_WIDTH {
            let message = format!(
                "a frame must carry more than {MAX_CARRIED_WIDTH} bits from ingress to egress, or back to the parser"
            );
            return fail(
                span,
                message,
                "set the new headers' fields in egress, or shorten the field lists",
            );
        }
        let bits = self.graph().slice(carrier.incoming, carrier.width, width);
        carrier.width += width;
        carrier.outgoing.push(own.unwrap_or(bits));
        Ok(bits)
    }

    /// All that has been built so far is the same in both passes.
    pub(super) fn mark_parsed(&self, carrier: &mut Carrier) {
        carrier.is_repeatable = vec![true; self.logic.graph.node_count()];
    }

    /// What gives egress the value that `wire` had in ingress.
    pub(super) fn carry(&mut self, carrier: &mut Carrier, wire: Wire, span: Span) -> Eval<Wire> {
        for (_, node) in self.logic.graph.nodes().skip(carrier.is_repeatable.len()) {
            let is_repeatable = node.kind.state().is_none()
                && node.inputs.iter().all(|it| carrier.is_repeatable[it.node.index()]);
            carrier.is_repeatable.push(is_repeatable);
        }
        if let Some(known) = carrier.known(wire) {
            return Ok(known);
        }
        let (node, width) = (self.logic.graph.node(wire).clone(), self.logic.graph.width(wire));
        let is_cheaper =
            carrier.cost_of_inputs(&self.logic.graph, wire, &mut FxHashSet::default()) < width;
        let restored = if is_cheaper {
            let inputs = node
                .inputs
                .iter()
                .map(|it| self.carry(carrier, *it, span))
                .collect::<Eval<Vec<_>>>()?;
            match node.kind {
                NodeKind::Merge => self.graph().merge(&inputs),
                NodeKind::Slice { offset, width } => self.graph().slice(inputs[0], offset, width),
                kind => self.graph().add(kind, inputs),
            }
        } else {
            self.take_bits(carrier, width, Some(wire), span)?
        };
        carrier.restored.insert(wire, restored);
        Ok(restored)
    }

    /// Changes the fields of the metadata that are in a field list.
    pub(super) fn map_listed(
        &mut self,
        packet: &Packet,
        change: &mut ChangeListed<'_, 'a>,
    ) -> Eval {
        let metadata = self.read(&packet.metadata, packet.span)?;
        let metadata = self.with_listed(&metadata, &[], change)?;
        self.write(&packet.metadata, metadata, packet.span)
    }

    fn with_listed(
        &mut self,
        value: &Value,
        lists: &[u32],
        change: &mut ChangeListed<'_, 'a>,
    ) -> Eval<Value> {
        match (value, value.ty()) {
            (Value::Record(_), Type::Record(ty)) if value.validity().is_none() => {
                let mut value = value.clone();
                for (part, field) in value.parts_mut().iter_mut().zip(&ty.fields) {
                    *part = self.with_listed(part, &[lists, &field.lists].concat(), change)?;
                }
                Ok(value)
            }
            _ if lists.is_empty() => Ok(value.clone()),
            (Value::Scalar(scalar), ty) => {
                let wire = self.wire(scalar);
                Ok(Value::scalar(ty, change(self, wire, lists)?))
            }
            _ => map_wires(self, value, &mut |this, wire| change(this, wire, lists)),
        }
    }

    /// The wires of the metadata that are in any field list. Those that are not in this one are zero.
    pub(super) fn listed_wires(&mut self, packet: &Packet, list: Wire) -> Eval<Vec<Wire>> {
        let (metadata, mut wires) = (self.read(&packet.metadata, packet.span)?, Vec::new());
        self.with_listed(&metadata, &[], &mut |this, wire, lists| {
            let is_named: Vec<Wire> =
                lists.iter().map(|it| this.is_equal(list, HAS_LIST | it)).collect();
            let (is_kept, width) = (this.any(&is_named), this.logic.graph.width(wire));
            let zero = this.graph().number(width, 0);
            wires.push(this.graph().select(is_kept, wire, zero));
            Ok(wire)
        })?;
        Ok(wires)
    }

    /// Makes all metadata zero, but for these from [`Self::listed_wires`].
    pub(super) fn reset_metadata(&mut self, packet: &Packet, listed: &[Wire]) -> Eval {
        for place in [&packet.metadata, &packet.standard, &packet.requests] {
            let ty = self.read(place, packet.span)?.ty();
            let zero = self.zero(&ty, packet.span)?;
            self.write(place, zero, packet.span)?;
        }
        let mut listed = listed.iter();
        self.map_listed(packet, &mut |_, _, _| {
            Ok(*listed.next().expect("they were listed from this type"))
        })
    }
}
