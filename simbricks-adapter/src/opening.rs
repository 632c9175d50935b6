//! Bringing links up. A peer may open its links in any order, so nothing here waits for one alone.

use crate::{Address, Fault, Scheduler, Standing, Url, Watch};
use kugel_simbricks_protocol::pcie::{Device, virtio};
use kugel_simbricks_protocol::{Handshake, Link, LinkError, Role, Time, Timing};
use nix::sys::socket::{self, AddressFamily, Backlog, SockFlag, SockType, UnixAddr};
use nix::sys::stat::{Mode, fchmod};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const POLL_PERIOD: Duration = Duration::from_millis(5);

/// The way to a peer's socket.
#[derive(Debug)]
pub enum Endpoint {
    Listening(NamedSocket),
    Connecting(PathBuf),
    /// The two of a pair of sockets.
    Accepted(UnixStream),
    Connected(UnixStream),
}

/// Its file goes when it does.
#[derive(Debug)]
pub struct NamedSocket(UnixListener, PathBuf);

impl Drop for NamedSocket {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.1);
    }
}

impl Endpoint {
    pub fn at(address: &Address) -> Result<Self, Fault> {
        match address {
            Address::Connect(path) => Ok(Self::Connecting(path.clone())),
            Address::Listen(path) => match listen_privately(path) {
                Ok(socket) => Ok(Self::Listening(socket)),
                Err(cause) => {
                    let is_taken = cause == nix::Error::EADDRINUSE;
                    let cause = if is_taken { "something has that name" } else { cause.desc() };
                    Err(Fault::Other(format!("cannot listen on {}: {cause}", path.display())))
                }
            },
        }
    }

    pub fn is_listener(&self) -> bool {
        matches!(self, Self::Listening(_) | Self::Accepted(_))
    }

    /// The connected socket, once the peer is there.
    pub fn try_socket(&self) -> io::Result<Option<UnixStream>> {
        let attempt = match self {
            Self::Listening(socket) => socket.0.accept().map(|(socket, _)| socket),
            Self::Connecting(path) => UnixStream::connect(path),
            Self::Accepted(socket) | Self::Connected(socket) => socket.try_clone(),
        };
        match attempt.as_ref().map_err(io::Error::kind) {
            Err(ErrorKind::WouldBlock | ErrorKind::NotFound | ErrorKind::ConnectionRefused) => {
                Ok(None)
            }
            _ => attempt.map(Some),
        }
    }

    /// Waits for the connected socket, for a simulator that makes its own handshake.
    pub fn into_socket<E: From<Fault>>(self, peer: &str, watch: Watch<E>) -> Result<UnixStream, E> {
        let mut socket = None;
        let fault = |cause: io::Error| Fault::Link { peer: peer.to_owned(), cause: cause.into() };
        poll(watch, || {
            socket = self.try_socket().map_err(fault)?;
            Ok(socket.is_none().then(|| peer.to_owned()))
        })?;
        Ok(socket.expect("polling ends with a socket"))
    }
}

fn listen_privately(path: &Path) -> nix::Result<NamedSocket> {
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    let listener = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    // The file takes its mode from the socket, so it is never open to others.
    fchmod(&listener, Mode::S_IRUSR | Mode::S_IWUSR)?;
    socket::bind(listener.as_raw_fd(), &UnixAddr::new(path)?)?;
    let named = NamedSocket(listener.into(), path.to_owned());
    socket::listen(&named.0, Backlog::MAXCONN)?;
    Ok(named)
}

/// A link on its way up.
pub struct Opening<R: Role> {
    peer: String,
    role: R,
    /// Takes the place of `role` unless the peer is Kugel's host, which must then speak first.
    role_for_others: Option<R>,
    timing: Timing,
    endpoint: Option<Endpoint>,
    handshake: Option<Handshake<R>>,
    opened: Option<(Link<R>, R::PeerIntro)>,
}

