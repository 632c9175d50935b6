//! What programs in the language do, seen through the interpreter.

use kugel_compiler::{load_program, program_from_source};
use kugel_ir::program::{Frame, Interpreter, NodeKind, Program};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Emitted = Option<(u8, Vec<u8>)>;

fn compile(source: &str) -> Program {
    program_from_source("test", source).unwrap_or_else(|error| panic!("{error}"))
}

fn run(interpreter: &mut Interpreter, bytes: &[u8]) -> Emitted {
    let frame = Frame { port: 0, bytes: bytes.to_vec() };
    interpreter.process(&frame).map(|frame| (frame.port, frame.bytes))
}

/// Sends frames of three bytes, most of them small, and compares with a model in Rust.
fn agrees(source: &str, mut model: impl FnMut([u8; 3]) -> Emitted) {
    let program = compile(&format!("packet p: bytes(3);\n{source}"));
    let mut interpreter = Interpreter::new(&program);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..2000 {
        let bytes = [(); 3].map(|()| rng.random::<u8>() & [3, 7, 15, 255][rng.random_range(0..4)]);
        assert_eq!(run(&mut interpreter, &bytes), model(bytes), "{source}\non {bytes:?}");
    }
}

#[test]
fn expressions_match_rust() {
    type Model = fn(u8, u8, u8) -> u8;
    let cases: &[(&str, Model)] = &[
        ("a + b * c - 1", |a, b, c| a.wrapping_add(b.wrapping_mul(c)).wrapping_sub(1)),
        ("a | b ^ c & ~0x0f", |a, b, c| a | b ^ c & 0xf0),
        ("-a + a * 8 + b / 4 + c % 8", |a, b, c| a.wrapping_mul(7).wrapping_add(b / 4 + c % 8)),
        ("a << b", |a, b, _| a.unbounded_shl(b.into())),
        ("a >> (b ++ c)", |a, b, c| a.unbounded_shr(u32::from(b) * 256 + u32::from(c))),
        ("signed_shift_right(a, b[0..4])", |a, b, _| {
            (a as i8).unbounded_shr((b & 15).into()) as u8
        }),
        ("signed_shift_right(a, 9)", |a, _, _| (a as i8 >> 7) as u8),
        ("sign_extend(a[1..4], u8)", |a, _, _| ((a << 4) as i8 >> 5) as u8),
        ("(a > b && b >= c || !(a != 3)) as u8", |a, b, c| (a > b && b >= c || a == 3).into()),
        ("signed_less(a, -3) ? 1 : b < c ? 2 : 3", |a, b, c| {
            if (a as i8) < -3 { 1 } else { 3 - u8::from(b < c) }
        }),
        ("(a in [1, 3, b]) ++ (c in 2..256) ++ 0 as u6", |a, b, c| {
            u8::from([1, 3, b].contains(&a)) << 7 | u8::from(c >= 2) << 6
        }),
        ("p[a]", |a, b, c| *[a, b, c].get(usize::from(a)).unwrap_or(&0)),
        ("a[b] as u8", |a, b, _| a.unbounded_shr(b.into()) & 1),
        ("max(min(a, b), 2)", |a, b, _| a.min(b).max(2)),
        ("sum([bit as u8 for bit in a])", |a, _, _| a.count_ones() as u8),
        ("xor_all([p[i] for i in 0..3 if i != 1])", |a, _, c| a ^ c),
        ("(p[1..3] == \"\\x01\\0\") as u8", |_, b, c| ([b, c] == [1, 0]).into()),
        ("(10.0.0.7 + -7 / 2 + 'a') & 0xff", |_, _, _| 7 - 4 + b'a'),
    ];
    for (expression, model) in cases {
        let source =
            format!("let a = p[0]; let b = p[1]; let c = p[2]; p[0] = {expression}; forward(0);");
        agrees(&source, |[a, b, c]| Some((0, vec![model(a, b, c), b, c])));
    }
}

