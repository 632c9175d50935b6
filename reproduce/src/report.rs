//! The files that people read: `report.html`, and each figure's SVG and CSV.

use crate::section::ABSENT;
use crate::{ReproduceError, Section};
use kugel_experiments::report::page;
use kugel_toolchain::write_atomically;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::path::PathBuf;
use std::{fs, io};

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
    #[serde(skip)]
    folder: PathBuf,
}

impl Report {
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self {
            format: "kugel-reproduction",
            version: 1,
            figures: Vec::new(),
            kept_measurements: 0,
            folder,
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    /// Adds or replaces a figure's section, here and in the folder.
    pub(crate) fn put(&mut self, section: Section) -> Result<(), ReproduceError> {
        self.write_figure(&section)?;
        self.figures.retain(|it| it.figure != section.figure);
        self.figures.push(section);
        self.figures.sort_by_key(|it| it.figure);
        self.write("report.json", self.to_json() + "\n")?;
        self.write("report.html", self.html())
    }

    fn html(&self) -> String {
        let plots = |section: &Section| section.plots.iter().map(|it| it.svg.clone()).collect();
        let values = context! {
            title => "The Kugelblitz paper, measured afresh",
            version => env!("CARGO_PKG_VERSION"),
            sections => Serde(&self.figures),
            plots => Serde(self.figures.iter().map(plots).collect::<Vec<Vec<_>>>()),
        };
        page(include_str!("report.html"), values).expect("the template is valid")
    }

    fn write_figure(
        &self,
        Section { figure, table, plots, .. }: &Section,
    ) -> Result<(), ReproduceError> {
        let name = figure.name();
        let Some(table) = table else {
            return self.remove_figure(name).map_err(ReproduceError::unwritable(&self.folder));
        };
        self.write(&format!("{name}.csv"), csv([&table.headings].into_iter().chain(&table.rows)))?;
        let headings = ["plot", "series", "x", "y"].map(String::from);
        let points = [&headings].into_iter().chain(plots.iter().flat_map(|it| &it.points));
        self.write(&format!("{name}-points.csv"), csv(points))?;
        assert!(plots.len() <= MOST_PLOTS, "a later run would not remove them all");
        (0..).zip(plots).try_for_each(|(index, plot)| self.write(&svg_name(name, index), &plot.svg))
    }

    /// An earlier run's files must not pass for this one's, even if only some are left.
    fn remove_figure(&self, name: &str) -> io::Result<()> {
        let tables = [format!("{name}.csv"), format!("{name}-points.csv")];
        let files = tables.into_iter().chain((0..MOST_PLOTS).map(|index| svg_name(name, index)));
        let paths = files.map(|file| self.folder.join(file));
        paths.filter(|path| path.exists()).try_for_each(fs::remove_file)
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) -> Result<(), ReproduceError> {
        let path = self.folder.join(name);
        write_atomically(&path, text.as_ref()).map_err(ReproduceError::unwritable(&path))
    }
}

fn svg_name(figure: &str, index: usize) -> String {
    match index {
        0 => format!("{figure}.svg"),
        _ => format!("{figure}-{}.svg", index + 1),
    }
}

fn csv(rows: impl Iterator<Item = impl AsRef<[String]>>) -> String {
    let field = |text: &String| match text.as_str() {
        ABSENT => String::new(),
        // A spreadsheet would run it as a formula.
        _ if text.trim_start().starts_with(['=', '+', '-', '@'])
            && text.parse::<f64>().is_err() =>
        {
            format!("'{text}")
        }
        _ => text.clone(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.as_ref().iter().map(field)).expect("rows are of one length");
    }
    String::from_utf8(writer.into_inner().expect("it is in memory")).expect("it was text")
}
