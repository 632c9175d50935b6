use crate::csv;
use crate::numbers::ABSENT;
use serde::Serialize;
use std::fmt;

/// Figures that are already rounded. It displays as aligned columns, for a terminal.
#[derive(Clone, Debug, Serialize)]
pub struct Table {
    pub headings: Vec<String>,
    /// Each is as long as the headings.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// An absent value is an empty field.
    pub fn to_csv(&self) -> String {
        let field = |text: &String| match text.as_str() {
            ABSENT => String::new(),
            _ if text.parse::<f64>().is_ok() => text.clone(),
            _ => csv::text_field(text),
        };
        csv::from_rows(self.lines().map(|line| line.iter().map(field).collect()))
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        [&self.headings].into_iter().chain(&self.rows)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| self.lines().map(|line| line[column].chars().count()).max();
        let widths: Vec<usize> = (0..self.headings.len()).filter_map(width).collect();
        for line in self.lines() {
            write!(f, "{:<1$}", line[0], widths[0])?;
            for (text, &width) in line.iter().zip(&widths).skip(1) {
                write!(f, "  {text:>width$}")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
