//! Runs simulators on one thread, and sleeps while they all wait for other processes.
//!
//! A simulator with a SimBricks link is *linked*, and is polled. One with only wires is run when it
//! has an event, so that idle time and idle parts cost nothing.

use crate::agenda::Agenda;
use crate::tracking::{Event, Tag};
use crate::{Fault, Simulator};
use kugel_simbricks_protocol::Time;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// How far the simulation has got.
#[derive(Clone, Copy, Debug)]
pub struct Standing<'a> {
    pub now: Time,
    /// The peer that holds it up, if one does.
    pub awaited: Option<&'a str>,
}

/// Is called every [`Scheduler::PERIOD`] of wall time, and may end the run.
pub type Watch<'a, E> = &'a mut dyn FnMut(Standing) -> Result<(), E>;

/// Gets the events of a simulator, by its index. A frame's copying comes before its copies' ends.
pub type Observer<'a> = &'a mut dyn FnMut(usize, &[Event]);

type Simulators<'a, 'b> = &'a mut [&'b mut dyn Simulator];

/// Keeps the frames that wait to be handed over within the processor's caches.
const STEPS_A_TURN: u32 = 1024;
/// Reading the wall clock takes as long as a step.
const TURNS_BETWEEN_LOOKS: u32 = 64;

#[derive(Debug)]
pub struct Scheduler {
    last_look: Instant,
}

impl Default for Scheduler {
    fn default() -> Self {
        Self { last_look: Instant::now() }
    }
}

impl Scheduler {
    pub const PERIOD: Duration = Duration::from_millis(100);
    /// A peer that frees a slot wakes nobody.
    const BACKLOG_RETRY: Duration = Duration::from_micros(50);

    /// Does all that is due before `horizon`, and nothing later.
    pub fn run_until<E: From<Fault>>(
        &mut self,
        simulators: &mut [&mut dyn Simulator],
        horizon: Time,
        watch: Watch<E>,
    ) -> Result<(), E> {
        self.run_observed_until(simulators, horizon, &mut |_, _| {}, watch)
    }

    /// Between two calls, a simulator that has only wires may take on an event at `horizon` or later.
    #[doc(hidden)]
    pub fn run_observed_until<E: From<Fault>>(
        &mut self,
        simulators: &mut [&mut dyn Simulator],
        horizon: Time,
        observer: Observer,
        watch: Watch<E>,
    ) -> Result<(), E> {
        let nodes = Node::all_of(simulators);
        let linked = Vec::from_iter((0..nodes.len()).filter(|&it| nodes[it].is_linked));
        let agenda = Agenda::new(simulators.iter().map(|it| it.now()));
        let mut run = Run { simulators, nodes, agenda, horizon, observer, events: Vec::new() };
        loop {
            let mut has_moved = false;
            for &index in &linked {
                has_moved |= run.take_turn(index)?;
            }
            for _ in 0..TURNS_BETWEEN_LOOKS {
                match run.agenda.first() {
                    (now, index) if now < horizon && !run.nodes[index].is_linked => {
                        has_moved |= run.take_turn(index)?;
                    }
                    _ => break,
                }
            }
            if self.last_look.elapsed() >= Self::PERIOD {
                self.last_look = Instant::now();
                run.look(watch)?;
            }
            if run.agenda.first().0 >= horizon {
                return Ok(());
            }
            if !has_moved {
                run.wait(&linked)?;
            }
        }
    }

    /// Those of all the frames that the simulators hold, with a tag for each copy.
    #[doc(hidden)]
    pub fn held_tags(simulators: &mut [&mut dyn Simulator]) -> Vec<Tag> {
        let mut tags = Vec::new();
        for simulator in simulators {
            tags.extend(simulator.inner_tags());
            simulator.ports().iter().for_each(|port| tags.extend(port.tags()));
        }
        tags
    }
}

/// A simulator's place among the wires.
struct Node {
    wires: Vec<Wire>,
    /// The least latency of its wires.
    lookahead: Time,
    is_linked: bool,
}

struct Wire {
    port: usize,
    latency: Time,
    peer: usize,
    peer_port: usize,
}

