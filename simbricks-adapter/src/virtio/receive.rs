//! Writing frames to the host's memory.

use super::settings::feature;
use super::{RECEIVE, VirtioNet, header};
use crate::checksum;
use crate::nic::{OnReceived, ReceiveQueues};
use crate::tracking::{DropCause, Fate, Place};
use kugel_simbricks_protocol::Time;

/// On a link of limited bandwidth, other messages get their turn after this much.
const BURST_BYTES: usize = 4096;

impl VirtioNet {
    /// The queues take turns, frame by frame, while the host has buffers for them.
    pub(super) fn deliver(&mut self, now: Time, queues: &mut ReceiveQueues, report: OnReceived) {
        let mut room = if self.dma.is_bandwidth_limited() { BURST_BYTES } else { usize::MAX };
        while room > 0
            && let Some((pair, buffers)) = self.pairs_in_turn(RECEIVE).find_map(|pair| {
                Some((pair, self.buffers_for(pair, queues.front(pair)?.bytes.len())?))
            })
            && let Some(frame) = queues.pop(now, pair)
        {
            self.turns[RECEIVE] = pair + 1;
            if buffers == 0 {
                self.counters[pair][RECEIVE].too_long += 1;
                report(
                    &frame,
                    Fate::Dropped(Place::Output(crate::nic::HOST.into()), DropCause::TooLong),
                );
                continue;
            }
            self.write_frame(now, pair, &frame.bytes, buffers);
            room = room.saturating_sub(frame.bytes.len());
            report(&frame, Fate::Delivered);
        }
    }

    /// How many buffers the frame takes, once they are there. It is zero if it can never fit.
    fn buffers_for(&self, pair: usize, frame_bytes: usize) -> Option<usize> {
        let ring =
            self.registers.rings[..2 * self.registers.queue_pairs()].get(2 * pair + RECEIVE)?;
        let (needed, mut room) = (self.registers.header_bytes() + frame_bytes, 0);
        if !self.registers.has(feature::MRG_RXBUF) {
            return Some((ring.buffers.front()?.length() >= needed).into());
        }
        let last = ring.buffers.iter().position(|buffer| {
            room += buffer.length();
            room >= needed
        });
        last.map(|last| last + 1)
            .or((ring.buffers.len() == usize::from(ring.layout.size)).then_some(0))
    }

    fn write_frame(&mut self, now: Time, pair: usize, frame: &[u8], buffers: usize) {
        let is_valid = self.registers.has(feature::GUEST_CSUM) && checksum::is_valid(frame);
        let header = header::for_received(is_valid, buffers);
        let packet = [&header[..self.registers.header_bytes()], frame].concat();
        let (ring, mut rest) = (&mut self.registers.rings[2 * pair + RECEIVE], &packet[..]);
        for _ in 0..buffers {
            let (buffer, before) = (ring.buffers.pop_front().expect("it was counted"), rest.len());
            for (address, length) in buffer.parts {
                self.dma
                    .write(address, rest.split_off(..length.min(rest.len())).unwrap_or_default());
            }
            ring.give_back(buffer.id, before - rest.len(), &mut self.dma);
        }
        ring.moderator.count_frame(now);
        let counters = &mut self.counters[pair][RECEIVE];
        counters.frames += 1;
        counters.bytes += frame.len() as u64;
        counters.checksums += u64::from(is_valid);
    }
}
