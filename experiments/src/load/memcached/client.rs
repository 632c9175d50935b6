//! A Memcached client on an Ethernet link. It takes no time to think, so the load never
//! limits the result.

use super::counts::{HostCounts, ServerCounts};
use super::datagram::{Malformed, Route};
use super::settings::Settings;
use super::stats::{self, STATS_PORT, ServerStats, StatsQuery};
use super::traffic::{Traffic, WrongReply};
use crate::load::interface::Connection;
use crate::load::requests::Record;
use kugel_simbricks_adapter::protocol::{LinkEnd, Received, Time};
use kugel_simbricks_adapter::{Fault, Port, Simulator, Step};
use std::sync::mpsc::Receiver;

/// Above every ID of the query before the load.
const FIRST_ID_AFTER_LOAD: u16 = 1 << 15;
const GREETING_DEADLINE: Time = Time::from_ms(5_000);

/// Why the client gives up on its server.
#[derive(Debug, thiserror::Error)]
enum ServerError {
    #[error("it sent no frame in {GREETING_DEADLINE} of simulated time")]
    NoGreeting,
    #[error(
        "Memcached did not answer `stats` in {} of simulated time{}",
        stats::PATIENCE,
        refused.iter().map(|it| format!(", though a frame came that was refused: {it}")).collect::<String>()
    )]
    NoStats { refused: Option<Malformed> },
    #[error("Memcached kept {held} of the {keys} keys; give it more memory")]
    KeysEvicted { held: u64, keys: u64 },
}

impl From<ServerError> for Fault {
    fn from(cause: ServerError) -> Self {
        Self::Other(cause.to_string())
    }
}

/// What the client has found once it is done.
#[derive(Debug)]
pub struct Findings {
    pub record: Record,
    pub host: HostCounts,
    pub before: ServerCounts,
    pub after: ServerCounts,
    pub end: Time,
}

/// Reads the server's counters, which also shows that it is up; runs the load; reads them again.
#[derive(Debug)]
pub struct Client {
    now: Time,
    port: Port,
    pub settings: Settings,
    route: Route,
    /// Of all the server's clients.
    server_keys: u64,
    receive_queues: u64,
    is_link_shared: bool,
    awaits_greeting: bool,
    /// Tells hits from the server's replies. Without it, every request counts as the host's.
    deliveries: Option<Receiver<Vec<u8>>>,
    query: Option<StatsQuery>,
    /// What was wrong with the last frame that came before the load.
    refused: Option<Malformed>,
    load: Option<(ServerCounts, Traffic)>,
    findings: Option<Findings>,
}

impl Client {
    pub fn new(settings: &Settings, server_keys: u64, connection: Connection) -> Self {
        let Connection { port, station, is_link_shared, server } = connection;
        let (client, server) = station.zip(server).expect("the manifest was checked");
        Self {
            now: Time::ZERO,
            port,
            settings: settings.clone(),
            route: Route { client, server: server.station },
            server_keys,
            receive_queues: server.receive_queues,
            is_link_shared,
            awaits_greeting: server.deliveries.is_none(),
            deliveries: server.deliveries,
            query: Some(StatsQuery::new(Time::ZERO, 0)),
            refused: None,
            load: None,
            findings: None,
        }
    }

    pub fn started_at(&self) -> Option<Time> {
        self.load.as_ref().map(|(_, traffic)| traffic.record.start)
    }

    pub fn findings(&self) -> Option<&Findings> {
        self.findings.as_ref()
    }

    pub fn sees_hits(&self) -> bool {
        self.deliveries.is_some()
    }

    fn take_deliveries(&mut self) {
        for frame in self.deliveries.iter().flat_map(Receiver::try_iter) {
            if let Some((_, traffic)) = &mut self.load
                && let Ok(Some(request)) = self.route.parse_request(&frame)
            {
                traffic.on_delivery_to_host(request.tag);
            }
        }
    }

