//! A TCP connection to the server, whose segments cross the NIC when the test says so.

use super::bench::{Bench, CLIENT, SERVICE};
use crate::frames::Endpoint;
use crate::{HOST, WIRE};
use etherparse::{PacketBuilder, TcpOptionElement};
use std::io::{Read, Write};
use std::net::TcpStream;

pub struct Connection {
    stream: TcpStream,
    client: Endpoint,
    has_timestamps: bool,
    /// The next sequence numbers of the client and of the server.
    sent: u32,
    answered: u32,
    /// What has passed the NIC, and waits for the server.
    waiting: Vec<u8>,
}

impl Connection {
    /// Those with even numbers have timestamps, as Linux's do.
    pub fn new(bench: &Bench, number: u16) -> Self {
        Self {
            stream: bench.server.connect(),
            client: Endpoint { port: 50_000 + number, ..CLIENT },
            has_timestamps: number.is_multiple_of(2),
            sent: 0x1234_5678,
            answered: 0xffff_fff0,
            waiting: Vec::new(),
        }
    }

    /// One segment passes the NIC.
    pub fn send(&mut self, bench: &mut Bench, data: impl AsRef<[u8]>) {
        let data = data.as_ref();
        bench.passes(WIRE, &self.segment(self.client, SERVICE, (self.sent, self.answered), data));
        self.sent += data.len() as u32;
        self.waiting.extend(data);
    }

    /// The server carries out what waits, which must be whole commands. Gives its answers.
    pub fn execute(&mut self) -> Vec<u8> {
        const MARKER: &[u8] = b"MN\r\n";
        self.stream
            .write_all(&[&std::mem::take(&mut self.waiting), &b"mn\r\n"[..]].concat())
            .unwrap();
        let (mut answers, mut buffer) = (Vec::new(), [0; 4096]);
        while !answers.ends_with(MARKER) {
            let length = self.stream.read(&mut buffer).unwrap();
            assert_ne!(length, 0, "memcached closed the connection");
            answers.extend(&buffer[..length]);
        }
        answers.truncate(answers.len() - MARKER.len());
        answers
    }

    pub fn deliver(&mut self, bench: &mut Bench, data: &[u8]) {
        bench.passes(HOST, &self.segment(SERVICE, self.client, (self.answered, self.sent), data));
        self.answered = self.answered.wrapping_add(data.len() as u32);
    }

    pub fn finish(&mut self, bench: &mut Bench) {
        let answers = self.execute();
        self.deliver(bench, &answers);
    }

    pub fn run(&mut self, bench: &mut Bench, text: &str) {
        self.send(bench, text);
        self.finish(bench);
    }

    fn segment(&self, from: Endpoint, to: Endpoint, numbers: (u32, u32), data: &[u8]) -> Vec<u8> {
        use TcpOptionElement::{Noop, Timestamp};
        let options: &[_] = if self.has_timestamps { &[Noop, Noop, Timestamp(7, 8)] } else { &[] };
        let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(from.address, to.address, 64);
        let tcp = ip.tcp(from.port, to.port, numbers.0, 1000).ack(numbers.1);
        let mut frame = Vec::new();
        tcp.options(options).unwrap().write(&mut frame, data).unwrap();
        frame
    }
}
