//! The `kugel` command: arguments, printing and progress.

mod commands;
mod failure;
mod flags;
mod progress;
mod terminal;

use clap::Parser;
use std::process::ExitCode;

/// Compile, cost and simulate programmable packet pipelines.
///
/// Exit codes: 0 success or feasible, 1 infeasible or a failed test, 2 bad input, 3 unknown, 4 an outside program or
/// the simulation failed.
#[derive(Parser)]
#[command(name = "kugel", version)]
struct Arguments {
    /// Print the result as one JSON object.
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let Arguments { json, command } = Arguments::try_parse().unwrap_or_else(|refusal| {
        if refusal.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
            let error = serde_json::json!({ "error": refusal.to_string().trim_end() });
            let _ = terminal::Terminal::new(true).result("", &error);
        }
        refusal.exit()
    });
    let terminal = terminal::Terminal::new(json);
    kugel_toolchain::inputs::watch();
    match command.run(&terminal) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            terminal.fail(&failure);
            ExitCode::from(failure.status as u8)
        }
    }
}
