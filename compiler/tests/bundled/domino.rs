//! The Domino algorithms, each against its plain statement in Rust.

use crate::standard_library::Function;
use crate::{WIRE, cross, load, seeded};
use kugel_ir::program::Interpreter;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::collections::{HashMap, HashSet};

/// Sends random records, which `model` must change as the program does. The last field is the
/// result, and has to vary.
fn agrees<const N: usize>(
    spec: &str,
    mut record: impl FnMut(&mut ChaCha8Rng) -> [u32; N],
    mut model: impl FnMut([u32; N]) -> u32,
) {
    let program = load(&format!("domino_{spec}"));
    let (mut nic, mut rng, mut results) = (Interpreter::new(&program), seeded(1), HashSet::new());
    let frame = |fields: [u32; N]| [fields.map(u32::to_be_bytes).as_flattened(), b"rest"].concat();
    for step in 0..3000 {
        let mut fields = record(&mut rng);
        let out = cross(&mut nic, WIRE, &frame(fields));
        fields[N - 1] = model(fields);
        assert_eq!(out, Some(frame(fields)), "{spec}, step {step}");
        results.insert(fields[N - 1]);
    }
    assert!(results.len() > 1);
}

/// The standard library's `hash_index`, for keys of so many `words`.
fn hasher(words: usize, entries: u32, seed: u32) -> impl Fn(&[u32]) -> u32 {
    let function =
        Function::new("hash", 4 * words, &format!("hash_index(p, {entries}, {seed}) as u32"));
    move |key| function.word(&key.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>())
}

/// Rising times, `most` apart at most, but for a rare pause that would overflow a product.
fn clock(most: u32) -> impl FnMut(&mut ChaCha8Rng) -> u32 {
    let mut now = 0;
    move |rng| {
        now += if rng.random_ratio(1, 600) { 1 << 28 } else { rng.random_range(0..=most) };
        now
    }
}

#[test]
fn bloom_filter() {
    let (hashes, mut set) = ([0, 1, 2].map(|seed| hasher(1, 256, seed)), HashSet::new());
    agrees(
        "bloom_filter",
        |rng| [rng.random(), 9],
        |[flow, _]| {
            let newly_set = (0..3).filter(|&row| set.insert((row, hashes[row](&[flow]))));
            (newly_set.count() == 0).into()
        },
    );
}

#[test]
fn heavy_hitters() {
    let (hashes, mut counts) = ([0, 1, 2].map(|seed| hasher(1, 16, seed)), [[0; 16]; 3]);
    agrees(
        "heavy_hitters:entries=16",
        |rng| [rng.random_range(0..50), 9],
        |[flow, _]| {
            let estimates = counts.iter_mut().zip(&hashes).map(|(row, hash)| {
                let count = &mut row[hash(&[flow]) as usize];
                *count += 1;
                *count
            });
            (estimates.min().unwrap() > 100).into()
        },
    );
}

#[test]
fn flowlets() {
    let (slot, hop) = (hasher(1, 4096, 0), hasher(2, 8, 1));
    let (mut time, mut flows) = (clock(10), HashMap::new());
    agrees(
        "flowlets",
        |rng| [rng.random_range(0..9), time(rng), 9],
        |[flow, now, _]| {
            let (last_time, next_hop) = flows.entry(slot(&[flow])).or_insert((0, 0));
            if now - std::mem::replace(last_time, now) > 50 {
                *next_hop = hop(&[flow, now]);
            }
            *next_hop
        },
    );
}

#[test]
fn rcp() {
    let program = load("domino_rcp");
    let (mut nic, mut rng, mut sums) = (Interpreter::new(&program), seeded(1), [0; 3]);
    for _ in 0..500 {
        let (length, round_trip) = (rng.random_range(60..1500u32), rng.random_range(0..60u32));
        let frame = [length, round_trip].map(u32::to_be_bytes).concat();
        assert_eq!(cross(&mut nic, WIRE, &frame), Some(frame));
        sums[0] += length;
        if round_trip < 30 {
            sums[1] += round_trip;
            sums[2] += 1;
        }
    }
    let read = |name| nic.read(program.state_named(name).unwrap(), 0).saturating_u32();
    assert_eq!(["traffic", "round_trip_sum", "round_trip_count"].map(read), sums);
}

