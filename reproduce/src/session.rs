//! Takes each measurement once, and keeps it in its figure's file so that a run can resume.
//!
//! All measurements in one file are by one build of Kugel. A figure that is measured again has its
//! new file in a subfolder, until that is complete.

use crate::{Figure, Options, Progress, Reporter, ReproduceError, Stop};
use kugel_toolchain::{RunFolder, build_digest, interrupt, read_text, write_atomically};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// The contents of `FIGURE.json`.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    version: u32,
    /// Of the executable that measured. Older files do not say.
    build: Option<String>,
    measurements: BTreeMap<String, Value>,
}

pub struct Session<'a> {
    pub options: &'a Options,
    pub progress: Reporter<'a>,
    build: String,
    stored: BTreeMap<Figure, Stored>,
    /// What the folder's report rests on, for the figures that are being measured again.
    earlier: BTreeMap<Figure, Stored>,
    /// Otherwise only what is stored can be had.
    is_measuring: bool,
    /// For each measurement that was asked for, whether an earlier run took it.
    asked: BTreeMap<(Figure, String), bool>,
    has_served_other_build: bool,
}

impl<'a> Session<'a> {
    pub fn open(options: &'a Options, progress: Reporter<'a>) -> Result<Self, ReproduceError> {
        let build = build_digest().map_err(|cause| ReproduceError::Input(cause.to_string()))?;
        let mut stored = BTreeMap::new();
        for figure in Figure::ALL {
            stored.insert(figure, Stored::read(&file(&options.out, figure))?);
        }
        let mut session = Self {
            options,
            progress,
            build,
            stored,
            earlier: BTreeMap::new(),
            is_measuring: false,
            asked: BTreeMap::new(),
            has_served_other_build: false,
        };
        for figure in Figure::ALL.into_iter().filter(|it| options.figures.contains(it)) {
            let unfinished = session.unfinished_file(figure);
            if unfinished.exists() {
                session.set_aside(figure, Stored::read(&unfinished)?);
            }
            if options.is_fresh && (unfinished.exists() || file(&options.out, figure).exists()) {
                session.set_aside(figure, Stored::empty());
                // At once, or a resumed run would take the old measurements for new ones.
                session.save(figure)?;
            } else if session.stored[&figure].build.as_ref().is_some_and(|it| *it != session.build)
            {
                session.set_aside(figure, Stored::start_again(figure, progress));
            }
        }
        Ok(session)
    }

    /// For a figure that lacks measurements: a file that names no build cannot be added to.
    pub fn prepare_to_complete(&mut self, figure: Figure) {
        let Stored { build, measurements, .. } = &self.stored[&figure];
        if build.is_none() && !measurements.is_empty() {
            self.set_aside(figure, Stored::start_again(figure, self.progress));
        }
    }

    /// For a figure whose new measurements are complete.
    pub fn replace_earlier(&mut self, figure: Figure) -> Result<(), ReproduceError> {
        if self.earlier.remove(&figure).is_some() {
            self.save(figure)?;
            let unfinished = self.unfinished_file(figure);
            if unfinished.exists() {
                fs::remove_file(&unfinished).map_err(ReproduceError::unwritable(&unfinished))?;
            }
            // It stays while another figure is unfinished.
            let _ = unfinished.parent().map(fs::remove_dir);
        }
        Ok(())
    }

    fn set_aside(&mut self, figure: Figure, new: Stored) {
        let earlier = self.stored.insert(figure, new).expect("every figure has a store");
        self.earlier.entry(figure).or_insert(earlier);
    }

    fn unfinished_file(&self, figure: Figure) -> PathBuf {
        file(&self.options.out.join(RunFolder::UNFINISHED), figure)
    }

    fn save(&self, figure: Figure) -> Result<(), ReproduceError> {
        let is_aside = self.earlier.contains_key(&figure);
        let path =
            if is_aside { self.unfinished_file(figure) } else { file(&self.options.out, figure) };
        let text = serde_json::to_string_pretty(&self.stored[&figure]).expect("it is JSON") + "\n";
        let created = path.parent().map_or(Ok(()), fs::create_dir_all);
        created
            .and_then(|()| write_atomically(&path, text.as_bytes()))
            .map_err(ReproduceError::unwritable(&path))
    }

    /// Also says whether `work` was given a measurement that this build did not take.
    pub fn watching_builds<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        self.has_served_other_build = false;
        (work(self), self.has_served_other_build)
    }

    /// Lets `work` take the measurements that are missing.
    pub fn measuring<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.is_measuring = true;
        let result = work(self);
        self.is_measuring = false;
        result
    }

    fn in_use(&self, figure: Figure) -> &Stored {
        self.earlier.get(&figure).filter(|_| !self.is_measuring).unwrap_or(&self.stored[&figure])
    }

    /// Whether a word of some measurement's key starts so.
    pub fn has_word_starting(&self, figure: Figure, start: &str) -> bool {
        let keys = self.in_use(figure).measurements.keys();
        keys.flat_map(|key| key.split(' ')).any(|word| word.starts_with(start))
    }

    /// The measurement that is stored under `key`, or else the one from `work`.
    pub fn measure<T: Serialize + DeserializeOwned>(
        &mut self,
        figure: Figure,
        key: &str,
        work: impl FnOnce(Reporter) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let path = file(&self.options.out, figure);
        let stored = self.in_use(figure);
        let is_of_other_build = stored.build.as_ref() != Some(&self.build);
        let known = stored.measurements.get(key).cloned();
        if self.is_measuring {
            self.asked.entry((figure, key.to_owned())).or_insert(known.is_some());
        }
        match known {
            Some(known) => {
                self.has_served_other_build |= is_of_other_build;
                return T::deserialize(known).map_err(|it| damaged(&path, it).into());
            }
            None if !self.is_measuring => return Err(Stop::NotMeasured),
            None => (self.progress)(Progress::Measuring(figure, key)),
        }
        let measured = work(self.progress);
        // The mapper answers an interruption with `unknown`, which is no measurement.
        if interrupt::requested() {
            return Err(ReproduceError::Interrupted.into());
        }
        let measured = measured?;
        let stored = self.stored.get_mut(&figure).expect("every figure has a store");
        stored.build = Some(self.build.clone());
        stored.measurements.insert(key.to_owned(), serde_json::to_value(&measured)?);
        self.save(figure)?;
        Ok(measured)
    }

    /// How many of the measurements that were asked for came from an earlier run.
    pub fn kept(&self) -> usize {
        self.asked.values().filter(|&&is_kept| is_kept).count()
    }
}

impl Stored {
    fn empty() -> Self {
        Self {
            format: kugel_formats::FIGURE.name().to_owned(),
            version: kugel_formats::FIGURE.version(),
            build: None,
            measurements: BTreeMap::new(),
        }
    }

    fn start_again(figure: Figure, progress: Reporter) -> Self {
        let name = figure.name();
        progress(Progress::Note(&format!(
            "{name}: stored by another build of Kugel; measuring again"
        )));
        Self::empty()
    }

    fn read(path: &Path) -> Result<Self, ReproduceError> {
        let text = match read_text(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Self::empty()),
            other => other.map_err(|it| damaged(path, it))?,
        };
        kugel_formats::FIGURE.read(&text).map_err(|it| damaged(path, it))
    }
}

fn file(out: &Path, figure: Figure) -> PathBuf {
    out.join(format!("{}.json", figure.name()))
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> ReproduceError {
    ReproduceError::unusable(path)(format!("{cause}; delete it, or name another folder"))
}
