//! Generated texts: filling templates, and writing them to a folder.

use kugel_toolchain::{ToolError, write_atomically};
use std::collections::BTreeMap;
use std::path::Path;

/// The texts of one folder, by name.
#[derive(Clone, Debug, Default)]
pub struct Files(BTreeMap<String, String>);

impl Files {
    #[doc(hidden)]
    pub fn add(&mut self, name: &str, text: impl Into<String>) {
        self.0.insert(name.to_owned(), text.into());
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, text)| (name.as_str(), text.as_str()))
    }

    pub fn verilog_names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str).filter(|name| name.ends_with(".v"))
    }

    pub fn write_to(&self, folder: &Path) -> Result<(), ToolError> {
        write_files(folder, self.iter())
    }
}

/// Writes each name's text, over any file of that name. A name may begin with a subfolder.
pub fn write_files<'a>(
    folder: &Path,
    files: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Result<(), ToolError> {
    let create = |path: &Path| std::fs::create_dir_all(path).map_err(ToolError::io("create", path));
    create(folder)?;
    files.into_iter().try_for_each(|(name, text)| {
        if let Some((subfolder, _)) = name.rsplit_once('/') {
            create(&folder.join(subfolder))?;
        }
        let path = folder.join(name);
        write_atomically(&path, text.as_bytes()).map_err(ToolError::io("write", &path))
    })
}

/// Replaces each `@NAME@`. No value may be a user's free text.
pub fn fill(template: &str, values: &[(&str, String)]) -> String {
    let replace =
        |text: String, (name, value): &(_, String)| text.replace(&format!("@{name}@"), value);
    values.iter().fold(template.to_owned(), replace)
}
