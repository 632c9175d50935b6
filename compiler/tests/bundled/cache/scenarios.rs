//! One situation a test. The bench checks every hit against the server.

use super::bench::{Bench, CLIENT, Message, SERVICE};
use super::server::{Server, datagram};
use crate::frames::{self, Endpoint, tcp, udp};
use crate::{HOST, WIRE, load};
use kugel_ir::program::{Frame, Program};

/// A cache that holds `k` and `other`.
pub fn warm<'a>(program: &'a Program, server: &'a Server) -> Bench<'a> {
    let mut bench = Bench::new(program, server);
    for key in ["k", "other"] {
        bench.set(key, "10");
        assert!(!bench.get(key) && bench.get(key));
    }
    bench
}

#[test]
fn keys_and_values_of_every_length_are_served() {
    let server = Server::start();
    for (spec, key_bytes, value_bytes) in [
        ("memcached", 16, 16),
        ("memcached:entries=2,key_bytes=3,value_bytes=1", 3, 1),
        ("memcached:key_bytes=30,value_bytes=100", 30, 100),
    ] {
        let program = load(spec);
        let mut bench = Bench::new(&program, &server);
        for key_length in 1..=key_bytes {
            for length in (0..=value_bytes).rev().step_by(1 + value_bytes / 20) {
                let key: Vec<u8> =
                    b"a!\xff0\x80~".iter().copied().cycle().take(key_length).collect();
                let value: Vec<u8> = b"\r\n\0 \xfe".iter().copied().cycle().take(length).collect();
                let line = format!(" {} 0 {length}\r\n", [u32::MAX, 0, 77][key_length % 3]);
                bench.run([b"set ", &key[..], line.as_bytes(), &value, b"\r\n"].concat());
                let get = [b"get ", &key[..], b"\r\n"].concat();
                assert!(!bench.run(&get) && bench.run(&get), "{spec}: {key_length}, {length}");
            }
        }
    }
}

#[test]
fn each_command_costs_the_cache_what_the_manual_says() {
    let (program, server) = (load("memcached"), Server::start());
    let large = |size| format!("set k 0 0 {size}\r\n{}\r\n", "x".repeat(size));
    let (hundreds, thousands) = (large(987), large(2345));
    let long_get = format!("get {}\r\n", "k".repeat(100));
    // Whether `k` still hits, whether `other` does, and whether `k` can be cached again.
    let cases: [([bool; 3], &[&str]); 5] = [
        (
            [true, true, true],
            &[
                "get k other\r\n",
                &long_get,
                "gets k\r\n",
                "get  k\r\n",
                "get k\n",
                "get absent\r\n",
                "get k\t\n",
                "get a_key_that_is_too_long\r\n",
                "set a_key_that_is_too_long 0 0 1\r\nx\r\n",
                "stats\r\n",
                "version\r\n",
                "get absent missing\r\n",
                "get absent k\r\n",
                "get \r\n",
                "stats reset\r\n",
                "stats settings\r\n",
                "stats cachedump 1 0\r\n",
                "stats cachedump 999 0\r\n",
                "stats cachedump\r\n",
                "stats detail on\r\n",
                "stats detail dump\r\n",
                "stats detail\r\n",
                "stats nonsense\r\n",
            ],
        ),
        (
            [false, true, true],
            &[
                "set k 5 0 1\r\nx\r\n",
                "add k 0 0 1\r\nx\r\n",
                "replace k 0 0 1\r\nx\r\n",
                "append k 0 0 1\r\nx\r\n",
                "prepend k 0 0 1\r\nx\r\n",
                "incr k 1\r\n",
                "decr k 1\r\n",
                "delete k\r\n",
                "incr k x\r\n",
                "set k  0 0 1\r\nx\r\n",
                "set k 0 10 1\r\nx\r\n",
                "set k 0 -1 1\r\nx\r\n",
                "set k 0 100  1\r\nx\r\n",
                "touch k 100\r\n",
                &hundreds,
                &thousands,
            ],
        ),
        ([false, false, true], &["flush_all\r\n"]),
        (
            [false, true, false],
            &[
                "set k 0 0 1 noreply\r\nx\r\n",
                "touch k 100 noreply\r\n",
                "delete k noreply\r\n",
                "incr k 1 noreply \r\n",
                "incr k 1 noreply\n",
            ],
        ),
        (
            [false, false, false],
            &[
                "flush_all 100\r\n",
                "flush_all noreply\r\n",
                "gat 100 k\r\n",
                "cas k 0 0 1 1\r\nx\r\n",
                "set k 0 0 1 noreply \r\nx\r\n",
                "set k 0 0 1 anyreply\r\nx\r\n",
                "ms k 1\r\nx\r\n",
                "md k\r\n",
                "mg k T100\r\n",
                "get other\r\ndelete k\r\n",
                "set a 0 0 1\r\nx\r\ndelete k\r\n",
                "delete  k\r\n",
                " delete k\r\n",
                "set a b 0 8\r\ndelete k\r\n",
                "flush_all\r\ndelete k\r\n",
                "set a 0 8\r\ndelete k\r\n",
            ],
        ),
    ];
    for (expected, commands) in cases {
        for command in commands {
            let mut bench = warm(&program, &server);
            assert!(!bench.run(command));
            let (key_hits, other_hits) = (bench.get("k"), bench.get("other"));
            bench.set("k", "new");
            assert_eq!([key_hits, other_hits, bench.learns("k")], expected, "{command:?}");
        }
    }
}

