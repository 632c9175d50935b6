//! The shallow parsers and the hash of the cache, each called from a small program.

use crate::seeded;
use crate::standard_library::Function;
use rand::seq::IndexedRandom;
use std::collections::HashSet;

/// Bytes next to the delimiters, and those with their top bit set, make the borrows that go wrong.
fn texts<const LENGTH: usize>() -> impl Iterator<Item = [u8; LENGTH]> {
    let mut rng = seeded(1);
    let bytes = b"\n \0\x0b\t!!ab\x8a\x8b\xa0\xff\x7f\x800123456";
    (0..2000).map(move |_| [(); LENGTH].map(|()| *bytes.choose(&mut rng).unwrap()))
}

#[test]
fn a_line_ends_at_the_first_line_feed_that_is_searched() {
    let call = "scan_line(scan_words(p), [i != 1 for i in 0..5], 0) as bits(97) as u104";
    let line = Function::new("scan", 20, call);
    for text in texts::<20>() {
        let (found, padded) = (line.bytes(&text), [&[0; 8][..], &text].concat());
        match (0..20).find(|&at| text[at] == b'\n' && at / 4 != 1) {
            Some(end) => {
                assert_eq!(found, [&[1, 0, 0, 0, end as u8 + 1], &padded[end..end + 8]].concat())
            }
            None => assert_eq!(found[0], 0),
        }
    }
}

#[test]
fn the_key_is_found_after_every_verb() {
    let scanned = |item| format!("scan_key(scan_words(p[4..24]), p[3])[{item}]");
    let key = format!("concat([backwards(it as bytes(4)) for it in {} as u32[4]])", scanned(0));
    let call = format!("{key} ++ {} as u8 ++ {} as u8", scanned(1), scanned(2));
    let found = Function::new("memcached", 24, &call);
    let verbs = "get gets set add replace append prepend delete incr decr touch VALUE";
    for (rest, verb) in texts::<20>().zip(verbs.split(' ').cycle()) {
        let length = rest[..16].iter().position(|&byte| byte <= b' ').unwrap_or(16);
        let expected =
            [&rest[..length], &vec![0; 16 - length], &[length as u8, (length == 0).into()]];
        let text = [verb.as_bytes(), b" ", &rest].concat();
        assert_eq!(found.bytes(&text[..24]), expected.concat(), "{}", text.escape_ascii());
    }
}

#[test]
fn a_size_must_be_digits_with_the_expected_value() {
    let call = "size_at_end(p[0..8], p[8..12] as u32) as u2 as u8";
    let size = Function::new("memcached", 12, call);
    let is_accepted = |line: &str, expected: u32| {
        size.bytes(&[&line.as_bytes()[line.len() - 8..], &expected.to_be_bytes()].concat()) == [3]
    };
    for value in (0..120).chain((120..10_000).step_by(37)) {
        let line = format!("set k 7 95 {value}\r");
        let near = [value, value + 1, value + 10, value + 100, value + 1000];
        assert_eq!(near.map(|it| is_accepted(&line, it)), [true, false, false, false, false]);
    }
    for (field, value) in [(":", 10), ("1?", 25), ("a1", 11), ("q00", 100), ("A000", 1000), ("", 0)]
    {
        assert!(!is_accepted(&format!("set k 0 0 {field}\r"), value), "{field}");
    }
    assert!(!is_accepted("set k 0 0 10005\r", 5));
}

#[test]
fn similar_keys_get_different_slots() {
    // The cache hashes words that have their first byte lowest.
    let call = "shallow_hash(concat([p[i ^ 3] for i in 0..16])) & 0xfff";
    let slot = Function::new("hash", 16, call);
    for (pattern, digits) in
        [("#", 1), ("#", 16), ("key#", 1), ("key:#", 8), ("user:#:name", 1), ("#:profile", 1)]
    {
        let key = |n| pattern.replace('#', &format!("{n:0digits$}"));
        let used: HashSet<u32> = (0..2048).map(|n| slot.word(key(n).as_bytes())).collect();
        // A random function would use about 1,612 slots.
        assert!(used.len() > 1450, "{}: {}", key(77), used.len());
    }
}
