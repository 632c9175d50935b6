//! This machine's own `memcached`, unmodified, as the server in a guest.

use super::datagram::SERVER_PORT;
use super::items::Items;
use super::settings::Settings;
use crate::settings::{HostSettings, InvalidSetting, require};
use kugel_host_images::{Guest, shell_words};
use kugel_toolchain::{Tool, ToolError};

const DEFAULT_HASH_POWER: u32 = 16;
/// What the kernel, the programs and the socket buffers need.
const GUEST_BASE_BYTES: f64 = (128 << 20) as f64;

pub fn check_memory(clients: &[&Settings], host: &HostSettings) -> Result<(), InvalidSetting> {
    // Each item is in the guest's image, in its file system and in Memcached's half of the memory.
    let bytes = |client: &&Settings| {
        f64::from(client.keys) * f64::from(4 * (client.key_bytes + client.value_bytes) + 256)
    };
    let needed = GUEST_BASE_BYTES + clients.iter().map(bytes).sum::<f64>();
    let mebibytes = (needed / f64::from(1 << 20)).ceil();
    let complaint = format!("must be {mebibytes} MiB or more for these keys");
    require("memory", host.memory.value() >= needed, complaint)
}

pub fn install(
    clients: &[&Settings],
    host: &HostSettings,
    guest: &mut Guest,
) -> Result<(), ToolError> {
    let megabytes = host.memory.value() as u64 >> 21;
    // A smaller table would start to grow, and take CPU time, during the measurement.
    let keys: u64 = clients.iter().map(|client| u64::from(client.keys)).sum();
    let hash_power = keys.next_power_of_two().ilog2().max(DEFAULT_HASH_POWER);
    let arguments = shell_words(host.server_args.iter().map(String::as_str));

    guest.programs.push(Tool::MEMCACHED.find()?);
    let preload: String = clients.iter().map(|it| Items::new(it).preload_commands()).collect();
    guest.files.push(("/preload".to_owned(), (preload + "quit\r\n").into_bytes()));
    guest.set_up += &format!(
        include_str!("server.sh"),
        port = SERVER_PORT,
        threads = host.cores,
        megabytes = megabytes,
        hash_power = hash_power,
        arguments = arguments,
    );
    guest.run = "wait $server".to_owned();
    Ok(())
}
