//! Tables of exact keys.

use crate::Device;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::HashMap;

/// A frame is an operation (0 looks up, 1 inserts, 2 removes), a key of 8 bytes, and a value.
/// It leaves with the outcome as its operation, and with the key's value afterwards.
fn program(capacity: u32) -> String {
    format!(
        "header Frame {{ operation: u8, key: u64, value: u8 }}
         state t: match_table(u64, {capacity}, value: u8);
         packet p: Frame;
         if p.operation == 1 {{ p.operation = t.insert(p.key, p.value) as u8; }}
         else if p.operation == 2 {{ p.operation = t.remove(p.key) as u8; }}
         else {{ p.operation = t.lookup(p.key).hit as u8; }}
         p.value = t.lookup(p.key).value;
         forward(0);"
    )
}

fn request(device: &mut Device, time: u64, operation: u8, key: u64, value: u8) -> (bool, u8) {
    let bytes = device.send(time, &[&[operation][..], &key.to_be_bytes(), &[value]].concat());
    (bytes[0] == 1, bytes[9])
}

#[test]
fn regular_and_random_keys_fill_nine_tenths_of_the_slots_and_are_all_found() {
    let patterns: [fn(u64) -> u64; 5] = [
        |n| n,
        |n| n << 40,
        |n| (n / 64) << 32 | (n % 64) << 16,
        |n| (n % 16) << 56 | (n / 16 % 16) << 24 | (n / 256),
        |n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(20),
    ];
    for capacity in [256, 1000, 4096, 12_000] {
        for key in patterns {
            let count = u64::from(capacity * 9).div_ceil(10);
            let entries: String =
                (0..count).map(|n| format!("add t {} => {}\n", key(n), n % 251)).collect();
            let mut device = Device::new(&program(capacity), &entries);
            for n in 0..2 * count {
                let expected = if n < count { (true, (n % 251) as u8) } else { (false, 0) };
                assert_eq!(
                    request(&mut device, 0, 0, key(n), 0),
                    expected,
                    "key {n} of {capacity}"
                );
            }
        }
    }
}

#[test]
fn packets_and_timed_changes_share_a_table_and_a_failed_insertion_changes_nothing() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let changes: Vec<(u64, Option<u8>)> = (0..400)
        .map(|_| (rng.random_range(0..56), rng.random_bool(0.6).then(|| rng.random())))
        .collect();
    let line = |(number, (key, value)): (usize, &(u64, Option<u8>))| match value {
        Some(value) => format!("at {}0 ns add t {key} => {value}\n", number + 1),
        None => format!("at {}0 ns delete t {key}\n", number + 1),
    };
    let mut device =
        Device::new(&program(64), &changes.iter().enumerate().map(line).collect::<String>());
    let (mut model, mut failures) = (HashMap::new(), 0);
    for time in 1..4010 {
        match changes.get((time as usize / 10).wrapping_sub(1)).filter(|_| time % 10 == 0) {
            Some(&(key, Some(value))) => _ = model.insert(key, value),
            Some((key, None)) => _ = model.remove(key),
            None => {}
        }
        let (operation, key, value) =
            ([0, 1, 1, 1, 1, 2][rng.random_range(0..6)], rng.random_range(0..56), rng.random());
        let (outcome, after) = request(&mut device, time, operation, key, value);
        let was_present = model.contains_key(&key);
        match operation {
            1 if outcome => _ = model.insert(key, value),
            1 => failures += 1,
            2 => _ = model.remove(&key),
            _ => {}
        }
        assert!(
            if operation == 1 { outcome || !was_present } else { outcome == was_present },
            "at {time}"
        );
        assert_eq!(after, model.get(&key).copied().unwrap_or(0), "at {time}");
    }
    assert!(failures > 10, "{failures}");
    assert_eq!(device.listing().lines().count(), model.len());
}
