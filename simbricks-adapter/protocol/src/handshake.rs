//! The exchange on a Unix socket that sets a link up. The listener provides the shared memory.

use crate::ring::{Geometry, Ring};
use crate::{Link, LinkError, Role, Timing};
use memmap2::MmapRaw;
use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recv, recvmsg, sendmsg};
use std::fs::File;
use std::io::{IoSlice, IoSliceMut};
use std::marker::PhantomData;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

const VERSION: u64 = 1;
const SYNCHRONIZED: u64 = 1 << 0;
const INSISTS_ON_SYNCHRONIZATION: u64 = 1 << 1;
const LISTENER_WORDS: usize = 10;
const CONNECTER_WORDS: usize = 4;
const MAX_INTRO_BYTES: usize = 2048;
const SLOTS: u64 = 512;

/// A link whose own intro is sent. Start every link before finishing any, as peers do the same.
#[derive(Debug)]
pub struct Handshake<R> {
    socket: UnixStream,
    /// The listener's outgoing and incoming rings.
    rings: Option<(Ring, Ring)>,
    timing: Timing,
    role: PhantomData<R>,
}

impl<R: Role> Handshake<R> {
    /// For the end that accepted `socket`. Its memory has no name, so none is ever left behind.
    pub fn as_listener(socket: UnixStream, role: &R, timing: Timing) -> Result<Self, LinkError> {
        let ring_bytes = R::SLOT_BYTES * SLOTS;
        let flags = MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING;
        let memory = File::from(memfd_create("simbricks", flags)?);
        memory.set_len(2 * ring_bytes)?;
        // A peer that shrank the file would make our accesses fault.
        fcntl(&memory, FcntlArg::F_ADD_SEALS(SealFlag::F_SEAL_SHRINK))?;
        let places = [0, R::SLOT_BYTES, SLOTS, ring_bytes, R::SLOT_BYTES, SLOTS];
        let rings = map_rings(&memory, &places)?;
        let rights = [ControlMessage::ScmRights(&[memory.as_raw_fd()])];
        send_intro(&socket, timing, &places, role, &rights)?;
        Ok(Self { socket, rings: Some(rings), timing, role: PhantomData })
    }

    pub fn as_connecter(socket: UnixStream, role: &R, timing: Timing) -> Result<Self, LinkError> {
        send_intro(&socket, timing, &[], role, &[])?;
        Ok(Self { socket, rings: None, timing, role: PhantomData })
    }

    /// Whether the peer has spoken or hung up, so that `finish` would not block.
    pub fn is_answered(&self) -> Result<bool, LinkError> {
        Ok(peek_intro(&self.socket)?.is_some())
    }

    /// Waits up to `patience` for the peer's intro.
    pub fn finish(self, patience: Duration) -> Result<(Link<R>, R::PeerIntro), LinkError> {
        self.socket.set_read_timeout(Some(patience))?;
        let (bytes, memory) = receive_intro(&self.socket)?;
        let word_count = if self.rings.is_some() { CONNECTER_WORDS } else { LISTENER_WORDS };
        let words = bytes.as_chunks().0.iter().take(word_count);
        let words: Vec<u64> = words.copied().map(u64::from_le_bytes).collect();
        let (true, [version, flags, places @ .., protocol, upper_at]) =
            (words.len() == word_count, &words[..])
        else {
            return Err(LinkError::violation(format!("sent an intro of {} bytes", bytes.len())));
        };
        let require = |holds: bool, what| holds.then_some(()).ok_or(LinkError::Violation(what));
        require(*version == VERSION, format!("speaks version {version}, not {VERSION}"))?;
        let ours = R::PROTOCOL;
        require(*protocol == ours, format!("speaks upper protocol {protocol}, not {ours}"))?;
        if self.timing.is_synchronized {
            let what = "does not synchronize its clock, but this end does";
            require(flags & (SYNCHRONIZED | INSISTS_ON_SYNCHRONIZATION) != 0, what.to_owned())?;
        } else {
            let what = "insists on synchronized clocks, but this end has `sync=false`";
            require(flags & INSISTS_ON_SYNCHRONIZATION == 0, what.to_owned())?;
        }
        let upper = bytes.get(*upper_at as usize..);
        let upper = upper.ok_or_else(|| LinkError::violation("pointed outside its intro"))?;
        let intro = R::parse_peer_intro(upper)?;
        let (outgoing, incoming) = match (self.rings, memory) {
            (Some(rings), _) => rings,
            (None, Some(memory)) => map_rings(&memory, places).map(|(its, ours)| (ours, its))?,
            (None, None) => return Err(LinkError::violation("sent no shared memory")),
        };
        let mut link = Link::new(self.socket, outgoing, incoming, self.timing)?;
        link.peer_intro = upper.to_vec();
        Ok((link, intro))
    }
}

