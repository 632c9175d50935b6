//! Reading frames from the host's memory.

use super::settings::feature;
use super::{Purpose, TRANSMIT, VirtioNet, header};
use crate::{checksum, longest_frame};
use kugel_simbricks_protocol::Time;

impl VirtioNet {
    /// The rings take turns, frame by frame, until `room` bytes are on their way. Says whether a
    /// frame waits for more room.
    pub(super) fn fetch(&mut self, now: Time, room: usize) -> bool {
        let header_bytes = self.registers.header_bytes();
        let longest = header_bytes + longest_frame(self.registers.settings.mtu());
        while let Some((pair, length)) = self.pairs_in_turn(TRANSMIT).find_map(|pair| {
            let rings = &self.registers.rings[..2 * self.registers.queue_pairs()];
            Some((pair, rings.get(2 * pair + TRANSMIT)?.buffers.front()?.length()))
        }) {
            let is_sendable = header_bytes < length && length <= longest;
            if is_sendable && self.fetching_bytes + length > room {
                return true;
            }
            self.turns[TRANSMIT] = pair + 1;
            let ring = &mut self.registers.rings[2 * pair + TRANSMIT];
            let buffer = ring.buffers.pop_front().expect("it was found");
            if is_sendable {
                self.fetching_bytes += length;
                self.dma.read(&buffer.parts, Purpose::Frame { pair, buffer: buffer.id });
                continue;
            }
            let counters = &mut self.counters[pair][TRANSMIT];
            *if length > longest { &mut counters.too_long } else { &mut counters.malformed } += 1;
            self.end_transmission(now, pair, buffer.id);
        }
        false
    }

    pub(super) fn on_frame(&mut self, now: Time, (pair, buffer): (usize, u16), mut data: Vec<u8>) {
        self.fetching_bytes -= data.len();
        self.end_transmission(now, pair, buffer);
        let mut frame = data.split_off(self.registers.header_bytes().min(data.len()));
        let counters = &mut self.counters[pair][TRANSMIT];
        if self.registers.has(feature::CSUM)
            && let Some((start, offset)) = header::wanted_checksum(&data)
        {
            if checksum::insert(&mut frame, start, offset).is_none() {
                counters.malformed += 1;
                return;
            }
            counters.checksums += 1;
        }
        counters.frames += 1;
        counters.bytes += frame.len() as u64;
        self.fetched.push_back(frame);
    }

    fn end_transmission(&mut self, now: Time, pair: usize, buffer: u16) {
        let ring = &mut self.registers.rings[2 * pair + TRANSMIT];
        ring.give_back(buffer, 0, &mut self.dma);
        ring.moderator.count_frame(now);
    }
}
