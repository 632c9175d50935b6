//! Results go to standard output, and all else to standard error. A closed pipe is no panic.

use crate::failure::{Failure, Outcome, Status};
use crate::progress::Indicator;
use indicatif::MultiProgress;
use kugel_toolchain::{check_outputs, disk, is_standard_output};
use serde_json::{Value, json};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

pub struct Terminal {
    wants_json: bool,
    has_printed: AtomicBool,
    /// An output file is standard output, so the result must keep out of it.
    is_stdout_taken: AtomicBool,
    screen: MultiProgress,
    indicator: Mutex<Option<Indicator>>,
    warnings: Mutex<Vec<String>>,
}

impl Terminal {
    pub fn new(wants_json: bool) -> Self {
        let (has_printed, is_stdout_taken, screen, indicator, warnings) = Default::default();
        Self { wants_json, has_printed, is_stdout_taken, screen, indicator, warnings }
    }

    /// Until the result or the failure is printed.
    pub fn show_progress(&self) {
        self.set_indicator(Some(Indicator::start(self.screen.clone())));
    }

    /// For a command that draws bars of its own.
    pub fn screen(&self) -> &MultiProgress {
        &self.screen
    }

    /// For files that the user names one by one. See [`check_outputs`].
    pub fn reserve_outputs(&self, paths: &[&Path]) -> Outcome {
        check_outputs(paths.iter().copied())?;
        let is_taken = paths.iter().any(|path| is_standard_output(path));
        self.is_stdout_taken.fetch_or(is_taken, Ordering::Relaxed);
        Ok(())
    }

    /// Prints a command's one result, in the form that was asked for.
    pub fn result(&self, text: impl Display, json: &Value) -> Outcome {
        self.result_texts(text, format_args!("{json:#}"))
    }

    pub fn result_texts(&self, text: impl Display, json: impl Display) -> Outcome {
        self.has_printed.store(true, Ordering::Relaxed);
        let shown = if self.wants_json { json.to_string() } else { text.to_string() };
        self.set_indicator(None);
        if self.is_stdout_taken.load(Ordering::Relaxed) {
            self.note(shown.trim_end());
            return Ok(());
        }
        match writeln!(std::io::stdout(), "{}", shown.trim_end()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                let cause = disk::describe(&cause);
                Err(Failure::new(Status::Failed, format!("cannot print the result: {cause}")))
            }
            _ => Ok(()),
        }
    }

    pub fn note(&self, text: impl Display) {
        let _ = self.screen.suspend(|| writeln!(std::io::stderr(), "{text}"));
    }

    pub fn warn(&self, text: impl Display) {
        self.note(format_args!("warning: {text}"));
        self.warnings.lock().expect("no thread panics with the lock").push(text.to_string());
    }

    /// What [`Self::warn`] has printed.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().expect("no thread panics with the lock").clone()
    }

    /// With `--json`, a command that had no result still prints an object.
    pub fn fail(&self, failure: &Failure) {
        self.set_indicator(None);
        let message = match &failure.message {
            Some(message) if failure.status == Status::Failed => disk::explain(message),
            Some(message) => message.clone(),
            None => return,
        };
        self.note(format_args!("error: {message}"));
        if self.wants_json && !self.has_printed.load(Ordering::Relaxed) {
            let _ = self.result("", &json!({ "error": message }));
        }
    }

    fn set_indicator(&self, indicator: Option<Indicator>) {
        *self.indicator.lock().expect("no thread panics with the lock") = indicator;
    }
}
