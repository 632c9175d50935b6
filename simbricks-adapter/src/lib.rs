//! Simulated network hardware on SimBricks links.
//!
//! Each simulator is a state machine that never blocks, so several can share a thread.

mod capture;
mod nic;
mod opening;
mod pipeline;
mod port;
mod queue;
mod scheduler;
mod simulator;
mod socket_folder;
mod switch;
mod url;
mod v1;
mod virtio;

pub use capture::Capture;
pub use kugel_simbricks_protocol as protocol;
pub use nic::{Nic, NicCounters, NicSettings};
pub use opening::{Endpoint, Opening, PendingLink, await_socket_file, open_all};
#[doc(hidden)]
pub use pipeline::Outcome;
pub use pipeline::{Crossover, Datapath, EveryCycle, Pipeline, RtlDatapath};
pub use port::{BitRate, Port, PortCounters};
#[doc(hidden)]
pub use port::{FRAMING_BYTES, MIN_FRAME_BYTES};
pub use queue::QueueCounters;
pub use scheduler::{Scheduler, Standing, Watch};
pub use simulator::{Fault, Simulator, Step};
pub use socket_folder::SocketFolder;
pub use switch::{Fabric, Switch};
pub use url::{Address, Url, UrlError};
pub use virtio::pcie_device;

/// With a VLAN tag, and without the check sequence.
const MAX_FRAME_BYTES: usize = 1518;
