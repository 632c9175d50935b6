//! What each stage has in use, as a table and as JSON.

use kugel_compiler::{StageUsage, Usage};
use serde_json::{Value, json};

const HEADINGS: [&str; 6] = ["ALUs", "atom ALUs", "lanes", "RAMs", "CAMs", "TCAMs"];

fn columns(stage: &StageUsage) -> [Usage; 6] {
    [stage.alus, stage.atom_alus, stage.lanes, stage.rams, stage.cams, stage.tcams]
}

/// Leaves out the kinds that no stage has.
pub fn text(stages: &[StageUsage]) -> String {
    let mut rows = vec![vec!["stage".to_owned()]];
    rows.extend(stages.iter().map(|it| vec![it.stage.clone()]));
    for (at, heading) in HEADINGS.into_iter().enumerate() {
        let column = || stages.iter().map(|stage| columns(stage)[at]);
        if column().any(|it| it.total > 0) {
            let cells = column().map(|it| match it.total {
                0 => "-".to_owned(),
                total => format!("{} of {total}", it.used),
            });
            rows.iter_mut()
                .zip([heading.to_owned()].into_iter().chain(cells))
                .for_each(|(row, it)| row.push(it));
        }
    }
    let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows[0].len()).map(width));
    let line = |row: &Vec<String>| {
        let figures =
            row.iter().zip(&widths).skip(1).map(|(cell, &width)| format!("  {cell:>width$}"));
        format!("  {:width$}{}\n", row[0], String::from_iter(figures), width = widths[0])
    };
    rows.iter().map(line).collect()
}

pub fn json(stages: &[StageUsage]) -> Value {
    let of_stage = |stage: &StageUsage| {
        let mut json = json!({ "stage": stage.stage });
        for (heading, it) in HEADINGS.into_iter().zip(columns(stage)) {
            json[heading.to_lowercase().replace(' ', "_")] =
                json!({ "used": it.used, "free": it.total - it.used });
        }
        json
    };
    stages.iter().map(of_stage).collect()
}
