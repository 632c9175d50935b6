//! Draws a column for each stage: how full each kind of its hardware is, and which state it holds.

use super::svg::{STYLE, as_text, shortened};
use super::{StageUsage, Usage};
use std::fmt::Write;

const LEFT: usize = 96;
const TOP: usize = 76;
const COLUMN: usize = 116;
const BAR: usize = 106;
const ROW: usize = 22;
const LINE: usize = 15;
const LEAST_WIDTH: usize = 620;
const NAME_CHARACTERS: usize = 15;

pub fn svg(title: &str, stages: &[StageUsage]) -> String {
    let (mut body, mut top) = (String::new(), TOP);
    let lefts = || (LEFT..).step_by(COLUMN).zip(stages);
    let text = |x: usize, y: usize, class: &str, text: &str| {
        format!("<text x=\"{x}\" y=\"{y}\" class=\"{class}\">{}</text>\n", as_text(text))
    };
    for (x, stage) in lefts() {
        body +=
            &text(x + BAR / 2, TOP - 8, "note middle", &shortened(&stage.stage, NAME_CHARACTERS));
    }
    for (heading, key, usage) in StageUsage::RESOURCES {
        if stages.iter().all(|it| usage(it).total == 0) {
            continue;
        }
        body += &text(12, top + 13, "note", heading);
        let style = match key {
            "rams" | "cams" | "tcams" => "read",
            "atoms" => "write",
            "lanes" | "flags" | "fields" => "carries",
            _ => "alu",
        };
        for (x, stage) in lefts().filter(|it| usage(it.1).total > 0) {
            let Usage { used, total } = usage(stage);
            for (width, class) in [(BAR, "idle"), ((BAR * used).div_ceil(total), style)] {
                _ = writeln!(
                    body,
                    r#"<rect x="{x}" y="{top}" width="{width}" height="18" rx="2" class="{class}"/>"#
                );
            }
            let class = if used > 0 { "middle" } else { "note middle" };
            body += &text(x + BAR / 2, top + 13, class, &format!("{used} of {total}"));
        }
        top += ROW;
    }
    let lines = stages.iter().map(|it| it.state.len()).max().unwrap_or(0);
    if lines > 0 {
        body += &text(12, top + LINE, "note", "state");
    }
    for (x, stage) in lefts() {
        for (y, (name, count)) in (top + LINE..).step_by(LINE).zip(&stage.state) {
            let suffix = if *count > 1 { format!(" ×{count}") } else { String::new() };
            let label = text(
                x,
                y,
                "",
                &(shortened(name, NAME_CHARACTERS + 2 - suffix.chars().count()) + &suffix),
            );
            _ = writeln!(body, "<g><title>{}</title>{label}</g>", as_text(name));
        }
    }
    let (width, height) =
        ((LEFT + COLUMN * stages.len()).max(LEAST_WIDTH), top + LINE * (lines + 1));
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<style>{STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="24" class="title">{}</text>
<text x="12" y="43" class="note">Colour is in use, and light grey is free. Under each stage is the state that it holds, with its memories.</text>
{body}</svg>
"##,
        as_text(title)
    )
}
