//! All of a simulation's Memcached clients, and their figures together.

use super::client::{Client, Findings};
use super::counts::{HostCounts, ServerCounts};
use super::settings::Settings;
use crate::load::interface::{Connection, RunningLoad};
use crate::load::requests;
use crate::results::PointResult;
use kugel_simbricks_adapter::Simulator;
use kugel_simbricks_adapter::protocol::Time;
use std::collections::BTreeMap;

pub struct Clients {
    by_name: BTreeMap<String, Client>,
    /// The names of each server's clients.
    by_server: BTreeMap<String, Vec<String>>,
}

impl Clients {
    pub fn new(
        settings: &BTreeMap<String, Settings>,
        connections: BTreeMap<String, Connection>,
    ) -> Self {
        let server_of = |it: &Connection| it.server.as_ref().expect("it was checked").host.clone();
        let mut by_server: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (name, connection) in &connections {
            by_server.entry(server_of(connection)).or_default().push(name.clone());
        }
        let start = |(name, connection): (String, Connection)| {
            let sharers = &by_server[&server_of(&connection)];
            let server_keys = sharers.iter().map(|it| u64::from(settings[it].keys)).sum();
            let client = Client::new(&settings[&name], server_keys, connection);
            (name, client)
        };
        Self { by_name: connections.into_iter().map(start).collect(), by_server }
    }

    fn findings(&self, client: &str) -> &Findings {
        self.by_name[client].findings().expect("only a finished load is reported")
    }

    /// A server's lowest counts came before all of its clients, and its highest after them all.
    fn counted_by_servers(&self) -> ServerCounts {
        let mut total = ServerCounts::default();
        for clients in self.by_server.values() {
            let rise = |count: fn(ServerCounts) -> u64| {
                let findings = || clients.iter().map(|name| self.findings(name));
                let first = findings().map(|it| count(it.before)).min().unwrap_or_default();
                let last = findings().map(|it| count(it.after)).max().unwrap_or_default();
                last.saturating_sub(first)
            };
            total += ServerCounts { gets: rise(|it| it.gets), sets: rise(|it| it.sets) };
        }
        total
    }
}

impl RunningLoad for Clients {
    fn simulators(&mut self) -> Vec<&mut dyn Simulator> {
        self.by_name.values_mut().map(|it| it as &mut dyn Simulator).collect()
    }

    fn started_at(&self) -> Option<Time> {
        self.by_name.values().filter_map(Client::started_at).min()
    }

    fn finished_at(&self) -> Option<Time> {
        self.by_name.values().try_fold(Time::ZERO, |last, it| Some(last.max(it.findings()?.end)))
    }

    fn report(&self, result: &mut PointResult) {
        let (first_name, first) = self.by_name.first_key_value().expect("a load has a client");
        let mut record = self.findings(first_name).record.clone();
        self.by_name.keys().skip(1).for_each(|name| record.absorb(&self.findings(name).record));
        let mut host = HostCounts::default();
        for name in self.by_name.keys() {
            let findings = self.findings(name);
            host += findings.host;
            result.loads.insert(name.clone(), requests::client_figures(&findings.record));
        }
        let is_open_loop = self.by_name.values().any(|client| client.settings.rate.is_some());
        requests::report(&record, first.settings.duration.value(), is_open_loop, result);
        result.skew = first.settings.skew;

        let server = self.counted_by_servers();
        if self.by_name.values().all(Client::sees_hits) {
            result.gets = Some(host.gets.beside(server.gets));
            result.sets = Some(host.sets.beside(server.sets));
            result.add_faults(host.faults(server));
        } else {
            requests::estimate_hits(requests::reads(&record.slices), server.gets, result);
            let warning = "the hit rate includes the warm-up, since an external NIC shows no hits";
            result.warnings.extend((result.hit_rate > 0.0).then(|| warning.to_owned()));
            result.add_faults(host.faults_with_unseen_hits(server));
        }
    }
}
