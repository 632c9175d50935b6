//! The part of a switch that follows the pipeline: it copies frames, and sends them round again.
//!
//! The egress part of a program and recirculation are further passes through the same pipeline. The
//! interpreter and the RTL are both run inside this one model.

use crate::Bits;
use crate::metadata::{
    Delivery, MAX_BYTES, MAX_CARRIED_WIDTH, Metadata, Packet, incoming, outgoing,
};
use crate::schema::Switch;
use serde::Serialize;
use std::collections::BTreeMap;

/// One copy of a multicast group's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Member {
    pub port: u16,
    /// The egress part sees it, to tell copies on one port apart.
    pub copy_id: u16,
}

pub type Groups = BTreeMap<u16, Vec<Member>>;

/// What must be remembered of a packet while it is in the pipeline.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    port: u16,
    arrival_ns: u64,
    is_egress: bool,
    recirculations: u8,
}

impl Origin {
    #[inline]
    pub fn of(packet: &Packet) -> Self {
        Self {
            port: packet.port(),
            arrival_ns: packet.metadata.get(incoming::ARRIVAL_NS),
            is_egress: packet.metadata.get(incoming::IS_EGRESS) != 0,
            recirculations: packet.metadata.get(incoming::RECIRCULATIONS) as u8,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Send {
        port: u16,
        bytes: Vec<u8>,
    },
    /// The packet goes through the pipeline again, after [`note_queue`].
    Pass(Box<Packet>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counters {
    pub egress_passes: u64,
    pub recirculations: u64,
    /// Dropped, because the program asked for more recirculations than it declares.
    pub over_recirculation_limit: u64,
    /// Dropped, because the switch has no such port, or their group is empty.
    pub undeliverable: u64,
}

#[derive(Clone, Debug, Default)]
pub struct TrafficManager {
    switch: Option<Switch>,
    pub counters: Counters,
}

impl TrafficManager {
    /// Without a switch, each frame just leaves by its port.
    pub fn new(switch: Option<Switch>) -> Self {
        Self { switch, ..Self::default() }
    }

    /// Whether a frame can take more than one pass.
    pub fn has_further_passes(&self) -> bool {
        self.switch.is_some_and(|it| it.has_egress || it.recirculations > 0)
    }

    /// Tells `act` what becomes of a frame that the pipeline has emitted.
    pub fn route(
        &mut self,
        origin: Origin,
        emitted: Packet,
        groups: &Groups,
        mut act: impl FnMut(Action),
    ) {
        let Some(switch) = self.switch else {
            return act(Action::Send {
                port: emitted.frame.port.into(),
                bytes: emitted.frame.bytes,
            });
        };
        let (metadata, plain) = (&emitted.metadata, |port| Member { port, copy_id: 0 });
        let members: Vec<Member> = match metadata.delivery() {
            Delivery::Unicast => vec![plain(emitted.port())],
            Delivery::Multicast => {
                let group = groups.get(&(metadata.get(outgoing::GROUP) as u16));
                self.counters.undeliverable += u64::from(group.is_none_or(Vec::is_empty));
                group.cloned().unwrap_or_default()
            }
            Delivery::Flood => {
                (0..switch.ports).filter(|&it| it != origin.port).map(plain).collect()
            }
            Delivery::Recirculate if origin.recirculations < switch.recirculations => {
                self.counters.recirculations += 1;
                let origin = Origin { recirculations: origin.recirculations + 1, ..origin };
                act(Action::Pass(next_pass(origin, &emitted)));
                Vec::new()
            }
            Delivery::Recirculate => {
                self.counters.over_recirculation_limit += 1;
                Vec::new()
            }
            Delivery::Nowhere => Vec::new(),
        };
        let has_mirror = metadata.get(outgoing::HAS_MIRROR) != 0;
        let mirror = has_mirror.then(|| (plain(metadata.get(outgoing::MIRROR_PORT) as u16), true));
        for (Member { port, copy_id }, is_mirrored) in
            members.into_iter().map(|it| (it, false)).chain(mirror)
        {
            if port >= switch.ports {
                self.counters.undeliverable += 1;
            } else if switch.has_egress && !origin.is_egress {
                self.counters.egress_passes += 1;
                let mut copy = next_pass(origin, &emitted);
                copy.metadata.set(incoming::IS_EGRESS, 1);
                copy.metadata.set(incoming::IS_MIRRORED, is_mirrored.into());
                copy.metadata.set(incoming::EGRESS_PORT, port.into());
                copy.metadata.set(incoming::COPY_ID, copy_id.into());
                act(Action::Pass(copy));
            } else {
                act(Action::Send { port, bytes: emitted.frame.bytes.clone() });
            }
        }
    }
}

/// Tells a copy that is about to enter the egress part how many bytes wait at its port.
pub fn note_queue(packet: &mut Packet, queue_bytes: impl FnOnce(u16) -> u64) {
    if packet.metadata.get(incoming::IS_EGRESS) != 0 {
        let bytes = queue_bytes(packet.metadata.get(incoming::EGRESS_PORT) as u16);
        packet.metadata.set(incoming::QUEUE_BYTES, bytes.min(u32::MAX.into()));
    }
}

fn next_pass(origin: Origin, emitted: &Packet) -> Box<Packet> {
    let mut packet = Packet::arriving(origin.port, emitted.frame.bytes.clone(), origin.arrival_ns);
    let carried =
        emitted.metadata.to_bits(MAX_BYTES).slice(outgoing::CARRIED_OFFSET, MAX_CARRIED_WIDTH);
    let own = packet.metadata.to_bits(incoming::CARRIED_OFFSET / 8);
    packet.metadata = Metadata::from_bits(&Bits::merge([&carried, &own]));
    packet.metadata.set(incoming::RECIRCULATIONS, origin.recirculations.into());
    Box::new(packet)
}
