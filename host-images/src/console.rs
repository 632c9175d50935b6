//! The guest's serial console, which is how its commands report back.

use base64::prelude::{BASE64_STANDARD, Engine};
use std::path::{Path, PathBuf};

pub(crate) const CHECKPOINT_REQUEST: &str = "@kugel checkpoint";
pub(crate) const SIGNS_OF_DEATH: [&str; 2] = ["init ended with status", "Kernel panic"];

/// What one of the guest's commands has done so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CommandRun {
    /// `None` while it runs.
    pub status: Option<u8>,
    /// The end of its standard output and standard error.
    pub output: Vec<u8>,
    /// All that it wrote, which may be more.
    pub output_bytes: u64,
}

impl CommandRun {
    /// The most of its output that is kept. `commands.sh` has the same number.
    pub const KEPT_BYTES: u64 = 65_536;
}

#[derive(Debug)]
pub struct Console {
    path: PathBuf,
    length: u64,
    /// What the guest printed before its checkpoint.
    earlier: String,
    commands: Vec<CommandRun>,
    has_guest_stopped: bool,
}

impl Console {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self {
            path,
            length: 0,
            earlier: String::new(),
            commands: Vec::new(),
            has_guest_stopped: false,
        }
    }

    pub(crate) fn follow(&mut self, earlier: &Path) {
        self.earlier = String::from_utf8_lossy(&std::fs::read(earlier).unwrap_or_default()).into();
        self.read(&self.earlier.clone());
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// By number, up to the last that has started.
    pub fn commands(&self) -> &[CommandRun] {
        &self.commands
    }

    pub fn has_guest_stopped(&self) -> bool {
        self.has_guest_stopped
    }

    pub(crate) fn refresh(&mut self) {
        if self.path.metadata().is_ok_and(|file| file.len() != self.length)
            && let Ok(bytes) = std::fs::read(&self.path)
        {
            self.length = bytes.len() as u64;
            self.read(&(self.earlier.clone() + &String::from_utf8_lossy(&bytes)));
        }
    }

    fn read(&mut self, text: &str) {
        self.commands.clear();
        // The last line may be incomplete.
        for line in text.split_inclusive('\n').filter(|line| line.ends_with('\n')) {
            self.has_guest_stopped |= SIGNS_OF_DEATH.iter().any(|sign| line.contains(sign));
            let Some((_, report)) = line.split_once("@kugel ") else { continue };
            match (&report.split_whitespace().collect::<Vec<_>>()[..], self.commands.last_mut()) {
                (["start"], _) => self.commands.push(CommandRun::default()),
                (["output", data], Some(run)) => {
                    run.output.extend(BASE64_STANDARD.decode(data).unwrap_or_default());
                }
                (["end", status, bytes], Some(run)) => {
                    (run.status, run.output_bytes) =
                        (status.parse().ok(), bytes.parse().unwrap_or(0));
                }
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_counts_only_once_its_line_is_whole() {
        let mut console = Console::new(PathBuf::new());
        let text = "@kugel start\r\n[ 1.0] noise\r\n@kugel output aGkK\r\n@kugel end 12 3\r\n";
        console.read(text.trim_end());
        assert_eq!(console.commands()[0].status, None);
        console.read(text);
        let run = CommandRun { status: Some(12), output: b"hi\n".into(), output_bytes: 3 };
        assert_eq!(console.commands(), [run]);
    }
}
