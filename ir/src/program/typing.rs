//! The rules that make a graph a program.

use super::node::{Node, NodeKind, State, StateAccess};
use crate::ShapeError;
use crate::fault::{
    Fault, check_extension, check_metadata, check_parts, check_prefix, check_slice,
};
use crate::state::Shape;
use std::collections::{HashMap, HashSet};

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct InvalidProgram(#[from] ProgramFault);

#[derive(Debug, thiserror::Error)]
pub(super) enum ProgramFault {
    #[error("the {what} id `{name}` is used twice")]
    RepeatedId { what: &'static str, name: String },
    #[error("state `{0}`: {1}")]
    State(String, ShapeError),
    #[error("node `{0}`: {1}")]
    Node(String, Fault),
    #[error(
        "state `{state}` is written by both `{first}` and `{second}`; merge them into one write"
    )]
    TwoWriters { state: String, first: String, second: String },
    #[error("a program needs exactly one `{kind}` node, but has {count}")]
    PacketNodes { kind: &'static str, count: usize },
    #[error(transparent)]
    Schema(#[from] crate::schema::SchemaError),
}

/// Gives the widths of every node's outputs.
pub(super) fn validate(states: &[State], nodes: &[Node]) -> Result<Vec<Vec<u32>>, ProgramFault> {
    check_unique("state", states.iter().map(|state| state.name.as_str()))?;
    check_unique("node", nodes.iter().map(|node| node.name.as_str()))?;
    for state in states {
        state.shape.validate().map_err(|cause| ProgramFault::State(state.name.clone(), cause))?;
    }
    let mut widths: Vec<Vec<u32>> = Vec::with_capacity(nodes.len());
    let mut writers = HashMap::new();
    for node in nodes {
        let inputs: Option<Vec<u32>> = (node.inputs.iter())
            .map(|input| widths.get(input.node.index())?.get(usize::from(input.output)).copied())
            .collect();
        let outputs = inputs
            .ok_or(Fault::UnknownInput)
            .and_then(|inputs| output_widths(&node.kind, &inputs, states));
        widths.push(outputs.map_err(|fault| ProgramFault::Node(node.name.clone(), fault))?);
        if let Some(state) = node.kind.written_state()
            && let Some(first) = writers.insert(state, &node.name)
        {
            let state = states[state.index()].name.clone();
            let (first, second) = (first.clone(), node.name.clone());
            return Err(ProgramFault::TwoWriters { state, first, second });
        }
    }
    let entries = nodes.iter().filter(|node| matches!(node.kind, NodeKind::PacketIn { .. }));
    let exits = nodes.iter().filter(|node| matches!(node.kind, NodeKind::PacketOut { .. }));
    for (kind, count) in [("packet_in", entries.count()), ("packet_out", exits.count())] {
        if count != 1 {
            return Err(ProgramFault::PacketNodes { kind, count });
        }
    }
    Ok(widths)
}

fn check_unique<'a>(
    what: &'static str,
    mut names: impl Iterator<Item = &'a str>,
) -> Result<(), ProgramFault> {
    let mut seen = HashSet::new();
    match names.find(|name| !seen.insert(*name)) {
        Some(name) => Err(ProgramFault::RepeatedId { what, name: name.to_owned() }),
        None => Ok(()),
    }
}

/// The widths of a node's outputs, given those of its inputs; or why the node is wrong.
pub fn output_widths(kind: &NodeKind, inputs: &[u32], states: &[State]) -> Result<Vec<u32>, Fault> {
    if *kind == NodeKind::Merge {
        check_parts(inputs.len())?;
    } else if let NodeKind::PacketIn { prefix_bytes, metadata_bytes } = *kind {
        check_prefix(prefix_bytes).and(check_metadata(metadata_bytes))?;
    } else if let NodeKind::PacketOut { metadata_bytes } = *kind {
        check_metadata(metadata_bytes)?;
    }
    let interface = kind.interface();
    let shape = interface.access.map(|access| shape_of(access, states)).transpose()?;
    let outputs = interface.pins.output_widths(inputs, shape)?;
    if let NodeKind::Slice { offset, width } = *kind {
        check_slice(offset, width, inputs[0])?;
    } else if let NodeKind::Extend { width, .. } = *kind {
        check_extension(width, inputs[0])?;
    }
    Ok(outputs)
}

fn shape_of(access: StateAccess, states: &[State]) -> Result<Shape, Fault> {
    let state = states.get(access.state.index()).ok_or(Fault::UnknownState)?;
    let is_search = !access.writes && access.kind.is_searched() && state.shape.kind.is_searched();
    match state.shape.kind == access.kind || is_search {
        true => Ok(state.shape),
        false => Err(Fault::StateKind { needed: access.kind, state: state.name.clone() }),
    }
}
