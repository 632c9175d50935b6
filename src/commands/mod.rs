//! One file a command.

mod calibrate;
mod check;
mod compare;
mod compile;
mod completions;
mod corundum;
mod cost;
mod doctor;
mod experiment;
mod explore;
mod list;
mod load;
mod new;
mod preprocessor;
mod reproduce;
mod rtl;
mod run;
mod sim;
mod test;
mod traffic_manager;
mod verilog_folder;

use crate::failure::Outcome;
use crate::terminal::Terminal;
use preprocessor::{NamesProgram, WithPreprocessor};
use std::path::Path;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Simulate a whole system: real Linux and Memcached behind the generated NIC.
    Experiment(experiment::Arguments),
    /// Run one NIC, switch or host on SimBricks URLs, as part of another simulation.
    Sim(Box<sim::Arguments>),
    /// Find the speed at which a QEMU host serves a load as fast as gem5 does.
    Calibrate(calibrate::Arguments),
    /// Overlay two experiments' results, and give their mean relative error.
    Compare(compare::Arguments),
    /// Say whether a program fits an architecture, and write its machine code.
    Compile(WithPreprocessor<compile::Arguments>),
    /// Push captures through a program, in the interpreter or in the Verilated RTL.
    Run(WithPreprocessor<run::Arguments>),
    /// Run an STF packet test on a program, in the interpreter or in the Verilated RTL.
    Test(WithPreprocessor<test::Arguments>),
    /// Write an architecture's Verilog.
    Rtl(WithPreprocessor<rtl::Arguments>),
    /// Synthesize an architecture, and give its area and clock.
    Cost(WithPreprocessor<cost::Arguments>),
    /// Find the cheapest architectures that run some programs, on this machine or on Slurm.
    Explore(explore::Arguments),
    /// Do evaluations for `explore`, which starts this itself.
    #[command(name = kugel_explore::WORKER_COMMAND, hide = true)]
    ExploreWorker(explore::WorkerArguments),
    /// Measure the paper's tables and figures afresh, beside its published values.
    Reproduce(reproduce::Arguments),
    /// Write an application block for the Corundum NIC, with its Vivado scripts.
    Corundum(WithPreprocessor<corundum::Arguments>),
    /// Load machine code and state onto a Corundum board, or read its counters.
    Load(load::Arguments),
    /// Validate a program, an architecture, a manifest, a space or machine code.
    Check(WithPreprocessor<check::Arguments>),
    /// Show the bundled programs, architectures, manifests and spaces.
    List(list::Arguments),
    /// Say which outside programs are missing, and how to get them.
    Doctor,
    /// Write a starter program, architecture and manifest.
    New(new::Arguments),
    /// Print a script that completes commands and flags in a shell.
    Completions(completions::Arguments),
}

impl Command {
    pub fn run(self, terminal: &Terminal) -> Outcome {
        // A worker's output is the log that explains its failure.
        if !matches!(self, Self::ExploreWorker(_)) {
            terminal.show_progress();
        }
        match self {
            Self::Experiment(arguments) => experiment::run(&arguments, terminal),
            Self::Sim(arguments) => sim::run(&arguments, terminal),
            Self::Calibrate(arguments) => calibrate::run(&arguments, terminal),
            Self::Compare(arguments) => compare::run(&arguments, terminal),
            Self::Compile(arguments) => compile::run(&arguments.applied()?, terminal),
            Self::Run(arguments) => run::run(&arguments.applied()?, terminal),
            Self::Test(arguments) => test::run(&arguments.applied()?, terminal),
            Self::Rtl(arguments) => rtl::run(&arguments.applied()?, terminal),
            Self::Cost(arguments) => cost::run(&arguments.applied()?, terminal),
            Self::Explore(arguments) => explore::run(&arguments, terminal),
            Self::ExploreWorker(arguments) => explore::work(&arguments),
            Self::Reproduce(arguments) => reproduce::run(arguments, terminal),
            Self::Corundum(arguments) => corundum::run(&arguments.applied()?, terminal),
            Self::Load(arguments) => load::run(&arguments, terminal),
            Self::Check(arguments) => check::run(&arguments.applied()?, terminal),
            Self::List(arguments) => list::run(&arguments, terminal),
            Self::Doctor => doctor::run(terminal),
            Self::New(arguments) => new::run(&arguments, terminal),
            Self::Completions(arguments) => completions::run(&arguments, terminal),
        }
    }
}

/// What paths on the command line are relative to.
fn working_folder() -> &'static Path {
    Path::new("")
}

/// For the message of a rerun that did not succeed.
fn kept_results(folder: &Path) -> Option<String> {
    let is_rerun = kugel_toolchain::RunFolder::latest(folder) != folder;
    is_rerun.then(|| format!("The earlier results in {} are unchanged", folder.display()))
}
