//! Evaluations as Slurm job arrays, on a folder that the nodes share.
//!
//! One array runs at a time. Its outcomes are read from the store, so no accounting is needed.

mod client;

use super::{Assignment, Execute, Local, WORKER_COMMAND};
use crate::error::{ExploreError, Result};
use crate::evaluation::Task;
use crate::space::SlurmSettings;
use client::Client;
use kugel_toolchain::{CacheKey, ToolError, interrupt, log_tail};
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The queue is asked less often as an array grows older, within these periods.
const POLL_PERIODS: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(20));
/// For a controller that restarts, or a quota that other jobs have used up.
const PATIENCE: Duration = Duration::from_secs(600);
/// NFS can remember for a minute that a file was not there.
const VISIBILITY: Duration = Duration::from_secs(120);
/// A job's supervisor needs this beside its evaluations.
const SPARE_MIB: u64 = 128;
/// Reasons for a pending job that need no word to the user.
const ORDINARY_REASONS: [&str; 4] = ["None", "Resources", "Priority", "JobArrayTaskLimit"];

pub struct Slurm<'a> {
    /// How each job runs its tasks.
    within_job: Local,
    settings: &'a SlurmSettings,
    /// How many jobs may run at once.
    throttle: Option<NonZeroUsize>,
    array_size: usize,
    /// Slurm refuses `--mem` beside a site's or the user's `--mem-per-cpu`.
    asks_memory_per_cpu: bool,
    client: Client,
    /// Of all this run's jobs. It follows from the results folder, which one run holds at a time.
    name: String,
    arrays: usize,
    note: &'a dyn Fn(&str),
}

/// An array that has ended.
struct Array {
    jobs: usize,
    /// Of its logs.
    folder: PathBuf,
}

impl<'a> Slurm<'a> {
    /// Also cancels what a killed run in the same folder left in the queue.
    pub fn open(
        within_job: Local,
        settings: &'a SlurmSettings,
        throttle: Option<NonZeroUsize>,
        note: &'a dyn Fn(&str),
    ) -> Result<Self> {
        let folder = within_job.store.scratch.as_os_str().as_encoded_bytes();
        let name = format!("kugel-{}", &CacheKey::new("jobs").with(folder).hex()[..12]);
        let client = Client::new(&name, &settings.options)?;
        let allowed = client.array_limit()?;
        let slurm = Self {
            within_job,
            settings,
            throttle,
            array_size: settings.array_size.map_or(allowed, |own| allowed.min(own.get())),
            asks_memory_per_cpu: false,
            client,
            name,
            arrays: 0,
            note,
        };
        if !slurm.client.queue()?.is_empty() {
            note("Cancelling the jobs that an earlier run left in the queue");
            slurm.client.cancel()?;
            slurm.wait(&|| ())?;
        }
        Ok(slurm)
    }

    /// Runs as many of the first `batches` as one array can hold. `on_poll` is given those.
    fn run_array(&mut self, batches: &[&[&Task]], on_poll: &dyn Fn(&[&[&Task]])) -> Result<Array> {
        let batches = &batches[..batches.len().min(self.array_size)];
        self.arrays += 1;
        let folder = self.within_job.store.scratch.join(format!("array-{}", self.arrays));
        fs::create_dir_all(&folder).map_err(ToolError::io("create", &folder))?;
        for (index, batch) in batches.iter().enumerate() {
            let tasks = batch.iter().copied().cloned().collect();
            let assignment = Assignment::Supervise { local: self.within_job.clone(), tasks };
            assignment.write(&folder.join(format!("{index}.json")))?;
        }
        let here = std::env::current_dir().map_err(ToolError::io("resolve", Path::new(".")))?;
        let (file, text) =
            (folder.join("job.sh"), script(&self.within_job.worker, &here, &folder)?);
        fs::write(&file, text).map_err(ToolError::io("write", &file))?;
        let job = [output_option(text_of(&folder)?), text_of(&file)?.to_owned()];

        let ended = self.submit(batches, &job).and_then(|(id, jobs)| {
            (self.note)(&format!("Submitted the Slurm array {id}, of {jobs} jobs"));
            self.wait(&|| on_poll(&batches[..jobs]))?;
            self.await_outcomes(&id, &batches[..jobs])?;
            Ok(Array { jobs, folder })
        });
        // Even a refused `sbatch` may have queued the array, if only its reply was lost.
        if ended.is_err()
            && let Err(cause) = self.client.cancel()
        {
            (self.note)(&format!(
                "{cause}\nCancel the jobs with: {}",
                self.client.cancel_command()
            ));
        }
        ended
    }

