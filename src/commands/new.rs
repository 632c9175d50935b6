use crate::failure::{Failure, Outcome};
use crate::terminal::Terminal;
use etherparse::PacketBuilder;
use kugel_captures::{Captured, to_pcap};
use kugel_toolchain::write_atomically;
use serde_json::json;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

const NEXT_STEPS: [&str; 3] = [
    "kugel run program.kprog --in 0=sample.pcap --out out",
    "kugel compile program.kprog --arch architecture.karch",
    "kugel experiment experiment.toml",
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for the files. None that is there is replaced.
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub fn run(Arguments { folder }: &Arguments, terminal: &Terminal) -> Outcome {
    let files: [(&str, &[u8]); 4] = [
        ("program.kprog", include_bytes!("../starter/program.kprog")),
        ("architecture.karch", include_bytes!("../starter/architecture.karch")),
        ("experiment.toml", include_bytes!("../starter/experiment.toml")),
        ("sample.pcap", &sample_capture()),
    ];
    let names = files.map(|(name, _)| name);
    let mut paths = names.iter().map(|name| folder.join(name));
    if let Some(path) = paths.find(|path| path.symlink_metadata().is_ok()) {
        let path = path.display();
        return Err(Failure::bad_input(format!("{path} is there already; choose another folder")));
    }
    fs::create_dir_all(folder).map_err(Failure::unwritable(folder))?;
    for (count, (name, contents)) in files.into_iter().enumerate() {
        let path = folder.join(name);
        if let Err(cause) = write_atomically(&path, contents) {
            // Otherwise they would be in the way of the next attempt.
            names[..count].iter().for_each(|name| _ = fs::remove_file(folder.join(name)));
            return Err(Failure::unwritable(&path)(cause));
        }
    }
    let text = format!(
        "wrote {} to {}\nIn that folder, try:\n  {}",
        names.join(", "),
        folder.display(),
        NEXT_STEPS.join("\n  ")
    );
    terminal.result(text, &json!({ "files": names, "next": NEXT_STEPS }))
}

/// Three UDP datagrams, of which the starter program drops the second.
fn sample_capture() -> Vec<u8> {
    let frames = [1, 66, 2].into_iter().zip(0..).map(|(sender, millisecond)| {
        let headers = PacketBuilder::ethernet2([2, 0, 0, 0, 0, sender], [2, 0, 0, 0, 0, 100])
            .ipv4([192, 0, 2, sender], [192, 0, 2, 100], 64)
            .udp(4000, 9);
        let mut bytes = Vec::new();
        headers.write(&mut bytes, b"a sample datagram\n").expect("the payload is short");
        Captured::new(Duration::from_millis(millisecond), bytes)
    });
    to_pcap(&frames.collect::<Vec<_>>()).expect("the frames are short and early")
}
