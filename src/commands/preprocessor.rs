//! The flags `-I` and `-D`, for every command that names a program.

use crate::failure::{Failure, Outcome};
use std::path::{Path, PathBuf};

pub trait NamesProgram {
    fn program(&mut self) -> Option<&mut String>;
}

#[derive(clap::Args)]
#[group(skip)]
pub struct WithPreprocessor<T: clap::Args> {
    #[command(flatten)]
    arguments: T,
    /// Look in this folder for the files that a P4 program includes.
    #[arg(short = 'I', value_name = "DIR", help_heading = "P4")]
    include_folders: Vec<PathBuf>,
    /// Define a macro for a P4 program.
    #[arg(short = 'D', value_name = "NAME[=VALUE]", help_heading = "P4")]
    definitions: Vec<String>,
}

impl<T: clap::Args + NamesProgram> WithPreprocessor<T> {
    /// The flags become parameters of the program, as they are in a manifest.
    pub fn applied(mut self) -> Outcome<T> {
        let mut parameters: Vec<String> =
            self.definitions.iter().map(|it| format!("-D{it}")).collect();
        for folder in &self.include_folders {
            let folder =
                std::path::absolute(folder).ok().filter(|it| it.is_dir()).ok_or_else(|| {
                    Failure::bad_input(format!(
                        "-I names {}, which is not a folder",
                        folder.display()
                    ))
                })?;
            parameters.push(format!("-I{}", folder.display()));
        }
        match self.arguments.program() {
            _ if parameters.is_empty() => {}
            Some(spec) if spec.to_lowercase().contains(".p4") => {
                let has_some = spec.contains(':') && !Path::new(spec).is_file();
                *spec =
                    format!("{spec}{}{}", if has_some { ',' } else { ':' }, parameters.join(","));
            }
            _ => {
                return Err(Failure::bad_input(
                    "-I and -D are for a P4 program, whose name ends in .p4",
                ));
            }
        }
        Ok(self.arguments)
    }
}