/// Both ends of a link between two simulators in this process.
pub fn link_pair<L: Role, C: Role>(
    listener: &L,
    connecter: &C,
    timing: Timing,
) -> Result<(Link<L>, Link<C>), LinkError> {
    let (one, other) = UnixStream::pair()?;
    let listener = Handshake::as_listener(one, listener, timing)?;
    let connecter = Handshake::as_connecter(other, connecter, timing)?;
    // Both intros are already in the sockets.
    let patience = Duration::MAX;
    Ok((listener.finish(patience)?.0, connecter.finish(patience)?.0))
}

/// The ring from the listener, and the ring to it.
fn map_rings(memory: &File, places: &[u64]) -> Result<(Ring, Ring), LinkError> {
    let [from, to] = [0, 3].map(|at| Geometry {
        offset: places[at],
        slot_bytes: places[at + 1],
        slots: places[at + 2],
    });
    let mapping = Arc::new(MmapRaw::map_raw(memory)?);
    let rings = (Ring::new(mapping.clone(), from)?, Ring::new(mapping, to)?);
    if from.end() > Some(to.offset) && to.end() > Some(from.offset) {
        return Err(LinkError::violation("advertised queues that overlap"));
    }
    Ok(rings)
}

fn send_intro<R: Role>(
    socket: &UnixStream,
    timing: Timing,
    places: &[u64],
    role: &R,
    rights: &[ControlMessage],
) -> Result<(), LinkError> {
    let upper_at = 8 * (CONNECTER_WORDS + places.len()) as u64;
    let flags = if timing.is_synchronized { SYNCHRONIZED | INSISTS_ON_SYNCHRONIZATION } else { 0 };
    let words = [&[VERSION, flags], places, &[R::PROTOCOL, upper_at]].concat();
    let bytes: Vec<u8> = words.into_iter().flat_map(u64::to_le_bytes).chain(role.intro()).collect();
    // Peers read the whole intro with one call, so it goes out in one.
    let parts = [IoSlice::new(&bytes)];
    sendmsg::<()>(socket.as_raw_fd(), &parts, rights, MsgFlags::MSG_NOSIGNAL, None)?;
    Ok(())
}

/// It is empty if the peer has hung up.
pub(crate) fn peek_intro(socket: &UnixStream) -> Result<Option<Vec<u8>>, LinkError> {
    let mut bytes = [0; MAX_INTRO_BYTES];
    match recv(socket.as_raw_fd(), &mut bytes, MsgFlags::MSG_PEEK | MsgFlags::MSG_DONTWAIT) {
        Ok(length) => Ok(Some(bytes[..length].to_vec())),
        Err(nix::Error::EAGAIN | nix::Error::EINTR) => Ok(None),
        Err(cause) => Err(cause.into()),
    }
}

fn receive_intro(socket: &UnixStream) -> Result<(Vec<u8>, Option<File>), LinkError> {
    let mut bytes = vec![0; MAX_INTRO_BYTES];
    let mut control = nix::cmsg_space!([RawFd; 1]);
    let mut parts = [IoSliceMut::new(&mut bytes)];
    let flags = MsgFlags::MSG_CMSG_CLOEXEC;
    let message = loop {
        match recvmsg::<()>(socket.as_raw_fd(), &mut parts, Some(&mut control), flags) {
            Err(nix::Error::EINTR) => {}
            Err(nix::Error::EAGAIN) => return Err(LinkError::violation("sent no intro in time")),
            other => break other?,
        }
    };
    let mut files = Vec::new();
    for item in message.cmsgs()? {
        if let ControlMessageOwned::ScmRights(descriptors) = item {
            // SAFETY: the kernel has just opened these descriptors for us, and nothing else has them.
            files.extend(descriptors.into_iter().map(|fd| unsafe { File::from_raw_fd(fd) }));
        }
    }
    let length = message.bytes;
    bytes.truncate(length);
    if bytes.is_empty() { Err(LinkError::Died) } else { Ok((bytes, files.pop())) }
}
