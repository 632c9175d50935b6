//! The two ends of an AXI4-Stream.

use crate::simulator::Simulator;
use std::collections::VecDeque;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Packet {
    pub bytes: Vec<u8>,
    pub id: u128,
    pub dest: u128,
    /// As on the last beat. Bit 0 marks a bad frame, and is clear on the others.
    pub user: u128,
}

pub struct Source {
    stem: &'static str,
    bus_bytes: usize,
    pub queue: VecDeque<Packet>,
    sent_bytes: usize,
    is_offering: bool,
}

impl Source {
    pub fn new(stem: &'static str, bus_bytes: usize) -> Self {
        Self { stem, bus_bytes, queue: VecDeque::new(), sent_bytes: 0, is_offering: false }
    }

    pub fn drive(&mut self, pins: &mut Simulator, is_willing: bool) {
        let pin = |name| format!("{}_{name}", self.stem);
        self.is_offering = (self.is_offering || is_willing) && !self.queue.is_empty();
        pins.set(&pin("tvalid"), self.is_offering);
        let Some(Packet { bytes, id, dest, user }) = self.queue.front() else { return };
        let rest = &bytes[self.sent_bytes..];
        let (length, is_last) = (rest.len().min(self.bus_bytes), rest.len() <= self.bus_bytes);
        let lane = |lane| format!("{:02x}", rest.get(lane).unwrap_or(&0xa5));
        pins.set_text(&pin("tdata"), (0..self.bus_bytes).rev().map(lane).collect());
        pins.set(&pin("tkeep"), u128::MAX >> (128 - length));
        pins.set(&pin("tlast"), is_last);
        pins.set(&pin("tid"), *id);
        pins.set(&pin("tdest"), *dest);
        pins.set(&pin("tuser"), if is_last { *user } else { user & !1 });
    }

    /// The packet whose last beat was taken in this cycle.
    pub fn sample(&mut self, pins: &Simulator) -> Option<Packet> {
        if self.is_offering && pins.get(&format!("{}_tready", self.stem)) & 1 == 1 {
            (self.is_offering, self.sent_bytes) = (false, self.sent_bytes + self.bus_bytes);
        }
        let packet = self.queue.pop_front_if(|packet| self.sent_bytes >= packet.bytes.len())?;
        self.sent_bytes = 0;
        Some(packet)
    }
}

/// Also holds the block to the protocol.
pub struct Sink {
    stem: &'static str,
    bus_bytes: usize,
    is_ready: bool,
    refused: Option<(Packet, bool)>,
    partial: Option<Packet>,
}

impl Sink {
    pub fn new(stem: &'static str, bus_bytes: usize) -> Self {
        Self { stem, bus_bytes, is_ready: false, refused: None, partial: None }
    }

    pub fn drive(&mut self, pins: &mut Simulator, is_ready: bool) {
        self.is_ready = is_ready;
        pins.set(&format!("{}_tready", self.stem), is_ready);
    }

    pub fn sample(&mut self, pins: &Simulator) -> Option<Packet> {
        let offer = self.offer(pins);
        if let Some(refused) = self.refused.take() {
            assert_eq!(Some(refused), offer, "{} changed a beat that was on offer", self.stem);
        }
        if !self.is_ready {
            self.refused = offer;
            return None;
        }
        let (mut packet, is_last) = offer?;
        assert!(is_last || packet.bytes.len() == self.bus_bytes, "a gap in a frame");
        if let Some(Packet { bytes, id, dest, user }) = self.partial.take() {
            assert_eq!((id, dest, user), (packet.id, packet.dest, packet.user & !1));
            packet.bytes.splice(0..0, bytes);
        }
        self.partial = Some(packet);
        self.partial.take_if(|_| is_last)
    }

    fn offer(&self, pins: &Simulator) -> Option<(Packet, bool)> {
        let get = |name| pins.get(&format!("{}_{name}", self.stem));
        (get("tvalid") == 1).then(|| {
            let (keep, data) = (get("tkeep"), pins.text(&format!("{}_tdata", self.stem)));
            assert!(keep != 0 && keep.count_ones() == keep.trailing_ones(), "tkeep is {keep:x}");
            assert!(data.chars().all(|it| it.is_ascii_hexdigit()), "unknown bits in {data}");
            let lane =
                |lane| u8::from_str_radix(&data[data.len() - 2 * lane - 2..][..2], 16).unwrap();
            let bytes = (0..keep.count_ones() as usize).map(lane).collect();
            (
                Packet { bytes, id: get("tid"), dest: get("tdest"), user: get("tuser") },
                get("tlast") == 1,
            )
        })
    }
}
