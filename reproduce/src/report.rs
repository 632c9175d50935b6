//! The report, and the files that people read: `report.html`, and each figure's SVG and CSV.

use crate::{Figure, ReproduceError, Section};
use kugel_formats::REPRODUCTION;
use kugel_reports::Table;
use kugel_reports::page::{self, REPORT, is_page};
use kugel_toolchain::{OutputFolder, head_of};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use serde_json::Value;
use std::path::Path;

const REPORT_JSON: &str = "report.json";
/// Of one figure.
const MOST_PLOTS: usize = 3;

/// The contents of `report.json`.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    format: &'static str,
    version: u32,
    /// In the paper's order.
    pub figures: Vec<Section>,
    /// How many of the chosen figures' measurements were an earlier run's.
    #[serde(skip)]
    pub kept_measurements: usize,
}

impl Report {
    pub(crate) fn new() -> Self {
        Self {
            format: REPRODUCTION.name(),
            version: REPRODUCTION.version(),
            figures: Vec::new(),
            kept_measurements: 0,
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    /// Adds or replaces a figure's section.
    pub(crate) fn put(&mut self, section: Section) {
        self.figures.retain(|it| it.figure != section.figure);
        self.figures.push(section);
        self.figures.sort_by_key(|it| it.figure);
    }

    /// Replaces all files of the folder's earlier report together.
    pub(crate) fn write(&self, folder: &mut OutputFolder) -> Result<(), ReproduceError> {
        for Section { figure, table, plots, .. } in &self.figures {
            let Some(table) = table else { continue };
            let points = Table {
                headings: ["plot", "series", "x", "y"].map(String::from).into(),
                rows: plots.iter().flat_map(|it| &it.points).map(Vec::from).collect(),
            };
            let tables = [table.to_csv(), points.to_csv()];
            assert!(plots.len() <= MOST_PLOTS, "the others have no names");
            let texts = tables.iter().chain(plots.iter().map(|plot| &plot.svg));
            files_of(*figure).zip(texts).try_for_each(|(name, text)| folder.write(&name, text))?;
        }
        folder.write(REPORT_JSON, self.to_json() + "\n")?;
        folder.write(REPORT, self.html())?;
        Ok(folder.commit()?)
    }

    fn html(&self) -> String {
        let plots = |section: &Section| section.plots.iter().map(|it| it.svg.clone()).collect();
        let values = context! {
            title => "The Kugelblitz paper, measured afresh",
            version => env!("CARGO_PKG_VERSION"),
            sections => Serde(&self.figures),
            plots => Serde(self.figures.iter().map(plots).collect::<Vec<Vec<_>>>()),
        };
        page::render(include_str!("report.html"), &[], values).expect("the template is valid")
    }
}

/// Refuses a folder in which the user's files are in the way of these figures'.
pub fn open_folder(path: &Path, figures: &[Figure]) -> Result<OutputFolder, ReproduceError> {
    let mut folder = OutputFolder::open(path, "reproduction")?;
    if !folder.has_record() {
        folder.adopt(unrecorded_files(path).unwrap_or_default(), REPORT_JSON);
    }
    let names = figures.iter().copied().flat_map(files_of);
    folder.reserve(names.chain([REPORT_JSON, REPORT].map(String::from)))?;
    Ok(folder)
}

/// The files of a report by the first release, which kept no record.
fn unrecorded_files(folder: &Path) -> Option<Vec<String>> {
    let path = Some(folder.join(REPORT_JSON)).filter(|path| path.is_file())?;
    let report: Value = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
    let sections = report["figures"].as_array().filter(|_| REPRODUCTION.is_claimed_by(&report))?;
    let mut names = vec![REPORT_JSON.to_owned()];
    names.extend(is_page(&folder.join(REPORT)).then(|| REPORT.to_owned()));
    for (figure, section) in Figure::ALL.into_iter().zip(sections) {
        let Ok(headings) =
            serde_json::from_value::<Vec<String>>(section["table"]["headings"].clone())
        else {
            continue;
        };
        let headings = Table { headings, rows: Vec::new() }.to_csv();
        let starts = [&*headings, "plot,series,x,y\n"].into_iter().chain(["<svg"; MOST_PLOTS]);
        let is_ours =
            |(name, start): &(String, &str)| head_of(&folder.join(name)).starts_with(start);
        names.extend(files_of(figure).zip(starts).filter(is_ours).map(|(name, _)| name));
    }
    Some(names)
}

/// Its table, its plots' points, and as many plots as it may have.
fn files_of(figure: Figure) -> impl Iterator<Item = String> {
    let name = figure.name();
    let tables = [format!("{name}.csv"), format!("{name}-points.csv")];
    tables.into_iter().chain((0..MOST_PLOTS).map(move |index| svg_name(name, index)))
}

fn svg_name(figure: &str, index: usize) -> String {
    match index {
        0 => format!("{figure}.svg"),
        _ => format!("{figure}-{}.svg", index + 1),
    }
}
