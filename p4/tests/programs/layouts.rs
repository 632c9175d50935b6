//! Random parsers that find some of their headers, and ingresses that add and remove some, against a model.

use crate::program;
use kugel_ir::program::{Frame, Interpreter};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The first byte says which headers follow. The second says which of those in `changeable` leave.
fn source(sizes: &[usize], changeable: u8) -> String {
    let each = |part: &dyn Fn(usize) -> String| (0..sizes.len()).map(part).collect::<String>();
    let types =
        each(&|at| format!("header H{at} {{ bit<3> high; bit<{}> low; }}\n", 8 * sizes[at] - 3));
    let fields = each(&|at| format!("H{at} h{at}; "));
    let states = each(&|at| {
        format!(
            "state s{at} {{ if (h.first.found[{at}:{at}] == 1) {{ p.extract(h.h{at}); }} transition s{}; }}\n",
            at + 1
        )
    });
    let changes = each(&|at| match changeable >> at & 1 {
        0 => format!("h.h{at}.high = h.h{at}.high + {};\n", at % 2),
        _ => format!(
            "if (h.first.wanted[{at}:{at}] == 1) {{ h.h{at}.setValid(); }} else {{ h.h{at}.setInvalid(); }}\n"
        ),
    });
    format!(
        "#include <v1model.p4>
        header First {{ bit<8> found; bit<8> wanted; }} {types}
        struct Headers {{ First first; {fields} }} struct Meta {{}}
        parser Parse(packet_in p, out Headers h, inout Meta m, inout standard_metadata_t s) {{
            state start {{ p.extract(h.first); transition s0; }} {states} state s{} {{ transition accept; }}
        }}
        control In(inout Headers h, inout Meta m, inout standard_metadata_t s) {{ apply {{ {changes} }} }}
        #include \"main.p4\"",
        sizes.len()
    )
}

fn model(sizes: &[usize], changeable: u8, frame: &[u8]) -> Vec<u8> {
    let Some((&[found, wanted], mut rest)) = frame.split_first_chunk() else {
        return frame.to_vec();
    };
    let (mut out, mut is_parsing) = (vec![found, wanted], true);
    for (at, &size) in sizes.iter().enumerate() {
        let is_there = found >> at & 1 == 1;
        is_parsing &= !is_there || rest.len() >= size;
        let header = (is_there && is_parsing).then(|| rest.split_off(..size).unwrap().to_vec());
        out.extend(match (changeable >> at & 1, wanted >> at & 1, header) {
            (0, _, Some(header)) => {
                [&[header[0].wrapping_add(0x20 * (at as u8 % 2))], &header[1..]].concat()
            }
            (1, 1, header) => header.unwrap_or(vec![0; size]),
            _ => Vec::new(),
        });
    }
    [&out, rest].concat()
}

/// Programs with few changeable headers are laid out in place, and the others by shifting.
#[test]
fn headers_leave_in_order_before_what_was_not_parsed() {
    for seed in 0..40 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let sizes: Vec<usize> =
            (0..rng.random_range(1..=7)).map(|_| rng.random_range(1..=9)).collect();
        let changeable =
            rng.random::<u8>() & if seed % 2 == 0 { 0xff } else { 1 << rng.random_range(0..4) };
        let program = program(&source(&sizes, changeable)).unwrap().0;
        let mut interpreter = Interpreter::new(&program);
        for _ in 0..100 {
            let bytes: Vec<u8> = (0..rng.random_range(1..70)).map(|_| rng.random()).collect();
            let sent = interpreter.process(&Frame { port: 0, bytes: bytes.clone() }).unwrap();
            assert_eq!(sent.bytes, model(&sizes, changeable, &bytes), "seed {seed}: {bytes:x?}");
        }
    }
}

#[test]
fn a_program_that_changes_nothing_takes_no_operations() {
    let text = source(&[3], 0).replace("h.h0.high = h.h0.high + 0;", "");
    assert!(program(&text).unwrap().0.all_nodes().all(|(_, node)| node.kind.op().is_none()));
}
