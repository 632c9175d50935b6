//! What a figure shows.

use crate::Figure;
use crate::plots::Plotted;
use kugel_reports::Table;
use serde::Serialize;

#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Section {
    pub figure: Figure,
    pub title: &'static str,
    pub status: Status,
    /// What the user should know: what is missing, what failed, what to read with care.
    pub warnings: Vec<String>,
    pub findings: Vec<Finding>,
    pub table: Option<Table>,
    /// How the values were measured, in paragraphs.
    pub method: Vec<String>,
    #[serde(skip)]
    pub(crate) plots: Vec<Plotted>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Measured,
    /// It needs results that only the user can give.
    Missing,
    NotMeasured,
    Failed,
}

/// One of the paper's conclusions, put to a test.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    pub claim: &'static str,
    /// What must be so for the claim to hold.
    pub test: &'static str,
    pub outcome: Outcome,
    pub evidence: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Holds,
    DoesNotHold,
    Undecided,
}

impl Section {
    pub(crate) fn new(figure: Figure, status: Status) -> Self {
        Self {
            figure,
            title: figure.title(),
            status,
            warnings: Vec::new(),
            findings: Vec::new(),
            table: None,
            method: Vec::new(),
            plots: Vec::new(),
        }
    }

    pub(crate) fn set_table(&mut self, headings: &str, rows: impl Iterator<Item = Vec<String>>) {
        let headings = headings.split(" | ").map(String::from).collect();
        self.table = Some(Table { headings, rows: rows.collect() });
    }
}

impl Finding {
    /// `holds` is `None` where the measurements cannot tell.
    pub(crate) fn new(
        claim: &'static str,
        test: &'static str,
        holds: impl Into<Option<bool>>,
        evidence: String,
    ) -> Self {
        let outcome = match holds.into() {
            Some(true) => Outcome::Holds,
            Some(false) => Outcome::DoesNotHold,
            None => Outcome::Undecided,
        };
        Self { claim, test, outcome, evidence }
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Holds => "holds here",
            Self::DoesNotHold => "does not hold",
            Self::Undecided => "undecided",
        })
    }
}
