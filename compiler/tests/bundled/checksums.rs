//! CRCs against the `crc` crate, and checksums and remainders against plain arithmetic.

use crate::seeded;
use kugel_compiler::program_from_source;
use kugel_ir::program::{Frame, Interpreter};
use rand::Rng;

/// `expression` is of `p`, which is `length` bytes.
fn assert_computes(expression: &str, length: usize, expected: impl Fn(&[u8]) -> u64) {
    let source = format!(
        "import \"std/crc\"; packet p: bytes({length}); forward(0, prefix: ({expression}) as u64, length: 8);"
    );
    let program = program_from_source("test", &source).unwrap_or_else(|it| panic!("{it}"));
    let mut rng = seeded(length as u64);
    let random = (0..20).map(|_| (0..length).map(|_| rng.random()).collect());
    for bytes in [vec![0; length], vec![0xff; length]].into_iter().chain(random) {
        let found =
            Interpreter::new(&program).process(&Frame { port: 0, bytes: bytes.clone() }).unwrap();
        assert_eq!(found.bytes, expected(&bytes).to_be_bytes(), "{expression} of {bytes:02x?}");
    }
}

#[test]
fn crcs_are_those_of_the_catalogue() {
    use crc::*;
    for length in [1, 3, 8, 13, 40] {
        for (name, algorithm) in [("crc32", &CRC_32_ISO_HDLC), ("crc32c", &CRC_32_ISCSI)] {
            assert_computes(&format!("{name}(p)"), length, |it| {
                Crc::<u32>::new(algorithm).checksum(it).into()
            });
        }
        for (call, algorithm) in [
            ("crc16(p)", &CRC_16_ARC),
            ("crc16_xmodem(p)", &CRC_16_XMODEM),
            ("crc(p, 16, 0x1021, init: 0xb2aa, reflect: true)", &CRC_16_RIELLO),
        ] {
            assert_computes(call, length, |it| Crc::<u16>::new(algorithm).checksum(it).into());
        }
        assert_computes("crc(p, 5, 9, init: 9)", length, |it| {
            Crc::<u8>::new(&CRC_5_EPC_C1G2).checksum(it).into()
        });
        assert_computes("crc(p, 64, 0x42f0e1eba9ea3693, init: -1, final_xor: -1)", length, |it| {
            Crc::<u64>::new(&CRC_64_WE).checksum(it)
        });
    }
}

#[test]
fn a_ones_complement_sum_adds_its_carries_back_in() {
    for length in [2, 4, 6, 20, 70] {
        assert_computes("ones_complement_sum(p)", length, |bytes| {
            let add = |sum: u16, word: &[u8; 2]| {
                let (sum, carry) = sum.overflowing_add(u16::from_be_bytes(*word));
                sum + u16::from(carry)
            };
            bytes.as_chunks().0.iter().fold(0, add).into()
        });
    }
}

#[test]
fn a_remainder_by_zero_is_the_dividend() {
    assert_computes("p[0] % (p[1] & 3)", 2, |it| {
        it[0].checked_rem(it[1] & 3).unwrap_or(it[0]).into()
    });
    assert_computes("p as u64 % 1000003", 8, |it| {
        u64::from_be_bytes(it.try_into().unwrap()) % 1_000_003
    });
}