    /// Sends what is due, and says when to call again.
    fn send(&mut self) -> Result<Time, ServerError> {
        let (now, route, mut next) = (self.now, self.route, Time::NEVER);
        if self.awaits_greeting {
            let deadline = Some(GREETING_DEADLINE).filter(|&deadline| now < deadline);
            return deadline.ok_or(ServerError::NoGreeting);
        }
        if let (Some((_, traffic)), None) = (&mut self.load, &self.query) {
            let mut unseen = Vec::new();
            let due = traffic.poll(now, &mut |request| {
                self.port.enqueue(now, route.request(request.tag, &request.command));
                unseen.extend(self.deliveries.is_none().then_some(request.tag));
            });
            unseen.into_iter().for_each(|tag| traffic.on_delivery_to_host(tag));
            match due {
                Some(due) => next = due,
                None => self.query = Some(StatsQuery::new(now, FIRST_ID_AFTER_LOAD)),
            }
        }
        if let Some(query) = &mut self.query {
            if query.has_timed_out(now) {
                return Err(ServerError::NoStats { refused: self.refused.take() });
            }
            if let Some(frame) = query.poll(now, &route) {
                self.port.enqueue(now, frame);
            }
            next = next.min(query.next_attempt());
        }
        Ok(next)
    }

    fn on_frame(&mut self, frame: &[u8]) -> Result<(), ServerError> {
        let route = self.route;
        if self.findings.is_some() || self.is_link_shared && !frame.starts_with(&route.client.mac) {
            return Ok(());
        }
        if self.awaits_greeting
            && let [destination, source, ..] = frame.as_chunks().0
            && *destination == route.client.mac
        {
            (self.awaits_greeting, self.route.server.mac) = (false, *source);
            self.query = Some(StatsQuery::new(self.now, 0));
        }
        match (route.parse_reply(frame), &mut self.load) {
            (Ok(Some(reply)), _) if reply.tag.client_port == STATS_PORT => {
                if let Some(stats) = self.query.as_mut().and_then(|query| query.on_reply(&reply)) {
                    self.on_stats(stats)?;
                }
            }
            (Ok(Some(reply)), Some((_, traffic))) => traffic.on_reply(&reply, self.now),
            (Ok(_), _) => {}
            (Err(cause), Some((_, traffic))) => {
                traffic.record.wrong_reply(WrongReply::MalformedFrame(cause));
            }
            (Err(cause), None) => self.refused = Some(cause),
        }
        Ok(())
    }

    fn on_stats(&mut self, stats: ServerStats) -> Result<(), ServerError> {
        let ServerStats { counts, items, threads } = stats;
        if let Some((before, traffic)) = &self.load {
            let (record, host, before) = (traffic.record.clone(), traffic.host, *before);
            self.findings = Some(Findings { record, host, before, after: counts, end: self.now });
        } else if items >= self.server_keys {
            (self.query, self.refused) = (None, None);
            // A NIC's queues reorder requests as threads do.
            let threads = threads.max(self.receive_queues);
            self.load = Some((counts, Traffic::for_threads(threads, &self.settings, self.now)));
        } else {
            return Err(ServerError::KeysEvicted { held: items, keys: self.server_keys });
        }
        Ok(())
    }
}

impl Simulator for Client {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        self.take_deliveries();
        let mut next = loop {
            match self.port.receive(self.now)? {
                Received::Message(frame) => self.on_frame(&frame.0)?,
                Received::NothingUntil(next) => break next,
                Received::Unknown => return Ok(Step::Blocked),
            }
        };
        if self.findings.is_none() {
            next = next.min(self.send()?);
        }
        self.now = next.min(self.port.transmit(self.now)?);
        self.port.keep_up(self.now);
        Ok(Step::Advanced)
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        vec![self.port.link()]
    }

    fn ports(&mut self) -> &mut [Port] {
        std::slice::from_mut(&mut self.port)
    }

    fn wake(&mut self, _: usize, arrival: Time) {
        self.now = self.now.min(arrival);
    }
}
