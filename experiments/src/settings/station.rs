//! The addresses of a host or of a load's client.

use std::net::Ipv4Addr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Station {
    pub mac: [u8; 6],
    pub ip: Ipv4Addr,
}

impl Station {
    /// In a manifest that names no part.
    pub const DEFAULT_SERVER: Self = Self::at(Ipv4Addr::new(10, 0, 0, 1));
    pub const DEFAULT_CLIENT: Self = Self::at(Ipv4Addr::new(10, 0, 0, 2));

    /// Its Ethernet address follows from `ip`, so a manifest need not give one.
    pub const fn at(ip: Ipv4Addr) -> Self {
        let [a, b, c, d] = ip.octets();
        Self { mac: [2, 0, a ^ 10, b, c, d], ip }
    }
}
