//! The worked example of the compiler's page.

use crate::{architecture, examples, program, report};

const PAGE: &str = include_str!("../../../docs/compiler.md");

#[test]
fn the_page_shows_the_real_program_and_its_placement() {
    assert!(PAGE.contains(include_str!("../../../docs/examples/count_visits.kprog")));
    let report =
        report(&program("count_visits.kprog"), &architecture("flex:stages=3,alus=1,rams=1"));
    assert_eq!(report.operation_count(), 4);
    let svg = report.picture.unwrap().to_svg().replace(&format!("{}/", examples().display()), "");
    let rows = PAGE.lines().skip_while(|line| !line.starts_with("| cycle | unit |")).skip(2);
    let rows: Vec<&str> = rows.take_while(|line| !line.is_empty()).collect();
    assert_eq!(rows.len(), svg.matches("count_visits.kprog:").count());
    for row in rows {
        let (quoted, line) = (Vec::from_iter(row.split('`')), row.rsplit(' ').nth(1).unwrap());
        let tooltip = format!("<title>{}: {}, count_visits.kprog:{line}<", quoted[1], quoted[3]);
        assert!(svg.contains(&tooltip), "{row}");
    }
    assert!(svg.lines().any(|line| line.contains(">stage2.lane0<") && line.contains("carries")));
}
