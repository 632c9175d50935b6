//! Mutants of good programs. Each must be refused or accepted, and never panic.
//!
//! `KUGEL_FUZZ=N` runs N times as many, from another seed.

use crate::{FIXTURES, program};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const PROGRAMS: [&str; 7] =
    ["order", "arithmetic", "parser", "tables", "state", "hashes", "copies"];
const AWKWARD: &str = "0 1 4096 4097 4294967295 4294967296 0w0 1s1 4096w1 bit<0> varbit<0> int void _ ... {} {#} \
    # ## \\ \" ' /* é \n#if \n#define \n#endif \n#include exit return; break; default true error next last";

#[test]
fn mutants_are_refused_or_accepted() {
    let factor = std::env::var("KUGEL_FUZZ").map_or(1, |text| text.parse().unwrap());
    let (mut rng, mut accepted) = (ChaCha8Rng::seed_from_u64(factor), 0);
    let texts =
        PROGRAMS.map(|name| std::fs::read_to_string(format!("{FIXTURES}/{name}.p4")).unwrap());
    let awkward: Vec<&str> = AWKWARD.split(' ').collect();
    for _ in 0..1500 * factor {
        let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let pieces =
            texts.choose(&mut rng).unwrap().as_bytes().chunk_by(|a, b| is_word(a) && is_word(b));
        let mut pieces: Vec<&str> = pieces.map(|it| str::from_utf8(it).unwrap()).collect();
        let words: Vec<usize> =
            (0..pieces.len()).filter(|at| is_word(&pieces[*at].as_bytes()[0])).collect();
        for _ in 0..rng.random_range(1..=2) {
            let ([word, other], any) = (
                [(); 2].map(|()| *words.choose(&mut rng).unwrap()),
                rng.random_range(0..pieces.len()),
            );
            match rng.random_range(0..5) {
                0 => pieces[any] = "",
                1 => pieces[any] = awkward.choose(&mut rng).unwrap(),
                2 => pieces[word] = awkward.choose(&mut rng).unwrap(),
                _ => pieces[word] = pieces[other],
            }
        }
        let text = pieces.concat();
        let result = std::panic::catch_unwind(|| program(&text).is_ok());
        accepted += u64::from(result.unwrap_or_else(|_| panic!("on this input:\n{text}")));
    }
    assert!(accepted > 30 * factor, "{accepted}");
}
