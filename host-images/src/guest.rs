//! What a guest holds and does.

use crate::console::CHECKPOINT_REQUEST;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::num::NonZeroU8;
use std::path::PathBuf;

const GEM5_DEVICE: &str = "0000:00:00.0";
const QEMU_DEVICE: &str = "0000:00:04.0";
const QEMU_HOST_BRIDGE: &str = "0000:00:00.0";
/// In the configuration space of the device, or while that is hidden of the host bridge. The QEMU plugin watches it.
const PAUSE_REGISTER: u8 = 0xfc;
const AWAIT_CARRIER: &str =
    "while grep -qx down /sys/class/net/eth0/operstate; do usleep 1000; done";
/// Looking for duplicates would keep each address unusable for a second or two.
const QUIET_IPV6: &str =
    "sysctl -q net.ipv6.conf.default.accept_dad=0 net.ipv6.conf.default.router_solicitations=0";

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Guest {
    /// One unless given, and at most [`Guest::MAX_CORES`].
    pub cores: Option<NonZeroU8>,
    /// Programs of this machine. Each appears in the guest's `/bin`, with its libraries.
    pub programs: Vec<PathBuf>,
    /// Absolute paths in the guest, with their contents.
    pub files: Vec<(String, Vec<u8>)>,
    /// Files and folders of this machine, after their absolute paths in the guest.
    pub copies: Vec<(String, PathBuf)>,
    /// A script that runs with only the loopback interface, and so at the simulator's full speed.
    pub set_up: String,
    /// These follow `set_up`. Each is reported on the console, and a failure stops the guest.
    pub set_up_commands: Vec<String>,
    /// Whether it asks gem5 for a checkpoint just before it touches the NIC.
    pub asks_for_checkpoint: bool,
    /// Whether it marks that same moment for QEMU, which can take a snapshot there.
    pub marks_pause: bool,
    pub interface: Option<Interface>,
    /// Commands that run once the driver has the NIC, and before the interface is up.
    pub interface_set_up: Vec<String>,
    /// Of the same interface. Without it, the kernel has IPv6 turned off.
    pub ipv6: Option<Ipv6Interface>,
    /// Whether its commands wait for the interface's carrier, as they do if it is given a `mac`.
    pub awaits_carrier: bool,
    /// A script that runs as soon as the interface can send.
    pub greeting: String,
    /// As `set_up_commands`, once the interface is up. Their numbers go on from those.
    pub commands: Vec<String>,
    /// The script that comes last. The guest stops when it ends.
    pub run: String,
}

#[derive(Clone, Debug)]
pub struct Interface {
    pub address: Cidr,
    pub gateway: Option<Ipv4Addr>,
    /// Replaces the NIC's own, if its driver can do that.
    pub mac: Option<[u8; 6]>,
    /// Peers that are reached without ARP, with their Ethernet addresses.
    pub neighbours: Vec<(Ipv4Addr, [u8; 6])>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ipv6Interface {
    pub ip: Ipv6Addr,
    pub prefix_length: u8,
    pub gateway: Option<Ipv6Addr>,
}

/// An address with the length of its network's prefix, as in `10.0.0.1/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cidr {
    pub ip: Ipv4Addr,
    pub prefix_length: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is no address like \"10.0.0.1\" or \"10.0.0.1/24\"")]
pub struct InvalidCidr(String);

impl Cidr {
    /// Without a length, the prefix has 24 bits.
    pub fn parse(text: &str) -> Result<Self, InvalidCidr> {
        let (ip, length) = text.split_once('/').unwrap_or((text, "24"));
        match (ip.parse(), length.parse()) {
            (Ok(ip), Ok(prefix_length @ 0..=32)) => Ok(Self { ip, prefix_length }),
            _ => Err(InvalidCidr(text.to_owned())),
        }
    }
}

impl Ipv6Interface {
    /// Takes a unicast address, as in `fd00::1/48`. Without a length, the prefix has 64 bits.
    pub fn at(address: &str, gateway: Option<Ipv6Addr>) -> Option<Self> {
        let (ip, length) = address.split_once('/').unwrap_or((address, "64"));
        let ip = ip.parse().ok().filter(|it| Self::is_station(*it))?;
        Some(Self { ip, prefix_length: length.parse().ok().filter(|&it| it <= 128)?, gateway })
    }

    /// Whether an Ethernet interface can have this address.
    pub fn is_station(ip: Ipv6Addr) -> bool {
        !(ip.is_multicast() || ip.is_unspecified() || ip.is_loopback())
    }

    fn commands(&self) -> Vec<String> {
        let Self { ip, prefix_length, gateway } = self;
        let route = gateway.map(|it| format!("ip -6 route add default via {it} dev eth0"));
        [format!("ip -6 address add {ip}/{prefix_length} dev eth0")]
            .into_iter()
            .chain(route)
            .collect()
    }
}

