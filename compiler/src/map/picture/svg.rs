use super::{Band, Cell, Picture, Usage, Work};
use html_escape::encode_text;
use std::collections::BTreeMap;
use std::fmt::Write;

const LEFT: usize = 76;
const TOP: usize = 76;
const COLUMN: usize = 104;
const CELL_WIDTH: usize = 66;
const BAND_GAP: usize = 24;
const LEAST_WIDTH: usize = 620;
const LABEL_CHARACTERS: usize = 10;

pub const STYLE: &str = "text{font:11px sans-serif;fill:#1f2933}.title{font-size:15px;font-weight:600}\
.note{fill:#52606d}.middle{text-anchor:middle}path{fill:none;stroke:#3e4c59;stroke-opacity:.55}\
path:hover{stroke:#d64545;stroke-opacity:1;stroke-width:2}.idle{fill:#f0f2f5}.carries{fill:#b8c4ce}\
.alu{fill:#9fd0f5}.read{fill:#a7e3b8}.write{fill:#f9d08b}.exit{fill:#d9c2f0}";

impl Band {
    /// Its heading, the style of its busy cells, and the height of its rows.
    fn style(self) -> (&'static str, &'static str, usize) {
        match self {
            Self::Alu => ("ALUs", "alu", 18),
            Self::Read => ("reads", "read", 18),
            Self::Write => ("writes", "write", 18),
            Self::Lane => ("lanes", "carries", 7),
            Self::Exit => ("packet", "exit", 18),
        }
    }
}

impl Picture {
    /// A standalone drawing. Hovering over a cell names the unit and the source line.
    pub fn to_svg(&self) -> String {
        if let Some(stages) = &self.stages {
            return super::overview::svg(&self.title, stages);
        }
        let mut cycles: Vec<_> = self.cells.iter().map(|cell| cell.cycle).collect();
        cycles.sort_unstable();
        cycles.dedup();
        let mut filled = BTreeMap::<_, Usage>::new();
        let next_row = |cell: &Cell| {
            let usage = filled.entry((cell.band, cell.cycle)).or_default();
            usage.count(cell.work != Work::Idle);
            usage.total - 1
        };
        let rows: Vec<usize> = self.cells.iter().map(next_row).collect();
        let (mut tops, mut bottom, mut body) = (BTreeMap::new(), TOP, String::new());
        for band in filled.keys().map(|&(band, _)| band) {
            tops.entry(band).or_insert_with(|| {
                let (top, most_rows) = (
                    bottom,
                    filled.iter().filter(|(key, _)| key.0 == band).map(|(_, it)| it.total).max(),
                );
                _ = writeln!(
                    body,
                    r#"<text x="12" y="{}" class="note">{}</text>"#,
                    top + 11,
                    band.style().0
                );
                bottom += most_rows.unwrap_or(0) * band.style().2 + BAND_GAP;
                top
            });
        }
        let corner = |at: usize| {
            let Cell { band, cycle, .. } = &self.cells[at];
            (
                LEFT + COLUMN * cycles.partition_point(|other| other < cycle),
                tops[band] + rows[at] * band.style().2,
            )
        };
        for (column, cycle) in cycles.iter().enumerate() {
            let x = LEFT + COLUMN * column + CELL_WIDTH / 2;
            _ = writeln!(
                body,
                r#"<text x="{x}" y="{}" class="note middle">cycle {cycle}</text>"#,
                TOP - 8
            );
        }
        for (&(band, cycle), usage) in filled.iter().filter(|(key, _)| key.0 != Band::Exit) {
            let x = LEFT + COLUMN * cycles.partition_point(|&other| other < cycle) + CELL_WIDTH / 2;
            let (y, free) =
                (tops[&band] + usage.total * band.style().2 + 10, usage.total - usage.used);
            _ = writeln!(body, r#"<text x="{x}" y="{y}" class="note middle">{free} free</text>"#);
        }
        // Routes pass in front of idle cells, and behind busy ones.
        let (idle, busy): (Vec<_>, Vec<_>) =
            self.cells.iter().enumerate().partition(|(_, cell)| cell.work == Work::Idle);
        idle.into_iter().for_each(|(at, cell)| cell.draw(corner(at), &mut body));
        for &(from, to) in &self.routes {
            let middle =
                |at: usize| (corner(at).0, corner(at).1 + self.cells[at].band.style().2 / 2 - 1);
            let ((x0, y0), (x1, y1), bend) = (middle(from), middle(to), (COLUMN - CELL_WIDTH) / 2);
            let x0 = x0 + CELL_WIDTH;
            _ = writeln!(
                body,
                r#"<path d="M{x0} {y0}C{} {y0} {} {y1} {x1} {y1}"/>"#,
                x0 + bend,
                x1 - bend
            );
        }
        busy.into_iter().for_each(|(at, cell)| cell.draw(corner(at), &mut body));
        let (width, (used, all)) =
            ((LEFT + COLUMN * cycles.len()).max(LEAST_WIDTH), self.alus_used());
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom}" viewBox="0 0 {width} {bottom}">
<style>{STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="24" class="title">{}</text>
<text x="12" y="43" class="note">{used} of {all} ALUs compute. Dark grey carries a value; light grey is idle. Hover for the source line.</text>
{body}</svg>
"##,
            as_text(&self.title)
        )
    }
}

impl Cell {
    fn draw(&self, (x, y): (usize, usize), out: &mut String) {
        let (_, busy, row) = self.band.style();
        let (style, hint) = match &self.work {
            Work::Idle => ("idle", self.name.clone()),
            Work::Carries => ("carries", self.name.clone()),
            Work::Executes { label, line } => (busy, format!("{}: {label}, {line}", self.name)),
        };
        let (hint, height) = (as_text(&hint), row - 2);
        _ = write!(
            out,
            r#"<g><title>{hint}</title><rect x="{x}" y="{y}" width="{CELL_WIDTH}" height="{height}" rx="2" class="{style}"/>"#
        );
        if let Work::Executes { label, .. } = &self.work {
            let shown = shortened(label, LABEL_CHARACTERS);
            _ = write!(
                out,
                r#"<text x="{}" y="{}" class="middle">{}</text>"#,
                x + CELL_WIDTH / 2,
                y + 12,
                as_text(&shown)
            );
        }
        out.push_str("</g>\n");
    }
}

pub fn shortened(text: &str, characters: usize) -> String {
    let mut shown: String = text.chars().take(characters).collect();
    if shown != text {
        shown.pop();
        shown.push('…');
    }
    shown
}

/// XML cannot hold control characters, even escaped.
pub fn as_text(text: &str) -> String {
    encode_text(&text.replace(char::is_control, "\u{fffd}")).into_owned()
}
