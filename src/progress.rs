//! Shows the phases that the libraries name, once a command has taken two seconds.

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use kugel_toolchain::interrupt;
use kugel_toolchain::progress::{Activity, activities};
use std::io::Write;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const QUIET_TIME: Duration = Duration::from_secs(2);
const DRAWING_PERIOD: Duration = Duration::from_millis(200);
/// Lines in a log grow rarer, from the first of these periods to the second.
const LOG_PERIODS: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(60)];

/// A spinner or a bar on a terminal, and elsewhere a line now and then. It ends when it is dropped.
pub struct Indicator(Option<(Sender<()>, JoinHandle<()>)>);

impl Indicator {
    pub fn start(screen: MultiProgress) -> Self {
        let ((stop, stopped), started) = (mpsc::channel(), Instant::now());
        let show = move || {
            if waits(&stopped, QUIET_TIME) {
                if screen.is_hidden() {
                    log(started, &stopped)
                } else {
                    draw(&screen, started, &stopped)
                }
            }
        };
        // The thread inherits the mask, so it takes no signal that another has deferred.
        let thread = interrupt::deferred(|| std::thread::Builder::new().spawn(show));
        Self(thread.ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Indicator {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// False if the indicator is stopped first.
fn waits(stopped: &Receiver<()>, time: Duration) -> bool {
    stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout)
}

fn log(started: Instant, stopped: &Receiver<()>) {
    loop {
        let (text, elapsed) = (describe(&activities()), started.elapsed());
        let line = format!("progress: {text} ({} s)\n", elapsed.as_secs());
        let _ = std::io::stderr().write_all(line.as_bytes());
        if !waits(stopped, (elapsed / 4).clamp(LOG_PERIODS[0], LOG_PERIODS[1])) {
            return;
        }
    }
}

fn draw(screen: &MultiProgress, started: Instant, stopped: &Receiver<()>) {
    let [plain, counted] =
        ["{spinner} {elapsed} {wide_msg}", "{spinner} {elapsed} {bar:20} {wide_msg}"]
            .map(|template| ProgressStyle::with_template(template).expect("the template is valid"));
    let bar = screen.insert(0, ProgressBar::no_length().with_elapsed(started.elapsed()));
    loop {
        let activities = activities();
        let count = activities.iter().find_map(|activity| activity.count);
        bar.set_style(if count.is_some() { counted.clone() } else { plain.clone() });
        if let Some((done, total)) = count {
            bar.set_length(total);
            bar.set_position(done);
        }
        bar.set_message(describe(&activities));
        bar.tick();
        if !waits(stopped, DRAWING_PERIOD) {
            return bar.finish_and_clear();
        }
    }
}

/// The oldest phase says what the work is for, and the youngest what is being done.
fn describe(activities: &[Activity]) -> String {
    match activities {
        [] => "working".to_owned(),
        [oldest, .., youngest] if oldest != youngest => format!("{oldest}; {youngest}"),
        [only, ..] => only.to_string(),
    }
}
