//! The commands for multicast groups and mirroring sessions.

use super::tables::{exact, new_entry};
use super::{Session, number, refusal, value};
use crate::change::{Change, Verb};
use crate::error::Fault;
use kugel_ir::Bits;
use kugel_ir::metadata::MAX_PORTS;
use kugel_ir::schema::Field;
use kugel_ir::schema::p4::CLONE_SESSIONS;
use kugel_ir::traffic_manager::Member;
use std::collections::{BTreeMap, BTreeSet};

const FORMS: [&str; 9] = [
    "mc_mgrp_create GROUP",
    "mc_mgrp_destroy GROUP",
    "mc_node_create RID PORTS",
    "mc_node_update NODE PORTS",
    "mc_node_destroy NODE",
    "mc_node_associate GROUP NODE",
    "mc_node_dissociate GROUP NODE",
    "mirroring_add SESSION PORT",
    "mirroring_delete SESSION",
];

#[derive(Default)]
pub struct Replication {
    /// By handle, the copies' id and their ports.
    nodes: Vec<Option<(u16, BTreeSet<u16>)>>,
    groups: BTreeMap<u16, Vec<usize>>,
    sessions: BTreeSet<Bits>,
}

pub fn short(what: &str, text: &str) -> Result<u16, Fault> {
    value(&Field::new(what, u16::BITS), text).map(|it| it.saturating_u32() as u16)
}

impl Session<'_> {
    pub(super) fn replication_command(
        &mut self,
        command: &str,
        words: &[&str],
    ) -> Result<Vec<Change>, Fault> {
        if words.last().is_some_and(|it| *it != "|") && words.contains(&"|") {
            return Err(Fault::Unsupported("a link aggregation group".to_owned()));
        }
        let ports = |texts: &[&str]| {
            texts
                .iter()
                .filter(|it| **it != "|")
                .map(|it| self.port(it))
                .collect::<Result<BTreeSet<_>, _>>()
        };
        let before = self.replication.members();
        match (command, words) {
            ("mirroring_add", [session, port]) => {
                return self.mirror(session, Some(self.port(port)?));
            }
            ("mirroring_delete", [session]) => return self.mirror(session, None),
            ("mc_mgrp_create", [group]) => {
                _ = self.replication.groups.entry(short("group", group)?).or_default()
            }
            ("mc_mgrp_destroy", [group]) => self.replication.group(group)?.clear(),
            ("mc_node_create", [id, texts @ ..]) => {
                let node = (short("rid", id)?, ports(texts)?);
                self.replication.nodes.push(Some(node))
            }
            ("mc_node_update", [node, texts @ ..]) => {
                let (ports, at) = (ports(texts)?, self.replication.node(node)?);
                self.replication.nodes[at].iter_mut().for_each(|it| it.1.clone_from(&ports))
            }
            ("mc_node_destroy", [node]) => {
                self.replication.node(node).map(|at| self.replication.nodes[at] = None)?
            }
            ("mc_node_associate" | "mc_node_dissociate", [group, node]) => {
                let (at, nodes) = (self.replication.node(node)?, self.replication.group(group)?);
                nodes.retain(|it| *it != at);
                nodes.extend((command == "mc_node_associate").then_some(at));
            }
            _ => return Err(refusal(command, &FORMS)),
        }
        let changed = self
            .replication
            .members()
            .into_iter()
            .filter(|(group, members)| before.get(group) != Some(members));
        Ok(changed.filter_map(|(group, members)| self.group(group, members)).collect())
    }

    pub(super) fn port(&self, text: &str) -> Result<u16, Fault> {
        let ports = self.schema.switch.map_or(MAX_PORTS, |it| it.ports);
        Some(short("port", text)?).filter(|it| *it < ports).ok_or(Fault::Port(ports))
    }

    /// A program that never multicasts has no use for it.
    pub(super) fn group(&self, number: u16, members: Vec<Member>) -> Option<Change> {
        self.schema.switch.filter(|it| !it.is_unicast).map(|_| Change::Group { number, members })
    }

    /// Without a port, it ends the session. A program that never clones has no use for it.
    pub(super) fn mirror(
        &mut self,
        session: &str,
        port: Option<u16>,
    ) -> Result<Vec<Change>, Fault> {
        let Ok((object, table)) = self.table(CLONE_SESSIONS) else {
            return number("session", session).map(|_| Vec::new());
        };
        let session = value(&table.key[0], session)?;
        let verb = match (port, self.replication.sessions.remove(&session)) {
            (None, _) => Verb::Delete,
            (_, true) => Verb::Change,
            (_, false) => Verb::Add,
        };
        self.replication.sessions.extend(port.map(|_| session.clone()));
        let data = Bits::new(table.data_width(), port.unwrap_or(0));
        Ok(vec![Change::Entry { object, entry: new_entry(verb, vec![exact(session)], 0, data) }])
    }
}

impl Replication {
    fn members(&self) -> BTreeMap<u16, Vec<Member>> {
        let of_node = |at: &usize| {
            self.nodes[*at].iter().flat_map(|(id, ports)| {
                ports.iter().map(|port| Member { port: *port, copy_id: *id })
            })
        };
        self.groups
            .iter()
            .map(|(group, nodes)| (*group, nodes.iter().flat_map(of_node).collect()))
            .collect()
    }

    fn group(&mut self, text: &str) -> Result<&mut Vec<usize>, Fault> {
        let help = "make it with `mc_mgrp_create`".to_owned();
        self.groups.get_mut(&short("group", text)?).ok_or(Fault::Unknown {
            what: "group",
            name: text.to_owned(),
            help,
        })
    }

    fn node(&self, text: &str) -> Result<usize, Fault> {
        let (at, help) = (
            number("node", text)? as usize,
            "nodes count from 0, in the order of creation".to_owned(),
        );
        matches!(self.nodes.get(at), Some(Some(_))).then_some(at).ok_or(Fault::Unknown {
            what: "node",
            name: text.to_owned(),
            help,
        })
    }
}
