//! From a switch's settings to its simulator.

use super::links::PartPorts;
use crate::error::ExperimentError;
use crate::hardware::Models;
use crate::manifest::Topology;
use crate::settings::DeviceSettings;
use kugel_simbricks_adapter::{DEFAULT_MTU, Fabric, Port, Switch, longest_frame};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub fn switch(
    device: &DeviceSettings,
    models: &Models,
    ports: Vec<Port>,
) -> Result<Switch, ExperimentError> {
    let fabric = match device.program {
        Some(_) => Fabric::Pipeline(models.pipeline(device, ports.len())?),
        None => Fabric::learning(),
    };
    let mut switch = Switch::new(fabric, ports);
    switch.longest_frame = longest_frame(device.mtu.unwrap_or(DEFAULT_MTU));
    if let Some(output) = &device.output {
        switch.set_queues(&output.discipline(), output.shared_buffer());
    }
    Ok(switch)
}

/// Gives the plain switches what a tester's learning frames would: the port on the shortest way to
/// each generator. One that only receives would otherwise be flooded to for ever.
pub fn teach_generators(
    topology: &Topology,
    parts: &[PartPorts],
    switches: &mut BTreeMap<String, Switch>,
) {
    let ports = BTreeMap::from_iter(parts.iter().map(|part| (&part.name, &part.ports)));
    for name in topology.generators.keys() {
        let mac = topology.station(name).expect("a generator has an address").mac;
        let (mut ways, mut seen) = (VecDeque::from_iter(ports[name]), BTreeSet::new());
        while let Some(way) = ways.pop_front() {
            let Some(switch) = switches.get_mut(&way.to).filter(|_| seen.insert(&way.to)) else {
                continue;
            };
            if let Fabric::Learning(table) = &mut switch.fabric {
                table.extend(
                    ports[&way.to].iter().position(|it| it.link == way.link).map(|it| (mac, it)),
                );
            }
            ways.extend(ports[&way.to]);
        }
    }
}
