//! The load's sockets, with one system call for a batch of datagrams.
//!
//! Request IDs have 16 bits, so each round of them gets a fresh socket. A tag's `client_port` names
//! the round; the kernel chooses the real port.

use super::server::{MAX_DATAGRAM, Server};
use crate::load::memcached::datagram::Tag;
use kugel_simbricks_adapter::protocol::Time;
use nix::errno::Errno;
use nix::sys::socket::{MsgFlags, MultiHeaders, recvmmsg, sendmmsg, setsockopt, sockopt};
use std::io::{self, IoSlice, IoSliceMut};
use std::net::UdpSocket;
use std::os::fd::AsRawFd;

pub const BATCH: usize = 64;
/// The kernel grants at most `net.core.rmem_max`.
const RECEIVE_BUFFER_BYTES: usize = 16 << 20;

struct Round {
    name: u16,
    socket: UdpSocket,
    unanswered: usize,
    /// When its last request times out.
    deadline: Time,
}

pub struct Sockets<'a> {
    server: &'a Server,
    /// The last is the one in use.
    rounds: Vec<Round>,
    send_headers: MultiHeaders<()>,
    receive_headers: MultiHeaders<()>,
    buffers: Box<[[u8; MAX_DATAGRAM]; BATCH]>,
    dropped_by_closed: u64,
}

impl<'a> Sockets<'a> {
    pub fn new(server: &'a Server) -> Self {
        Self {
            server,
            rounds: Vec::new(),
            send_headers: MultiHeaders::preallocate(BATCH, None),
            receive_headers: MultiHeaders::preallocate(BATCH, None),
            buffers: Box::new([[0; MAX_DATAGRAM]; BATCH]),
            dropped_by_closed: 0,
        }
    }

    /// Sends at most [`BATCH`] requests, whose replies are awaited until `deadline`.
    pub fn send(&mut self, requests: &[(Tag, Vec<u8>)], deadline: Time) -> io::Result<()> {
        for requests in requests.chunk_by(|a, b| a.0.client_port == b.0.client_port) {
            let round = self.round(requests[0].0.client_port)?;
            (round.unanswered, round.deadline) = (round.unanswered + requests.len(), deadline);
            let socket = round.socket.as_raw_fd();
            let slices: Vec<_> = requests.iter().map(|(_, bytes)| [IoSlice::new(bytes)]).collect();
            let mut rest = &slices[..];
            while !rest.is_empty() {
                let (headers, flags) = (&mut self.send_headers, MsgFlags::empty());
                let sent = sendmmsg(socket, headers, rest, [None; BATCH], [], flags)?.count();
                rest = &rest[sent..];
            }
        }
        Ok(())
    }

    /// Hands over what has arrived, with its round's name, and never waits. Gives the count.
    pub fn receive(
        &mut self,
        clock: impl Fn() -> Time,
        mut on_reply: impl FnMut(u16, &[u8], Time),
    ) -> io::Result<usize> {
        let mut total = 0;
        for round in &mut self.rounds {
            let mut slices = self.buffers.each_mut().map(|buffer| [IoSliceMut::new(buffer)]);
            let (socket, headers) = (round.socket.as_raw_fd(), &mut self.receive_headers);
            let replies = match recvmmsg(socket, headers, &mut slices, MsgFlags::MSG_DONTWAIT, None)
            {
                Err(Errno::EAGAIN | Errno::EINTR) => continue,
                replies => replies?,
            };
            let now = clock();
            for reply in replies {
                on_reply(round.name, reply.iovs().next().unwrap_or_default(), now);
                (total, round.unanswered) = (total + 1, round.unanswered.saturating_sub(1));
            }
        }
        if let [oldest, _, ..] = &self.rounds[..]
            && (oldest.unanswered == 0 || oldest.deadline < clock())
        {
            self.dropped_by_closed += dropped(&self.rounds.remove(0).socket)?;
        }
        Ok(total)
    }

    /// The replies for which a socket had no room.
    pub fn dropped(&self) -> io::Result<u64> {
        let open: io::Result<u64> = self.rounds.iter().map(|round| dropped(&round.socket)).sum();
        Ok(self.dropped_by_closed + open?)
    }

    fn round(&mut self, name: u16) -> io::Result<&mut Round> {
        if self.rounds.last().is_none_or(|round| round.name != name) {
            let socket = self.server.connect()?;
            setsockopt(&socket, sockopt::RcvBuf, &RECEIVE_BUFFER_BYTES)?;
            self.rounds.push(Round { name, socket, unanswered: 0, deadline: Time::ZERO });
        }
        Ok(self.rounds.last_mut().expect("there is one now"))
    }
}

fn dropped(socket: &UdpSocket) -> io::Result<u64> {
    let mut counters = [0_u32; libc::SK_MEMINFO_DROPS as usize + 1];
    let mut length = size_of_val(&counters) as libc::socklen_t;
    let (socket, buffer) = (socket.as_raw_fd(), counters.as_mut_ptr().cast());
    // SAFETY: the kernel writes at most `length` bytes, and `counters` has that many.
    Errno::result(unsafe {
        libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_MEMINFO, buffer, &mut length)
    })?;
    Ok(counters[libc::SK_MEMINFO_DROPS as usize].into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(client_port: u16, request_id: u16) -> (Tag, Vec<u8>) {
        (Tag { client_port, request_id }, vec![client_port as u8, request_id as u8])
    }

    #[test]
    fn a_reply_keeps_its_round_after_the_next_has_begun() {
        let echo = UdpSocket::bind("127.0.0.1:0").unwrap();
        let server = Server::new(echo.local_addr().unwrap());
        let mut sockets = Sockets::new(&server);
        sockets.send(&[request(1, 7), request(1, 8), request(2, 7)], Time::NEVER).unwrap();
        for _ in 0..3 {
            let mut bytes = [0; 2];
            let (_, client) = echo.recv_from(&mut bytes).unwrap();
            echo.send_to(&bytes, client).unwrap();
        }
        let mut replies = Vec::new();
        while replies.len() < 3 {
            sockets
                .receive(|| Time::ZERO, |name, it, _| replies.push((name, it.to_vec())))
                .unwrap();
        }
        replies.sort();
        assert_eq!(replies, [(1, vec![1, 7]), (1, vec![1, 8]), (2, vec![2, 7])]);
        assert_eq!((sockets.rounds.len(), sockets.dropped().unwrap()), (1, 0));
    }

    #[test]
    fn a_full_socket_counts_its_drops() {
        let [from, to] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        setsockopt(&to, sockopt::RcvBuf, &1).unwrap();
        for _ in 0..100 {
            from.send_to(&[0; 1000], to.local_addr().unwrap()).unwrap();
        }
        assert!((1..100).contains(&dropped(&to).unwrap()));
    }
}
