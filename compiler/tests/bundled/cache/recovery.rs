//! Commands over TCP, and how the cache comes back from being off or banned.

use super::bench::{Bench, CLIENT, SERVICE};
use super::scenarios::warm;
use super::server::{Server, datagram};
use crate::frames::{tcp, udp};
use crate::{HOST, WIRE, load};
use kugel_ir::metadata::Packet;

const SET: &str = "set k 0 0 3\r\nnew\r\n";

/// The segment passes the NIC. The server carries the command out only when the test says so.
fn send_segment(bench: &mut Bench, text: &str) {
    bench.passes(WIRE, &tcp(CLIENT, SERVICE, "A", text.as_bytes()));
}

/// Lets the server send so many replies.
fn wait(bench: &mut Bench, replies: usize) {
    assert!((0..replies).all(|_| !bench.get("absent")));
}

#[test]
fn a_write_over_tcp_holds_the_cache_until_its_reply() {
    let (program, server) = (load("memcached"), Server::start());
    let mut bench = warm(&program, &server);
    let get = bench.begin("get  k\r\n");
    let crossing = bench.execute(&get);
    send_segment(&mut bench, SET);
    assert!(!bench.learns("k"));
    server.execute(&datagram(1, SET.as_bytes()));
    bench.passes(HOST, &tcp(SERVICE, CLIENT, "A", b""));
    assert!(!bench.learns("k"));
    bench.passes(HOST, &tcp(SERVICE, CLIENT, "A", b"STORED\r\n"));
    bench.deliver(&crossing);
    assert!(!bench.get("k") && bench.get("k"));
}

#[test]
fn a_client_that_quits_leaves_the_cache_alone() {
    let (program, server) = (load("memcached"), Server::start());
    let mut bench = warm(&program, &server);
    send_segment(&mut bench, "quit\r\n");
    assert!(bench.get("k"));
    send_segment(&mut bench, "quit\r\ndelete k\r\n");
    assert!(!bench.learns("k"));
}

#[test]
fn a_write_over_tcp_without_a_reply_holds_the_cache_for_a_time() {
    let (program, server) = (load("memcached:patience=20"), Server::start());
    let mut bench = warm(&program, &server);
    send_segment(&mut bench, "set k 0 0 3 noreply\r\nnew\r\n");
    assert!((0..10).all(|_| !bench.get("k")));
    server.execute(&datagram(1, SET.as_bytes()));
    wait(&mut bench, 12);
    assert!(bench.learns("k"));
}

#[test]
fn the_cache_recovers_from_being_off_or_banned_with_nothing_stale() {
    let (program, server) = (load("memcached:patience=20"), Server::start());
    for command in ["set k 0 0 1 noreply\r\nx\r\n", "ms k 1\r\nx\r\n", "set k 0 1000 1\r\nx\r\n"] {
        let mut bench = warm(&program, &server);
        for _ in 0..2 {
            bench.run(command);
            assert!((0..15).all(|_| !bench.get("k")), "{command:?}");
        }
        wait(&mut bench, 25);
        assert!((0..3).any(|_| bench.get("k")) && bench.learns("other"), "{command:?}");
    }
}

#[test]
fn once_keys_may_expire_a_value_is_served_only_so_often() {
    let (program, server) = (load("memcached:patience=4,lease_hits=5"), Server::start());
    let mut bench = warm(&program, &server);
    assert!((0..20).all(|_| bench.get("other")));
    bench.run("touch k 1000\r\n");
    wait(&mut bench, 10);
    let hits: Vec<bool> = (0..18).map(|_| bench.get("other")).collect();
    assert_eq!(hits, [true, true, true, true, true, false].repeat(3));
}

#[test]
fn with_a_clock_it_is_also_served_only_for_so_long() {
    let (program, server) = (load("memcached:lease_ms=1"), Server::start());
    let mut bench = warm(&program, &server);
    let is_hit_at = |bench: &mut Bench, time_ns| {
        let get = udp(CLIENT, SERVICE, &datagram(9, b"get other\r\n"));
        bench.nic.process_packet(&Packet::arriving(0, get, time_ns)).unwrap().frame.port == WIRE
    };
    assert!(is_hit_at(&mut bench, 5_000_000));
    bench.run("touch k 1000\r\n");
    assert!(is_hit_at(&mut bench, 1_000_000) && !is_hit_at(&mut bench, 1_000_001));
}
