//! Makes `docs/standard-library.md` from the declarations and comments in `std/`.

use kugel_library::STD;
use std::fs;
use std::path::Path;

const REGENERATE: &str = "KUGEL_UPDATE_DOCS=1 cargo test -p kugel-library --test reference";

const INTRODUCTION: &str = r#"# The standard library

The standard library has common headers, checksums, hashes and parsers, written in
[the program language](language.md). Import a module by its name, and its declarations become your program's:

```kprog
import "std/checksum";
import "std/nic";

header Frame { ethernet: Ethernet, ip: Ipv4 }

packet p: Frame;

if !is_plain_ipv4(p.ethernet, p.ip) || p.ip.ttl <= 1 {
    drop;
}
p.ip.ttl -= 1;
p.ip.checksum = ipv4_checksum(p.ip);
forward(opposite(ingress_port));
```

A module also brings in those that it imports, so this program has `std/net` too. All files share one set
of names, so you cannot declare a top-level name that an imported module has. A function's parameter with no
type is not tied to one width. A header's fields are listed in their order on the wire.
"#;

/// A declaration or a field, with the comment above it.
struct Item {
    comment: String,
    /// Its first line, and for a header all of its lines.
    text: String,
}

impl Item {
    fn after(&self, keyword: &str) -> Option<&str> {
        self.text.strip_prefix(keyword)?.strip_prefix(' ')
    }

    fn required_comment(&self) -> &str {
        assert!(!self.comment.is_empty(), "this needs a comment above it: {}", self.text);
        &self.comment
    }
}

fn comment_of(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix("//").map(str::trim)
}

/// The lines that are not indented, and are no comments.
fn items<'a>(mut lines: impl Iterator<Item = &'a str>) -> Vec<Item> {
    let (mut items, mut comment) = (Vec::new(), Vec::new());
    while let Some(line) = lines.next() {
        if line.is_empty() || line.starts_with([' ', '}']) {
            comment.clear();
        } else if let Some(text) = comment_of(line) {
            comment.push(text);
        } else {
            let mut text = vec![line];
            if line.starts_with("header ") && !line.ends_with('}') {
                text.extend(lines.by_ref().take_while(|line| *line != "}"));
            }
            items.push(Item { comment: comment.join(" "), text: text.join("\n") });
            comment.clear();
        }
    }
    items
}

fn code(text: &str) -> String {
    format!("`{}`", text.trim())
}

/// Leaves out a table with no rows, and a column with nothing in it.
fn table(headings: &[&str], rows: &[Vec<String>]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let line = |cell: &dyn Fn(usize) -> String| {
        let used = (0..headings.len()).filter(|&at| rows.iter().any(|row| !row[at].is_empty()));
        used.map(|at| format!("| {} ", cell(at).replace('|', "\\|"))).collect::<String>() + "|\n"
    };
    let body: String = rows.iter().map(|row| line(&|at| row[at].clone())).collect();
    format!("\n{}{}{body}", line(&|at| headings[at].into()), line(&|_| "---".into()))
}

/// For `NAME = VALUE;` or `NAME: TYPE`. A constant's type stays with its name.
fn row(text: &str, separator: char, comment: &str) -> Vec<String> {
    let (name, value) = text.trim_end_matches(';').split_once(separator).expect(text);
    vec![code(name), code(value), comment.to_owned()]
}

fn header(declaration: &str, comment: &str) -> String {
    let (name, body) = declaration.trim_end_matches('}').split_once('{').expect(declaration);
    let lines = body.lines().flat_map(|line| match comment_of(line) {
        Some(_) => vec![line],
        None => line.split(',').filter(|field| !field.trim().is_empty()).collect(),
    });
    let fields = items(lines.map(str::trim));
    let rows: Vec<_> = fields.iter().map(|it| row(&it.text, ':', &it.comment)).collect();
    format!("\n### {}\n\n{comment}\n{}", code(name), table(&["field", "type", "meaning"], &rows))
}

fn module(name: &str, source: &str) -> String {
    let (summary, rest) = source.split_once("\n\n").expect(name);
    let summary: Vec<&str> = summary.lines().map(|line| comment_of(line).expect(name)).collect();
    let (mut imports, mut headers) = (Vec::new(), String::new());
    let [mut parameters, mut constants, mut states, mut functions] = [const { Vec::new() }; 4];
    for item in items(rest.lines()) {
        if let Some(path) = item.after("import") {
            let path = path.trim_matches(['"', ';']);
            imports.push(format!("[`{path}`](#{})", path.replace('/', "")));
        } else if let Some(text) = item.after("param") {
            parameters.push(row(text, '=', item.required_comment()));
        } else if let Some(text) = item.after("const") {
            constants.push(row(text, '=', &item.comment));
        } else if let Some(text) = item.after("state") {
            states.push(row(text, ':', &item.comment));
        } else if let Some(text) = item.after("fn") {
            let signature = text.strip_suffix(" {").expect(text);
            functions.push(vec![code(signature), item.required_comment().to_owned()]);
        } else if let Some(text) = item.after("header") {
            headers += &header(text, item.required_comment());
        } else {
            assert!(item.after("assert").is_some(), "the reference has no place for {}", item.text);
        }
    }
    let mut text = format!("\n## `std/{name}`\n\n{}\n", summary.join("\n"));
    if !imports.is_empty() {
        text += &format!("\nIt imports {}.\n", imports.join(" and "));
    }
    text + &table(&["function", "meaning"], &functions)
        + &table(&["parameter", "default", "meaning"], &parameters)
        + &table(&["constant", "value", "meaning"], &constants)
        + &table(&["state", "type", "meaning"], &states)
        + &headers
}

fn reference() -> String {
    let modules: String = STD.entries().into_iter().map(|(name, it)| module(name, it)).collect();
    let links = STD.names().into_iter().map(|name| format!("- [`std/{name}`](#std{name})\n"));
    format!(
        "{INTRODUCTION}\n{}\nThis page is generated from the comments in `library/std`. \
         After a change there, run\n`{REGENERATE}`.\n{modules}",
        links.collect::<String>()
    )
}

#[test]
fn the_reference_is_up_to_date() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/standard-library.md");
    let reference = reference();
    if std::env::var_os("KUGEL_UPDATE_DOCS").is_some() {
        fs::write(&path, &reference).unwrap();
    }
    let is_current = fs::read_to_string(&path).unwrap() == reference;
    assert!(is_current, "docs/standard-library.md is stale; run `{REGENERATE}`");
}
