//! Tables in a TCAM, against a list of entries that is searched whole.

use crate::Device;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

struct Rule {
    key: String,
    matches: Box<dyn Fn([u8; 3]) -> bool>,
    /// The greatest wins, and of equal ones the earliest.
    rank: u32,
    value: u8,
}

/// Makes one random change each nanosecond, of which the first 30 have no time.
fn assert_matches_model(kinds: &str, random_rule: fn(&mut ChaCha8Rng) -> Rule) {
    let source = format!(
        "header Key {{ a: u8, b: u8, c: u8 }} state t: match_table(Key, 9000, kinds: {kinds}, value: u8);
         packet p: Key; let found = t.lookup(p); forward(0, prefix: found.hit as u8 ++ found.value, length: 2);"
    );
    let (mut rng, mut rules) = (ChaCha8Rng::seed_from_u64(5), Vec::<Rule>::new());
    let (mut entries, mut probes) = (String::new(), Vec::new());
    for step in 0..400u64 {
        let (time, rule) =
            (step.saturating_sub(29), Rule { value: rng.random(), ..random_rule(&mut rng) });
        let twin = rules.iter().position(|it| it.key == rule.key);
        let chosen =
            twin.or(
                (rules.len() > 5 && rng.random_bool(0.5)).then(|| rng.random_range(0..rules.len()))
            );
        entries += &if time > 0 { format!("at {time}ns ") } else { String::new() };
        entries += &match chosen {
            Some(at) if rng.random_bool(0.7) => format!("delete t {}\n", rules.remove(at).key),
            Some(at) => {
                rules[at].value = rule.value;
                format!("change t {} => {}\n", rules[at].key, rule.value)
            }
            None => {
                rules.push(rule);
                rules.last().map(|it| format!("add t {} => {}\n", it.key, it.value)).unwrap()
            }
        };
        for _ in (0..60).filter(|_| step >= 29) {
            let key = [
                rng.random_range(0..2),
                rng.random(),
                rng.random::<u8>() * u8::from(rng.random_bool(0.5)),
            ];
            let best = rules.iter().rev().filter(|it| (it.matches)(key)).max_by_key(|it| it.rank);
            probes.push((time, key, best.map_or([0, 0], |it| [1, it.value])));
        }
    }
    let hits = probes.iter().filter(|it| it.2[0] == 1).count();
    assert!(hits > probes.len() / 4 && hits < probes.len(), "{hits}");
    let mut device = Device::new(&source, &entries);
    for (time, key, expected) in probes {
        assert_eq!(device.send(time, &key), expected, "{key:?} at {time}");
    }
}

#[test]
fn the_longest_prefix_wins_while_entries_come_and_go() {
    assert_matches_model(r#"["exact", "lpm", "exact"]"#, |rng| {
        let (a, rank) = (rng.random_range(0..2), rng.random_range(1..=8));
        let mask = (0xff00u16 >> rank) as u8;
        let b = rng.random::<u8>() & mask;
        Rule {
            key: format!("{a} {b}/{rank} 0"),
            matches: Box::new(move |key| key == [a, key[1] & !mask | b, 0]),
            rank,
            value: 0,
        }
    });
}

#[test]
fn the_highest_priority_and_then_the_earliest_entry_wins_while_entries_come_and_go() {
    assert_matches_model(r#"["ternary", "range", "range"]"#, |rng| {
        let (mask, rank) = (rng.random_range(0..2), rng.random_range(0..4));
        let a = rng.random::<u8>() & mask;
        let [b, c] = [(); 2].map(|()| rng.random::<[u8; 2]>()).map(|[x, y]| x.min(y)..=x.max(y));
        let key = format!(
            "{a}&&&{mask} {}-{} {}-{} priority {rank}",
            b.start(),
            b.end(),
            c.start(),
            c.end()
        );
        Rule {
            key,
            matches: Box::new(move |key| {
                key[0] & mask == a && b.contains(&key[1]) && c.contains(&key[2])
            }),
            rank,
            value: 0,
        }
    });
}
