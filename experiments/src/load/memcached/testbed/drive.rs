//! Runs the load in real time. The loop spins, as sleeping would add its wake-up to every latency.

use super::server::{Server, StatsQuery};
use super::sockets::{BATCH, Sockets};
use crate::error::ExperimentError;
use crate::load::memcached::datagram::{Datagram, payload};
use crate::load::memcached::settings::Settings;
use crate::load::memcached::traffic::{Traffic, WrongReply};
use crate::load::requests::ClientActivity;
use kugel_simbricks_adapter::protocol::Time;
use kugel_toolchain::interrupt;
use std::io;
use std::ops::Range;
use std::time::Instant;

/// A turn of the loop that finds nothing to do takes far less, unless the client lost its core.
const LONGEST_IDLE_TURN: Time = Time::from_us(50);
const PROGRESS_PERIOD: Time = Time::from_ms(250);

struct Driver<'a> {
    traffic: Traffic,
    sockets: Sockets<'a>,
    /// Until it has been asked.
    query: Option<&'a StatsQuery<'a>>,
    timeout: Time,
    window: Range<Time>,
    activity: ClientActivity,
    started: Instant,
}

/// `query` is asked between the warm-up's last request and the first measured one.
pub fn drive(
    server: &Server,
    load: &Settings,
    query: &StatsQuery,
    progress: &dyn Fn(Time),
) -> Result<(Traffic, ClientActivity), ExperimentError> {
    let traffic = Traffic::new(load, Time::ZERO);
    let mut driver = Driver {
        window: traffic.record.window.clone(),
        traffic,
        sockets: Sockets::new(server),
        query: Some(query),
        timeout: load.timeout.time(),
        activity: ClientActivity::default(),
        started: Instant::now(),
    };
    let (mut now, mut next_progress) = (Time::ZERO, Time::ZERO);
    while driver.traffic.next_event(now).is_some() {
        interrupt::check()?;
        if now >= next_progress {
            progress(now.min(driver.window.end));
            next_progress = now + PROGRESS_PERIOD;
        }
        now = driver.turn(now).map_err(|cause| server.error(cause))?;
    }
    let dropped_replies = driver.sockets.dropped().map_err(|cause| server.error(cause))?;
    let activity =
        ClientActivity { unsent: driver.traffic.unsent(), dropped_replies, ..driver.activity };
    Ok((driver.traffic, activity))
}

impl Driver<'_> {
    /// Gives the time at which the turn ended.
    fn turn(&mut self, start: Time) -> io::Result<Time> {
        let is_idle = self.receive()? + self.send()? == 0;
        if is_idle {
            // The server may be waiting for this core.
            std::thread::yield_now();
        }
        let end = since(self.started);
        if is_idle && end - start <= LONGEST_IDLE_TURN {
            let measured = end.min(self.window.end) - start.max(self.window.start);
            self.activity.idle = self.activity.idle + measured;
        }
        Ok(end)
    }

    fn receive(&mut self) -> io::Result<usize> {
        let Self { traffic, sockets, started, .. } = self;
        traffic.expire(since(*started));
        sockets.receive(
            || since(*started),
            |round, bytes, now| match Datagram::read(round, bytes) {
                Ok(reply) => traffic.on_reply(&reply, now),
                Err(cause) => traffic.record.wrong_reply(WrongReply::MalformedDatagram(cause)),
            },
        )
    }

    fn send(&mut self) -> io::Result<usize> {
        let now = since(self.started);
        let (mut requests, mut dues) = (Vec::new(), Vec::new());
        while requests.len() < BATCH
            && let Some(request) = self.traffic.next_request(now)
        {
            self.traffic.on_delivery_to_host(request.tag);
            requests
                .push((request.tag, payload(request.tag.request_id, request.command.as_bytes())));
            dues.push(request.due);
        }
        let warming_up = dues.partition_point(|&due| due < self.window.start);
        self.sockets.send(&requests[..warming_up], now + self.timeout)?;
        if warming_up < requests.len() {
            self.query.take().map_or(Ok(()), StatsQuery::ask)?;
            self.sockets.send(&requests[warming_up..], now + self.timeout)?;
            let sent = since(self.started);
            for &due in &dues[warming_up..] {
                self.activity.requests += 1;
                self.activity.send_lag_ns += (sent - due).as_ns();
            }
        }
        Ok(requests.len())
    }
}

fn since(start: Instant) -> Time {
    Time::from_ns(start.elapsed().as_nanos() as u64)
}
