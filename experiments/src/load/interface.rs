//! What a kind of load implements, in the order in which an experiment uses it.

use crate::error::ExperimentError;
use crate::results::PointResult;
use crate::settings::{HostSettings, InvalidSetting, Limits, Station};
use kugel_host_images::Guest;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Port, Simulator};
use kugel_toolchain::Tool;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::net::{Ipv4Addr, SocketAddr};
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

/// The table that describes one client in a manifest. Its serialized form goes into the results.
pub trait LoadSettings: Default + DeserializeOwned + Serialize + Limits {
    /// The section that names the clients, as in `[loads.NAME]`.
    const SECTION: &str;
    /// The section that holds their defaults, as in `[load]`.
    const DEFAULTS: &str;

    /// Spells out the defaults that depend on other settings, so that results record them.
    fn complete(&mut self) {}

    fn client(&self) -> Client;

    /// Makes one load of all the clients that a point has in this section; there is at least one.
    fn into_load(clients: BTreeMap<String, Self>) -> Arc<dyn Load>;
}

/// An end of a link that a load drives, as far as the rest of the experiment must know it.
#[derive(Clone, Debug)]
pub struct Client {
    pub address: Option<Ipv4Addr>,
    /// The host that runs the load's [`Server`] for this client.
    pub server: Option<String>,
    /// How long it sends, with any warm-up.
    pub sending_time: Time,
    pub warm_up: Time,
    pub seed: u64,
}

/// All of a point's clients of one kind. They are one object because they may depend on each
/// other: they can share a server, or one can receive what another has sent.
///
/// A manifest holds its loads, and has promised its users these auto traits.
pub trait Load: Debug + Send + Sync + RefUnwindSafe {
    /// Checks a client against the others.
    fn check_client(&self, _name: &str) -> Result<(), InvalidSetting> {
        Ok(())
    }

    /// If there is one, each client needs an address and a host that runs it.
    fn server(&self) -> Option<&dyn Server> {
        None
    }

    /// `connections` has an entry for each client.
    fn start(
        &self,
        connections: BTreeMap<String, Connection>,
    ) -> Result<Box<dyn RunningLoad>, ExperimentError>;

    /// `None` if it can run only in a simulation.
    fn on_testbed(&self) -> Option<&dyn TestbedLoad> {
        None
    }
}

/// The program in a guest that answers a load. `clients` are those that use the host.
pub trait Server {
    /// The results record its version.
    fn tool(&self) -> Tool;

    fn check_host(&self, clients: &[&str], host: &HostSettings) -> Result<(), InvalidSetting>;

    /// Adds the program, its data and the scripts that start it.
    fn install(
        &self,
        clients: &[&str],
        host: &HostSettings,
        guest: &mut Guest,
    ) -> Result<(), ExperimentError>;
}

/// A client's place in the simulated network.
#[derive(Debug)]
pub struct Connection {
    pub port: Port,
    /// `None` for a client without an address.
    pub station: Option<Station>,
    /// Whether frames for others may come, as a switch floods them.
    pub is_link_shared: bool,
    pub server: Option<ServerConnection>,
}

#[derive(Debug)]
pub struct ServerConnection {
    pub host: String,
    pub station: Station,
    /// The frames that the server's NIC writes to its host. `None` if that NIC is external. The
    /// client must then stay silent until the host has sent it a frame, which also gives the host's
    /// Ethernet address: some NIC models crash on a frame that comes before their driver is ready.
    pub deliveries: Option<Receiver<Vec<u8>>>,
    /// Of its NIC. Several keep the order of frames only within a flow.
    pub receive_queues: u64,
}

/// A load in a simulation. The scheduler steps its simulators directly, so none of these methods
/// is called for each frame.
pub trait RunningLoad {
    /// One for each client, in the order of their names. Each must give its `ports`, and `wake`.
    fn simulators(&mut self) -> Vec<&mut dyn Simulator>;

    /// When its first client began to send, if one has.
    fn started_at(&self) -> Option<Time>;

    /// When its last client was done, if they all are.
    fn finished_at(&self) -> Option<Time>;

    /// Adds its figures, warnings and faults. This is called only once it has finished.
    fn report(&self, result: &mut PointResult);
}

/// A load that can be sent to a real server.
pub trait TestbedLoad {
    /// Checks that the server answers and suits the load, and changes nothing there. Gives the
    /// name of the server's program, and its version.
    fn probe(&self, server: SocketAddr) -> Result<(String, String), ExperimentError>;

    /// Prepares the server, runs the load, and adds its figures, warnings, faults and wall times.
    /// `progress` gets the time since the first request.
    fn measure(
        &self,
        server: SocketAddr,
        progress: &dyn Fn(Time),
        result: &mut PointResult,
    ) -> Result<(), ExperimentError>;
}
