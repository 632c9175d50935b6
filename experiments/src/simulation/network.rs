//! The simulators that share a thread: NICs, switches and loads.

use super::inputs::Inputs;
use crate::error::ExperimentError;
use crate::hardware::{Models, NIC_PORTS};
use crate::load::{Client, Connection, RunningLoad, ServerConnection};
use crate::manifest::{PointLoad, Topology};
use crate::results::{Hop, PipelineResult};
use crate::settings::DeviceSettings;
use kugel_simbricks_adapter::protocol::ethernet::Ethernet;
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::protocol::{Link, Time};
use kugel_simbricks_adapter::{
    Capture, Crossover, Fabric, Fault, Nic, NicSettings, Port, Simulator, Switch,
};
use std::collections::BTreeMap;
use std::sync::mpsc::channel;

/// A load's frames wait here if they are made faster than the link's rate.
const LOAD_QUEUE_BYTES: usize = 64 << 20;

/// Our ends of the links, once they are up.
pub struct LinkEnds {
    /// By host.
    pub pcie: BTreeMap<String, Link<Device>>,
    /// By link, and by the part whose frames this end sends.
    pub ethernet: BTreeMap<(String, String), Link<Ethernet>>,
}

#[derive(Default)]
pub struct Network {
    pub nics: BTreeMap<String, Nic>,
    pub switches: BTreeMap<String, Switch>,
    pub loads: Vec<Box<dyn RunningLoad>>,
    /// The links whose ends are both external.
    relays: BTreeMap<String, Switch>,
}

pub fn nic(
    device: &DeviceSettings,
    mac: [u8; 6],
    models: &Models,
    (pcie, wire): (Link<Device>, Port),
) -> Result<Nic, ExperimentError> {
    let mut shell = NicSettings::default();
    (shell.mac, shell.queue_bytes) = (mac, device.queue.value() as usize);
    let mut nic = Nic::new(&shell, Box::new(Crossover), pcie, wire);
    nic.pipeline = models.pipeline(device, NIC_PORTS)?;
    Ok(nic)
}

pub fn switch(
    device: &DeviceSettings,
    models: &Models,
    ports: Vec<Port>,
) -> Result<Switch, ExperimentError> {
    if device.program.is_none() {
        return Ok(Switch::new(Fabric::learning(), ports));
    }
    Ok(Switch::new(Fabric::Pipeline(models.pipeline(device, ports.len())?), ports))
}

impl Network {
    pub fn new(inputs: &Inputs, mut ends: LinkEnds) -> Result<Self, ExperimentError> {
        let Inputs { topology, models, .. } = inputs;
        let mut network = Self::default();
        let mut uncaptured: Vec<_> =
            topology.links.iter().filter(|it| it.1.capture).map(|it| it.0).collect();
        let mut port = |name: &String, end: &String| {
            let link = &topology.links[name];
            let own = topology.device(end).map_or(LOAD_QUEUE_BYTES, |it| it.queue.value() as usize);
            let queue_bytes = link.queue.as_ref().map_or(own, |queue| queue.value() as usize);
            let wire = ends.ethernet.remove(&(name.clone(), end.clone())).expect("it was created");
            let mut port = Port::new(wire, link.bit_rate(), queue_bytes);
            let is_first = link.ends[0] == *end || is_external(topology, &link.ends[0]);
            if is_first && uncaptured.contains(&name) {
                uncaptured.retain(|other| *other != name);
                port.start_capture(Capture::create(&inputs.logs.join(format!("{name}.pcap")))?);
            }
            Ok::<_, Fault>(port)
        };
        for (place, (name, mut pcie)) in (0..=u8::MAX).zip(std::mem::take(&mut ends.pcie)) {
            if models.takes_shortcuts {
                pcie.take_turns();
            }
            // An external host may have no address. No station's Ethernet address starts like this.
            let spare = [2, 1, 0, 0, 0, place];
            let own = topology.hosts[&name].settings.own_mac();
            let mac = own.or(topology.station(&name).map(|it| it.mac)).unwrap_or(spare);
            let wire = port(&topology.links_of(&name)[0], &name)?;
            let nic = nic(&topology.hosts[&name].nic, mac, models, (pcie, wire))?;
            network.nics.insert(name, nic);
        }
        for (name, device) in topology.switches.iter().filter(|(_, it)| it.external.is_none()) {
            let ports = topology
                .links_of(name)
                .iter()
                .map(|link| port(link, name))
                .collect::<Result<_, _>>()?;
            network.switches.insert(name.clone(), switch(device, models, ports)?);
        }
        for PointLoad { load, clients, .. } in &topology.loads {
            let mut connections = BTreeMap::new();
            for (name, client) in clients {
                let connection = Connection {
                    port: port(&topology.links_of(name)[0], name)?,
                    station: topology.station(name),
                    is_link_shared: !topology.switches.is_empty(),
                    server: network.server_connection(topology, client),
                };
                connections.insert(name.clone(), connection);
            }
            network.loads.push(load.start(connections)?);
        }
        for (name, link) in &topology.links {
            if link.ends.iter().all(|end| is_external(topology, end)) {
                let ports =
                    link.ends.iter().map(|end| port(name, end)).collect::<Result<_, _>>()?;
                network.relays.insert(name.clone(), Switch::new(Fabric::Repeater, ports));
            }
        }
        Ok(network)
    }

