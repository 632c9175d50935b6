//! The standard library's functions, each called from a small program.

use crate::frames::{self, Endpoint};
use crate::{WIRE, seeded};
use etherparse::checksum::Sum16BitWords;
use kugel_ir::program::{Frame, Interpreter, Program};
use rand::Rng;
use rand::seq::IndexedRandom;
use std::collections::HashSet;

/// A program that answers the bytes `p` with the value of an expression.
pub struct Function(Program);

impl Function {
    pub fn new(module: &str, input_bytes: usize, expression: &str) -> Self {
        let source = format!(
            "import \"std/{module}\"; packet p: bytes({input_bytes}); let result = {expression};
             forward(0, prefix: result, length: width(result) / 8, payload: false);"
        );
        let program = kugel_compiler::program_from_source("test", &source);
        Self(program.unwrap_or_else(|error| panic!("{error}")))
    }

    pub fn bytes(&self, input: &[u8]) -> Vec<u8> {
        let frame = Frame { port: WIRE, bytes: input.to_vec() };
        Interpreter::new(&self.0).process(&frame).unwrap().bytes
    }

    pub fn word(&self, input: &[u8]) -> u32 {
        u32::from_be_bytes(self.bytes(input).try_into().unwrap())
    }
}

#[test]
fn header_fields_lie_where_etherparse_puts_them() {
    let (from, to) =
        (Endpoint { address: [1, 2, 3, 4], port: 5 }, Endpoint { address: [6; 4], port: 7 });
    let (syn, ipv6) = (frames::tcp(from, to, "S", b""), frames::udp_over_ipv6(53, b"abc"));
    let (fragment, ping) = (frames::later_fragment(&syn), frames::ping(from, to));
    for (frame, offset, field, expected) in [
        (&syn, 14, "Ipv4).ttl", 64),
        (&syn, 14, "Ipv4).dont_fragment", 1),
        (&fragment, 14, "Ipv4).fragment_offset", 185),
        (&syn, 34, "Tcp).sequence", 0x1234_5678),
        (&syn, 34, "Tcp).header_words", 5),
        (&syn, 34, "Tcp).window", 1000),
        (&ipv6, 14, "Ipv6).payload_length", 11),
        (&ipv6, 14, "Ipv6).destination", 0x0202_0202),
        (&frames::tagged(&syn), 14, "Vlan).id", 5),
        (&ping, 34, "Icmp).kind", 8),
    ] {
        let read = Function::new("net", 64, &format!("view(p[{offset}..64], {field} as u32"));
        assert_eq!(read.word(frame), expected, "{field}");
    }
}

#[test]
fn checksums_match_etherparse() {
    let whole = Function::new("checksum", 20, "internet_checksum(p)");
    let header = Function::new("checksum", 20, "ipv4_checksum(p as Ipv4)");
    let update = "update_checksum(internet_checksum(p[0..14]), p[8..14], p[14..20])";
    let updated = Function::new("checksum", 20, update);
    let expected = |parts: &[&[u8]]| {
        Sum16BitWords::new().add_slice(&parts.concat()).ones_complement().to_ne_bytes()
    };
    let mut rng = seeded(1);
    for _ in 0..2000 {
        // Extreme bytes make the carries that go wrong. No real header is all zeros.
        let mut data =
            [(); 20].map(|()| *[0, 0, 0xff, 0xff, 1, rng.random()].choose(&mut rng).unwrap());
        data[1] |= 1;
        assert_eq!(whole.bytes(&data), expected(&[&data]));
        assert_eq!(header.bytes(&data), expected(&[&data[..10], &data[12..]]));
        assert_eq!(updated.bytes(&data), expected(&[&data[..8], &data[14..]]));
    }
}

#[test]
fn hashes_spread_similar_keys() {
    type Key = fn(u32) -> Vec<u8>;
    let families: [Key; 7] = [
        |n| format!("{n}").into(),
        |n| format!("key{n}").into(),
        |n| format!("key:{n:08}").into(),
        |n| format!("{n:016}").into(),
        |n| format!("user:{n:x}:name").into(),
        |n| n.to_be_bytes().into(),
        |n| (n << 16).to_be_bytes().into(),
    ];
    for seed in 0..3 {
        let index = Function::new("hash", 16, &format!("hash_index(p, 4096, {seed}) as u32"));
        for key in families {
            let used: HashSet<u32> = (0..2048).map(|n| index.word(&key(n))).collect();
            // A random function would use about 1,612 entries.
            assert!(used.len() > 1450, "seed {seed}, {}: {}", key(77).escape_ascii(), used.len());
        }
    }
}

#[test]
fn text_is_scanned_as_it_would_be_byte_by_byte() {
    let token = Function::new("text", 20, "first_token(as_words(p)) ++ token_length(as_words(p))");
    let line = Function::new("text", 20, "first_line(as_words(p)) as bits(97) as u104");
    let mut rng = seeded(1);
    for _ in 0..2000 {
        let text = [(); 20]
            .map(|()| *b"\n \0\x0b!!ab\x8a\xa0\xff\x7f\x800123456".choose(&mut rng).unwrap());
        let length = text.iter().position(|&byte| byte <= b' ').unwrap_or(20);
        let expected = [&text[..length], &vec![0; 23 - length], &[length as u8]].concat();
        assert_eq!(token.bytes(&text), expected);
        let (found, padded) = (line.bytes(&text), [&[0; 8][..], &text].concat());
        match text.iter().position(|&byte| byte == b'\n') {
            Some(end) => {
                assert_eq!(found, [&[1, 0, 0, 0, end as u8 + 1], &padded[end..end + 8]].concat())
            }
            None => assert_eq!(found[0], 0),
        }
    }
}

#[test]
fn decimals_are_read_and_checked() {
    let number = Function::new("text", 8, "decimal(p[0..4] as u32, p[4..8] as u32) as u33 as u40");
    for value in (0..10_000u32).step_by(7) {
        let mask = u32::MAX >> (8 * (4 - value.to_string().len()));
        let input = [format!("{value:4}").as_bytes(), &mask.to_be_bytes()].concat();
        assert_eq!(number.bytes(&input), [&[1][..], &value.to_be_bytes()].concat());
    }
    for text in [b"12:4", b"/234", b"1 34", b"123\xb4"] {
        assert_eq!(number.bytes(&[*text, [0xff; 4]].concat())[0], 0);
    }
}
