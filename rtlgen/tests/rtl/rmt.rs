//! The atoms, tables and special units of `rmt`, with packets back to back on the same state.

use crate::line_rate::assert_atomic;
use kugel_compiler::{load_architecture, program_from_source};
use kugel_rtlgen::Model;
use std::path::Path;

#[test]
#[ignore = "run by make test-rmt"]
fn one_rmt_runs_each_update_at_a_packet_a_cycle() {
    let rmt = "rmt:stages=3,srams=6,tcams=1,sram_depth=4,tcam_depth=4,headers=8,flags=12,alus=3,hashes=1,parser_depth=2,layouts=2,prefix=8,bus=64";
    let rmt = load_architecture(rmt, Path::new(""), None).unwrap();
    let mut pipeline = Model::build(&rmt, None).unwrap().instantiate();
    for body in [
        "p[2] = s[at] as u8; s[at] += p[1] as u64 << 31;",
        "p[2] = pair[at].low as u8; p[3] = pair[at].high as u8;
         if p[1] == 0 { pair[at].low -= 1; } else if p[1] == 1 { pair[at].high += 3; }",
        "p[2] = s[at] as u8; s[at] = max(s[at], p[1] as u64);",
        "p[2] = s[at] as u8; if p[3] != 1 && s[at] == 0 { s[at] = p[1] as u64; }",
        "p[2] = s[at] as u8; s[at] = s[at] > 9 ? p[1] as u64 : s[at] < 4 ? s[at] + 3 : s[at] + 1;",
        "p[2] = s[at] as u8; s[p[1] as u2] = p[3] as u64;",
        "p[2] = seen.insert(p[0], p[1], replaces: is_low) as u8;",
        "let known = seen.lookup(p[0]); p[2] = known.value; if !known.hit { seen.insert(p[0], p[1]); }",
        "p[0] = (p[0..2] as u16 % p[2] as u16) as u8; p[3] = (p[3] as u32 * p[4..8] as u32 >> 8) as u8;",
        "p[0] = crc32(p[0..5]) as u8; p[1] = ones_complement_sum(p) as u8;",
    ] {
        let text = format!(
            "import \"std/crc\"; header Pair {{ high: u40, low: u5 }} packet p: u8[8];
             state s: array(u64, 4); state pair: array(Pair, 4); let at = p[0] as u2;
             state seen: match_table(u8, 8, value: u8, fixed_default: true);
             fn is_low(value: u8) {{ return value < 2; }} {body} forward(1);"
        );
        assert_atomic(&mut pipeline, &rmt, &program_from_source(body, &text).unwrap());
    }
}
