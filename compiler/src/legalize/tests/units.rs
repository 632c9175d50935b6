//! The forms for special units and wide atoms.

use super::{assert_forms_equal_on, branching_program};
use crate::fabric::Fabric;
use crate::stack::with_deep_stack;
use crate::{load_architecture, load_program, program_from_source};
use kugel_ir::program::Program;
use kugel_ir::random;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

const RMT: &str =
    "rmt:stages=2,headers=8,sram_depth=4,tcam_depth=4,prefix=150,metadata_in=25,metadata_out=26";

/// Branches that update the fields of one entry, and a table that packets insert into.
fn updating_program(seed: u64) -> Program {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let [a, b, c] = [(); 3].map(|()| *[1, 5, 8, 32, 40, 64].choose(&mut rng).unwrap());
    let mut text = format!(
        "header Entry {{ a: u{a}, b: u{b}, c: u{c} }} state s: array(Entry, 2); packet q: u64; var p = q;
         state t: match_table(u{a}, 16, value: u{b}); let at = q[7..8]; let old = s[at];
         fn is_stale(value: u{b}) {{ return q[32..64] as u{b} < value; }}"
    );
    let mut has_inserted = false;
    for _ in 0..rng.random_range(1..5) {
        let [(field, width), (tested, tested_width)] =
            [(); 2].map(|()| *[("a", a), ("b", b), ("c", c)].choose(&mut rng).unwrap());
        let (own, value) =
            (format!("s[at].{field}"), format!("(q >> {}) as u{width}", rng.random_range(0..40)));
        let comparison = ["<", "<=", ">", "==", "!="].choose(&mut rng).unwrap();
        let test = format!("s[at].{tested} {comparison} (q >> 8) as u{tested_width}");
        let outside = format!("q[{}]", 8 * rng.random_range(0..8));
        let conditions =
            [format!("{outside} && {test}"), format!("!{outside} || {test}"), test, outside];
        let mut actions = vec![
            format!("{own} += {value};"),
            format!("{own} -= 1;"),
            format!("{own} = {value};"),
            format!("{own} ^= {value};"),
            format!("{own} = max({own}, {value}); forward(2, prefix: p);"),
            format!("p ^= t.lookup(q as u{a}).value as u64 * 3;"),
        ];
        let insertion =
            format!("p += t.insert(q as u{a}, (q >> 8) as u{b}, replaces: is_stale) as u64;");
        actions.extend((!has_inserted).then_some(insertion));
        let action = actions.choose(&mut rng).unwrap();
        has_inserted |= action.contains("insert");
        text += &format!("if {} {{ {action} }}", conditions.choose(&mut rng).unwrap());
    }
    program_from_source(&text, &format!("{text} forward(1, prefix: p ++ old.a as u64 ++ old.b as u64 ++ old.c as u64, length: 32);"))
        .unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn forms_for_special_units_keep_the_meaning() {
    with_deep_stack(compare_forms);
}

fn compare_forms() {
    let architecture = load_architecture(RMT, Path::new(""), None).unwrap();
    let fabric = Fabric::of(&architecture);
    let samples = std::env::var("KUGEL_TEST_SEEDS").map_or(40, |count| count.parse().unwrap());
    for seed in 0..samples {
        let programs = [
            random::extended_program(seed, 3 + seed as usize % 6),
            branching_program(seed),
            updating_program(seed),
        ];
        programs.iter().for_each(|program| _ = assert_forms_equal_on(program, &fabric, seed));
    }
    for name in [
        "router:entries=8,entries6=4",
        "acl:entries=8",
        "l2_switch:entries=16",
        "vxlan:entries=64",
        "policer:entries=4,meters=4",
    ] {
        assert_forms_equal_on(&load_program(name, Path::new("")).unwrap(), &fabric, 1);
    }
}
