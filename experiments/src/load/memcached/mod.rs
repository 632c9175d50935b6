//! The Memcached load: GETs and SETs over UDP, with every reply checked.

mod client;
mod counts;
mod datagram;
mod history;
mod items;
mod oracle;
mod server;
mod settings;
mod simulated;
mod stats;
mod testbed;
#[cfg(test)]
mod tests;
mod traffic;
mod workload;

pub use settings::Settings;

use super::interface::{Client, Connection, Load, LoadSettings, RunningLoad, Server, TestbedLoad};
use crate::error::ExperimentError;
use crate::settings::{HostSettings, InvalidSetting, require};
use kugel_host_images::Guest;
use kugel_toolchain::Tool;
use simulated::Clients;
use std::collections::BTreeMap;
use std::sync::Arc;

const DEFAULT_OUTSTANDING: u32 = 64;

#[derive(Debug)]
struct Memcached {
    clients: BTreeMap<String, Settings>,
}

impl LoadSettings for Settings {
    const SECTION: &str = "loads";
    const DEFAULTS: &str = "load";

    fn complete(&mut self) {
        self.set_skew.get_or_insert(self.skew);
        if self.rate.is_none() {
            self.outstanding.get_or_insert(DEFAULT_OUTSTANDING);
        }
    }

    fn client(&self) -> Client {
        let sending_time = self.warm_up.time() + self.duration.time();
        Client {
            address: self.address,
            server: self.server.clone(),
            sending_time,
            warm_up: self.warm_up.time(),
            seed: self.seed,
        }
    }

    fn into_load(mut clients: BTreeMap<String, Self>) -> Arc<dyn Load> {
        if clients.len() > 1 {
            clients.values_mut().zip(0..=u8::MAX).for_each(|(it, index)| it.index = Some(index));
        }
        Arc::new(Memcached { clients })
    }
}

impl Load for Memcached {
    fn check_client(&self, name: &str) -> Result<(), InvalidSetting> {
        let times = |client: &Settings| (client.warm_up.time(), client.duration.time());
        let agrees = self.clients.values().all(|other| times(other) == times(&self.clients[name]));
        require("duration", agrees, "and `warm_up` must be the same for all loads")
    }

    fn server(&self) -> Option<&dyn Server> {
        Some(self)
    }

    fn start(
        &self,
        connections: BTreeMap<String, Connection>,
    ) -> Result<Box<dyn RunningLoad>, ExperimentError> {
        Ok(Box::new(Clients::new(&self.clients, connections)))
    }

    fn on_testbed(&self) -> Option<&dyn TestbedLoad> {
        let only = self.clients.values().next().filter(|_| self.clients.len() == 1)?;
        Some(only)
    }
}

impl Server for Memcached {
    fn tool(&self) -> Tool {
        Tool::MEMCACHED
    }

    fn check_host(&self, clients: &[&str], host: &HostSettings) -> Result<(), InvalidSetting> {
        server::check_memory(&self.settings_of(clients), host)
    }

    fn install(
        &self,
        clients: &[&str],
        host: &HostSettings,
        guest: &mut Guest,
    ) -> Result<(), ExperimentError> {
        Ok(server::install(&self.settings_of(clients), host, guest)?)
    }
}

impl Memcached {
    fn settings_of(&self, clients: &[&str]) -> Vec<&Settings> {
        clients.iter().map(|&name| &self.clients[name]).collect()
    }
}
