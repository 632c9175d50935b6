//! The bundled programs through `kugel run`: the RTL must give the interpreter's files.

use crate::memcached::Memcached;
use crate::pcap::{self, Form};
use crate::sandbox::Sandbox;
use etherparse::PacketBuilder;

const WIRE: usize = 0;
const HOST: usize = 1;

type Endpoint = ([u8; 4], u16);
/// Frames with the ports that they enter by.
type Traffic = Vec<(usize, Vec<u8>)>;

fn udp(from: Endpoint, to: Endpoint, payload: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    let builder = PacketBuilder::ethernet2([from.0[3]; 6], [to.0[3]; 6]).ipv4(from.0, to.0, 64);
    builder.udp(from.1, to.1).write(&mut frame, payload).unwrap();
    frame
}

fn tcp(from: Endpoint, to: Endpoint, payload: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    let builder = PacketBuilder::ethernet2([from.0[3]; 6], [to.0[3]; 6]).ipv4(from.0, to.0, 64);
    builder.tcp(from.1, to.1, 1, 1000).ack(1).write(&mut frame, payload).unwrap();
    frame
}

/// Gives what left by each port. Odd frames follow the traffic, and are only compared.
fn run_everywhere(program: &str, mut traffic: Traffic) -> [Vec<Vec<u8>>; 2] {
    let (sandbox, count, sample) = (Sandbox::new(), traffic.len(), traffic[0].1.clone());
    let arp =
        [&[0xff; 12][..], &[8, 6, 0, 1, 8, 0, 6, 4, 0, 1], &[2; 16], &[10, 0, 0, 254]].concat();
    let tagged = [&sample[..12], &[0x81, 0, 0, 5], &sample[12..]].concat();
    let cuts = (0..sample.len()).map(|length| sample[..length].to_vec());
    let odd = [arp, tagged, [sample.clone(), vec![7; 9000]].concat()].into_iter().chain(cuts);
    traffic.extend(odd.flat_map(|frame| [(WIRE, frame.clone()), (HOST, frame)]));
    for port in [WIRE, HOST] {
        let timed = (0..).step_by(1000).zip(&traffic).filter(|(_, (from, _))| *from == port);
        let frames: Vec<_> = timed.map(|(time, (_, frame))| (time, frame.clone())).collect();
        sandbox.write(&format!("in{port}"), Form::USUAL.pcap(&frames));
    }
    let run = |flags: &str| {
        let line = format!("run {program} --in 0=in0 1=in1 --out out --json {flags}");
        let json = sandbox.kugel(&line).expect(0, &[]).json();
        assert_eq!(json["cycles"].is_u64(), !flags.is_empty());
        [WIRE, HOST].map(|port| pcap::read(&sandbox.path(&format!("out/port{port}.pcap"))))
    };
    let expected = run("");
    for flags in ["--arch fixed", "--arch fixed --bake"] {
        assert!(run(flags) == expected, "{program} {flags} differs from the interpreter");
    }
    let is_meant = |(time, frame)| (time < 1000 * count as u64).then_some(frame);
    expected.map(|frames| frames.into_iter().filter_map(is_meant).collect())
}

#[test]
fn passthrough_swaps_the_ports() {
    let frames: Vec<_> =
        (0..200).map(|n| udp(([1; 4], 1), ([2; 4], 2), &vec![n as u8; n])).collect();
    let traffic = frames.iter().flat_map(|frame| [(WIRE, frame.clone()), (HOST, frame.clone())]);
    assert_eq!(run_everywhere("passthrough", traffic.collect()), [frames.clone(), frames]);
}

#[test]
fn nat_translates_both_ways_while_it_evicts_flows() {
    let (public, remote, stranger) = ([10, 0, 0, 254], ([8, 8, 8, 8], 53), ([9, 9, 9, 9], 53));
    let (mut traffic, mut expected) = (Traffic::new(), [Vec::new(), Vec::new()]);
    // More flows than the table has entries.
    for flow in 0..200_u16 {
        let (inside, outside) = (([192, 168, 0, flow as u8], 5000 + flow), (public, 32768 + flow));
        let (make, data) = ([udp, tcp][usize::from(flow % 2)], vec![7; usize::from(flow % 150)]);
        traffic
            .extend([(HOST, make(inside, remote, &data)), (HOST, make(inside, remote, b"again"))]);
        traffic.extend([remote, stranger].map(|from| (WIRE, make(from, outside, &data))));
        expected[WIRE].extend([make(outside, remote, &data), make(outside, remote, b"again")]);
        expected[HOST].push(make(remote, inside, &data));
    }
    let from_ip =
        |frames: Vec<Vec<u8>>| frames.into_iter().map(|it| it[14..].to_vec()).collect::<Vec<_>>();
    assert!(run_everywhere("nat:entries=64", traffic).map(from_ip) == expected.map(from_ip));
}

#[test]
fn firewall_admits_open_ports_and_replies_only() {
    let (mut traffic, mut expected) = (Traffic::new(), [Vec::new(), Vec::new()]);
    for flow in 0..200_u16 {
        let (inside, remote) = (([10, 0, 0, 1], 5000 + flow), ([8, 8, 8, flow as u8], 443));
        let make = [udp, tcp][usize::from(flow % 2)];
        let (request, reply) = (make(inside, remote, b"request"), make(remote, inside, b"reply"));
        let [ssh, telnet] = [22, 23].map(|port| tcp(remote, (inside.0, port), b""));
        traffic.extend([(WIRE, reply.clone()), (HOST, request.clone()), (WIRE, reply.clone())]);
        traffic.extend([(WIRE, ssh.clone()), (WIRE, telnet)]);
        expected[WIRE].push(request);
        expected[HOST].extend([reply, ssh]);
    }
    assert!(run_everywhere("firewall:entries=64", traffic) == expected);
}

#[test]
fn memcached_answers_as_the_real_server_does() {
    let (server, client, address) =
        (Memcached::start(1), ([10, 0, 0, 2], 4000), ([10, 0, 0, 1], 11211));
    let (mut traffic, mut replies, mut misses) = (Traffic::new(), Vec::new(), Vec::new());
    for round in 0..3 {
        for length in 1..=16 {
            let (key, value) = ("k".repeat(length), round.to_string().repeat(17 - length));
            let (set, get) =
                (format!("set {key} 0 0 {}\r\n{value}\r\n", value.len()), format!("get {key}\r\n"));
            for (text, is_hit) in [(&set, false), (&get, false), (&get, true), (&get, true)] {
                let request = [
                    &(replies.len() as u16).to_be_bytes()[..],
                    &[0, 0, 0, 1, 0, 0],
                    text.as_bytes(),
                ]
                .concat();
                let reply = udp(address, client, &server.execute(&request).unwrap()[0]);
                traffic.push((WIRE, udp(client, address, &request)));
                misses.extend((!is_hit).then(|| udp(client, address, &request)));
                traffic.extend((!is_hit).then(|| (HOST, reply.clone())));
                replies.push(reply);
            }
        }
    }
    assert!(run_everywhere("memcached", traffic) == [replies, misses]);
}
