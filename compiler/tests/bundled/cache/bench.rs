//! The NIC between a client and the server, with each step of a request under the test's control.

use super::server::{Server, datagram};
use crate::frames::{Endpoint, udp};
use crate::{HOST, WIRE, cross};
use kugel_ir::program::{Frame, Interpreter, Program};

pub const SERVICE: Endpoint = Endpoint { address: [10, 0, 0, 2], port: 11211 };
pub const CLIENT: Endpoint = Endpoint { address: [10, 0, 0, 1], port: 40000 };

#[derive(Clone, Debug)]
pub struct Message {
    pub client: Endpoint,
    pub datagram: Vec<u8>,
}

pub struct Bench<'a> {
    pub nic: Interpreter<'a>,
    pub server: &'a Server,
    last_id: u16,
    pub hits: usize,
}

impl<'a> Bench<'a> {
    /// An empty cache in front of an emptied server.
    pub fn new(program: &'a Program, server: &'a Server) -> Self {
        server.execute(&datagram(0, b"flush_all\r\n"));
        Self { nic: Interpreter::new(program), server, last_id: 0, hits: 0 }
    }

    pub fn request(&mut self, text: impl AsRef<[u8]>) -> Message {
        self.last_id = (self.last_id + 1) % 0x8000;
        Message { client: CLIENT, datagram: datagram(self.last_id, text.as_ref()) }
    }

    /// Whether the NIC passes the request on. If it answers instead, the whole frame must be what
    /// the server would send at this moment.
    pub fn reaches_host(&mut self, request: &Message) -> bool {
        let bytes = udp(request.client, SERVICE, &request.datagram);
        let out = self.nic.process(&Frame { port: WIRE, bytes: bytes.clone() }).unwrap();
        if out.port == HOST {
            assert_eq!(out.bytes, bytes);
            return true;
        }
        let shown = |bytes: &[u8]| bytes.escape_ascii().to_string();
        let frame = |reply: &Message| shown(&udp(SERVICE, reply.client, &reply.datagram));
        let expected: Vec<_> = self.execute(request).iter().map(frame).collect();
        assert_eq!(expected, [shown(&out.bytes)], "on {}", shown(&request.datagram));
        self.hits += 1;
        false
    }

    pub fn execute(&self, request: &Message) -> Vec<Message> {
        let replies = self.server.execute(&request.datagram).into_iter();
        replies.map(|datagram| Message { client: request.client, datagram }).collect()
    }

    pub fn deliver(&mut self, replies: &[Message]) {
        for reply in replies {
            self.passes(HOST, &udp(SERVICE, reply.client, &reply.datagram));
        }
    }

    pub fn passes(&mut self, port: u8, frame: &[u8]) {
        assert_eq!(cross(&mut self.nic, port, frame).as_deref(), Some(frame));
    }

    /// Sends a request that must miss, and leaves it waiting for the server.
    pub fn begin(&mut self, text: impl AsRef<[u8]>) -> Message {
        let request = self.request(text);
        assert!(self.reaches_host(&request));
        request
    }

    pub fn finish(&mut self, request: &Message) {
        self.deliver(&self.execute(request));
    }

    /// Runs a request from start to end, and says whether it was a hit.
    pub fn run(&mut self, text: impl AsRef<[u8]>) -> bool {
        let request = self.request(text);
        let missed = self.reaches_host(&request);
        if missed {
            self.finish(&request);
        }
        !missed
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.run(format!("set {key} 0 0 {}\r\n{value}\r\n", value.len()));
    }

    pub fn get(&mut self, key: &str) -> bool {
        self.run(format!("get {key}\r\n"))
    }

    /// Lets the server send so many replies.
    pub fn wait(&mut self, replies: usize) {
        assert!((0..replies).all(|_| !self.get("absent")));
    }

    /// Whether the key is served from the NIC, after a chance to learn it.
    pub fn learns(&mut self, key: &str) -> bool {
        self.get(key) || self.get(key)
    }
}
