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

    /// A CRC with the parameters of the usual catalogues. A reflected one is of whole bytes.
    pub fn catalogue_crc(
        &mut self,
        data: Value,
        polynomial: &Bits,
        [init, final_xor]: [Bits; 2],
        is_reflected: bool,
    ) -> Value {
        let (length, width) = (self.width(data), polynomial.width());
        let data = if is_reflected { self.reflect(data, 8) } else { data };
        // A CRC is linear, so its initial value only adds a constant.
        let start = (0..length).fold(init, |rest, _| kugel_ir::op::times_x(&rest, polynomial));
        let (from_zero, start, final_xor) =
            (self.crc(data, polynomial), self.constant(start), self.constant(final_xor));
        let [from_zero, start] =
            [from_zero, start].map(|it| if is_reflected { self.reflect(it, width) } else { it });
        let constant = self.binary(BinaryOp::Xor, start, final_xor);
        self.binary(BinaryOp::Xor, from_zero, constant)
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
