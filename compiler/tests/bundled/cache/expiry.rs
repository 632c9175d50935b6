//! Keys that may have a time to live.

use super::bench::{Bench, CLIENT, SERVICE};
use super::connection::Connection;
use super::scenarios::warm;
use super::server::{Server, datagram};
use crate::frames::{ping, tagged, udp};
use crate::{WIRE, load};
use kugel_ir::metadata::Packet;
use std::time::Duration;

const PIPELINED: &str = "get k\r\nget other\r\n";

fn is_never_served(bench: &mut Bench, key: &str) -> bool {
    (0..30).all(|_| !bench.get(key))
}

#[test]
fn a_value_is_not_served_once_the_server_has_let_it_expire() {
    let (program, server) = (load("memcached:patience=4"), Server::start());
    let mut bench = warm(&program, &server);
    let mut connection = Connection::new(&bench, 0);
    let keys = ["a", "b", "c", "d"];
    keys.iter().for_each(|key| bench.set(key, "1"));
    bench.run("set a 0 2 1\r\nx\r\n");
    bench.run("touch b 2\r\n");
    connection.run(&mut bench, "set c 0 2 1\r\nx\r\n");
    connection.run(&mut bench, "set d 0 2 1 noreply\r\nx\r\n");
    bench.wait(10);
    keys.iter().for_each(|key| _ = bench.learns(key));
    let is_stored = |key| {
        let replies = server.execute(&datagram(0, format!("get {key}\r\n").as_bytes()));
        replies[0][8..].starts_with(b"VALUE")
    };
    while keys.iter().any(is_stored) {
        std::thread::sleep(Duration::from_millis(50));
    }
    assert!(keys.iter().all(|key| is_never_served(&mut bench, key)));
    assert!(bench.learns("other") && (0..100).all(|_| bench.get("other")));
}

#[test]
fn a_key_is_cached_again_once_it_is_set_without_a_time_to_live() {
    let (program, server) = (load("memcached:patience=4"), Server::start());
    let strange = ["gat 1000 k\r\n", "ms k 1 T1000\r\nx\r\n", "get a\r\ntouch k 1000\r\n"];
    for command in ["set k 0 1000 1\r\nx\r\n", "touch k 1000\r\n"].iter().chain(&strange) {
        let mut bench = warm(&program, &server);
        let mut connection = Connection::new(&bench, 0);
        for is_over_tcp in [false, true] {
            bench.run(command);
            assert!(is_never_served(&mut bench, "k"), "{command:?}");
            assert_eq!(bench.learns("other"), !strange.contains(command), "{command:?}");
            // These leave the time to live as it is.
            for edit in ["add k 0 0 1\r\nx\r\n", "append k 0 0 1\r\nx\r\n", "incr k 1\r\n"] {
                bench.run(edit);
                assert!(is_never_served(&mut bench, "k"), "{command:?}, {edit:?}");
            }
            bench.begin("set k 0 0 4\r\nlost\r\n");
            assert!(is_never_served(&mut bench, "k"), "{command:?}");
            match is_over_tcp {
                true => connection.run(&mut bench, "set k 0 0 3\r\nnew\r\n"),
                false => bench.set("k", "new"),
            }
            assert!(bench.learns("k"), "{command:?}");
        }
    }
}

#[test]
fn a_set_vouches_for_no_other_key_of_its_slot_nor_for_a_write_that_it_overtakes() {
    let (program, server) = (load("memcached:entries=2"), Server::start());
    let mut bench = Bench::new(&program, &server);
    bench.run("set k 0 1000 1\r\nx\r\n");
    for key in (0..8).map(|number| format!("key{number}")) {
        bench.set(&key, "1");
        assert!(is_never_served(&mut bench, "k") && bench.learns(&key));
    }
    let overtaken = bench.begin("touch k 1000\r\n");
    bench.set("k", "new");
    bench.finish(&overtaken);
    assert!(is_never_served(&mut bench, "k"));
}

#[test]
fn a_set_of_a_long_key_does_not_vouch_for_the_key_that_it_starts_with() {
    let (program, server) = (load("memcached"), Server::start());
    let (mut bench, key) = (Bench::new(&program, &server), "sixteen_bytes_ab");
    bench.run(format!("set {key} 0 1000 1\r\nx\r\n"));
    bench.set(&format!("{key}c"), "1");
    assert!(is_never_served(&mut bench, key));
    bench.set(key, "1");
    assert!(bench.learns(key));
}

#[test]
fn what_cannot_set_a_time_to_live_starts_no_lease() {
    let (program, server) = (load("memcached:lease_hits=2"), Server::start());
    let mut bench = warm(&program, &server);
    let mut connection = Connection::new(&bench, 0);
    bench.run("get key:00000001 key:00000002 key:00000003 key:00000004 key:00000005\r\n");
    let elsewhere = udp(SERVICE, CLIENT, b"touch k 1\r\n");
    for frame in [ping(CLIENT, SERVICE), elsewhere] {
        bench.passes(WIRE, &tagged(&tagged(&frame)));
    }
    for command in ["set a 0 0 1\r\nx\r\n", "get a \r\n", "delete a\r\n", "stats\r\n"] {
        connection.run(&mut bench, command);
    }
    assert!(bench.learns("k") && (0..10).all(|_| bench.get("k")));
}

#[test]
fn after_an_unread_command_a_value_is_served_only_so_often() {
    let server = Server::start();
    let hits = |parameters: &str, act: &dyn Fn(&mut Bench)| {
        let program = load(&format!("memcached:patience=4,{parameters}"));
        let mut bench = warm(&program, &server);
        assert!((0..20).all(|_| bench.get("k")));
        act(&mut bench);
        bench.wait(10);
        Vec::from_iter((0..18).map(|_| bench.get("k")))
    };
    let pipelines = |bench: &mut Bench| Connection::new(bench, 0).run(bench, PIPELINED);
    let leased = [false, true, true, true, true, true].repeat(3);
    assert_eq!(hits("lease_hits=5", &pipelines), leased);
    assert_eq!(hits("lease_hits=0", &pipelines), [false; 18]);
    for command in ["touch k 1000\r\n", "gat 1000 k\r\n"] {
        assert_eq!(hits("lease_hits=5,caches_expiring=true", &|it| _ = it.run(command)), leased);
    }
}

#[test]
fn with_a_clock_it_is_also_served_only_for_so_long() {
    let (program, server) = (load("memcached:lease_ms=1,caches_expiring=true"), Server::start());
    let mut bench = warm(&program, &server);
    let is_hit_at = |bench: &mut Bench, time_ns| {
        let get = udp(CLIENT, SERVICE, &datagram(9, b"get other\r\n"));
        bench.nic.process_packet(&Packet::arriving(0, get, time_ns)).unwrap().frame.port == WIRE
    };
    assert!(is_hit_at(&mut bench, 5_000_000));
    bench.run("touch k 1000\r\n");
    assert!(is_hit_at(&mut bench, 1_000_000) && !is_hit_at(&mut bench, 1_000_001));
}
