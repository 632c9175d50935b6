//! Results go to standard output, and all else to standard error. A closed pipe is no panic.

use crate::failure::{Failure, Outcome, Status};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub struct Terminal {
    wants_json: bool,
    has_printed: AtomicBool,
}

impl Terminal {
    pub fn new(wants_json: bool) -> Self {
        Self { wants_json, has_printed: AtomicBool::new(false) }
    }

    /// Prints a command's one result, in the form that was asked for.
    pub fn result(&self, text: impl Display, json: &Value) -> Outcome {
        self.result_texts(text, format_args!("{json:#}"))
    }

    pub fn result_texts(&self, text: impl Display, json: impl Display) -> Outcome {
        self.has_printed.store(true, Ordering::Relaxed);
        let shown = if self.wants_json { json.to_string() } else { text.to_string() };
        match writeln!(std::io::stdout(), "{}", shown.trim_end()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::new(Status::Failed, format!("cannot print the result: {cause}")))
            }
            _ => Ok(()),
        }
    }

    pub fn note(&self, text: impl Display) {
        let _ = writeln!(std::io::stderr(), "{text}");
    }

    /// With `--json`, a command that had no result still prints an object.
    pub fn fail(&self, failure: &Failure) {
        let Some(message) = &failure.message else { return };
        self.note(format_args!("error: {message}"));
        if self.wants_json && !self.has_printed.load(Ordering::Relaxed) {
            let _ = self.result("", &json!({ "error": message }));
        }
    }
}

/// For work of unknown length. It shows only on a terminal.
pub fn spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})");
    let spinner = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
    spinner.enable_steady_tick(Duration::from_millis(200));
    spinner
}