#[test]
fn a_binary_command_turns_the_cache_off() {
    let (program, server) = (load("memcached"), Server::start());
    let mut bench = warm(&program, &server);
    let quiet_delete = [&[0x80, 0x14, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1][..], &[0; 12], b"k"].concat();
    bench.run(quiet_delete);
    assert!(!bench.learns("k") && !bench.learns("other"));
}

#[test]
fn odd_frames_pass_and_turn_the_cache_off_if_they_may_write() {
    let (program, server) = (load("memcached"), Server::start());
    let shapes = |port| {
        let payload = datagram(9, b"get k\r\n");
        let (plain, ipv6) = (
            udp(CLIENT, Endpoint { port, ..SERVICE }, &payload),
            frames::udp_over_ipv6(port, &payload),
        );
        let truncated = plain[..plain.len() - 1].to_vec();
        [
            frames::tagged(&plain),
            frames::first_fragment(&plain),
            frames::tagged(&ipv6),
            ipv6,
            truncated,
        ]
    };
    let get = udp(CLIENT, SERVICE, &datagram(9, b"get k\r\n"));
    let with_extension = |next_header, then| {
        let mut frame = frames::udp_over_ipv6(53, &[0; 16]);
        (frame[20], frame[54]) = (next_header, then);
        frame
    };
    let harmless = [
        frames::arp(SERVICE.address),
        frames::later_fragment(&get),
        with_extension(0, 58),
        vec![1],
        frames::tagged(&frames::tagged(&frames::ping(CLIENT, SERVICE))),
        tcp(CLIENT, SERVICE, "S", b""),
        tcp(CLIENT, Endpoint { port: 22, ..SERVICE }, "A", b"ssh"),
    ];
    let opaque = [
        frames::with_options(&get),
        frames::tagged(&frames::tagged(&get)),
        with_extension(0, 17),
        with_extension(44, 17),
        frames::tagged(&tcp(CLIENT, SERVICE, "A", b"delete k\r\n")),
    ];
    let harmless = harmless.into_iter().chain(shapes(53)).map(|frame| (frame, true));
    let suspect = opaque.into_iter().chain(shapes(11211)).map(|frame| (frame, false));
    for (frame, stays_on) in harmless.chain(suspect) {
        let mut bench = warm(&program, &server);
        bench.passes(WIRE, &frame);
        assert_eq!(bench.learns("k"), stays_on, "{frame:02x?}");
    }
}

#[test]
fn another_address_of_the_host_is_another_server() {
    let (program, server) = (load("memcached"), Server::start());
    let elsewhere = Endpoint { address: [10, 0, 0, 3], ..SERVICE };
    warm(&program, &server).passes(WIRE, &udp(CLIENT, elsewhere, &datagram(9, b"get k\r\n")));
}

#[test]
fn a_reply_that_crosses_a_write_is_not_learnt() {
    let (program, server) = (load("memcached"), Server::start());
    for write in ["set k 0 0 3\r\nnew\r\n", "flush_all\r\n"] {
        for retransmits in [false, true] {
            let mut bench = Bench::new(&program, &server);
            bench.set("k", "old");
            let get = bench.begin("get k\r\n");
            let late = bench.execute(&get);
            bench.run(write);
            assert!(!retransmits || bench.reaches_host(&get));
            bench.deliver(&late);
            assert!(!bench.get("k"));
        }
    }
}

