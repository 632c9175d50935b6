//! CRCs and Internet checksums of values of any width.

use super::Graph;
use kugel_ir::Bits;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::Value;

pub const CHECKSUM_WIDTH: u32 = 16;

impl Graph {
    /// The CRC that starts from zero and takes the most significant bit first. It is as wide as
    /// `polynomial`, which lacks its leading term.
    pub fn crc(&mut self, data: Value, polynomial: &Bits) -> Value {
        let (degree, width) = (polynomial.width(), polynomial.width().max(self.width(data)));
        let aligned = self.constant(Bits::merge([polynomial, &Bits::zero(width - degree)]));
        let data = self.resize(data, width);
        let remainder = self.binary(BinaryOp::Crc, data, aligned);
        self.slice(remainder, width - degree, degree)
    }

    /// The ones' complement sum of the 16-bit words of `data`, counted from its least significant bit.
    pub fn ones_complement_sum(&mut self, data: Value) -> Value {
        let half = self.width(data).div_ceil(2).next_multiple_of(CHECKSUM_WIDTH);
        let whole = self.resize(data, 2 * half);
        let [low, high] = [0, half].map(|offset| self.slice(whole, offset, half));
        let sum = self.binary(BinaryOp::Csum, low, high);
        self.slice(sum, 0, CHECKSUM_WIDTH)
    }

    /// The bits in the opposite order within each group of `group` bits.
    pub fn reflect(&mut self, value: Value, group: u32) -> Value {
        let starts = (0..self.width(value)).step_by(group as usize).rev();
        let bits: Vec<Value> =
            starts.flat_map(|it| it..it + group).map(|at| self.slice(value, at, 1)).collect();
        self.merge(&bits)
    }

    pub fn rotate_right(&mut self, value: Value, distance: u32) -> Value {
        if distance == 0 {
            return value;
        }
        let parts = [
            self.slice(value, 0, distance),
            self.slice(value, distance, self.width(value) - distance),
        ];
        self.merge(&parts)
    }
}
