use crate::designs::flex_method;
use crate::mapping::{self, Answer, Mapper, Run, SIZES, size_label};
use crate::plots::bars;
use crate::session::Session;
use crate::{Figure, Finding, Section, Status, Stop};
use kugel_reports::numbers::three_digits;
use kugel_reports::plot::Scale;

const PROGRAM: &str = "mini_wall";
const DEGREES: [Option<usize>; 5] = [Some(2), Some(5), Some(10), Some(20), None];

/// One size of Flex.
struct Row {
    size: u32,
    /// Kugel's own mapper says whether a mapping exists.
    truth: Answer,
    /// For each of the degrees.
    runs: Vec<Run>,
}

impl Row {
    /// Whether it is known of each limiter if it hides a mapping.
    fn is_settled(&self) -> bool {
        self.runs[..DEGREES.len() - 1].iter().all(|run| match run.answer {
            Answer::GaveUp => false,
            Answer::Unsatisfiable => self.truth != Answer::GaveUp,
            Answer::Feasible | Answer::Infeasible => true,
        })
    }
}

fn degree_label(degree: Option<usize>) -> String {
    degree.map_or("no limiter".to_owned(), |degree| format!("limiter {degree}"))
}

fn paper(size: u32, degree: Option<usize>) -> &'static str {
    match (size, degree) {
        (10, Some(5)) => "UNSAT",
        (50, Some(5)) => "compiles",
        (50, Some(10)) => "out of memory",
        _ => kugel_reports::numbers::ABSENT,
    }
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let mut rows = Vec::new();
    for size in SIZES {
        let mut run = |mapper| mapping::measure(session, Figure::Limiter, (PROGRAM, size), mapper);
        let truth = run(Mapper::Kugel)?.answer;
        let runs = DEGREES.into_iter().map(|degree| run(Mapper::Reference(degree)));
        rows.push(Row { size, truth, runs: runs.collect::<Result<_, _>>()? });
    }
    let mut section = Section::new(Figure::Limiter, Status::Measured);
    section.method = vec![format!(
        "`{PROGRAM}` stands for the paper's MiniWall. It is mapped with the paper's encoding, and a \
         limiter that leaves each router so many evenly spaced inputs and is never widened. Kugel's \
         own mapper says whether a mapping exists. Times are CPU seconds."
    )];
    section.method.push(flex_method(session, Figure::Limiter));
    section.set_table(
        "Flex | the program is | search | paper | verdict | s | encoding s | million clauses",
        rows.iter().flat_map(|Row { size, truth, runs }| {
            DEGREES.into_iter().zip(runs).map(|(degree, run)| {
                let mut row =
                    vec![size_label(*size), truth.name().to_owned(), degree_label(degree)];
                row.extend([paper(*size, degree), run.answer.name()].map(String::from));
                row.push(three_digits(run.total.cpu_s));
                row.push(three_digits(run.formula.map(|it| it.encoding.cpu_s)));
                row.push(three_digits(run.formula.map(|it| it.clauses as f64 / 1e6)));
                row
            })
        }),
    );
    let (sizes, degrees) =
        (SIZES.map(|it| format!("Flex {}", size_label(it))), DEGREES.map(degree_label));
    let plot = |title, unit, of: fn(&Run) -> Option<f64>| {
        let values = |index: usize| rows.iter().map(|row| of(&row.runs[index])).collect();
        let series: Vec<_> =
            degrees.iter().enumerate().map(|(at, it)| (&**it, values(at))).collect();
        bars(title, (unit, Scale::Logarithmic), &sizes, &series)
    };
    section.plots = vec![
        plot("Time to an answer, UNSAT included", "CPU seconds", |run| {
            (run.answer != Answer::GaveUp).then_some(run.total.cpu_s)
        }),
        plot("The formula's size", "million clauses", |run| {
            Some(run.formula?.clauses as f64 / 1e6)
        }),
    ];
    section.findings = findings(&rows);
    Ok(section)
}

fn findings(rows: &[Row]) -> Vec<Finding> {
    let over_pruned = rows.iter().filter(|row| row.truth == Answer::Feasible).flat_map(|row| {
        let hidden =
            DEGREES.into_iter().zip(&row.runs).filter(|it| it.1.answer == Answer::Unsatisfiable);
        hidden.map(|(degree, _)| format!("{} on {}", degree_label(degree), size_label(row.size)))
    });
    let over_pruned: Vec<_> = over_pruned.collect();
    let is_complete = rows.iter().all(Row::is_settled);

    let largest = &rows.last().expect("there are sizes").runs;
    let is_mapped = |run: &Run| run.answer == Answer::Feasible;
    let (unlimited, limited) = largest.split_last().expect("there are degrees");
    let answers = DEGREES.into_iter().zip(largest);
    let answers =
        answers.map(|(degree, run)| format!("{}: {}", degree_label(degree), run.answer.name()));
    vec![
        Finding::new(
            "A small limiter can over-prune.",
            "Some limited formula is UNSAT although a mapping exists.",
            if over_pruned.is_empty() { is_complete.then_some(false) } else { Some(true) },
            if over_pruned.is_empty() {
                "none was found".to_owned()
            } else {
                over_pruned.join(", ")
            },
        ),
        Finding::new(
            "A small limiter makes a large instance compile.",
            "On Flex 50×50, some limiter finds a mapping and the search without one does not.",
            match (limited.iter().any(is_mapped), is_mapped(unlimited)) {
                (_, true) => Some(false),
                (true, false) => Some(true),
                // With more time, a search that gave up might have found one.
                (false, false) => {
                    limited.iter().all(|it| it.answer != Answer::GaveUp).then_some(false)
                }
            },
            answers.collect::<Vec<_>>().join("; "),
        ),
    ]
}
