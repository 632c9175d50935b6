//! Talking to the server outside the load: its counters, and storing the keys.

use crate::error::ExperimentError;
use crate::load::memcached::counts::ServerCounts;
use crate::load::memcached::datagram::{Datagram, Malformed, payload};
use crate::load::memcached::items::Items;
use kugel_toolchain::interrupt;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;

const RETRY_PERIOD: Duration = Duration::from_millis(500);
const ATTEMPTS: u32 = 10;
/// So many of the longest SETs fit in a socket buffer of Linux's default size.
const PRELOAD_WINDOW: usize = 32;
pub const MAX_DATAGRAM: usize = 2048;

/// Completes "the server at ADDRESS ...".
#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error("refuses UDP; Memcached listens for it only with `-U PORT`")]
    RefusesUdp,
    #[error("cannot be reached: {0}")]
    Unreachable(io::Error),
    #[error("did not answer {request} in {:?}", RETRY_PERIOD * ATTEMPTS)]
    Silent { request: &'static str },
    #[error("answered a SET with \"{}\"", .0.escape_ascii())]
    NotStored(Vec<u8>),
    #[error("is not Memcached: {0}")]
    Malformed(#[from] Malformed),
    #[error("is not Memcached: its `stats` lack counters")]
    NoCounters,
}

impl From<io::Error> for ServerError {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            ErrorKind::ConnectionRefused => Self::RefusesUdp,
            _ => Self::Unreachable(cause),
        }
    }
}

#[derive(Debug)]
pub struct Server {
    address: SocketAddr,
}

#[derive(Debug)]
pub struct Stats {
    pub version: String,
    pub threads: u64,
    pub counts: ServerCounts,
    pub evictions: u64,
}

/// One `stats` command, on a socket of its own so that the answer can wait there.
#[derive(Debug)]
pub struct StatsQuery<'a> {
    server: &'a Server,
    socket: UdpSocket,
}

impl Server {
    pub fn new(address: SocketAddr) -> Self {
        Self { address }
    }

    /// A fresh socket that hears only from the server.
    pub fn connect(&self) -> io::Result<UdpSocket> {
        let local = match self.address.ip() {
            ip if ip.is_loopback() && ip.is_ipv4() => Ipv4Addr::LOCALHOST.into(),
            ip if ip.is_ipv4() => Ipv4Addr::UNSPECIFIED.into(),
            _ => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind(SocketAddr::new(local, 0))?;
        socket.connect(self.address)?;
        socket.set_read_timeout(Some(RETRY_PERIOD))?;
        Ok(socket)
    }

    pub fn error(&self, cause: impl Into<ServerError>) -> ExperimentError {
        ExperimentError::Failed(format!("the server at {} {}", self.address, cause.into()))
    }

    pub fn stats_query(&self) -> Result<StatsQuery<'_>, ExperimentError> {
        Ok(StatsQuery { server: self, socket: self.connect().map_err(|it| self.error(it))? })
    }

    pub fn stats(&self) -> Result<Stats, ExperimentError> {
        for _ in 0..ATTEMPTS {
            let query = self.stats_query()?;
            query.ask().map_err(|it| self.error(it))?;
            if let Some(stats) = query.answer()? {
                return Ok(stats);
            }
        }
        Err(self.error(ServerError::Silent { request: "`stats`" }))
    }

    /// Stores version 0 of every key. It goes over UDP so that a cache in the NIC sees the writes,
    /// and forgets what an earlier point left in it.
    pub fn preload(&self, items: &Items, keys: u32) -> Result<(), ExperimentError> {
        let socket = self.connect().map_err(|it| self.error(it))?;
        (0..keys).step_by(PRELOAD_WINDOW).try_for_each(|first| {
            self.store(&socket, items, (first..keys).take(PRELOAD_WINDOW).collect())
        })
    }

    fn store(
        &self,
        socket: &UdpSocket,
        items: &Items,
        mut ranks: BTreeSet<u32>,
    ) -> Result<(), ExperimentError> {
        let mut buffer = [0; MAX_DATAGRAM];
        for _ in 0..ATTEMPTS {
            for &rank in &ranks {
                let request = payload(rank as u16, items.set_command(rank, 0).as_bytes());
                socket.send(&request).map_err(|it| self.error(it))?;
            }
            while let Some(reply) = self.receive(socket, &mut buffer)? {
                if reply.text != b"STORED\r\n" {
                    return Err(self.error(ServerError::NotStored(reply.text.to_vec())));
                }
                ranks.retain(|&rank| rank as u16 != reply.tag.request_id);
                if ranks.is_empty() {
                    return Ok(());
                }
            }
        }
        Err(self.error(ServerError::Silent { request: "a SET" }))
    }

    /// `None` after a silence.
    fn receive<'b>(
        &self,
        socket: &UdpSocket,
        buffer: &'b mut [u8],
    ) -> Result<Option<Datagram<'b>>, ExperimentError> {
        let received = socket.recv(buffer);
        interrupt::check()?;
        match received {
            Ok(length) => {
                Datagram::read(0, &buffer[..length]).map(Some).map_err(|it| self.error(it))
            }
            Err(cause)
                if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                Ok(None)
            }
            Err(cause) => Err(self.error(cause)),
        }
    }
}

impl StatsQuery<'_> {
    pub fn ask(&self) -> io::Result<()> {
        self.socket.send(&payload(0, b"stats\r\n")).map(drop)
    }

    /// `None` if the query or a part of its answer was lost.
    pub fn answer(&self) -> Result<Option<Stats>, ExperimentError> {
        let (mut parts, mut buffer) = (BTreeMap::new(), [0; MAX_DATAGRAM]);
        while let Some(reply) = self.server.receive(&self.socket, &mut buffer)? {
            parts.insert(reply.part, reply.text.to_vec());
            if parts.len() >= reply.parts.into() {
                let bytes: Vec<u8> = parts.into_values().flatten().collect();
                let refusal = || self.server.error(ServerError::NoCounters);
                return Stats::read(&String::from_utf8_lossy(&bytes)).map(Some).ok_or_else(refusal);
            }
        }
        Ok(None)
    }
}

impl Stats {
    fn read(text: &str) -> Option<Self> {
        let fields: BTreeMap<_, _> =
            text.lines().filter_map(|line| line.strip_prefix("STAT ")?.split_once(' ')).collect();
        let count = |name| fields.get(name)?.parse().ok();
        Some(Self {
            version: format!("memcached {}", fields.get("version")?),
            threads: count("threads")?,
            counts: ServerCounts { gets: count("cmd_get")?, sets: count("cmd_set")? },
            evictions: count("evictions")?,
        })
    }
}