    /// Gives way to the site's rules where that changes no result. Gives the array's ID and size.
    fn submit(&mut self, batches: &[&[&Task]], job: &[String]) -> Result<(String, usize)> {
        // The array shrinks until the quota of submitted jobs allows it. The next may find more room.
        let (mut jobs, mut full_since) = (batches.len().min(self.array_size), None);
        loop {
            interrupt::check()?;
            let arguments = [&self.requests(&batches[..jobs]), job].concat();
            let refusal = match self.client.submit(&arguments) {
                Ok(id) => return Ok((id, jobs)),
                Err(refusal) => refusal,
            };
            let words = refusal.to_string();
            // As in `AssocMaxSubmitJobLimit` and `QOSGrpSubmitJobsLimit`.
            let is_over_quota = words.contains("SubmitJob");
            if words.contains("--mem") && !self.asks_memory_per_cpu {
                self.asks_memory_per_cpu = true;
            } else if is_over_quota && jobs > 1 {
                jobs = jobs.div_ceil(2);
            } else if is_over_quota && full_since.is_none() {
                (self.note)("Other jobs fill your quota of submitted jobs; waiting for room");
                full_since = Some(Instant::now());
            } else if let Some(since) =
                full_since.filter(|it| is_over_quota && it.elapsed() < PATIENCE)
            {
                pause(since)?;
            } else {
                return Err(refusal);
            }
        }
    }

    /// A job that ended well has written its outcomes, even if this machine cannot see them yet.
    fn await_outcomes(&self, array: &str, batches: &[&[&Task]]) -> Result<()> {
        let (store, ended) = (&self.within_job.store, Instant::now());
        let is_open = |batch: &[&Task]| batch.iter().any(|task| store.outcome(task).is_none());
        let mut awaited: Vec<_> = (0..batches.len()).filter(|&job| is_open(batches[job])).collect();
        if !awaited.is_empty() {
            let failed = self.client.failed_jobs(array).unwrap_or_default();
            awaited.retain(|job| !failed.contains(job));
        }
        if !awaited.is_empty() {
            (self.note)("Waiting for the finished jobs' files to appear on this machine");
        }
        while !awaited.is_empty() && ended.elapsed() < VISIBILITY {
            pause(ended)?;
            store.refresh();
            awaited.retain(|&job| is_open(batches[job]));
        }
        Ok(())
    }

    fn requests(&self, batches: &[&[&Task]]) -> Vec<String> {
        let SlurmSettings { partition, account, minutes, options, .. } = self.settings;
        let time = |batch: &&[&Task]| batch.iter().map(|task| task.deadline().as_secs()).sum();
        let longest: u64 = batches.iter().map(time).max().unwrap_or(0);
        let throttle = self.throttle.map(|jobs| format!("%{jobs}")).unwrap_or_default();
        let (cpus, mib) = (self.within_job.jobs, (self.within_job.memory_bytes >> 20) + SPARE_MIB);
        let mut arguments = vec![
            format!("--cpus-per-task={cpus}"),
            match self.asks_memory_per_cpu {
                true => format!("--mem-per-cpu={}M", mib.div_ceil(usize::from(cpus) as u64)),
                false => format!("--mem={mib}M"),
            },
            format!("--time={}", minutes.map_or(longest / 60 + 2, |it| it.get().into())),
        ];
        arguments.extend(partition.iter().map(|name| format!("--partition={name}")));
        arguments.extend(account.iter().map(|name| format!("--account={name}")));
        // The later of two options holds: the user's may replace those above, and not those below.
        arguments.extend(options.iter().cloned());
        let fixed = ["--parsable", "--no-requeue", "--export=ALL", "--open-mode=append"];
        arguments.extend(fixed.map(str::to_owned));
        arguments.push(format!("--job-name={}", self.name));
        arguments.push(format!("--array=0-{}{throttle}", batches.len() - 1));
        arguments
    }

    fn wait(&self, on_poll: &dyn Fn()) -> Result<()> {
        let started = Instant::now();
        let (mut last_reply, mut told) = (started, Vec::new());
        loop {
            pause(started)?;
            on_poll();
            let news = match self.client.queue() {
                Ok(jobs) if jobs.is_empty() => return Ok(()),
                Ok(jobs) => {
                    last_reply = Instant::now();
                    let reasons = jobs.iter().filter_map(|job| job.strip_prefix("PENDING "));
                    let mut unusual = reasons.filter(|it| !ORDINARY_REASONS.contains(it));
                    unusual.next().map(|reason| format!("Slurm holds jobs back: {reason}"))
                }
                Err(cause) if last_reply.elapsed() > PATIENCE => return Err(cause),
                Err(cause) => Some(format!("{cause}; trying again")),
            };
            if let Some(news) = news.filter(|news| !told.contains(news)) {
                (self.note)(&news);
                told.push(news);
            }
        }
    }
}