    fn server_connection(
        &mut self,
        topology: &Topology,
        client: &Client,
    ) -> Option<ServerConnection> {
        let host = client.server.clone()?;
        let station = topology.station(&host).expect("the manifest was checked");
        let deliveries = self.nics.get_mut(&host).map(|nic| {
            let (tap, deliveries) = channel();
            nic.tap_deliveries(move |frame| drop(tap.send(frame.to_vec())));
            deliveries
        });
        Some(ServerConnection { host, station, deliveries })
    }

    pub fn simulators(&mut self) -> Vec<&mut dyn Simulator> {
        let nics = self.nics.values_mut().map(|it| it as &mut dyn Simulator);
        let switches = self.switches.values_mut().chain(self.relays.values_mut());
        let clients = self.loads.iter_mut().flat_map(|load| load.simulators());
        nics.chain(switches.map(|it| it as &mut dyn Simulator)).chain(clients).collect()
    }

    /// Every queue that is ours, as it stands at `end`. Closes the captures.
    pub fn hops(&mut self, topology: &Topology, end: Time) -> Result<Vec<Hop>, Fault> {
        let mut hops = Vec::new();
        for (name, link) in &topology.links {
            for side in [0, 1] {
                let (from, to) = (&link.ends[side], &link.ends[1 - side]);
                if let Some(port) = self.port(topology, name, side) {
                    port.end_capture()?;
                    hops.push(Hop::on_link(name, from, to, port.counters(), end));
                }
            }
        }
        for (name, nic) in &self.nics {
            hops.extend(Hop::inside_nic(name, nic.counters(), end));
        }
        for (name, switch) in &self.switches {
            if let Fabric::Pipeline(pipeline) = &switch.fabric {
                let inputs = topology.links_of(name).into_iter().zip(pipeline.input_counters());
                hops.extend(inputs.map(|(link, it)| Hop::inside(name, &link, "pipeline", it, end)));
            }
        }
        Ok(hops)
    }

    /// The port that sends the frames of the link's end on this `side`, if it is ours.
    fn port(&mut self, topology: &Topology, link: &str, side: usize) -> Option<&mut Port> {
        let end = &topology.links[link].ends[side];
        let number = topology.links_of(end).iter().position(|name| name == link)?;
        (self.relays.get_mut(link).map(|relay| &mut relay.ports[side]))
            .or(self.nics.get_mut(end).map(|nic| &mut nic.wire))
            .or(self.loads.iter_mut().find_map(|load| load.port(end)))
            .or(self.switches.get_mut(end).map(|switch| &mut switch.ports[number]))
    }

    pub fn pipelines(
        &mut self,
        Inputs { topology, models, .. }: &Inputs,
    ) -> Result<BTreeMap<String, PipelineResult>, ExperimentError> {
        let nics = self.nics.iter_mut().map(|(name, nic)| (name, &mut nic.pipeline));
        let switches =
            self.switches.iter_mut().filter_map(|(name, it)| Some((name, it.pipeline()?)));
        let mut results = BTreeMap::new();
        for (name, pipeline) in nics.chain(switches) {
            let result = topology.device(name).map(|device| models.read_out(device, pipeline));
            results.extend(result.transpose()?.flatten().map(|it| (name.clone(), it)));
        }
        Ok(results)
    }

    pub fn unsendable_frames(&self) -> u64 {
        let switches = self.switches.values().chain(self.relays.values()).map(|it| it.unsendable);
        self.nics.values().map(|nic| nic.counters().unsendable).chain(switches).sum()
    }
}

fn is_external(topology: &Topology, part: &str) -> bool {
    topology.device(part).is_some_and(|device| device.external.is_some())
}
