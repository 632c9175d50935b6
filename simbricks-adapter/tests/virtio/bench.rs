//! A plain NIC between the driver and a peer on a wire of 100 Gbps.

use crate::driver::Driver;
use kugel_simbricks_adapter::protocol::ethernet::Frame;
use kugel_simbricks_adapter::protocol::pcie::Host;
use kugel_simbricks_adapter::protocol::{LinkEnd, Received, Time, Timing, link_pair};
use kugel_simbricks_adapter::tracking::{Event, Tag, TaggedFrame};
use kugel_simbricks_adapter::{
    BitRate, Crossover, Fault, Medium, Nic, NicSettings, Port, Scheduler, Simulator, Step, WireEnd,
};

pub const LATENCY: Time = Time::from_ns(500);

pub struct Bench {
    pub driver: Driver,
    pub nic: Nic,
    pub peer: Peer,
    pub events: Vec<Event>,
    pub now: Time,
    sent: u64,
}

pub struct Peer {
    port: Port,
    now: Time,
    pub arrivals: Vec<(Time, Vec<u8>)>,
}

/// The driver stands for another process, which the scheduler does not run.
struct Server<'a>(&'a mut Driver, &'a mut Nic);

impl Bench {
    /// `interval` is that of the PCIe link's empty messages.
    pub fn new(mut settings: NicSettings, features: u64, interval: Time) -> Self {
        settings.virtio.is_modern = true;
        let timing = Timing { interval, ..Timing::synchronized(LATENCY) };
        let (device, host) = link_pair(&settings.virtio.pcie_device(), &Host, timing).unwrap();
        let rate = BitRate::from_bits_per_second(100_000_000_000.try_into().unwrap());
        let [near, far] = WireEnd::pair(0, LATENCY).map(Medium::Wire);
        let (near, far) = (Port::on(near, rate, 64 << 10), Port::on(far, rate, 1 << 20));
        let mut nic = Nic::new(&settings, Box::new(Crossover), device, near);
        nic.check_peers().unwrap();
        let driver = Driver::new(host, features, 2 * settings.virtio.queue_pairs + 1);
        let peer = Peer { port: far, now: Time::ZERO, arrivals: Vec::new() };
        let mut bench = Self { driver, nic, peer, events: Vec::new(), now: Time::ZERO, sent: 0 };
        bench.run_us(10);
        bench
    }

    pub fn run_us(&mut self, microseconds: u64) {
        self.now = self.now + Time::from_us(microseconds);
        self.driver.horizon = self.now;
        let mut server = Server(&mut self.driver, &mut self.nic);
        let simulators: &mut [&mut dyn Simulator] = &mut [&mut server, &mut self.peer];
        let mut observe = |_, events: &[Event]| self.events.extend(events);
        Scheduler::default()
            .run_observed_until::<Fault>(simulators, self.now, &mut observe, &mut |_| Ok(()))
            .unwrap();
    }

    /// Tags the frames in order.
    pub fn send(&mut self, bytes: &[u8]) {
        let frame = TaggedFrame {
            bytes: bytes.into(),
            tag: Some(Tag::new(0, self.sent, self.now, bytes.len())),
        };
        self.peer.port.enqueue_tagged(self.now, frame, None);
        (self.peer.now, self.sent) = (self.now, self.sent + 1);
    }

    /// Runs a command on this control ring, and gives its answer.
    pub fn command(&mut self, ring: usize, parts: &[&[u8]]) -> u8 {
        self.driver.lend(ring, parts, 1);
        self.run_us(20);
        let [answer] = self.driver.used(ring).pop().unwrap().try_into().unwrap();
        answer
    }
}

impl Simulator for Server<'_> {
    fn now(&self) -> Time {
        self.1.now()
    }

    fn step(&mut self) -> Result<Step, Fault> {
        while self.1.step()? == Step::Blocked {
            self.0.run();
        }
        Ok(Step::Advanced)
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        self.1.links()
    }

    fn ports(&mut self) -> &mut [Port] {
        self.1.ports()
    }

    fn move_events_to(&mut self, events: &mut Vec<Event>) {
        self.1.move_events_to(events);
    }
}

impl Simulator for Peer {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        loop {
            match self.port.receive(self.now)? {
                Received::Message(Frame(bytes)) => self.arrivals.push((self.now, bytes)),
                Received::NothingUntil(next) => {
                    self.now = next.min(self.port.transmit(self.now)?);
                    return Ok(Step::Advanced);
                }
                Received::Unknown => return Ok(Step::Blocked),
            }
        }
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