impl Execute for Slurm<'_> {
    fn execute(&mut self, tasks: &[Task], on_done: &dyn Fn(usize)) -> Result<()> {
        let store = self.within_job.store.clone();
        let is_open = |task: &&Task| store.outcome(task).is_none();
        let is_brief = tasks.iter().all(Task::is_compilation);
        let mut batch_size = if is_brief { self.settings.compilations_per_job.get() } else { 1 };
        let mut open: Vec<&Task> = tasks.iter().collect();
        for retries_left in (0..=self.settings.retries).rev() {
            let batches: Vec<_> = open.chunks(batch_size).collect();
            let (mut lost, mut unsent) = (Vec::new(), &batches[..]);
            while !unsent.is_empty() {
                let done =
                    tasks.len() - lost.len() - unsent.iter().map(|it| it.len()).sum::<usize>();
                // Only this array's files are looked at, to spare the shared file system.
                let on_poll = |sent: &[&[&Task]]| {
                    on_done(
                        done + sent.iter().copied().flatten().filter(|it| !is_open(it)).count(),
                    );
                };
                let Array { jobs, folder } = self.run_array(unsent, &on_poll)?;
                for (index, batch) in unsent[..jobs].iter().enumerate() {
                    let log = folder.join(format!("{index}.log"));
                    lost.extend(batch.iter().copied().filter(is_open).map(|it| (it, log.clone())));
                }
                unsent = &unsent[jobs..];
            }
            if retries_left == 0 {
                lost.iter().try_for_each(|(task, log)| store.fail(task, &loss(log)))?;
            } else if !lost.is_empty() {
                (self.note)(&format!("Slurm lost {} evaluations; trying again", lost.len()));
            }
            // Apart, so that one which ends its job takes no other with it again.
            (open, batch_size) = (lost.into_iter().map(|(task, _)| task).collect(), 1);
            if open.is_empty() {
                break;
            }
        }
        on_done(tasks.len());
        Ok(())
    }
}

/// Sleeps for longer, the longer ago the wait `started`.
fn pause(started: Instant) -> Result<()> {
    let due = Instant::now() + (started.elapsed() / 10).clamp(POLL_PERIODS.0, POLL_PERIODS.1);
    while Instant::now() < due {
        interrupt::check()?;
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

fn loss(log: &Path) -> String {
    let ending = match log.exists() {
        true => format!("the last one's log ends:\n{}", log_tail(log)),
        false => "the last one left no log. Do the nodes share the results folder?".to_owned(),
    };
    format!("every Slurm job for it ended without an answer; {ending}")
}

/// Slurm's own messages, such as why it ended a job, join the job's log. Its file patterns cannot
/// spell every folder; there they are dropped.
fn output_option(folder: &str) -> String {
    match folder.contains(['%', '\\']) {
        true => "--output=/dev/null".to_owned(),
        false => format!("--output={folder}/%a.log"),
    }
}

/// Only paths are in it. All else that a user wrote stays in the assignments' JSON.
fn script(worker: &Path, working_folder: &Path, assignments: &Path) -> Result<String> {
    let word = |path: &Path| {
        shlex::try_quote(text_of(path)?).map(String::from).map_err(ExploreError::failed)
    };
    let (worker, here, folder) = (word(worker)?, word(working_folder)?, word(assignments)?);
    Ok(format!(
        "#!/bin/sh\nown={folder}/$SLURM_ARRAY_TASK_ID\nexec >>\"$own.log\" 2>&1\n\
         cd {here} && exec {worker} {WORKER_COMMAND} \"$own.json\"\n"
    ))
}

fn text_of(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| ExploreError::Input(format!("the path {path:?} is not UTF-8")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_stay_text_in_the_job_script() {
        let name = "a b$(echo c)`echo d`'\"\\\n#SBATCH e;é";
        let folder = tempfile::Builder::new().prefix(name).tempdir().unwrap();
        let script = script(Path::new("/bin/echo"), folder.path(), folder.path()).unwrap();
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script]).env("SLURM_ARRAY_TASK_ID", "7").status().unwrap();
        let wanted = format!("{WORKER_COMMAND} {}/7.json\n", folder.path().display());
        assert_eq!(fs::read_to_string(folder.path().join("7.log")).unwrap(), wanted);
    }
}
