//! What each stage has in use, as a table and as JSON.

use kugel_compiler::StageUsage;
use serde_json::{Value, json};

/// Leaves out the kinds that no stage has.
pub fn text(stages: &[StageUsage]) -> String {
    let mut rows = vec![vec!["stage".to_owned()]];
    rows.extend(stages.iter().map(|it| vec![it.stage.clone()]));
    for (heading, _, usage) in StageUsage::RESOURCES {
        let column = || stages.iter().map(usage);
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
    let held = stages.iter().filter(|it| !it.state.is_empty()).map(|stage| {
        let states = stage.state.iter().map(|(name, count)| match count {
            1 => format!("`{name}`"),
            _ => format!("`{name}` in {count} memories"),
        });
        format!("  {} holds {}\n", stage.stage, Vec::from_iter(states).join(", "))
    });
    rows.iter().map(line).chain(held).collect()
}

pub fn json(stages: &[StageUsage]) -> Value {
    let of_stage = |stage: &StageUsage| {
        let mut json = json!({ "stage": stage.stage });
        for (_, key, usage) in StageUsage::RESOURCES {
            let it = usage(stage);
            json[key] = json!({ "used": it.used, "free": it.total - it.used });
        }
        if !stage.state.is_empty() {
            let states =
                stage.state.iter().map(|(name, count)| json!({ "name": name, "memories": count }));
            json["state"] = states.collect();
        }
        json
    };
    stages.iter().map(of_stage).collect()
}
