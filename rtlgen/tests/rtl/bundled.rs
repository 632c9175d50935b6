//! The bundled programs on Flex and at line rate: the RTL must give the interpreter's frames and final state.
//!
//! A programmable model that holds one of them takes minutes to build, so these are baked.
//! `programmable.rs` tests the run-time settings, on smaller designs.

use crate::support::code_for;
use etherparse::PacketBuilder;
use kugel_compiler::{load_architecture, load_program};
use kugel_ir::program::{Frame, Interpreter};
use kugel_ir::state::StateKind;
use kugel_ir::{Bits, random};
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Model, Pace};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

const WIRE: u8 = 0;
const HOST: u8 = 1;
/// Room for eight flows, and for the headers up to TCP's.
const FOR_FLOWS: &str = "ram_depth=8,cam_depth=8,cam_width=104,bus=64,prefix=54";
/// Its bus takes each of these frames in one beat.
const FLEX_LINE: &str = "flex_line:stages=30,ram_depth=8,cam_depth=8,cam_width=104,prefix=54";

type Endpoint = ([u8; 4], u16);

fn udp(port: u8, from: Endpoint, to: Endpoint, payload: &[u8]) -> Frame {
    let mut bytes = Vec::new();
    let ip = PacketBuilder::ethernet2([from.0[3]; 6], [to.0[3]; 6]).ipv4(from.0, to.0, 64);
    ip.udp(from.1, to.1).write(&mut bytes, payload).unwrap();
    Frame { port, bytes }
}

fn tcp(port: u8, from: Endpoint, to: Endpoint, resets: bool) -> Frame {
    let mut bytes = Vec::new();
    let ip = PacketBuilder::ethernet2([from.0[3]; 6], [to.0[3]; 6]).ipv4(from.0, to.0, 64);
    let segment = ip.tcp(from.1, to.1, 1, 1000).ack(1);
    if resets { segment.rst() } else { segment }.write(&mut bytes, b"data").unwrap();
    Frame { port, bytes }
}

struct Run<'a> {
    program: &'a str,
    architectures: &'a [&'a str],
    /// The entries that the control side stores first, by state and index.
    stored: &'a [(&'a str, u32, u128)],
    /// The state objects that the traffic must leave with an entry, for their comparison to count.
    filled: &'a [&'a str],
}

impl Run<'_> {
    /// Gives what became of each frame of `traffic`. Random frames follow, and are only compared.
    fn compare(&self, traffic: &[Frame]) -> Vec<Option<Frame>> {
        let sent = self.architectures.iter().map(|arch| self.compare_on(arch, traffic));
        sent.reduce(|_, last| last).expect("there is an architecture")
    }

    fn compare_on(&self, arch: &str, traffic: &[Frame]) -> Vec<Option<Frame>> {
        let program = load_program(self.program, Path::new("")).unwrap();
        let flex = load_architecture(arch, Path::new(""), Some(&program)).unwrap();
        let code = code_for(&program, &flex);
        let mut pipeline = Model::build(&flex, Some(&code)).unwrap().instantiate();
        let (frames, mut sent) = ([traffic, &random::frames(0, 50)].concat(), Vec::new());
        let mut rng = ChaCha8Rng::seed_from_u64(7);
        for (offer, ready) in [(1.0, 1.0), (0.7, 0.6)] {
            let mut interpreter = Interpreter::new(&program);
            pipeline.load(&code).unwrap();
            for &(name, index, value) in self.stored {
                let state = program.state_named(name).unwrap();
                let value = Bits::new(program.state_at(state).shape.width, value);
                pipeline.write_state(&code, name, index, Some(&value)).unwrap();
                interpreter.store(state, index, value);
            }
            let pace = || Pace { offer: rng.random_bool(offer), ready: rng.random_bool(ready) };
            sent = pipeline.run(&frames, pace).unwrap();
            assert_eq!(sent.len(), frames.len());
            for (index, (frame, sent)) in frames.iter().zip(&sent).enumerate() {
                assert_eq!(*sent, interpreter.process(frame), "{arch}, frame {index}");
            }
            let mut filled = Vec::new();
            // A state object that the program's parameters leave unused has no memory.
            let is_stored = |name: &str| code.state.iter().any(|it| it.name == name);
            for state in program.all_states().iter().filter(|it| is_stored(&it.name)) {
                let (name, id) = (state.name.as_str(), program.state_named(&state.name).unwrap());
                for index in 0..state.shape.capacity {
                    let expected = match state.shape.kind {
                        StateKind::Array => Some(interpreter.read(id, index)),
                        StateKind::Table | StateKind::Ternary => {
                            interpreter.entry(id, index).cloned()
                        }
                    };
                    let found = pipeline.read_state(&code, name, index).unwrap();
                    assert_eq!(found, expected, "{name}[{index}]");
                    filled.extend(found.filter(|value| !value.is_zero()).map(|_| name));
                }
            }
            self.filled.iter().for_each(|name| assert!(filled.contains(name), "`{name}` is empty"));
        }
        sent.truncate(traffic.len());
        sent
    }
}