#[test]
fn a_reply_to_no_known_request_is_not_learnt() {
    let (program, server) = (load("memcached"), Server::start());
    let mut bench = Bench::new(&program, &server);
    bench.set("k", "new");
    let mut stray = bench.begin("get k\r\n");
    // Enough request IDs for one of them to hash as the open request's does.
    for id in 100..16_000 {
        stray.datagram = datagram(id, b"VALUE k 0 3\r\nold\r\nEND\r\n");
        bench.deliver(std::slice::from_ref(&stray));
    }
    assert!(!bench.get("k"));
}

#[test]
fn a_stray_reply_empties_the_cache_only_if_a_write_could_draw_it() {
    let (program, server) = (load("memcached"), Server::start());
    let of_no_write = "|RESET|ITEM k [2 b; 0 s]|PREFIX k get 1|STAT pid 1|VERSION 1.6.18|END|MN|\
                       SERVER_ERROR out of memory writing get response";
    let of_writes = "STORED|NOT_STORED|EXISTS|NOT_FOUND|DELETED|TOUCHED|OK|0|97|\
                     CLIENT_ERROR invalid numeric delta argument|SERVER_ERROR out of memory|\
                     SERVER_ERROR object too large for cache|SERVER_ERROR out of memory storing object";
    for (replies, still_hits) in [(of_no_write, true), (of_writes, false)] {
        for reply in replies.split('|') {
            let mut bench = warm(&program, &server);
            let stray = datagram(999, format!("{reply}\r\n").as_bytes());
            bench.passes(HOST, &udp(SERVICE, CLIENT, &stray));
            assert_eq!(bench.get("k"), still_hits, "{reply}");
        }
    }
    // Ethernet's padding is no part of an empty datagram.
    let mut bench = warm(&program, &server);
    bench.passes(HOST, &[&udp(SERVICE, CLIENT, &datagram(999, b""))[..], b"STORED\r\n"].concat());
    assert!(bench.get("k"));
}

#[test]
fn an_inquiry_and_a_write_may_have_one_request_id() {
    let (program, server) = (load("memcached:patience=4"), Server::start());
    let with_id = |text: &str| Message { client: CLIENT, datagram: datagram(999, text.as_bytes()) };
    let (inquiry, write) = (with_id("stats\r\n"), with_id("set k 0 0 3\r\nnew\r\n"));
    let mut bench = warm(&program, &server);
    for request in [&inquiry, &write] {
        assert!(bench.reaches_host(request));
        bench.finish(request);
    }
    assert!(bench.get("other") && !bench.get("k") && bench.get("k"));

    // The late reply to a write must not pass for the inquiry's.
    let mut bench = warm(&program, &server);
    assert!(bench.reaches_host(&write) && bench.reaches_host(&inquiry));
    assert!((0..10).any(|_| bench.get("k")));
    bench.finish(&write);
    assert!(!bench.get("k"));
}

#[test]
fn a_write_whose_reply_is_lost_holds_its_key_for_a_time() {
    let (program, server) = (load("memcached:patience=20"), Server::start());
    let mut bench = warm(&program, &server);
    let write = bench.begin("set k 0 0 3\r\nnew\r\n");
    assert!(!bench.learns("k"));
    bench.execute(&write);
    assert!((0..18).all(|_| !bench.get("k")) && bench.get("other"));
    assert!((0..4).any(|_| bench.get("k")));
}

#[test]
fn a_reply_does_not_release_another_write_with_its_request_id() {
    let (program, server) = (load("memcached"), Server::start());
    let mut bench = warm(&program, &server);
    let first = bench.begin("set other 0 0 3\r\nnew\r\n");
    let mut second = bench.request("set k 0 0 3\r\nnew\r\n");
    second.datagram[..2].copy_from_slice(&first.datagram[..2]);
    assert!(bench.reaches_host(&second));
    bench.finish(&first);
    assert!(!bench.learns("k"));
}

#[test]
fn a_write_that_outlasts_all_patience_invalidates_when_it_ends() {
    let (program, server) = (load("memcached:patience=4,tracked_writes=2"), Server::start());
    for later_writes in [0, 2] {
        let mut bench = warm(&program, &server);
        let write = bench.begin("set k 0 0 3\r\nnew\r\n");
        (0..later_writes).for_each(|_| bench.set("other", "1"));
        assert!((0..10).any(|_| bench.get("k")));
        bench.finish(&write);
        assert!(!bench.get("k"));
    }
}

