use super::*;

fn expanded(path: &Path, text: &str, options: &Options) -> Result<String, String> {
    let mut sources = Sources::default();
    let tokens = kugel_builder::stack::with_deep_stack(|| {
        let words =
            |tokens: Vec<Token>| tokens.iter().map(|it| it.text.to_string()).collect::<Vec<_>>();
        run(path, text, options, &mut sources).map(words)
    });
    tokens.map(|it| it.join(" ").trim_end().to_owned()).map_err(|it| it.render(&sources))
}

fn plain(text: &str) -> Result<String, String> {
    expanded(Path::new("t.p4"), text, &Options::default())
}

#[test]
fn macros_expand_as_in_c() {
    for (text, result) in [
        ("#define A B + 1\n#define B A\nA", "A + 1"),
        ("#define F(x) x * x\nF(1 + 2) F F((a, b))", "1 + 2 * 1 + 2 F ( a , b ) * ( a , b )"),
        ("#define F (x)\nF(1)", "( x ) ( 1 )"),
        ("#define G F\n#define F(x) [x]\nG(F(1))", "[ [ 1 ] ]"),
        (
            "#define J(a, b) a ## w ## b\n#define N 8\n#define K(a) J(a, 1)\nJ(N, 1) K(N) J(, )",
            "Nw1 8w1 w",
        ),
        ("#define S(x) #x\nS(a  + \"b\")", r#""a + \"b\"""#),
        ("#define V(f, ...) f(__VA_ARGS__)\nV(g, 1, 2) V(h)", "g ( 1 , 2 ) h ( )"),
        ("#define L a \\\n b // c\n/* #define b c\n*/ L\n#undef L\nL", "a b L"),
        ("#define F(a, b) a b\nF(1,\n#if 0\n2\n#else\n3\n#endif\n)", "1 3"),
        (
            "#if 0\n#error it's\n#if 1\na\n#else\nb\n#endif\n#elif 2 >> 1 == 1 && !defined(X)\nc\n#else\nd\n#endif",
            "c",
        ),
        ("#if 1 | 2 == 2 && (0 && 1 / 0 ? 0 : 010 == 8) && -1 < NONE\nyes\n#endif", "yes"),
    ] {
        assert_eq!(plain(text).as_deref(), Ok(result), "{text}");
    }
}

#[test]
fn faults_and_runaways_are_refused_with_their_lines() {
    let doubling: String = (1..40).map(|it| format!("#define M{it} M{0} M{0}\n", it - 1)).collect();
    for (text, cause) in [
        ("\n#if 1\n", "t.p4:2:"),
        ("#else", "belongs to no `#if`"),
        ("#if 1 +\n#endif", "malformed"),
        ("#if 1 / 0\n#endif", "divides by zero"),
        ("#defien X", "did you mean `define`"),
        ("#define F(a) a\nF(1, 2)", "takes 1 arguments"),
        ("#define F(a) a\nF(1", "have no end"),
        ("#error stop here", "stop here"),
        ("#include \"absent.p4\"", "no file `absent.p4`"),
        ("#include <bmv2/psa.p4>", "PSA architecture"),
        ("/* a", "no end"),
        (&format!("{doubling}M39"), "more than 2000000 tokens"),
        (&format!("#define F(a) a\n{}1{}", "F(".repeat(300), ")".repeat(300)), "nested more than"),
    ] {
        let error = plain(text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn files_are_found_beside_their_includer_and_in_the_named_folders() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("inc")).unwrap();
    for (name, text) in [
        ("inc/a.p4", "#pragma once\n#include \"b.p4\"\na"),
        ("inc/b.p4", "B"),
        ("b.p4", "wrong"),
        ("loop.p4", "#include \"loop.p4\""),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut options = Options::default();
    [("-Iinc", ""), ("-DB", "7")]
        .iter()
        .for_each(|(name, value)| options.set(name, value, folder.path()).unwrap());
    let main = folder.path().join("t.p4");
    assert_eq!(expanded(&main, "#include <a.p4>\n#include \"inc/a.p4\"", &options).unwrap(), "7 a");
    assert!(
        expanded(&main, "#include \"loop.p4\"", &options)
            .unwrap_err()
            .contains("include each other")
    );
}
