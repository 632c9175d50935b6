//! Keys that span several CAMs or TCAMs.

use crate::{architecture, code, report, source};
use kugel_compiler::{CauseKind, architecture_from_source, check};
use kugel_ir::program::Program;

/// A table of each width, whose hits are emitted.
fn lookups(widths: &[u32]) -> Program {
    let table = |(at, width): (usize, &u32)| {
        format!(
            "state t{at}: table(u{width}, 16); p[{at}] = t{at}.lookup(key as u{width}).hit as u8;"
        )
    };
    let tables: String = widths.iter().enumerate().map(table).collect();
    source(&format!("packet p: u8[20]; let key = p as u160; {tables} forward(1);"))
}

#[test]
fn a_key_takes_as_many_columns_as_it_needs() {
    let flex = architecture("flex:stages=6,alus=8,fields=8,cams=4,cam_width=32,cam_depth=16");
    for (widths, taken) in [
        (&[128][..], &[128][..]),
        (&[96, 32], &[96, 32]),
        (&[40, 64], &[64, 64]),
        (&[8, 33, 32], &[32, 64, 32]),
    ] {
        let mut state = code(report(&lookups(widths), &flex)).state;
        state.sort_by(|a, b| a.name.cmp(&b.name));
        assert_eq!(Vec::from_iter(state.iter().map(|it| it.memory_width)), taken);
    }
    for (widths, kind, need) in [
        (&[129][..], CauseKind::MemoryShape, 129),
        (&[128, 8], CauseKind::Memories, 5),
        (&[64, 96], CauseKind::Memories, 5),
    ] {
        let cause = report(&lookups(widths), &flex).cause.unwrap();
        assert_eq!((cause.kind, cause.shortage.unwrap().need), (kind, need), "{widths:?}");
    }
}

#[test]
fn the_checker_rejects_states_that_overlap() {
    let with_columns = |columns: &str| {
        let text = format!(
            "pipeline(bus: 64, interval: 1); let entry = packet_in(2);
             let cams = [cam(8, 256) for i in 0..3];
             let wide = read(cascade({columns}), entry.prefix).index;
             let narrow = read(cams[2], entry.prefix[8..16]).index;
             packet_out(constant(8, 0), wide ++ narrow, register(entry.length));"
        );
        architecture_from_source("cams", &text).unwrap()
    };
    let program = source(
        "packet p: u8[2]; state s: table(u16, 256); state t: table(u8, 256);
         p = [s.lookup(p as u16).index, t.lookup(p[0]).index]; forward(0);",
    );
    let (apart, overlapping) =
        (with_columns("[cams[0], cams[1]]"), with_columns("[cams[1], cams[2]]"));
    assert_ne!(apart.hash(), overlapping.hash());
    let mut code = code(report(&program, &apart));
    code.architecture_hash = overlapping.hash();
    let error = check(&program, &overlapping, &code).unwrap_err().to_string();
    assert!(error.contains("does not have one memory to itself"), "{error}");
    assert_eq!(report(&program, &overlapping).verdict.name(), "infeasible");
}

#[test]
fn a_cascade_joins_like_memories() {
    for (columns, expected) in [
        ("[cam(8, 16)]", "two or more"),
        ("[cam(8, 16), cam(8, 32)]", "differs from the rest"),
        ("[cam(8, 16), tcam(8, 16)]", "differs from the rest"),
        ("[ram(8, 16), ram(8, 16)]", "is a RAM or a cascade"),
        ("[cascade([cam(8, 16), cam(8, 16)]), cam(8, 16)]", "is a RAM or a cascade"),
        ("[tcam(2000, 16), tcam(2000, 16)]", "4000 bits"),
    ] {
        let error = architecture_from_source("bad", &format!("let wide = cascade({columns});"));
        let error = error.unwrap_err().to_string();
        assert!(error.contains(expected), "{columns}: {error}");
    }
}
