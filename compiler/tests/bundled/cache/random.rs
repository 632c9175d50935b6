//! Random commands, which the server runs and answers in random order, and sometimes loses.

use super::bench::{Bench, Message};
use super::server::Server;
use crate::{load, seeded};
use rand::Rng;
use rand::seq::IndexedRandom;

const KEYS: [&str; 6] = ["a", "ab", "7", "key:00000001", "sixteen_bytes_ab", "sixteen_bytes_abc"];

fn command(rng: &mut impl Rng, hostile: bool) -> String {
    let [key, other] = [(); 2].map(|()| KEYS.choose(rng).unwrap());
    let length = *[0, 1, 2, 3, 9, 16, 17, 120].choose(rng).unwrap();
    let value: String = (0..length).map(|_| rng.random_range('0'..='9')).collect();
    let flags = [0, 1, 65536, u32::MAX].choose(rng).unwrap();
    let store = |verb, exptime, extra| {
        format!("{verb} {key} {flags} {exptime} {length}{extra}\r\n{value}\r\n")
    };
    match rng.random_range(0..if hostile { 201 } else { 200 }) {
        0..171 => format!("get {key}\r\n"),
        171..175 => format!("stats {}\r\n", ["reset", "detail off", key].choose(rng).unwrap()),
        175..179 => format!("get {key} {other}\r\n"),
        179..182 => format!("gets {key}\r\n"),
        182..190 => store("set", 0, ""),
        190..194 => store(["add", "replace", "append", "prepend"].choose(rng).unwrap(), 0, ""),
        194..197 => format!("{} {key} 3\r\n", ["incr", "decr"].choose(rng).unwrap()),
        197..199 => format!("delete {key}\r\n"),
        199 => "flush_all\r\n".to_owned(),
        _ => match rng.random_range(0..10) {
            0 => store("set", -1, ""),
            1 => store("set", 0, " noreply"),
            2 => store("cas", 0, " 1"),
            3 => format!("touch {key} -1\r\n"),
            4 => format!("gat -1 {key}\r\n"),
            5 => format!("delete {key} noreply\r\n"),
            6 => format!("md {key} q\r\n"),
            7 => store("set", 0, "").replace(' ', "  "),
            8 => format!("incr {key} 1\n"),
            _ => command(rng, false) + &command(rng, false),
        },
    }
}

fn take_any(rng: &mut impl Rng, messages: &mut Vec<Message>) -> Option<Message> {
    (!messages.is_empty()).then(|| messages.swap_remove(rng.random_range(0..messages.len())))
}

#[test]
fn every_hit_is_what_the_server_would_send() {
    let programs =
        ["memcached:patience=100", "memcached:patience=100,entries=4,tracked_writes=8"].map(load);
    let server = Server::start();
    // By whether the commands are hostile, and whether the cache is small.
    let mut hits = [0; 4];
    for seed in 0..32 {
        let [small, hostile, lossy, reuses_ids] = [1, 2, 4, 8].map(|bit| seed & bit != 0);
        let mut bench = Bench::new(&programs[usize::from(small)], &server);
        let mut rng = seeded(seed as u64);
        KEYS.iter().for_each(|key| bench.set(key, "1"));
        let (mut requests, mut replies) = (Vec::new(), Vec::new());
        for _ in 0..4000 {
            let lost = lossy && rng.random_ratio(1, 50);
            match rng.random_range(0..9) {
                0..2 => {
                    let mut request = bench.request(command(&mut rng, hostile));
                    request.client.address[1] = rng.random::<u8>() & 0x81;
                    if reuses_ids && request.datagram[8..].starts_with(b"get") {
                        request.datagram[..2].copy_from_slice(&[0x80, rng.random_range(0..8)]);
                    }
                    if bench.reaches_host(&request) && !lost {
                        requests.push(request);
                    }
                }
                2..5 => {
                    let request = take_any(&mut rng, &mut requests);
                    replies.extend(request.iter().flat_map(|request| bench.execute(request)));
                }
                _ => bench.deliver(take_any(&mut rng, &mut replies).filter(|_| !lost).as_slice()),
            }
        }
        hits[seed % 4] += bench.hits;
    }
    assert!(hits.iter().all(|&count| count >= 100), "{hits:?}");
}