#[test]
fn cold_keys_do_not_evict_a_hot_one_but_a_new_hot_key_does() {
    let (program, server) = (load("memcached:entries=2"), Server::start());
    let mut bench = Bench::new(&program, &server);
    let keys: Vec<String> = (0..20).map(|number| format!("key{number}")).collect();
    keys.iter().for_each(|key| bench.set(key, "1"));
    assert!(bench.learns(&keys[0]));
    for cold in &keys[1..] {
        bench.get(cold);
        assert!(bench.get(&keys[0]) && bench.get(&keys[0]));
    }
    assert!(keys.iter().all(|key| (0..20).any(|_| bench.get(key))));
}

/// A cache of two slots in which `k` has all the credit that it can earn, and keys for both slots.
fn contested<'a>(program: &'a Program, server: &'a Server) -> (Bench<'a>, Vec<String>) {
    let mut bench = Bench::new(program, server);
    let rivals: Vec<String> = ('a'..='h').map(String::from).collect();
    rivals.iter().for_each(|key| bench.set(key, "1"));
    bench.set("k", "1");
    assert!(bench.learns("k") && (0..20).all(|_| bench.get("k")));
    (bench, rivals)
}

#[test]
fn replies_that_cannot_be_cached_evict_nothing() {
    let (program, server) = (load("memcached:entries=2"), Server::start());
    let (mut bench, rivals) = contested(&program, &server);
    for key in rivals.iter().cycle().take(100) {
        bench.run(format!("gets {key}\r\n"));
        bench.run(format!("get {key} absent\r\n"));
    }
    assert!(bench.get("k"));
}

#[test]
fn a_key_that_is_gone_gives_up_its_slot_however_often_it_is_asked_for() {
    let (program, server) = (load("memcached:entries=2"), Server::start());
    let learnt_at_once = |removal: Option<&str>, rival: usize| {
        let (mut bench, rivals) = contested(&program, &server);
        removal.into_iter().for_each(|command| _ = bench.run(command));
        // The NIC does not see this, so only the removal can free the slot.
        server.execute(&datagram(0, format!("set {} 0 0 1\r\n1\r\n", rivals[rival]).as_bytes()));
        (0..20).for_each(|_| _ = bench.get("k"));
        bench.learns(&rivals[rival])
    };
    let rival = (0..8).find(|&it| !learnt_at_once(None, it)).expect("a key has the slot of `k`");
    assert!(learnt_at_once(Some("delete k\r\n"), rival));
    assert!(learnt_at_once(Some("flush_all\r\n"), rival));
}

#[test]
fn a_hit_has_no_checksum_if_the_reply_had_none() {
    let (program, server) = (load("memcached"), Server::start());
    let mut bench = Bench::new(&program, &server);
    bench.set("k", "1");
    let get = bench.begin("get k\r\n");
    let mut reply = udp(SERVICE, CLIENT, &bench.execute(&get)[0].datagram);
    reply[40..42].fill(0);
    bench.passes(HOST, &reply);
    let hit = bench.nic.process(&Frame { port: WIRE, bytes: udp(CLIENT, SERVICE, &get.datagram) });
    assert_eq!(hit.map(|it| (it.port, it.bytes)), Some((WIRE, reply)));
}

#[test]
fn a_write_leaves_the_value_of_another_key_in_its_slot() {
    let (program, server) = (load("memcached:entries=2"), Server::start());
    let (mut bench, rivals) = contested(&program, &server);
    for key in &rivals {
        let write = bench.begin(format!("set {key} 0 0 1\r\n2\r\n"));
        assert!(bench.get("k"));
        bench.finish(&write);
        assert!(bench.get("k"));
        bench.get(key);
        assert!(bench.get("k"), "{key}");
    }
}

#[test]
fn a_write_that_is_late_and_unanswered_is_made_up_for_by_the_next_in_its_slot() {
    let (program, server) = (load("memcached:entries=2,patience=4"), Server::start());
    let (mut bench, rivals) = contested(&program, &server);
    let write = bench.begin("set k 0 0 3\r\nnew\r\n");
    assert!((0..10).any(|_| bench.get("k")));
    bench.execute(&write);
    rivals.iter().for_each(|key| bench.set(key, "2"));
    assert!(!bench.get("k"));
}
