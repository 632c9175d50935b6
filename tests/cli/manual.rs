//! Runs the manual's examples, and follows its links.

use crate::sandbox::Sandbox;
use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};
use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path())
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths =
        files_in("docs").chain(files_in("")).filter(|it| it.extension() == Some("md".as_ref()));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn events(page: &str) -> Parser<'_> {
    Parser::new_ext(page, Options::ENABLE_TABLES)
}

/// The text inside each element that `is_wanted` picks.
fn texts_of(page: &str, is_wanted: impl Fn(&Tag) -> bool) -> Vec<String> {
    let (mut texts, mut open) = (Vec::new(), None::<(TagEnd, String)>);
    for event in events(page) {
        match (event, &mut open) {
            (Event::Start(tag), None) if is_wanted(&tag) => open = Some((tag.to_end(), "".into())),
            (Event::Text(part) | Event::Code(part), Some((_, text))) => *text += &part,
            (Event::End(end), Some((own, _))) if end == *own => {
                texts.extend(open.take().map(|(_, text)| text));
            }
            _ => {}
        }
    }
    texts
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    texts_of(
        page,
        |tag| matches!(tag, Tag::CodeBlock(CodeBlockKind::Fenced(it)) if **it == *language),
    )
}

/// Each page's examples share a folder. A line of `...` stands for the rest of the output.
#[test]
fn commands_print_what_the_manual_shows() {
    let mut count = 0;
    for (path, page) in pages() {
        let sandbox = Sandbox::new();
        for example in files_in("docs/examples").filter(|it| it.extension() != Some("svg".as_ref()))
        {
            fs::copy(&example, sandbox.path("").join(example.file_name().unwrap())).unwrap();
        }
        for example in
            blocks(&page, "console").iter().flat_map(|block| block.split("$ kugel ").skip(1))
        {
            let (line, shown) = example.split_once('\n').unwrap();
            let ended = sandbox.kugel(line).expect(shown.starts_with("infeasible").into(), &[]);
            let is_shown = shown
                .strip_suffix("...\n")
                .map_or(ended.stdout == shown, |start| ended.stdout.starts_with(start));
            assert!(is_shown, "{}: `kugel {line}` prints\n{}", path.display(), ended.stdout);
            count += 1;
        }
        if let Ok(drawn) = fs::read_to_string(sandbox.path("mapping.svg")) {
            assert_eq!(drawn, include_str!("../../docs/examples/mapping.svg"));
        }
    }
    assert!(count >= 5);
}

#[test]
fn the_tutorial_shows_its_program_whole() {
    let shown = blocks(include_str!("../../docs/tutorial.md"), "kprog");
    assert_eq!(shown, [include_str!("../../docs/examples/sum_and_difference.kprog")]);
}

#[test]
fn the_page_on_architectures_shows_its_first_example_whole() {
    let shown = blocks(include_str!("../../docs/architectures.md"), "karch");
    assert_eq!(shown[0], include_str!("../../docs/examples/counter.karch"));
}

/// A block is either a whole file, or an excerpt of one in `docs/examples`.
#[test]
fn every_example_of_the_two_languages_is_valid() {
    let sandbox = Sandbox::new();
    for language in ["kprog", "karch"] {
        let files =
            files_in("docs/examples").filter(|it| it.extension() == Some(language.as_ref()));
        let files: Vec<_> = files.map(|it| (it.clone(), fs::read_to_string(it).unwrap())).collect();
        let mut shown = Vec::new();
        for (path, page) in pages() {
            shown.extend(blocks(&page, language).into_iter().map(|block| (path.clone(), block)));
        }
        shown.retain(|(_, block)| !files.iter().any(|(_, file)| file.contains(block)));
        assert!(!files.is_empty() && !shown.is_empty());
        for (path, source) in files.iter().chain(&shown) {
            sandbox.write(&format!("example.{language}"), source);
            let ended = sandbox.kugel(&format!("check example.{language}"));
            assert_eq!((ended.code, &*ended.stderr), (Some(0), ""), "{}", path.display());
        }
    }
}

/// As GitHub makes them from the headings.
fn anchors(page: &str) -> Vec<String> {
    let headings = texts_of(page, |tag| matches!(tag, Tag::Heading { .. }));
    let is_dropped = |it: char| !it.is_alphanumeric() && !"-_".contains(it);
    let plain =
        headings.iter().map(|it| it.to_lowercase().replace(' ', "-").replace(is_dropped, ""));
    let plain: Vec<String> = plain.collect();
    let numbered = |(at, anchor): (usize, &String)| match plain[..at]
        .iter()
        .filter(|earlier| *earlier == anchor)
        .count()
    {
        0 => anchor.clone(),
        repeats => format!("{anchor}-{repeats}"),
    };
    plain.iter().enumerate().map(numbered).collect()
}

/// The relative links and images of the page at `path` that lead to no file or to no heading.
fn broken_links(path: &Path) -> Vec<String> {
    let page = fs::read_to_string(path).unwrap();
    let links = events(&page).filter_map(|event| match event {
        Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => Some(dest_url),
        _ => None,
    });
    let resolves = |link: &str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = if file.is_empty() { path.to_owned() } else { path.with_file_name(file) };
        let has_anchor = |text: String| anchors(&text).iter().any(|it| it == anchor);
        target.exists() && (anchor.is_empty() || fs::read_to_string(target).is_ok_and(has_anchor))
    };
    links.filter(|it| !it.contains("://") && !resolves(it)).map(|it| it.to_string()).collect()
}

#[test]
fn every_relative_link_and_anchor_resolves() {
    let pages = pages();
    assert!(pages.iter().any(|(path, _)| path.ends_with("README.md")));
    let mut broken: Vec<_> = pages.iter().map(|(path, _)| (path, broken_links(path))).collect();
    broken.retain(|(_, links)| !links.is_empty());
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn broken_links_are_found() {
    let sandbox = Sandbox::new();
    sandbox.write("other.md", "# The `a_b` call\n## Twice\n## Twice\n```\n# comment\n```\n");
    sandbox.write(
        "page.md",
        "# Top\n[1](#top) [`2`](other.md#the-a_b-call) [3](other.md#twice-1) `[4](code.md)`\n\
         [5](#bottom) ![6](absent.svg) [7](other.md#comment) [8][named]\n\n[named]: gone.md\n",
    );
    let broken = broken_links(&sandbox.path("page.md"));
    assert_eq!(broken, ["#bottom", "absent.svg", "other.md#comment", "gone.md"]);
}
