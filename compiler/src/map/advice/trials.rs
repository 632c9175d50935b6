//! One program on an architecture whose parameters change.

use crate::eval::Parameter;
use crate::load::{Setting, load_parameterized, respecified};
use crate::map::cause::Cause;
use crate::map::options::{CompileOptions, Strategy};
use crate::map::report::Report;
use crate::map::search::{Effort, search};
use crate::map::verdict::Verdict;
use kugel_ir::hardware::{Architecture, Cycles};
use kugel_ir::program::Program;
use rustc_hash::FxHashMap;
use std::path::Path;
use std::rc::Rc;

/// Of the time for all advice, one search for a mapping gets this part.
const SEARCH_SHARE: u32 = 6;
/// What a search costs for each node of the program, beside one for each element.
const WORK_PER_NODE: usize = 200;

#[derive(Clone)]
pub enum Outcome {
    /// The architecture refuses the parameters.
    Invalid,
    /// With the effort that it took to find the causes.
    Refuted(Vec<Cause>, Effort),
    /// No cause was found, and no mapping.
    Open,
    Fits,
}

pub struct Trials<'a> {
    pub program: &'a Program,
    /// A measure of the searches so far that is the same on every machine.
    pub work: usize,
    /// What every change starts from.
    spec: String,
    folder: &'a Path,
    options: &'a CompileOptions,
    strategy: Strategy,
    base: Option<Rc<(Architecture, Vec<Parameter>)>>,
    /// By the architecture's hash, since many parameters change nothing at some sizes.
    searches: FxHashMap<(u64, Effort), Outcome>,
    hashes: FxHashMap<String, Option<u64>>,
}

impl<'a> Trials<'a> {
    pub fn new(
        program: &'a Program,
        spec: &str,
        folder: &'a Path,
        options: &'a CompileOptions,
        interval: Option<Cycles>,
    ) -> Self {
        let (searches, hashes) = Default::default();
        Self {
            program,
            work: 0,
            spec: spec.to_owned(),
            folder,
            options,
            strategy: Strategy { interval, ..Strategy::default() },
            base: None,
            searches,
            hashes,
        }
    }

    pub fn of_other<'b>(&'b self, program: &'b Program) -> Trials<'b> {
        Trials::new(program, &self.spec, self.folder, self.options, self.strategy.interval)
    }

    pub fn spec(&self, changes: &[Setting]) -> String {
        respecified(&self.spec, self.folder, changes)
    }

    /// Of two numbers for one parameter, the greater holds.
    pub fn adopt(&mut self, changes: &[Setting]) {
        let mut changes = changes.to_vec();
        changes.sort_by_key(|(_, value)| value.parse::<i64>().ok());
        (self.spec, self.base) = (self.spec(&changes), None);
    }

    /// The architecture without changes, and its parameters.
    pub fn base(&mut self) -> Option<Rc<(Architecture, Vec<Parameter>)>> {
        if self.base.is_none() {
            self.base = self.load(&[]).map(Rc::new);
        }
        self.base.clone()
    }

    pub fn architecture(&self, changes: &[Setting]) -> Option<Architecture> {
        self.load(changes).map(|(architecture, _)| architecture)
    }

    fn load(&self, changes: &[Setting]) -> Option<(Architecture, Vec<Parameter>)> {
        load_parameterized(&self.spec(changes), self.folder, Some(self.program)).ok()
    }

    pub fn outcome(&mut self, changes: &[Setting], effort: Effort) -> Outcome {
        let spec = self.spec(changes);
        match self.hashes.get(&spec).map(|hash| hash.map(|it| self.searches.get(&(it, effort)))) {
            Some(None) => return Outcome::Invalid,
            Some(Some(Some(known))) => return known.clone(),
            _ => {}
        }
        let architecture = self.architecture(changes);
        self.hashes.insert(spec, architecture.as_ref().map(Architecture::hash));
        let Some(architecture) = architecture else { return Outcome::Invalid };
        let key = (architecture.hash(), effort);
        if !self.searches.contains_key(&key) {
            let outcome = self.search(&architecture, effort);
            self.work +=
                architecture.all_elements().len() + WORK_PER_NODE * self.program.all_nodes().len();
            self.searches.insert(key, outcome);
        }
        self.searches[&key].clone()
    }

    fn search(&self, architecture: &Architecture, effort: Effort) -> Outcome {
        let parts = if effort == Effort::Complete { SEARCH_SHARE } else { 1 };
        let options = CompileOptions { timeout: self.options.timeout / parts, ..*self.options };
        let Ok(report) = search(self.program, architecture, &options, self.strategy, effort) else {
            return Outcome::Invalid;
        };
        match report.verdict {
            Verdict::Feasible(_) => Outcome::Fits,
            Verdict::Infeasible(_) => {
                Outcome::Refuted(report.causes.clone(), effort_to_recheck(&report))
            }
            Verdict::Unknown(_) if report.passed_bounds => Outcome::Open,
            // Nothing is known, so nothing may be claimed.
            Verdict::Unknown(_) => Outcome::Invalid,
        }
    }
}

/// What it takes to see that the report's causes are gone.
pub fn effort_to_recheck(report: &Report) -> Effort {
    if report.is_bounded { Effort::Bounds } else { Effort::Complete }
}
