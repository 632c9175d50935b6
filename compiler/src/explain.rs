//! The path of one packet through a program's source.

use crate::builder::{Event, EventKind};
use crate::error::LoadError;
use crate::eval::{Evaluated, Extra};
use crate::load::read_program;
use kugel_ir::Bits;
use kugel_ir::metadata::Packet;
use kugel_ir::program::{Evaluation, NodeKind, Program, StateView};
use kugel_ir::state::StateKind;
use std::path::Path;

/// A program with probes. Its state objects are those of the plain program.
pub struct Explainer {
    program: Program,
    events: Vec<Event>,
}

/// An event that happened, with its values.
pub struct Happening<'a> {
    pub line: &'a str,
    pub kind: &'a EventKind,
    pub values: Vec<Bits>,
}

impl Explainer {
    pub fn load(spec: &str, folder: &Path) -> Result<Self, LoadError> {
        let Evaluated { program, events, .. } = read_program(spec, folder, Extra::Trace)?;
        let events = if events.is_empty() { accesses_of(&program) } else { events };
        Ok(Self { program, events })
    }

    /// `state` is as the packet finds it, and is not changed.
    pub fn explain(&self, state: &impl StateView, packet: &Packet) -> Vec<Happening<'_>> {
        let evaluation = Evaluation::of(&self.program, state, packet);
        let happens =
            |event: &&Event| event.guards.iter().all(|&it| !evaluation.value(it).is_zero());
        let happenings =
            self.events.iter().filter(happens).map(|Event { line, kind, values, .. }| Happening {
                line,
                kind,
                values: values.iter().map(|&it| evaluation.value(it).clone()).collect(),
            });
        happenings.collect()
    }
}

/// LogicIR has no branches, so of a JSON program only the accesses to state can be told.
fn accesses_of(program: &Program) -> Vec<Event> {
    let events = program.all_nodes().filter_map(|(id, node)| {
        let (name, inputs) = (program.state_at(node.kind.state()?).name.clone(), &node.inputs);
        let (kind, guards, values) = match node.kind {
            NodeKind::ArrayRead(_) => {
                (EventKind::Read(name), vec![], vec![inputs[0], id.output(0)])
            }
            NodeKind::ArrayWrite(_) => {
                (EventKind::Write(name), vec![inputs[0]], inputs[1..].to_vec())
            }
            NodeKind::TableWrite(_) => {
                (EventKind::Insert(name), vec![inputs[0]], vec![inputs[1], id.output(0)])
            }
            // A TCAM's row means nothing to whoever wrote the entries.
            _ if program.state_at(node.kind.state()?).shape.kind == StateKind::Ternary => {
                (EventKind::Lookup(name), vec![], vec![inputs[0], id.output(0)])
            }
            _ => (EventKind::Lookup(name), vec![], vec![inputs[0], id.output(0), id.output(1)]),
        };
        Some(Event {
            line: node.source.clone().unwrap_or_else(|| node.name.clone()),
            guards,
            kind,
            values,
        })
    });
    events.collect()
}
