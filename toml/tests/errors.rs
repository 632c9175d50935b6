use kugel_formats::Format;
use kugel_toml::{TomlError, fields, parse, read, table_value};
use serde::Deserialize;

const FORMAT: Format = Format::new("kugel-test", 1, &[]);

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(deserialize_with = "fields::count")]
    keys: u32,
}

fn keys(text: &str) -> Result<u32, TomlError> {
    let file = parse(text, FORMAT).and_then(|table| read::<File>(&table_value(table)));
    file.map(|file| file.keys)
}

fn shown_error(text: &str) -> String {
    keys(text).unwrap_err().render("t.toml", text, "manual.md")
}

#[test]
fn an_error_shows_its_file_line_excerpt_and_help() {
    assert_eq!(keys("keys = \"2k\"").unwrap(), 2000);
    let lines = [
        "unknown key `kesy`",
        "   ╭─[ t.toml:2:1 ]",
        "   │",
        " 2 │ kesy = 1",
        "   │ ──┬─",
        "   │   ╰─── here",
        "   │",
        "   │ Help: did you mean `keys`?",
        "───╯",
    ];
    assert_eq!(shown_error("# é\nkesy = 1\n"), lines.join("\n"));
}

#[test]
fn every_error_keeps_its_cause_and_its_line() {
    let long = format!("\nkeys = '{}'", "é".repeat(5000));
    for (text, line, cause) in [
        ("", 1, "missing field `keys`"),
        ("\n\n[keys", 3, "unclosed table"),
        ("\r\nkeys = ", 2, "Help: manual.md"),
        ("\né = 1", 2, "invalid"),
        ("\nkeys = 1.5", 2, "expected a whole number"),
        ("\nformat = 'other'", 2, "`format = \"kugel-test\"`"),
        ("future = 1\nversion = 2", 2, "from a later release"),
        (&long, 2, "is not a quantity"),
    ] {
        let message = shown_error(text);
        let has_line = message.contains(&format!("t.toml:{line}"));
        assert!(has_line && message.contains(cause), "{text:?} gave: {message}");
    }
}

#[test]
fn an_error_of_the_whole_file_names_the_file() {
    let error = TomlError::new(None, "it is empty").help("add a key");
    assert_eq!(error.render("t.toml", "", "manual.md"), "t.toml: it is empty; add a key");
}