#[test]
fn exits_returns_and_state_follow_program_order() {
    let source = "
        state seen: u8;
        fn classify(x: u8) {
            for limit in [1, 3] {
                if x == limit { return x + 10; }
            }
            seen += 1;
            if x == 2 { drop; }
            if x > 100 { forward(3, length: 1); }
            return seen;
        }
        var result: u8 = 7;
        if p[0] > 1 && classify(p[1]) != 11 {
            result = classify(p[2]);
        } else if p[0] == 0 {
            seen = 0;
            forward(2);
        }
        p[0] = result;
        forward(1);";
    let mut seen = 0u8;
    agrees(source, |[a, b, c]| {
        let mut classify = |x: u8| {
            if x == 1 || x == 3 {
                return Ok(x + 10);
            }
            seen = seen.wrapping_add(1);
            match x {
                2 => Err(None),
                101.. => Err(Some((3, vec![a]))),
                _ => Ok(seen),
            }
        };
        let result = match (a > 1).then(|| classify(b)).transpose() {
            Err(exit) => Err(exit),
            Ok(Some(class)) if class != 11 => classify(c),
            _ if a == 0 => {
                seen = 0;
                Err(Some((2, vec![a, b, c])))
            }
            _ => Ok(7),
        };
        result.map_or_else(|exit| exit, |result| Some((1, vec![result, b, c])))
    });
}

#[test]
fn a_packet_reads_its_own_array_write() {
    let source = "
        header Pair { count: u8, last: bytes(2) }
        state pairs: array(Pair, 3);
        let at = p[0][0..2];
        if p[2] > 3 { pairs[at].count += 1; pairs[at].last[p[2][0..2]] = p[1]; }
        else if p[2] == 0 { pairs[2] = Pair(last: [1, 2], count: 9); }
        p = pairs[p[1][0..2]];
        forward(0);";
    let mut pairs = [[0u8; 3]; 4];
    agrees(source, |[a, b, c]| {
        let pair = &mut pairs[usize::from(a & 3)];
        if c > 3 && a & 3 < 3 {
            pair[0] = pair[0].wrapping_add(1);
            pair.get_mut(1 + usize::from(c & 3)).into_iter().for_each(|last| *last = b);
        } else if c == 0 {
            pairs[2] = [9, 1, 2];
        }
        Some((0, pairs[usize::from(b & 3)].to_vec()))
    });
}

#[test]
fn a_packet_sees_its_own_insertion_and_eviction() {
    let source = "
        state keys: table(u2, 3);
        if p[2][2] { p[0] = keys.insert(p[0][0..2], p[2][0..2]) as u8; }
        let found = keys.lookup(p[1][0..2]);
        p[1] = found.hit as u8;
        p[2] = found.index as u8;
        forward(0);";
    let mut keys = [None; 3];
    agrees(source, |[mut a, b, c]| {
        let find = |keys: &[Option<u8>], key| keys.iter().position(|it| *it == Some(key & 3));
        if c & 4 != 0 {
            let index = find(&keys, a).unwrap_or(usize::from(c & 3));
            keys.get_mut(index).into_iter().for_each(|key| *key = Some(a & 3));
            a = index as u8;
        }
        let found = find(&keys, b);
        Some((0, vec![a, found.is_some().into(), found.unwrap_or(0) as u8]))
    });
}

#[test]
fn headers_are_inserted_and_stripped() {
    let program = compile(
        r#"packet p: bytes(2);
        if p[0] == 1 { forward(0, prefix: p ++ "tag", length: prefix_length + 3); }
        if p[0] == 2 { forward(0, prefix: p[1], length: 500); }
        forward(0, payload: p[0] == 3);"#,
    );
    let mut interpreter = Interpreter::new(&program);
    let mut sent = |bytes: &[u8]| run(&mut interpreter, bytes).unwrap().1;
    assert_eq!(sent(b"\x01abc"), b"\x01atagbc");
    assert_eq!(sent(b"\x02abc"), b"abc");
    assert_eq!(sent(b"\x03abc"), b"\x03abc");
    assert_eq!(sent(b"\x04abc"), b"\x04a");
}

#[test]
fn only_changed_fields_are_multiplexed() {
    let program = compile("packet p: bytes(60); if p[0] == 1 { p[20] = 5; } forward(0);");
    let multiplexers = program.all_nodes().filter(|(_, node)| node.kind == NodeKind::Conditional);
    let widths: Vec<u32> = multiplexers.map(|(id, _)| program.width(id.output(0))).collect();
    assert_eq!(widths, [8]);
}

