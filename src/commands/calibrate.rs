use super::experiment::Display;
use crate::failure::Outcome;
use crate::terminal::Terminal;
use kugel_experiments::{Calibration, Manifest, Progress, RunOptions, calibrate};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// A path, or a bundled manifest's file name. Its first point is run.
    manifest: PathBuf,
    /// Run this variant's first point. The host must be what limits its throughput.
    #[arg(long, value_name = "NAME")]
    variant: Option<String>,
    /// The folder for the runs' results [default: results/NAME-calibration].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Outcome {
    let mut manifest = Manifest::load(&arguments.manifest)?;
    arguments.variant.iter().try_for_each(|variant| manifest.keep_variant(variant))?;
    let default = || Path::new("results").join(format!("{}-calibration", manifest.name()));
    let options = RunOptions::new(arguments.out.clone().unwrap_or_else(default));
    kugel_toolchain::interrupt::watch();
    let display = Display::new(&manifest, terminal);
    let show = |event: Progress| match event {
        Progress::Finished { result, .. } => {
            terminal.note(format_args!("A run gave {:.1} kOp/s", result.reply_rate_ops / 1e3))
        }
        Progress::Preparing(_) => {}
        _ => display.show(event),
    };
    let calibration = calibrate(&manifest, &options, &show);
    display.close();
    let calibration = calibration?;
    let Calibration { label, instructions_per_ns, gem5_ops, qemu_ops, .. } = &calibration;
    let text = format!(
        "{label}: gem5 gives {:.1} kOp/s, and QEMU {:.1} with\n\n[host]\ninstructions_per_ns = {instructions_per_ns}",
        gem5_ops / 1e3,
        qemu_ops / 1e3
    );
    terminal.result(text, &serde_json::json!(calibration))
}