impl Node {
    fn all_of(simulators: Simulators) -> Vec<Self> {
        let (mut nodes, mut open_ends) = (Vec::<Self>::new(), BTreeMap::new());
        for (index, simulator) in simulators.iter_mut().enumerate() {
            nodes.push(Self { wires: Vec::new(), lookahead: Time::NEVER, is_linked: true });
            let (links, mut wires) = (simulator.links().len(), 0);
            for (port, own) in simulator.ports().iter_mut().enumerate() {
                let Some(&mut crate::WireEnd { number, latency, .. }) = own.wire() else {
                    continue;
                };
                wires += 1;
                nodes[index].lookahead = nodes[index].lookahead.min(latency);
                if let Some((peer, peer_port)) = open_ends.insert(number, (index, port)) {
                    nodes[index].wires.push(Wire { port, latency, peer, peer_port });
                    let back = Wire { port: peer_port, latency, peer: index, peer_port: port };
                    nodes[peer].wires.push(back);
                }
            }
            nodes[index].is_linked = wires == 0 || links > wires;
        }
        nodes
    }
}

struct Run<'a, 'b, 'o> {
    simulators: Simulators<'a, 'b>,
    nodes: Vec<Node>,
    /// The simulators' clocks.
    agenda: Agenda,
    horizon: Time,
    observer: Observer<'o>,
    events: Vec<Event>,
}

impl Run<'_, '_, '_> {
    /// Says whether the simulator moved.
    fn take_turn(&mut self, index: usize) -> Result<bool, Fault> {
        let limit = self.known_until(index).min(self.horizon);
        let simulator = &mut *self.simulators[index];
        if !simulator.advance(limit, STEPS_A_TURN)? {
            return Ok(false);
        }
        self.agenda.set(index, simulator.now());
        simulator.move_events_to(&mut self.events);
        simulator.ports().iter_mut().for_each(|port| port.move_events_to(&mut self.events));
        if !self.events.is_empty() {
            (self.observer)(index, &self.events);
            self.events.clear();
        }
        self.hand_over(index);
        Ok(true)
    }

    /// The time before which no more frames can come to the simulator by its wires. A linked one
    /// is told, since it promises its peers not to go back.
    fn known_until(&mut self, index: usize) -> Time {
        let (earliest, node) = (self.agenda.first().0, &self.nodes[index]);
        if !node.is_linked {
            return earliest + node.lookahead;
        }
        let mut limit = Time::NEVER;
        for &Wire { port, latency, peer, .. } in &node.wires {
            let woken = earliest + self.nodes[peer].lookahead;
            let known_until = self.agenda.get(peer).min(woken).min(self.horizon) + latency;
            limit = limit.min(known_until);
            self.simulators[index].ports()[port].wire().expect("it had one").known_until =
                known_until;
        }
        limit
    }

    fn hand_over(&mut self, index: usize) {
        for &Wire { port, peer, peer_port, .. } in &self.nodes[index].wires {
            let [sender, receiver] =
                self.simulators.get_disjoint_mut([index, peer]).expect("a wire joins two");
            let sent = &mut sender.ports()[port].wire().expect("it had one").outgoing;
            let Some(&(arrival, _)) = sent.front() else { continue };
            let incoming = &mut receiver.ports()[peer_port].wire().expect("it had one").incoming;
            if incoming.is_empty() {
                std::mem::swap(incoming, sent);
            } else {
                incoming.append(sent);
            }
            if !self.nodes[peer].is_linked {
                receiver.wake(peer_port, arrival);
                self.agenda.bring_forward(peer, arrival);
            }
        }
    }

    fn look<E: From<Fault>>(&mut self, watch: Watch<E>) -> Result<(), E> {
        for link in self.simulators.iter_mut().flat_map(|simulator| simulator.links()) {
            link.check_peer().map_err(|cause| Fault::on(link, cause))?;
        }
        let (now, last) = self.agenda.first();
        let Some(links) = self.simulators.get_mut(last).map(|it| it.links()) else { return Ok(()) };
        let awaited = links.iter().find(|link| link.is_blocking()).map(|link| link.peer());
        watch(Standing { now: now.min(self.horizon), awaited })
    }

    /// Waits for the peer of the simulator that is furthest behind. That peer needs nothing from the
    /// others, as each of them has promised a later time.
    fn wait(&mut self, linked: &[usize]) -> Result<(), Fault> {
        let mut had_backlog = false;
        for &index in linked {
            self.simulators[index].links().into_iter().for_each(|it| had_backlog |= it.flush());
        }
        let limit = if had_backlog { Scheduler::BACKLOG_RETRY } else { Scheduler::PERIOD };
        let last = &mut self.simulators[self.agenda.first().1];
        match last.links().into_iter().find(|link| link.is_blocking()) {
            Some(link) => link.wait(limit).map_err(|cause| Fault::on(link, cause)),
            None => Ok(()),
        }
    }
}