#[test]
fn netflow() {
    let mut packets = 0u32;
    agrees(
        "netflow",
        |_| [9],
        |_| {
            packets += 1;
            packets.is_multiple_of(30).into()
        },
    );
}

#[test]
fn hull() {
    let (mut time, mut last_time, mut backlog) = (clock(100), 0, 0i64);
    agrees(
        "hull",
        |rng| [rng.random_range(60..1500), time(rng), 9],
        |[length, now, _]| {
            let elapsed = i64::from(now - std::mem::replace(&mut last_time, now));
            backlog = (backlog - 16 * elapsed).max(0) + i64::from(length);
            (backlog > 3000).into()
        },
    );
}

#[test]
fn avq() {
    let (mut time, mut last_time, mut backlog, mut rate) = (clock(60), 0, 0i64, 0i64);
    agrees(
        "avq",
        |rng| [rng.random_range(60..3200), time(rng), 9],
        |[length, now, _]| {
            let (length, elapsed) = (i64::from(length), i64::from(now - last_time));
            backlog = (backlog - rate * elapsed).max(0);
            let overflows = backlog + length > 3000;
            if !overflows {
                backlog += length;
            }
            rate = ((rate + 64 * elapsed / 16).min(80) - length / 16).max(0);
            last_time = now;
            overflows.into()
        },
    );
}

#[test]
fn wfq() {
    let (slot, mut time, mut finishes) = (hasher(1, 4096, 0), clock(20), HashMap::new());
    let record =
        |rng: &mut ChaCha8Rng| [rng.random_range(0..9), rng.random_range(1..150), time(rng), 9];
    agrees("wfq", record, |[flow, cost, virtual_time, _]| {
        let finish = finishes.entry(slot(&[flow])).or_insert(0);
        let start = virtual_time.max(*finish);
        *finish = start + cost;
        start
    });
}

#[test]
fn dns_ttl() {
    let (slot, mut records) = (hasher(1, 4096, 0), HashMap::new());
    let record = |rng: &mut ChaCha8Rng| [rng.random_range(0..99), rng.random_range(0..3), 9];
    agrees("dns_ttl", record, |[address, ttl, _]| {
        let (last_ttl, changes) = records.entry(slot(&[address])).or_insert((ttl, 0));
        *changes += u32::from(std::mem::replace(last_ttl, ttl) != ttl);
        *changes
    });
}

#[test]
fn conga() {
    let mut best = [(0, 0); 8];
    agrees(
        "conga",
        |rng| [8, 4, 20, 9].map(|end| rng.random_range(0..end)),
        |[leaf, path, headroom, _]| {
            let best = &mut best[leaf as usize];
            if headroom > best.1 || path == best.0 {
                *best = (path, headroom);
            }
            best.0
        },
    );
}

#[test]
fn codel() {
    let (mut time, mut deadline, mut marking, mut count, mut next) =
        (clock(20), None, false, 0, 0.0);
    let record = |rng: &mut ChaCha8Rng| [time(rng), if rng.random_ratio(1, 60) { 4 } else { 5 }, 9];
    agrees("codel", record, |[now, delay, _]| {
        let now = f64::from(now);
        deadline = (delay >= 5).then(|| deadline.unwrap_or(now + 100.0));
        let persists = deadline.is_some_and(|deadline| now >= deadline);
        let was_marking = std::mem::replace(&mut marking, persists);
        if !persists || was_marking && now < next {
            return 0;
        }
        if was_marking {
            count = (count + 1).min(16);
        } else {
            count = if count > 2 && now - next < 800.0 { count - 2 } else { 1 };
            next = now;
        }
        next += (100.0 / f64::from(count).sqrt()).floor();
        1
    });
}
