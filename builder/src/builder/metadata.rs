//! What a program learns from its MACs and its traffic manager, and what it asks of the latter.

use super::context::ProgramBuilder;
use super::error::BuildError;
use crate::graph::Graph;
use kugel_ir::metadata::{Delivery, Field, MAX_BYTES, UPPER_PORT, incoming, outgoing};
use kugel_ir::program::Value;
use kugel_ir::schema::Switch;
use kugel_ir::{PORT_WIDTH, index_width};

/// A field of the incoming metadata.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    FrameLength,
    ArrivalNs,
    Recirculations,
    /// To ask for it gives the program an egress part.
    IsEgress,
    EgressPort,
    CopyId,
    IsMirrored,
    QueueBytes,
    Carried {
        width: u32,
    },
}

#[derive(Clone, Copy)]
pub struct Replication {
    pub delivery: Delivery,
    /// For a multicast.
    pub group: Option<Value>,
    /// Whether there is a mirrored copy, and its port.
    pub mirror: (Value, Value),
    pub carried: Option<Value>,
}

impl<V, L: Copy> ProgramBuilder<V, L> {
    pub fn declare_switch(&mut self, ports: u16, recirculations: u8) -> Result<(), BuildError<L>> {
        if self.incoming.is_some() || self.schema.switch.is_some() {
            return Err(BuildError::LateSwitch);
        }
        self.schema.switch =
            Some(Switch { ports, has_egress: false, recirculations, is_unicast: false });
        Ok(())
    }

    pub fn switch(&self) -> Result<Switch, BuildError<L>> {
        self.schema.switch.ok_or(BuildError::NoSwitch)
    }

    pub fn port_width(&self) -> u32 {
        self.schema.switch.map_or(0, |it| index_width(it.ports.into())).max(PORT_WIDTH)
    }

    pub fn input(&mut self, input: Input) -> Result<Value, BuildError<L>> {
        let metadata = self.incoming()?.metadata;
        let in_egress =
            |field| self.switch()?.has_egress.then_some(field).ok_or(BuildError::NoEgress);
        let Field { offset, width } = match input {
            Input::FrameLength => incoming::FRAME_LENGTH,
            Input::ArrivalNs => incoming::ARRIVAL_NS,
            Input::Recirculations => self.switch().map(|_| incoming::RECIRCULATIONS)?,
            Input::Carried { width } => {
                self.switch().map(|_| Field { offset: incoming::CARRIED_OFFSET, width })?
            }
            Input::EgressPort => {
                in_egress(Field { width: self.port_width(), ..incoming::EGRESS_PORT })?
            }
            Input::CopyId => in_egress(incoming::COPY_ID)?,
            Input::IsMirrored => in_egress(incoming::IS_MIRRORED)?,
            Input::QueueBytes => in_egress(incoming::QUEUE_BYTES)?,
            Input::IsEgress => {
                self.schema.switch = Some(Switch { has_egress: true, ..self.switch()? });
                incoming::IS_EGRESS
            }
        };
        Ok(self.graph.slice(metadata, offset, width))
    }

    pub(super) fn wide_port(&mut self, low: Value, metadata: Value) -> Value {
        let upper @ 1.. = self.port_width() - PORT_WIDTH else { return low };
        let upper = self.graph.slice(metadata, UPPER_PORT.offset, upper);
        self.graph.merge(&[upper, low])
    }

    /// `None` outside a switch.
    pub(super) fn outgoing_metadata(
        &mut self,
        port: Value,
        replication: Option<Replication>,
    ) -> Result<Option<Value>, BuildError<L>> {
        if self.schema.switch.is_none() {
            return replication.map_or(Ok(None), |_| Err(BuildError::NoSwitch));
        }
        let (port_width, graph) = (self.port_width(), &mut self.graph);
        let upper = (port_width > PORT_WIDTH)
            .then(|| graph.slice(port, PORT_WIDTH, port_width - PORT_WIDTH));
        let mut fields = vec![(UPPER_PORT.offset, upper)];
        if let Some(Replication { delivery, group, mirror, carried }) = replication {
            fields.extend([
                (
                    outgoing::DELIVERY.offset,
                    Some(graph.number(outgoing::DELIVERY.width, delivery as u32)),
                ),
                (outgoing::HAS_MIRROR.offset, Some(mirror.0)),
                (outgoing::GROUP.offset, group),
                (outgoing::MIRROR_PORT.offset, Some(mirror.1)),
                (outgoing::CARRIED_OFFSET, carried),
            ]);
        }
        let blank = graph.number(8 * MAX_BYTES, 0);
        let given = fields.into_iter().filter_map(|(offset, value)| Some((offset, value?)));
        Ok(Some(given.fold(blank, |all, (offset, value)| graph.replace(all, offset, value))))
    }
}

/// Selects only among the bits that may be set, so that the zeros above them stay known.
pub fn metadata_or_else(graph: &mut Graph, is_taken: Value, own: Value, other: Value) -> Value {
    let width = graph.significant_width(own).max(graph.significant_width(other)).max(1);
    let [own, other] = [own, other].map(|it| graph.resize(it, width));
    let selected = graph.select(is_taken, own, other);
    graph.resize(selected, 8 * MAX_BYTES)
}

/// The bytes up to the highest that may be set, if any may.
pub fn without_leading_zeros(graph: &mut Graph, metadata: Value) -> Option<Value> {
    let width = graph.significant_width(metadata).next_multiple_of(8);
    (width > 0).then(|| graph.slice(metadata, 0, width))
}
