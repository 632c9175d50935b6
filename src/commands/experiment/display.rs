//! The progress of an experiment's points.

use crate::terminal::Terminal;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use kugel_experiments::{Manifest, Progress};
use kugel_toolchain::progress::{self, Phase};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const BAR_STEPS: u64 = 1000;

/// A bar for each running point on a terminal, and everywhere a line for each finished one.
pub struct Display<'a> {
    manifest: &'a Manifest,
    terminal: &'a Terminal,
    bars: Vec<OnceLock<ProgressBar>>,
    /// When each point's load was first seen, and how far it was then.
    first_sights: Vec<OnceLock<(Instant, f64)>>,
    phase: Phase,
    finished: AtomicUsize,
}

impl<'a> Display<'a> {
    pub fn new(manifest: &'a Manifest, terminal: &'a Terminal) -> Self {
        let bars = manifest.points().iter().map(|_| OnceLock::new()).collect();
        let first_sights = manifest.points().iter().map(|_| OnceLock::new()).collect();
        let phase = progress::phase("checking the manifest");
        Self { manifest, terminal, bars, first_sights, phase, finished: 0.into() }
    }

    pub fn show(&self, event: Progress) {
        match event {
            Progress::Preparing(what) => {
                self.phase.rename(format!("preparing {what}"));
                self.terminal.note(format_args!("Preparing {what}"));
            }
            Progress::Booting { point } => self.status(point, "booting".to_owned()),
            Progress::Preloading { point } => self.status(point, "storing the keys".to_owned()),
            Progress::Running { point, done, total } => {
                let (done, total) = (done.as_seconds(), total.as_seconds());
                self.bar(point).set_position((done / total * BAR_STEPS as f64) as u64);
                let (since, from) =
                    *self.first_sights[point].get_or_init(|| (Instant::now(), done));
                let left = since.elapsed().as_secs_f64() * (total - done) / (done - from);
                let left = Duration::try_from_secs_f64(left).map(HumanDuration);
                let left = left.map(|left| format!(", {left} left")).unwrap_or_default();
                self.status(point, format!("{:.1} of {:.1} ms{left}", done * 1e3, total * 1e3));
            }
            Progress::Checkpointing { point, done } => {
                let done = done.as_seconds() * 1e3;
                self.status(point, format!("booting on gem5, once for all runs: {done:.0} ms"));
            }
            Progress::Commanding { point, done } => {
                self.status(point, format!("running commands: {:.1} ms", done.as_seconds() * 1e3));
            }
            Progress::Replaying { point, done } => {
                self.status(point, format!("replaying: {:.1} ms", done.as_seconds() * 1e3));
            }
            Progress::Searching { point, trials } => {
                self.status(point, format!("searching: {trials} trials done"));
            }
            Progress::Finished { point, result } => {
                self.bar(point).finish_and_clear();
                let count = self.finished.fetch_add(1, Ordering::Relaxed) + 1;
                self.terminal.note(format_args!("[{count}/{}] {}", self.bars.len(), result.label));
            }
            _ => {}
        }
    }

    fn status(&self, point: usize, text: String) {
        if self.terminal.screen().is_hidden() {
            self.phase.rename(format!("{}: {text}", self.manifest.points()[point].label()));
        } else {
            self.phase.rename("finished points");
            self.phase.count(self.finished.load(Ordering::Relaxed) as u64, self.bars.len() as u64);
        }
        self.bar(point).set_message(text);
    }

    fn bar(&self, point: usize) -> &ProgressBar {
        self.bars[point].get_or_init(|| {
            let style = ProgressStyle::with_template("{spinner} {prefix:32} {bar:20} {msg}");
            let bar = self.terminal.screen().add(ProgressBar::new(BAR_STEPS));
            bar.set_style(style.expect("the template is valid"));
            bar.set_prefix(self.manifest.points()[point].label());
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        })
    }

    /// Gives the number of finished points.
    pub fn close(self) -> usize {
        self.bars.iter().filter_map(OnceLock::get).for_each(ProgressBar::finish_and_clear);
        self.finished.into_inner()
    }
}
