//! Where a key can be in a hashed table. Programs compute this in hardware, and the control plane
//! here, so stored programs and machine code depend on every constant.

use crate::{Bits, index_width};
use crc::{Algorithm, Crc};

pub const WAYS: usize = 4;
/// CRC-32C's, without its reflection and inversion.
pub const POLYNOMIAL: u32 = 0x1edc_6f41;
/// A CRC alone is linear, so regular keys, such as a block of addresses and ports, could leave half
/// of a way unreachable. It is mixed by adding itself shifted left, and XORing that shifted right.
pub const MIXING_SHIFTS: [u32; 2] = [11, 15];
/// A way's hash is the sum of the mixed CRC rotated right by each of a pair.
pub const ROTATIONS: [[u32; 2]; WAYS] = [[0, 17], [8, 27], [13, 22], [5, 30]];
/// With these bits more than an index has, no slot gets 0.4% more keys than another.
const SCALING_BITS: u32 = 8;

static CRC: Crc<u32> = Crc::<u32>::new(&Algorithm {
    width: 32,
    poly: POLYNOMIAL,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xc052_a8c8,
    residue: 0,
});

#[derive(Clone, Copy, Debug)]
pub struct Hashing {
    /// The slots of each way.
    pub depth: u32,
}

impl Hashing {
    pub fn of(capacity: u32) -> Self {
        Self { depth: capacity.div_ceil(WAYS as u32) }
    }

    /// A slot is so many low bits of a way's hash, read as a fraction of the depth.
    pub fn hash_width(self) -> u32 {
        let extra = if self.depth.is_power_of_two() { 0 } else { SCALING_BITS };
        index_width(self.depth) + extra
    }

    pub fn slots(self, key: &Bits) -> [u32; WAYS] {
        let (crc, width) = (CRC.checksum(&key.to_bytes()), self.hash_width());
        let sum = crc.wrapping_add(crc << MIXING_SHIFTS[0]);
        let mixed = sum ^ sum >> MIXING_SHIFTS[1];
        ROTATIONS.map(|[first, second]| {
            let hash = mixed.rotate_right(first).wrapping_add(mixed.rotate_right(second));
            let fraction = u64::from(hash) % (1 << width);
            ((fraction * u64::from(self.depth)) >> width) as u32
        })
    }
}
