//! Commands over TCP, and how the cache comes back from being off or banned.

use super::connection::Connection;
use super::scenarios::warm;
use super::server::Server;
use crate::load;

const SET: &str = "set k 0 0 3\r\nnew\r\n";
const SILENT_SET: &str = "set k 0 0 3 noreply\r\nnew\r\n";

#[test]
fn a_write_over_tcp_holds_the_cache_until_its_reply() {
    let (program, server) = (load("memcached"), Server::start());
    for number in 0..2 {
        let mut bench = warm(&program, &server);
        let mut connection = Connection::new(&bench, number);
        let get = bench.begin("get  k\r\n");
        let crossing = bench.execute(&get);
        connection.send(&mut bench, SET);
        assert!(!bench.learns("k"));
        let answer = connection.execute();
        connection.deliver(&mut bench, b"");
        assert!(!bench.learns("k"));
        connection.deliver(&mut bench, &answer);
        bench.deliver(&crossing);
        assert!(!bench.get("k") && (0..100).all(|_| bench.get("k")));
    }
}

#[test]
fn a_client_that_quits_leaves_the_cache_alone() {
    let (program, server) = (load("memcached"), Server::start());
    for number in 0..2 {
        let mut bench = warm(&program, &server);
        let mut connection = Connection::new(&bench, number);
        connection.send(&mut bench, "quit\r\n");
        assert!(bench.get("k"));
        connection.send(&mut bench, "quit\r\ndelete k\r\n");
        assert!(!bench.learns("k"));
    }
}

/// Between any two steps the server answers on another connection, and a client asks for the key.
#[test]
fn no_answer_on_another_connection_ends_the_hold_of_a_write() {
    let (program, server) = (load("memcached:patience=20"), Server::start());
    let long_get = format!("get {}\r\n", "absent ".repeat(20));
    let mut ways = vec![vec![SET.to_owned()], vec!["incr k 1 noreply\r\n".to_owned()]];
    for earlier in ["", "get other\r\n", "set other 0 0 1\r\nx\r\n", &long_get] {
        ways.push(vec![format!("{earlier}{SILENT_SET}")]);
        ways.push(vec![format!("{earlier}ms k 3 q\r\nnew\r\n")]);
    }
    for text in [SET, SILENT_SET] {
        ways.extend((1..text.len()).map(|cut| vec![text[..cut].into(), text[cut..].into()]));
    }
    for (number, segments) in (0..).zip(ways) {
        let mut bench = warm(&program, &server);
        let [mut writer, mut other] = [number, 1000].map(|it| Connection::new(&bench, it));
        // An answer that is still to come has no hold of its own by now.
        other.send(&mut bench, "get other\r\n");
        let late = other.execute();
        bench.wait(22);
        for segment in &segments {
            writer.send(&mut bench, segment);
            late.chunks(8).for_each(|part| other.deliver(&mut bench, part));
            assert!(!bench.learns("k"), "{segments:?}");
        }
        let answers = writer.execute();
        assert!(!bench.learns("k"), "{segments:?}");
        writer.deliver(&mut bench, &answers);
        bench.wait(25);
        assert!((0..3).any(|_| bench.get("k")) && bench.learns("other"), "{segments:?}");
    }
}

#[test]
fn a_silent_write_bans_its_slot_for_a_time_and_starts_no_lease() {
    let (program, server) = (load("memcached:patience=20"), Server::start());
    for command in [SILENT_SET, "decr k 1 noreply\r\n", "append k 0 0 1 noreply\r\nx\r\n"] {
        let mut bench = warm(&program, &server);
        for _ in 0..2 {
            bench.run(command);
            assert!((0..15).all(|_| !bench.get("k")) && bench.get("other"), "{command:?}");
        }
        bench.wait(25);
        assert!((0..3).any(|_| bench.get("k")), "{command:?}");
        assert!((0..100).all(|_| bench.get("k")), "{command:?}");
    }
}
