//! Gives each part its ports, on the ends of the links.

use super::inputs::Inputs;
use kugel_simbricks_adapter::protocol::Link;
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::{Capture, Fault, Medium, Port};
use std::collections::BTreeMap;

/// A load's frames wait here if they are made faster than the link's rate.
const LOAD_QUEUE_BYTES: usize = 64 << 20;

/// Our ends of the links, once they are up.
pub struct LinkEnds {
    /// By host.
    pub pcie: BTreeMap<String, Link<Device>>,
    /// By link, and by the part whose frames this end sends.
    pub ethernet: BTreeMap<(String, String), Medium>,
}

/// A simulator's name, and where its ports lead.
pub struct PartPorts {
    pub name: String,
    pub ports: Vec<PortPlace>,
}

pub struct PortPlace {
    pub link: String,
    /// Which of the link's `ends` sends.
    pub side: usize,
    pub from: String,
    pub to: String,
}

impl LinkEnds {
    /// The one that sends the frames of the part `end`.
    pub fn port(
        &mut self,
        inputs: &Inputs,
        link: &str,
        end: &str,
    ) -> Result<(Port, PortPlace), Fault> {
        let (topology, settings) = (inputs.topology, &inputs.topology.links[link]);
        let own_bytes = topology.device(end).map_or(LOAD_QUEUE_BYTES, |device| {
            let buffer = device.output.as_ref().and_then(|output| output.buffer.as_ref());
            buffer.unwrap_or(&device.queue).value() as usize
        });
        let queue_bytes = settings.queue.as_ref().map_or(own_bytes, |queue| queue.value() as usize);
        let medium =
            self.ethernet.remove(&(link.to_owned(), end.to_owned())).expect("it was created");
        let mut port = Port::on(medium, settings.bit_rate(), queue_bytes);

        let side = usize::from(settings.ends[0] != end);
        let [is_first_external, is_second_external] =
            [0, 1].map(|it| topology.is_external(&settings.ends[it]));
        if settings.capture && side == usize::from(is_first_external && !is_second_external) {
            port.start_capture(Capture::create(&inputs.logs.join(format!("{link}.pcap")))?);
        }
        let (from, to) = (end.to_owned(), settings.ends[1 - side].clone());
        Ok((port, PortPlace { link: link.to_owned(), side, from, to }))
    }
}
