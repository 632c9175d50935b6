//! The MSI-X table and pending bits, which SimBricks leaves to the host.

use kugel_simbricks_protocol::pcie::{BarPlace, Device};

const WORDS_PER_ENTRY: usize = 4;
const MASKED: u32 = 1;

/// The memory write that raises an interrupt.
#[derive(Debug, PartialEq, Eq)]
pub struct Signal {
    pub address: u64,
    pub data: u32,
}

#[derive(Debug)]
pub struct Msix {
    table_place: BarPlace,
    pending_place: BarPlace,
    /// Each is the address's low and high half, the data, and the mask.
    entries: Vec<[u32; WORDS_PER_ENTRY]>,
    pending: Vec<bool>,
}

impl Msix {
    pub fn new(device: &Device) -> Self {
        let vectors = device.msix_vectors.into();
        Self {
            table_place: device.msix_table,
            pending_place: device.msix_pending,
            entries: vec![[0, 0, 0, MASKED]; vectors],
            pending: vec![false; vectors],
        }
    }

    /// `None` unless the word belongs to the table or the pending bits.
    pub fn read(&self, bar: u8, offset: u64) -> Option<u32> {
        let entry = word(self.table_place, bar, offset)
            .and_then(|index| self.entries.as_flattened().get(index).copied());
        entry.or_else(|| {
            let bits = self.pending.chunks(32).nth(word(self.pending_place, bar, offset)?)?;
            Some(bits.iter().rev().fold(0, |word, &bit| word << 1 | u32::from(bit)))
        })
    }

    /// Says whether the word belongs to the table.
    pub fn write(&mut self, bar: u8, offset: u64, value: u32) -> bool {
        let index = word(self.table_place, bar, offset);
        let target = index.and_then(|index| self.entries.as_flattened_mut().get_mut(index));
        target.map(|target| *target = value).is_some()
    }

    /// Says whether the vector exists.
    pub fn raise(&mut self, vector: u16) -> bool {
        self.pending.get_mut(usize::from(vector)).map(|pending| *pending = true).is_some()
    }

    /// Takes a raised interrupt that is not masked. A masked one waits for its unmasking.
    pub fn take_signal(&mut self) -> Option<Signal> {
        let vector = self.deliverable()?;
        self.pending[vector] = false;
        let [low, high, data, _] = self.entries[vector];
        Some(Signal { address: u64::from(high) << 32 | u64::from(low), data })
    }

    fn deliverable(&self) -> Option<usize> {
        let mut vectors = self.pending.iter().zip(&self.entries);
        vectors.position(|(&pending, [.., control])| pending && control & MASKED == 0)
    }
}

fn word(place: BarPlace, bar: u8, offset: u64) -> Option<usize> {
    let inside = offset.checked_sub(place.offset.into()).filter(|_| bar == place.bar)?;
    Some(inside as usize / 4)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interrupt_that_arrives_masked_is_delivered_once_on_unmasking() {
        let (msix_table, msix_pending) =
            (BarPlace { bar: 1, offset: 0 }, BarPlace { bar: 1, offset: 0x800 });
        let device = Device { msix_vectors: 3, msix_table, msix_pending, ..Device::default() };
        let mut msix = Msix::new(&device);
        assert!(msix.write(1, 16, 0xfee0_0000) && msix.write(1, 24, 0x41) && msix.raise(1));
        assert_eq!((msix.take_signal(), msix.read(1, 0x800)), (None, Some(0b10)));
        msix.write(1, 28, 0);
        assert_eq!(msix.take_signal(), Some(Signal { address: 0xfee0_0000, data: 0x41 }));
        assert_eq!((msix.take_signal(), msix.read(1, 0x800)), (None, Some(0)));
        assert!(!msix.raise(3) && !msix.write(0, 16, 0));
    }
}