impl Guest {
    pub const MAX_CORES: u8 = 64;

    pub(crate) fn all_commands(&self) -> impl Iterator<Item = &String> {
        self.set_up_commands.iter().chain(&self.commands)
    }

    /// `modules` are file names, in loading order. QEMU hides the NIC from a driver that is built in.
    pub(crate) fn init_script(&self, modules: &[String], is_nic_hidden: bool) -> String {
        let calls = |numbers: std::ops::Range<usize>| numbers.map(|n| format!("run_command {n}"));
        let (early, all) = (self.set_up_commands.len(), self.all_commands().count());
        // Only gem5's kernel logs to the console, where it must not cut into a report.
        let mut lines = Vec::from_iter(self.asks_for_checkpoint.then(|| "dmesg -n 4".to_owned()));
        lines.extend(self.ipv6.as_ref().map(|_| QUIET_IPV6.to_owned()));
        lines.push(self.set_up.clone());
        lines.extend((all > 0).then(|| include_str!("commands.sh").to_owned()));
        lines.extend(calls(0..early));
        // Lets servers in the background get ready. Idle time costs nothing to simulate yet.
        lines.extend((early > 0).then(|| "sleep 1".to_owned()));
        if let Some(interface) = &self.interface {
            lines.extend(self.driver_commands(modules, is_nic_hidden));
            lines.extend(self.interface_set_up.iter().cloned());
            lines.extend(interface.commands(self.awaits_carrier));
            lines.extend(self.ipv6.iter().flat_map(Ipv6Interface::commands));
            lines.extend((!self.greeting.is_empty()).then(|| self.greeting.clone()));
        }
        lines.extend(calls(early..all));
        lines.push(self.run.clone());
        format!("{}{}\n", include_str!("init.sh"), lines.join("\n"))
    }

    fn driver_commands(&self, modules: &[String], is_nic_hidden: bool) -> Vec<String> {
        let mut lines: Vec<_> = modules.iter().map(|it| format!("insmod /modules/{it}")).collect();
        let mark = |device| {
            let place =
                format!("of=/sys/bus/pci/devices/{device}/config bs=1 seek={PAUSE_REGISTER}");
            format!("echo | dd {place} conv=notrunc status=none")
        };
        if is_nic_hidden {
            lines.extend([mark(QEMU_HOST_BRIDGE), "echo 1 >/sys/bus/pci/rescan".to_owned()]);
            return lines;
        }
        let (pause, device) = match (self.asks_for_checkpoint, self.marks_pause) {
            (true, _) => (format!("echo {CHECKPOINT_REQUEST}; usleep 2000"), GEM5_DEVICE),
            (_, true) => (mark(QEMU_DEVICE), QEMU_DEVICE),
            _ => return lines,
        };
        // Loading is slow, so it comes before the pause, and only binding after it.
        lines.insert(0, "echo 0 >/sys/bus/pci/drivers_autoprobe".to_owned());
        lines.extend([pause, format!("echo {device} >/sys/bus/pci/drivers_probe")]);
        lines
    }
}

impl Interface {
    fn commands(&self, awaits_carrier: bool) -> Vec<String> {
        let spell = |mac: &[u8; 6]| mac.map(|byte| format!("{byte:02x}")).join(":");
        let Cidr { ip, prefix_length } = self.address;
        let mut lines = Vec::new();
        lines.extend(
            self.mac.map(|mac| format!("ip link set eth0 address {} || true", spell(&mac))),
        );
        lines.push(format!("ip address add {ip}/{prefix_length} dev eth0"));
        lines.push("ip link set eth0 up".to_owned());
        // Kugel's virtio NIC, which keeps its own address, has its carrier at once.
        lines.extend((awaits_carrier || self.mac.is_some()).then(|| AWAIT_CARRIER.to_owned()));
        lines.extend(self.gateway.map(|gateway| format!("ip route add default via {gateway}")));
        lines.extend(self.neighbours.iter().map(|(ip, mac)| format!("arp -s {ip} {}", spell(mac))));
        lines
    }
}

/// Quotes each word, so that the guest's shell takes it as it is.
pub fn shell_words<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let quoted = words.into_iter().map(|word| format!("'{}'", word.replace('\'', r"'\''")));
    quoted.collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_guests_shell_takes_quoted_words_literally() {
        let words = ["it's", "$(echo no); `x` \\", "", "a\nb *"];
        let script = format!("printf '[%s]' {}", super::shell_words(words));
        let output =
            crate::BUSYBOX.command().unwrap().args(["sh", "-c", &script]).output().unwrap();
        assert_eq!(output.stdout, words.map(|word| format!("[{word}]")).concat().as_bytes());
    }
}