#[test]
fn parameters_and_imports_come_from_outside() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("ports.kprog", "import \"a:b.kprog\"; param open = [1]; param tag = \"x\";");
    write(
        "a:b.kprog",
        "import \"ports.kprog\"; param out = 0 as u4; packet p: u8;
         if p in open { forward(out, prefix: tag, length: 9); } drop;",
    );
    let program = load_program("a:b.kprog:open=[2,3],out=5,tag=hi", folder.path()).unwrap();
    let mut interpreter = Interpreter::new(&program);
    assert_eq!(run(&mut interpreter, &[3]), Some((5, b"hi".to_vec())));
    assert_eq!(run(&mut interpreter, &[1]), None);
    for (spec, expected) in [
        ("a:b.kprog:opne=[2]", "did you mean `open`?"),
        ("a:b.kprog:out=16", "16 does not fit in a `u4`"),
        ("a:b.kprog:open=2", "expected a list"),
        ("a:b.kprog:out", "not of the form `name=value`"),
        ("a:b.kprog:out=1,out=2", "given twice"),
        ("pasthrough", "did you mean `passthrough`?"),
        ("absent.kprog", "cannot read"),
    ] {
        let error = load_program(spec, folder.path()).unwrap_err().to_string();
        assert!(error.contains(expected), "{spec}: {error}");
    }
}

/// Each case is a line of the manual's order of evaluation. `next` gives 1, 2, 3 and so on.
#[test]
fn the_order_of_evaluation_is_the_manuals() {
    let prelude = "packet p: u8; var x: u8 = 0; var m = 0 as u8[4][4];
        fn next() { x += 1; return x; }
        fn bump() { x += 10; return 1 as u8; }
        fn pair(a, b) { return a * 16 + b; }
        fn stamp() { p = 9; return 0 as u4; }";
    for (body, expected) in [
        ("p = next() * 16 + next();", 0x12),
        ("p = pair(b: next(), a: next());", 0x21),
        ("let list = [next(), next()]; p = pair(list[0], list[1]);", 0x12),
        ("x = x + bump(); p = x;", 1),
        ("x += bump(); p = x;", 11),
        ("m[next()][next()] = next(); p = m[2][1];", 3),
        ("m[2][1] = 5; p = m[next() + 1][next() - 1];", 5),
        ("p = p == 0 || next() == 1 ? x : bump();", 0),
        ("forward(stamp());", 9),
    ] {
        let program = compile(&format!("{prelude} {body} forward(0);"));
        let emitted = run(&mut Interpreter::new(&program), &[0]);
        assert_eq!(emitted, Some((0, vec![expected])), "{body}");
    }
}

#[test]
fn a_parameter_can_be_typed_as_a_quantity() {
    let folder = tempfile::tempdir().unwrap();
    let source = "param entries = 2; state s: array(u8, entries); packet p: u8; drop;";
    std::fs::write(folder.path().join("p.kprog"), source).unwrap();
    let capacity = |entries: &str| {
        let program = load_program(&format!("p.kprog:entries={entries}"), folder.path());
        program.map(|it| it.all_states()[0].shape.capacity).map_err(|error| error.to_string())
    };
    assert_eq!(["4Ki", "1k", "1e3", "1 << 9"].map(capacity), [4096, 1000, 1000, 512].map(Ok));
    assert!(capacity("1.0005k").unwrap_err().contains("not a whole number"));
}

#[test]
fn a_program_can_take_the_name_of_a_library_function() {
    // `spells` calls the library's `backwards`.
    let source = "import \"std/scan\"; fn backwards(x) { return x + 1; }
        p[0] = backwards(p[0]); p[1] = spells(p[1..2], p[2..3]) as u8; forward(0);";
    agrees(source, |[a, b, c]| Some((0, vec![a.wrapping_add(1), u8::from(b == c), c])));
    let clash = "import \"std/coherence\"; const entries = 8; packet p: u8; forward(0);";
    let error = program_from_source("test", clash).unwrap_err().to_string();
    assert!(error.contains("`entries` is declared twice"), "{error}");
}
