//! Hashes, checksums and random numbers.

use super::registers::member_name;
use crate::eval::{Eval, Evaluator, Value, Wire, at, fail};
use crate::limits::PREFIX_BYTES;
use kugel_builder::graph::CHECKSUM_WIDTH;
use kugel_diagnostics::{Diagnostic, Span};
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::{MIXING_SHIFTS, POLYNOMIAL};
use kugel_ir::{Bits, MAX_WIDTH};

/// CRC-16/ARC's and CRC-32's, which are BMv2's.
const CRC_16: u32 = 0x8005;
const CRC_32: u32 = 0x04c1_1db7;
const IDENTITY_WIDTH: u32 = 64;
const RANDOM_STATE: &str = "random_count";
/// 2^32 over the golden ratio, which keeps the numbers of different calls apart.
const CALL_SPACING: u32 = 0x9e37_79b9;

/// Data of which only the last part can vary in length. It is padded with zeros.
#[derive(Default)]
struct Run {
    wires: Vec<Wire>,
    /// Of the bytes in that last part.
    is_odd: Option<Wire>,
}

impl Evaluator<'_> {
    /// The payload is what the parser has left of the frame.
    pub(super) fn hash_of(
        &mut self,
        algorithm: &Value,
        data: &Value,
        has_payload: bool,
        span: Span,
    ) -> Eval<Wire> {
        let algorithm = member_name(self, algorithm, span)?;
        if &*algorithm == "csum16" {
            return self.internet_checksum(data, has_payload, span);
        }
        if has_payload {
            return fail(
                span,
                format!("`{algorithm}` over the payload is not supported"),
                "use `csum16`",
            );
        }
        let Some(data) = self.pack(data, span)? else { return Ok(self.truth(false)) };
        let data = self.padded_to(&[data], if &*algorithm == "xor16" { 16 } else { 8 }, span)?;
        let (width, graph) = (self.logic.graph.width(data), self.graph());
        Ok(match &*algorithm {
            "crc16" | "crc16_custom" => graph.catalogue_crc(
                data,
                &Bits::new(16, CRC_16),
                [Bits::zero(16), Bits::zero(16)],
                true,
            ),
            "crc32" | "crc32_custom" => graph.catalogue_crc(
                data,
                &Bits::new(32, CRC_32),
                [Bits::ones(32), Bits::ones(32)],
                true,
            ),
            "identity" => {
                graph.slice(data, width.saturating_sub(IDENTITY_WIDTH), width.min(IDENTITY_WIDTH))
            }
            "xor16" => (0..width / 16).fold(graph.number(16, 0), |all, at| {
                let own = graph.slice(data, 16 * at, 16);
                graph.binary(BinaryOp::Xor, all, own)
            }),
            _ => {
                return fail(
                    span,
                    format!("the hash algorithm `{algorithm}` is not supported"),
                    "use `crc16` or `crc32`, or call `random`",
                );
            }
        })
    }

    /// With zeros after them, up to a multiple of `unit` bits.
    fn padded_to(&mut self, wires: &[Wire], unit: u32, span: Span) -> Eval<Wire> {
        let width: u32 = wires.iter().map(|it| self.logic.graph.width(*it)).sum();
        let whole = width.next_multiple_of(unit).max(unit);
        if whole > MAX_WIDTH {
            return fail(
                span,
                format!("this covers more than {MAX_WIDTH} bits"),
                "give it fewer fields",
            );
        }
        let padding = (whole > width).then(|| self.graph().number(whole - width, 0));
        Ok(self.graph().merge(&wires.iter().copied().chain(padding).collect::<Vec<_>>()))
    }

    fn internet_checksum(&mut self, data: &Value, has_payload: bool, span: Span) -> Eval<Wire> {
        let mut runs = vec![Run::default()];
        for leaf in data.leaves() {
            let (wire, is_odd) = match leaf {
                Value::Varbit(it) if it.most_bits > 0 => {
                    (Some(self.padded(it)), Some(self.graph().slice(it.bytes, 0, 1)))
                }
                _ => (self.pack(leaf, span)?, None),
            };
            let run = runs.last_mut().expect("it starts with one");
            run.wires.extend(wire);
            run.is_odd = is_odd;
            runs.extend(is_odd.map(|_| Run::default()));
        }
        // A sum that starts at an odd byte is the same, with its two bytes exchanged (RFC 1071).
        let (mut sums, mut is_odd, count) = (Vec::new(), self.truth(false), runs.len());
        for (Run { wires, is_odd: own }, number) in
            runs.into_iter().zip(1..).filter(|it| !it.0.wires.is_empty())
        {
            let fixed: u32 = wires
                .iter()
                .rev()
                .skip(own.iter().count())
                .map(|it| self.logic.graph.width(*it))
                .sum();
            if !fixed.is_multiple_of(8) && (number < count || has_payload) {
                return fail(
                    span,
                    "the fields before a varbit or the payload are not whole bytes",
                    "add padding",
                );
            }
            let words = self.padded_to(&wires, CHECKSUM_WIDTH, span)?;
            let sum = self.graph().ones_complement_sum(words);
            sums.push(self.exchanged_if(is_odd, sum));
            let fixed = self.truth(fixed / 8 % 2 == 1);
            is_odd = own
                .into_iter()
                .chain([fixed])
                .fold(is_odd, |all, it| self.graph().binary(BinaryOp::Xor, all, it));
        }
        if has_payload {
            let sum = self.payload_sum(span)?;
            sums.push(self.exchanged_if(is_odd, sum));
        }
        let all = self.padded_to(&sums, CHECKSUM_WIDTH, span)?;
        let sum = if sums.len() > 1 { self.graph().ones_complement_sum(all) } else { all };
        Ok(self.not(sum))
    }

    fn exchanged_if(&mut self, condition: Wire, sum: Wire) -> Wire {
        let exchanged = self.graph().rotate_right(sum, 8);
        self.graph().select(condition, exchanged, sum)
    }

    /// A frame that is longer than the prefix has none, and is dropped.
    fn payload_sum(&mut self, span: Span) -> Eval<Wire> {
        let (frame, whole) = (self.logic.incoming().map_err(at(span))?, self.frame_length(span)?);
        let is_longer = self.graph().binary(BinaryOp::Ult, frame.length, whole);
        self.when(is_longer, span, |this| this.discard_frame(span))?;
        self.need_whole_frame("a checksum over the payload", span);
        // Each byte is masked once, and the offsets only say from where on.
        let (parsed, width) = (self.target.parsed.clone(), self.logic.graph.width(frame.prefix));
        let (mut parts, mut has_started, mut is_odd) =
            (Vec::new(), self.truth(false), self.truth(false));
        let bounds = parsed.ends.keys().skip(1).map(|it| 8 * it).chain([width]);
        for ((&offset, &is_end), end) in parsed.ends.iter().zip(bounds) {
            has_started = self.or(has_started, is_end);
            if offset % 2 == 1 {
                is_odd = self.or(is_odd, is_end);
            }
            if parts.is_empty() && offset > 0 {
                parts.push(self.graph().number(8 * offset, 0));
            }
            if let (bits @ 1.., graph) = (end - 8 * offset, self.graph()) {
                let (own, zero) =
                    (graph.slice(frame.prefix, width - end, bits), graph.number(bits, 0));
                parts.push(graph.select(has_started, own, zero));
            }
        }
        let words = self.padded_to(&parts, CHECKSUM_WIDTH, span)?;
        let sum = self.graph().ones_complement_sum(words);
        Ok(self.exchanged_if(is_odd, sum))
    }

    pub(super) fn need_whole_frame(&mut self, what: &str, span: Span) {
        self.target.plan.wanted_bytes = PREFIX_BYTES;
        let message = format!(
            "{what} works only within a frame's first {} bytes",
            self.target.plan.prefix_bytes
        );
        self.warnings.push(Diagnostic::new(
            span,
            message,
            "a frame for which that is not enough is dropped",
        ));
    }

    /// `base + value % count`, in so many bits. As in BMv2, a count of zero gives `base`.
    pub(super) fn scaled(&mut self, value: Wire, base: Wire, count: Wire, width: u32) -> Wire {
        let graph = self.graph();
        let common = graph.width(value).max(graph.significant_width(count));
        let is_above = graph
            .as_constant(count)
            .is_some_and(|it| it.value().bits() > graph.width(value).into());
        let [value, count] = [value, count].map(|it| graph.resize(it, common));
        let rest = if is_above { value } else { self.remainder(value, count) };
        let (is_empty, graph) = (self.is_equal(count, 0), self.graph());
        let [rest, base] = [rest, base].map(|it| graph.resize(it, width));
        let sum = graph.binary(BinaryOp::Add, base, rest);
        graph.select(is_empty, base, sum)
    }

    /// The same on every run. Each call mixes a count of the calls, so it is not for secrets.
    pub(super) fn random_bits(&mut self, width: u32, span: Span) -> Eval<Wire> {
        self.target.random_calls += 1;
        let call = self.target.random_calls;
        let count = self.count_in(&format!("{RANDOM_STATE}{call}"), u32::BITS, span)?;
        let graph = self.graph();
        let words = (0..width.div_ceil(u32::BITS)).map(|word| {
            let offset = graph.number(u32::BITS, CALL_SPACING.wrapping_mul(call << 8 | word));
            (0..2).fold(graph.binary(BinaryOp::Add, count, offset), |state, _| {
                let crc = graph.crc(state, &Bits::new(u32::BITS, POLYNOMIAL));
                let higher = graph.shift(BinaryOp::Shl, crc, MIXING_SHIFTS[0]);
                let sum = graph.binary(BinaryOp::Add, crc, higher);
                let lower = graph.shift(BinaryOp::Lshr, sum, MIXING_SHIFTS[1]);
                graph.binary(BinaryOp::Xor, sum, lower)
            })
        });
        let words: Vec<Wire> = words.collect();
        Ok(graph.merge(&words))
    }
}
