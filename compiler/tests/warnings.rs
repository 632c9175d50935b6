//! Code that can never run.

use kugel_compiler::{load_program, load_program_with_warnings};
use std::path::Path;

fn warnings(body: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("packet p: u8[4]; state n: u32;\n{body}\n");
    std::fs::write(folder.path().join("test.kprog"), text).unwrap();
    let loaded = load_program_with_warnings("test.kprog", folder.path());
    let (program, warnings) = loaded.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(program, load_program("test.kprog", folder.path()).unwrap());
    warnings.iter().map(|it| it.to_string()).collect()
}

#[test]
fn code_after_an_exit_draws_one_warning_at_its_line() {
    let statement = |word| format!("this statement can never run, because a `{word}` comes first");
    let round = "the last round of this loop can never run, because a `forward` comes first";
    for (body, message, line) in [
        ("forward(0);\nforward(1);", &statement("forward")[..], 3),
        ("if p[0] == 1 {\nforward(0);\nn += 1;\n}\ndrop;", &statement("forward"), 4),
        ("if p[0] == 1 { drop; } else { drop; }\nn += 1;", &statement("drop"), 3),
        ("fn send() { forward(0); }\nsend();\nn += 1;\ndrop;", &statement("forward"), 4),
        ("fn f() { return 1;\nn += 1; }\nforward(f());", &statement("return"), 3),
        (
            "if p[0] < 9 { forward(0); }\nif p[0] == 3 {\nn += 1;\nforward(1); }\ndrop;",
            &statement("forward"),
            4,
        ),
        (
            "if p[0] < 9 { forward(0); }\nif p[0] >= 9 { forward(1); }\nn += 1;\ndrop;",
            &statement("forward"),
            4,
        ),
        ("for port in 0..4 { forward(port); }\ndrop;", round, 2),
        ("for port in 0..4 { if ingress_port != port { forward(port); } }\ndrop;", round, 2),
        (
            "for port in [1, 2] { if p[0] == 1 {\nforward(port); } }\ndrop;",
            "a `forward` comes first",
            3,
        ),
        (
            "for i in 0..4 { if p[0] == 255 && ingress_port != i {\nforward(i); } }\ndrop;",
            "last round",
            3,
        ),
        (
            "for port in 0..4 { if port != 0 { forward(port); } }\ndrop;",
            "a `forward` comes first",
            2,
        ),
    ] {
        let found = warnings(body);
        assert_eq!(found.len(), 1, "{body}\n{}", found.join("\n"));
        let is_placed = found[0].contains(&format!("test.kprog:{line}:"));
        assert!(found[0].contains(message) && is_placed, "{body}\n{}", found[0]);
    }
}

#[test]
fn code_that_can_run_draws_none() {
    for body in [
        "for port in 0..4 { if p[0] == port { forward(port); } }\ndrop;",
        "for port in 0..2 { if ingress_port != port { forward(port); } }\ndrop;",
        "for port in 0..4 { if p[0][port] { forward(port); } }\ndrop;",
        "param bypass = true;\nif bypass { forward(0); }\nn += 1;\ndrop;",
        "fn find(x) { for i in 0..4 { if i == x { return i; } } return 0; }\nforward(find(2));",
        "fn check() { if p[0] == 1 { n += 1; drop; } }\ncheck();\ncheck();\nforward(0);",
        "fn first(x) { for i in 0..4 { if x[i] { return i as u4; } } return 0; }\nforward(first(p[0]));",
        "if p[0] + p[1] == 3 { drop; }\nif p[0] * p[1] == 3 { n += 1; }\nforward(0);",
        "forward(port());\nfn port() { return 1; }",
    ] {
        assert_eq!(warnings(body), [""; 0], "{body}");
    }
    for (name, _) in kugel_library::PROGRAMS.entries() {
        let (_, warnings) = load_program_with_warnings(name, Path::new("")).unwrap();
        assert!(warnings.is_empty(), "{name}: {}", warnings[0]);
    }
}
