//! The words in braces by which an external simulator's command learns of its links.

use kugel_diagnostics::suggest;
use kugel_simbricks_adapter::protocol::Time;
use std::path::{Path, PathBuf};

/// Completes "`command` ...".
#[derive(Debug, thiserror::Error)]
pub enum PlaceholderError {
    #[error("has no `{{{name}}}`; {}", suggest(name, "placeholders", &Vec::from_iter(known.iter().map(String::as_str))))]
    Unknown { name: String, known: Vec<String> },
    #[error("must pass `{{{link}.socket}}` or `{{{link}.url}}` to the simulator")]
    UnusedLink { link: String },
}

/// One link of an external simulator.
#[derive(Clone, Debug)]
pub struct Socket {
    pub link: String,
    pub path: PathBuf,
    pub is_listener: bool,
    pub latency: Time,
}

impl Socket {
    pub fn example(link: &str) -> Self {
        Self { link: link.to_owned(), path: link.into(), is_listener: false, latency: Time::ZERO }
    }

    fn values(&self) -> [(String, String); 6] {
        let (path, ns, ps) = (self.path.display(), self.latency.as_ns(), self.latency.as_ps());
        let address = if self.is_listener {
            format!("listen:{path}:{path}-shm")
        } else {
            format!("connect:{path}")
        };
        let values = [
            ("socket", path.to_string()),
            ("url", format!("{address}:sync=true:latency={ns}:sync_interval={ns}")),
            ("url_ps", format!("{address}:sync=true:latency={ps}:sync_interval={ps}")),
            ("shm", format!("{path}-shm")),
            ("latency_ns", ns.to_string()),
            ("latency_ps", ps.to_string()),
        ];
        values.map(|(name, value)| (format!("{}.{name}", self.link), value))
    }
}

/// `folder` is the manifest's.
pub fn fill(
    command: &[String],
    sockets: &[Socket],
    folder: &Path,
) -> Result<Vec<String>, PlaceholderError> {
    let mut values: Vec<_> = sockets.iter().flat_map(Socket::values).collect();
    values.push(("folder".to_owned(), folder.display().to_string()));
    let is_name = |name: &str| {
        !name.is_empty()
            && name.bytes().all(|it| it.is_ascii_alphanumeric() || b"._-".contains(&it))
    };
    let fill_word = |word: &String| {
        let mut pieces = word.split('{');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let Some((name, rest)) = piece.split_once('}').filter(|(name, _)| is_name(name)) else {
                filled.extend(["{", piece]);
                continue;
            };
            let Some((_, value)) = values.iter().find(|(known, _)| known == name) else {
                let known = values.iter().map(|(name, _)| name.clone()).collect();
                return Err(PlaceholderError::Unknown { name: name.to_owned(), known });
            };
            filled.extend([value, rest]);
        }
        Ok(filled)
    };
    let filled = command.iter().map(fill_word).collect::<Result<_, _>>()?;
    for Socket { link, .. } in sockets {
        let names = ["socket", "url", "url_ps"].map(|name| format!("{{{link}.{name}}}"));
        if !command.iter().any(|word| names.iter().any(|name| word.contains(name))) {
            return Err(PlaceholderError::UnusedLink { link: link.clone() });
        }
    }
    Ok(filled)
}
