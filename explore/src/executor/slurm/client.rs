//! Slurm's commands, aimed at one run's jobs on the clusters to which it submits.

use crate::error::{ExploreError, Result};
use kugel_toolchain::{Tool, ToolError};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Stdio;

pub struct Client {
    /// As `--clusters` takes them. `None` is the local one.
    clusters: Option<String>,
    /// The options that pick this run's jobs.
    selection: Vec<String>,
}

impl Client {
    /// `options` are the user's, for `sbatch`.
    pub fn new(job_name: &str, options: &[String]) -> Result<Self> {
        let clusters = named_clusters(options).or_else(|| std::env::var("SBATCH_CLUSTERS").ok());
        let clusters = clusters.filter(|names| !names.is_empty());
        let process = Path::new("/proc/self");
        let user = process.metadata().map_err(ToolError::io("read", process))?.uid();
        // Not every version has `--me`.
        let mut selection = vec![format!("--user={user}"), format!("--name={job_name}")];
        selection.extend(clusters.iter().map(|names| format!("--clusters={names}")));
        Ok(Self { clusters, selection })
    }

    /// The most jobs in one array, on any of the clusters.
    pub fn array_limit(&self) -> Result<usize> {
        let names = self.clusters.iter().flat_map(|it| it.split(',')).filter(|it| *it != "all");
        let mut targets: Vec<_> = names.map(|name| Some(format!("--clusters={name}"))).collect();
        targets.extend(targets.is_empty().then_some(None));
        targets.iter().try_fold(usize::MAX, |least, target| {
            let arguments = Vec::from_iter(target.as_deref().into_iter().chain(["show", "config"]));
            let limit = array_limit(&call("scontrol", &arguments)?).ok_or_else(|| {
                ExploreError::failed("`scontrol show config` gives no MaxArraySize above zero")
            })?;
            Ok(least.min(limit))
        })
    }

    /// Gives the array's ID.
    pub fn submit(&self, arguments: &[String]) -> Result<String> {
        let reply = call("sbatch", arguments)?;
        // A site's own words may come first, and the cluster's name last.
        let line = reply.lines().last().unwrap_or_default();
        Ok(line.split(';').next().unwrap_or_default().trim().to_owned())
    }

    /// The state and the reason of each job that has not ended.
    pub fn queue(&self) -> Result<Vec<String>> {
        self.list(&["--format=%T %r"])
    }

    /// The array's jobs that Slurm still knows to have ended badly.
    pub fn failed_jobs(&self, array: &str) -> Result<Vec<usize>> {
        let jobs = self.list(&["--states=all", "--array", "--format=%F %K %T"])?;
        let failed = |job: &String| match job.split(' ').collect::<Vec<_>>()[..] {
            [id, index, state] if id == array && state != "COMPLETED" => index.parse().ok(),
            _ => None,
        };
        Ok(jobs.iter().filter_map(failed).collect())
    }

    pub fn cancel(&self) -> Result<()> {
        call("scancel", &self.selection).map(drop)
    }

    pub fn cancel_command(&self) -> String {
        format!("scancel {}", self.selection.join(" "))
    }

    fn list(&self, options: &[&str]) -> Result<Vec<String>> {
        let selection = self.selection.iter().map(String::as_str);
        let all = ["--all", "--noheader"].into_iter().chain(options.iter().copied());
        let listing = call("squeue", &Vec::from_iter(all.chain(selection)))?;
        // Some versions name each cluster even with `--noheader`.
        let is_job = |line: &&str| !line.is_empty() && !line.starts_with("CLUSTER: ");
        Ok(listing.lines().filter(is_job).map(str::to_owned).collect())
    }
}

/// The value of the last `--clusters` or `-M`.
fn named_clusters(options: &[String]) -> Option<String> {
    let value_at = |(index, option): (usize, &String)| match option.as_str() {
        "-M" | "--cluster" | "--clusters" => options.get(index + 1).cloned(),
        joined => ["-M", "--cluster=", "--clusters="]
            .iter()
            .find_map(|prefix| Some(joined.strip_prefix(prefix)?.to_owned())),
    };
    options.iter().enumerate().rev().find_map(value_at)
}

/// The most jobs in one array, from `scontrol show config`.
fn array_limit(configuration: &str) -> Option<usize> {
    let setting = |key: &str| {
        let mut settings = configuration.lines().filter_map(|line| line.split_once('='));
        settings.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
    };
    let mut scheduler = setting("SchedulerParameters").unwrap_or_default().split(',');
    let tasks = scheduler.find_map(|it| it.strip_prefix("max_array_tasks=")?.parse().ok());
    let size: usize = setting("MaxArraySize")?.parse().ok()?;
    Some(size.min(tasks.unwrap_or(size))).filter(|&limit| limit > 0)
}

/// Runs one of Slurm's commands to its end, even after Ctrl-C, and gives what it printed.
fn call(program: &'static str, arguments: &[impl AsRef<str>]) -> Result<String> {
    let mut command = Tool::new(program, "--executor slurm", "slurm-client", "-V").command()?;
    // A user's own filters would hide this run's jobs.
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|it| it.starts_with("SQUEUE_") || it.starts_with("SCANCEL_")) {
            command.env_remove(name);
        }
    }
    command.args(arguments.iter().map(AsRef::as_ref)).stdin(Stdio::null()).process_group(0);
    let output = command.output().map_err(ToolError::io("start", Path::new(program)))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(ExploreError::Failed(format!("{program} failed: {}", complaint.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lesser_of_the_clusters_limits_holds() {
        let limit = |size, scheduler| {
            array_limit(&format!("MaxArraySize  = {size}\nSchedulerParameters = {scheduler}\n"))
        };
        assert_eq!(limit(1001, "(null)"), Some(1001));
        assert_eq!(limit(1001, "bf_continue,max_array_tasks=50"), Some(50));
        assert_eq!(limit(0, "(null)"), None);
    }

    #[test]
    fn every_spelling_of_a_cluster_is_found() {
        let named = |line: &str| named_clusters(&Vec::from_iter(line.split(' ').map(String::from)));
        for line in ["-M b", "-Mb", "--cluster b", "-Ma --clusters=b --qos=c", "--cluster=b"] {
            assert_eq!(named(line).as_deref(), Some("b"), "{line}");
        }
        assert_eq!(named("--cluster-constraint=b --mem=1M"), None);
    }
}