/// The port by which each frame left, unless it was dropped.
fn ports(sent: &[Option<Frame>]) -> Vec<Option<u8>> {
    sent.iter().map(|frame| frame.as_ref().map(|it| it.port)).collect()
}

#[test]
fn nat_evicts_flows() {
    let (remote, stranger) = (([8, 8, 8, 8], 53), ([9, 9, 9, 9], 53));
    let traffic = (0..21_u16).flat_map(|flow| {
        let inside = ([192, 168, 0, flow as u8], 5000 + flow);
        let outside = ([10, 0, 0, 254], 32768 + flow);
        let make = |port, from, to| match flow % 2 {
            0 => udp(port, from, to, b"data"),
            _ => tcp(port, from, to, false),
        };
        let [request, reply] = [make(HOST, inside, remote), make(WIRE, remote, outside)];
        [request.clone(), request, reply, make(WIRE, stranger, outside)]
    });
    let run = Run {
        program: "nat:entries=8",
        architectures: &[
            &format!("flex:stages=30,alus=16,{FOR_FLOWS}"),
            FLEX_LINE,
            "fixed:interval=1",
        ],
        stored: &[],
        filled: &["flows", "bindings", "oldest"],
    };
    let sent = run.compare(&Vec::from_iter(traffic));
    assert_eq!(ports(&sent), [Some(WIRE), Some(WIRE), Some(HOST), None].repeat(21));
}

#[test]
fn firewall_tracks_connections_and_obeys_rules() {
    let traffic = (0..21_u16).flat_map(|flow| {
        let (inside, remote) = (([10, 0, 0, 1], 5000 + flow), ([8, 8, 8, flow as u8], 443));
        let reply = tcp(WIRE, remote, inside, false);
        let [ssh, telnet] = [22, 23].map(|port| tcp(WIRE, remote, (inside.0, port), false));
        let (request, reset) = (tcp(HOST, inside, remote, false), tcp(WIRE, remote, inside, true));
        [reply.clone(), request, reply.clone(), reset, reply, ssh, telnet]
    });
    let run = Run {
        program: "firewall:entries=8,rule_count=4",
        architectures: &[
            &format!("flex:stages=20,alus=8,{FOR_FLOWS}"),
            FLEX_LINE,
            "fixed:interval=1",
        ],
        // A rule refuses inbound SSH from 8.8.8.0/24, and another admits Telnet.
        stored: &[
            ("services", 1, 0x0006_0016),
            ("rules", 1, 0x00_08080800_ffffff00),
            ("services", 2, 0x0006_0017),
            ("rules", 2, 0x01_08080800_ffffff00),
        ],
        filled: &["connections", "was_reset", "oldest"],
    };
    let sent = run.compare(&Vec::from_iter(traffic));
    let expected = [None, Some(WIRE), Some(HOST), Some(HOST), None, None, Some(HOST)];
    assert_eq!(ports(&sent), expected.repeat(21));
}

#[test]
#[ignore = "run by make test-models"]
fn memcached_learns_and_forgets_on_flex() {
    let (client, server) = (([10, 0, 0, 2], 4000), ([10, 0, 0, 1], 11211));
    let (mut traffic, mut expected) = (Vec::new(), Vec::new());
    for round in 0..12 {
        let key = "k".repeat(1 + round % 4);
        let (set, get) = (format!("set {key} 0 0 2\r\n{round:02}\r\n"), format!("get {key}\r\n"));
        let value = format!("VALUE {key} 0 2\r\n{round:02}\r\nEND\r\n");
        // The last request is a hit, which the server never sees.
        for (request, reply) in [(&set, Some("STORED\r\n")), (&get, Some(&*value)), (&get, None)] {
            let framing = [0, traffic.len() as u8, 0, 0, 0, 1, 0, 0];
            let datagram = |text: &str| [&framing, text.as_bytes()].concat();
            traffic.push(udp(WIRE, client, server, &datagram(request)));
            traffic.extend(reply.map(|text| udp(HOST, server, client, &datagram(text))));
            expected.extend(reply.map(|_| Some(HOST)).into_iter().chain([Some(WIRE)]));
        }
    }
    let run = Run {
        program: "memcached:entries=64,tracked_writes=4",
        architectures: &["flex:stages=50,alus=34,update=9,cam_depth=4,cam_width=64"],
        stored: &[],
        filled: &["tags", "replies", "credits", "versions", "write_tokens", "replies_seen"],
    };
    assert_eq!(ports(&run.compare(&traffic)), expected);
}
