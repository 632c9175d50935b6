//! The v1model architecture: its six blocks in a pipeline, and its externs.
//!
//! What hardware a program needs is known only once all of it has been run. So it is first built as a
//! *survey*, which fills in a [`Plan`], and then by that plan.

mod carried;
mod externs;
mod hashes;
mod meters;
mod pipeline;
mod plan;
mod profiles;
mod registers;
mod replication;
mod survey;

use crate::eval::{Eval, Evaluator, Parsed, Wire, at};
use crate::limits::PREFIX_BYTES;
use crate::syntax::tree::File;
use crate::{Compiled, Options};
use kugel_builder::builder::{MatchStorage, Stop};
use kugel_diagnostics::{Diagnostic, Sources, Span};
use plan::Plan;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Parser,
    VerifyChecksum,
    Ingress,
    Egress,
    ComputeChecksum,
    Deparser,
}

/// The architecture's part of the evaluator.
pub struct Target<'a> {
    pub options: &'a Options,
    plan: Plan,
    stage: Stage,
    /// Present once the pipeline has started.
    packet: Option<pipeline::Packet>,
    parsed: Rc<Parsed>,
    pub value_sets: FxHashMap<Rc<str>, Rc<MatchStorage>>,
    /// What the direct meters of the tables that are being applied have given.
    pub colours: Vec<(Rc<str>, Wire)>,
    registers: FxHashMap<Rc<str>, registers::Register>,
    profiles: FxHashMap<Rc<str>, Rc<profiles::Profile>>,
    sessions: Option<Rc<MatchStorage>>,
    /// What the writes to state have depended on so far.
    effects: Vec<Wire>,
    random_calls: u32,
    /// Where the parser uses a register.
    stateful_parser: Option<Span>,
}

/// What a build says of its plan.
enum Verdict {
    Holds,
    /// The outgoing prefix would have these bytes.
    TooLong(u32),
}

pub fn build(
    name: &str,
    file: &File,
    sources: &Sources,
    options: &Options,
    is_traced: bool,
) -> Result<Compiled, Diagnostic> {
    let evaluator = |plan: &Plan| Evaluator::new(sources, Target::new(options, plan.clone()));
    let run = || -> Eval<Compiled> {
        let mut plan = evaluator(&Plan::for_survey(options)).survey(file)?;
        loop {
            let mut this = evaluator(&plan);
            this.logic.trace = is_traced.then(Vec::new);
            match this.build_pipeline(file)? {
                Verdict::TooLong(bytes) if plan.shorten(bytes - PREFIX_BYTES) => {}
                // An earlier read of a register has missed a bank that a later write needed.
                _ if this.target.plan.banks != plan.banks => plan.banks = this.target.plan.banks,
                _ => {
                    let (program, events) =
                        this.logic.finish(name, |it| sources.line_of(it)).map_err(at(file.end))?;
                    return Ok(Compiled { program, warnings: this.warnings, events });
                }
            }
        }
    };
    run().map_err(|stop| match stop {
        Stop::Error(error) => error,
        Stop::PathEnded => unreachable!("each block runs in a call"),
    })
}

impl<'a> Target<'a> {
    fn new(options: &'a Options, plan: Plan) -> Self {
        Self {
            options,
            plan,
            stage: Stage::default(),
            packet: None,
            parsed: Rc::default(),
            value_sets: FxHashMap::default(),
            colours: Vec::new(),
            registers: FxHashMap::default(),
            profiles: FxHashMap::default(),
            sessions: None,
            effects: Vec::new(),
            random_calls: 0,
            stateful_parser: None,
        }
    }
}
