//! From a NIC's settings to its simulator.

use crate::error::ExperimentError;
use crate::hardware::{Models, NIC_PORTS};
use crate::settings::DeviceSettings;
use kugel_simbricks_adapter::protocol::Link;
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::{Crossover, Nic, NicSettings, Port};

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