impl<R: Role> Opening<R> {
    /// Messages call the other end `peer`.
    pub fn new(peer: String, endpoint: Endpoint, role: R, timing: Timing) -> Self {
        let (role_for_others, handshake, opened) = (None, None, None);
        Self { peer, role, role_for_others, timing, endpoint: Some(endpoint), handshake, opened }
    }

    pub fn at(peer: String, url: &Url, role: R) -> Result<Self, Fault> {
        Ok(Self::new(peer, Endpoint::at(&url.address)?, role, url.timing))
    }

    /// Call this after [`open_all`].
    pub fn into_link(self) -> (Link<R>, R::PeerIntro) {
        self.opened.expect("the link has been opened")
    }

    fn advance(&mut self) -> Result<(), LinkError> {
        if let Some(endpoint) = &self.endpoint
            && let Some(socket) = endpoint.try_socket()?
        {
            let is_listener = endpoint.is_listener();
            if self.role_for_others.is_some() {
                let Some(is_ours) = virtio::peek_at_host(&socket)? else {
                    let kept = if is_listener { Endpoint::Accepted } else { Endpoint::Connected };
                    self.endpoint = Some(kept(socket));
                    return Ok(());
                };
                if let Some(role) = self.role_for_others.take().filter(|_| !is_ours) {
                    self.role = role;
                }
            }
            let start = if is_listener { Handshake::as_listener } else { Handshake::as_connecter };
            self.handshake = Some(start(socket, &self.role, self.timing)?);
            self.endpoint = None;
        }
        let is_answered = self.handshake.as_ref().map_or(Ok(false), Handshake::is_answered)?;
        if let Some(handshake) = self.handshake.take_if(|_| is_answered) {
            let (link, intro) = handshake.finish(Scheduler::PERIOD)?;
            self.opened = Some((link.with_peer(self.peer.clone()), intro));
        }
        Ok(())
    }
}

#[doc(hidden)]
impl Opening<Device> {
    /// A host that is not Kugel's meets this device instead.
    pub fn show_to_other_hosts(&mut self, device: Device) {
        self.role_for_others = Some(device);
    }

    /// The one that the host has met, once the link is up.
    pub fn device(&self) -> &Device {
        &self.role
    }
}

/// An [`Opening`], whatever it will carry.
pub trait PendingLink {
    /// Does what can be done at once. Gives the peer's name if it is still awaited.
    fn poll(&mut self) -> Result<Option<String>, Fault>;
}

impl<R: Role> PendingLink for Opening<R> {
    fn poll(&mut self) -> Result<Option<String>, Fault> {
        self.advance().map_err(|cause| Fault::Link { peer: self.peer.clone(), cause })?;
        Ok(self.opened.is_none().then(|| self.peer.clone()))
    }
}

/// Returns when every link is up. It is for `watch` to give up on a peer.
pub fn open_all<E: From<Fault>>(
    links: &mut [&mut dyn PendingLink],
    watch: Watch<E>,
) -> Result<(), E> {
    poll(watch, || links.iter_mut().try_fold(None, |first, link| Ok(first.or(link.poll()?))))
}

/// Returns when `peer` listens at `path`, for someone else to connect.
pub fn await_socket_file<E: From<Fault>>(
    path: &Path,
    peer: &str,
    watch: Watch<E>,
) -> Result<(), E> {
    poll(watch, || Ok((!path.exists()).then(|| peer.to_owned())))?;
    // The file appears a moment before its owner listens.
    std::thread::sleep(Scheduler::PERIOD);
    Ok(())
}

/// Repeats `attempt` for as long as it names an awaited peer.
fn poll<E: From<Fault>>(
    watch: Watch<E>,
    mut attempt: impl FnMut() -> Result<Option<String>, Fault>,
) -> Result<(), E> {
    let mut last_look = Instant::now();
    while let Some(peer) = attempt()? {
        if last_look.elapsed() >= Scheduler::PERIOD {
            last_look = Instant::now();
            watch(Standing { now: Time::ZERO, awaited: Some(&peer) })?;
        }
        std::thread::sleep(POLL_PERIOD);
    }
    Ok(())
}
