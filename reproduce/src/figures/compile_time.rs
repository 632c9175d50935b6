use crate::designs::flex_method;
use crate::mapping::{self, Answer, Mapper, Run, SIZES, size_axis, size_label};
use crate::plots::lines;
use crate::session::Session;
use crate::{Figure, Finding, Section, Status, Stop};
use kugel_reports::numbers::{ABSENT, percent, three_digits};
use kugel_reports::plot::{Axis, Line};

/// The first three stand for the paper's MiniNat, MiniWall and Memcache.
const PROGRAMS: [&str; 6] = ["mini_nat", "mini_wall", "mini_cache", "nat", "firewall", "memcached"];
const AS_IN_THE_PAPER: Mapper = Mapper::Reference(Some(10));

struct Row {
    program: &'static str,
    size: u32,
    ours: Run,
    reference: Option<Run>,
}

pub fn section(session: &mut Session) -> Result<Section, Stop> {
    let mut rows = Vec::new();
    for (index, program) in PROGRAMS.into_iter().enumerate() {
        for size in SIZES {
            let mut run =
                |mapper| mapping::measure(session, Figure::CompileTime, (program, size), mapper);
            let ours = run(Mapper::Kugel)?;
            let reference = (index < 3).then(|| run(AS_IN_THE_PAPER)).transpose()?;
            rows.push(Row { program, size, ours, reference });
        }
    }
    let mut section = Section::new(Figure::CompileTime, Status::Measured);
    section.method = vec![
        "Kugel's own mapper tries bounds, then a scheduler and a router, then SAT. The reference is \
         the paper's encoding, made sound, with a limiter of 10 and CaDiCaL as the solver. Times are \
         CPU seconds; a second run that only builds the formula gives the encoding's share. The paper \
         shows its times only in a plot, so none is quoted."
            .to_owned(),
        flex_method(session, Figure::CompileTime),
    ];
    section.set_table(
        "program | Flex | operations | verdict | s | reference verdict | reference s | encoding s \
         | million clauses",
        rows.iter().map(|Row { program, size, ours, reference }| {
            let mut row = vec![program.to_string(), size_label(*size), ours.operations.to_string()];
            row.extend([ours.answer.name().to_owned(), three_digits(ours.total.cpu_s)]);
            row.push(reference.as_ref().map_or(ABSENT, |it| it.answer.name()).to_owned());
            row.push(three_digits(reference.as_ref().map(|it| it.total.cpu_s)));
            let formula = reference.as_ref().and_then(|it| it.formula);
            row.push(three_digits(formula.map(|it| it.encoding.cpu_s)));
            row.push(three_digits(formula.map(|it| it.clauses as f64 / 1e6)));
            row
        }),
    );
    let runs = rows.iter().flat_map(|row| row.reference.iter().chain([&row.ours]));
    let y = Axis::logarithmic("CPU seconds", runs.map(|it| it.total.cpu_s));
    let plot = |title, run: fn(&Row) -> Option<&Run>| {
        let line = |rows: &[Row]| {
            let ended = |row| run(row).filter(|it| it.answer != Answer::GaveUp);
            let points =
                rows.iter().filter_map(|row| Some((row.size.into(), ended(row)?.total.cpu_s)));
            run(&rows[0]).map(|_| Line::new(rows[0].program, points))
        };
        lines(
            title,
            (&size_axis(), &y),
            &rows.chunks(SIZES.len()).filter_map(line).collect::<Vec<_>>(),
        )
    };
    section.plots = vec![
        plot("Time to an answer: Kugel's mapper", |row| Some(&row.ours)),
        plot("Time to an answer: the reference, with a limiter of 10", |row| {
            row.reference.as_ref()
        }),
    ];
    section.findings = vec![scaling(&rows), encoding_share(&rows)];
    Ok(section)
}

fn scaling(rows: &[Row]) -> Finding {
    let largest = rows.iter().filter(|row| row.size == SIZES[SIZES.len() - 1]).map(|row| &row.ours);
    let answered = |answer| largest.clone().filter(move |run| run.answer == answer);
    let [mapped, gave_up] = [Answer::Feasible, Answer::GaveUp].map(|it| answered(it).count());
    let slowest = answered(Answer::Feasible).map(|run| run.total.cpu_s).reduce(f64::max);
    let mut evidence = format!("{mapped} of {} programs", PROGRAMS.len());
    evidence.extend(slowest.map(|seconds| format!(", in at most {} s", three_digits(seconds))));
    evidence.extend((gave_up > 0).then(|| format!("; {gave_up} gave up")));
    Finding::new(
        "The compiler scales to large pipelines.",
        "Kugel's mapper maps every program onto Flex 50×50.",
        if mapped + gave_up < PROGRAMS.len() {
            Some(false)
        } else {
            (gave_up == 0).then_some(true)
        },
        evidence,
    )
}

fn encoding_share(rows: &[Row]) -> Finding {
    // Runs that gave up count for the time that they had. Without them, quick solves would decide.
    let all: Vec<_> = rows.iter().filter_map(|row| row.reference.as_ref()).collect();
    let (gave_up, ended): (Vec<&Run>, Vec<&Run>) =
        all.iter().partition(|it| it.answer == Answer::GaveUp);
    let solving = gave_up.iter().filter(|run| run.formula.is_some()).count();
    let unbuilt = gave_up.len() - solving;
    // A run that ended, but whose encoding was not timed, spent `untimed_share` of its time on it.
    let share_of = |runs: &[&Run], untimed_share: f64| {
        let encoding = |run: &&Run| match run.formula {
            Some(formula) => formula.encoding.cpu_s.min(run.total.cpu_s),
            None if run.answer == Answer::GaveUp => run.total.cpu_s,
            None => untimed_share * run.total.cpu_s,
        };
        runs.iter().map(encoding).sum::<f64>() / runs.iter().map(|it| it.total.cpu_s).sum::<f64>()
    };
    let [least, most] = [0.0, 1.0].map(|untimed_share| share_of(&all, untimed_share));
    // Any run that gave up might solve for ever. One that did so in encoding has more of that too.
    let holds = gave_up.is_empty() && least > 0.5;
    let fails = unbuilt == 0 && !ended.is_empty() && most <= 0.5;
    Finding::new(
        "Encoding dominates compile time, not solving.",
        "It takes over half the time of the reference's runs, however those that gave up would end.",
        (holds || fails).then_some(holds),
        format!(
            "{} in all, and {} in those that ended; of {} runs, {solving} gave up in solving and \
             {unbuilt} in encoding",
            percent(least),
            if ended.is_empty() { "nothing".to_owned() } else { percent(share_of(&ended, 0.0)) },
            all.len()
        ),
    )
}
