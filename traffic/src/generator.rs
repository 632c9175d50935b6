//! An end of a link that sends frames on time, and takes all that come.

use crate::{FrameBuilder, Pacer, Replay, recycling, wire_bytes};
use kugel_captures::Remark;
use kugel_simbricks_adapter::protocol::{LinkEnd, Received, Time};
use kugel_simbricks_adapter::tracking::{Tag, TaggedFrame};
use kugel_simbricks_adapter::{Fault, Port, Simulator, Step, step_until};

/// Simulated time ends after 213 days.
const LATEST_REPLAY: Time = Time::from_ms(100 * 86_400_000);

pub enum Source {
    Built(Box<FrameBuilder>, Pacer),
    /// Without a pacer, at the capture's own times.
    Replayed(Box<Replay>, Option<Pacer>),
}

impl Source {
    /// With its time since the first frame.
    #[inline(always)]
    fn next_frame(&mut self) -> Result<Option<(Time, Vec<u8>)>, Fault> {
        let paced =
            |pacer: &mut Pacer, frame: Vec<u8>| (pacer.next_due(wire_bytes(frame.len())), frame);
        match self {
            Self::Built(builder, pacer) => Ok(Some(paced(pacer, builder.next_frame()))),
            Self::Replayed(replay, pacer) => {
                let frame = replay.next_frame().map_err(|it| Fault::Other(it.to_string()))?;
                match (pacer, frame) {
                    (Some(pacer), frame) => Ok(frame.map(|(_, bytes)| paced(pacer, bytes))),
                    (None, Some((due, _))) if due > LATEST_REPLAY => Err(Fault::Other(
                        "a capture's frames span over 100 days, which is more than can be simulated; give it a `rate`".to_owned(),
                    )),
                    (None, frame) => Ok(frame),
                }
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub start: Time,
    /// Earlier frames are the warm-up, and get no tags.
    pub measured_from: Time,
    /// `NEVER` lets a capture run to its end.
    pub stop: Time,
}

/// Of the measured frames.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sent {
    pub frames: u64,
    pub wire_bytes: u64,
    /// For how long the latest frame was overdue, since the line was busy.
    pub lag: Time,
    /// When the last bit of the latest frame left.
    pub end: Time,
}

pub struct Generator {
    now: Time,
    port: Port,
    number: u8,
    source: Option<Source>,
    schedule: Option<Schedule>,
    /// It is made only when the one before it has gone, so memory does not grow if the line is full.
    pending: Option<(Time, Vec<u8>)>,
    pub sent: Sent,
    /// Any frames, whoever sent them.
    pub received: u64,
}

impl Generator {
    /// It only receives until it is [started](Self::start). Its tags have its `number`.
    pub fn new(number: u8, port: Port, source: Option<Source>) -> Self {
        let (schedule, pending, sent) = (None, None, Sent::default());
        Self { now: Time::ZERO, port, number, source, schedule, pending, sent, received: 0 }
    }

    /// On a SimBricks link, this must come before the first step.
    pub fn start(&mut self, schedule: Schedule) -> Result<(), Fault> {
        (self.schedule, self.now) = (Some(schedule), self.now.min(schedule.start));
        self.prepare_frame(schedule)
    }

    pub fn schedule(&self) -> Option<Schedule> {
        self.schedule
    }

    pub fn has_more(&self) -> bool {
        self.pending.is_some()
    }

    /// On the frames of its capture.
    pub fn remarks(&self) -> Vec<Remark> {
        match &self.source {
            Some(Source::Replayed(replay, _)) => replay.remarks(),
            _ => Vec::new(),
        }
    }

    #[inline(always)]
    fn prepare_frame(&mut self, Schedule { start, stop, .. }: Schedule) -> Result<(), Fault> {
        let Some(source) = &mut self.source else { return Ok(()) };
        let frame = source.next_frame()?;
        self.pending = frame.map(|(due, bytes)| (start + due, bytes)).filter(|it| it.0 < stop);
        Ok(())
    }

    /// When its next frame is due and the line is free.
    #[inline(always)]
    fn next_departure(&self) -> Time {
        self.pending.as_ref().map_or(Time::NEVER, |(due, _)| self.port.free_at().max(*due))
    }

    /// Call this at [`Self::next_departure`].
    #[inline(always)]
    fn send(&mut self, now: Time) -> Result<(), Fault> {
        let (due, bytes) = self.pending.take().expect("a frame is due");
        let schedule = self.schedule.expect("only a started generator has a frame");
        self.sent.lag = now - due;
        if now >= schedule.stop {
            return Ok(());
        }
        let tag = (due >= schedule.measured_from).then(|| {
            let (sequence, on_wire) = (self.sent.frames, wire_bytes(bytes.len()));
            self.sent.frames += 1;
            self.sent.wire_bytes += on_wire as u64;
            Tag::new(self.number, sequence, due, on_wire)
        });
        self.port.enqueue_tagged(now, TaggedFrame { bytes, tag }, None);
        self.port.transmit(now)?;
        self.sent.end = self.port.free_at();
        self.prepare_frame(schedule)
    }
}

impl Simulator for Generator {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        let next_arrival = loop {
            match self.port.receive(self.now)? {
                Received::Message(_) => self.received += 1,
                Received::NothingUntil(next) => break next,
                Received::Unknown => return Ok(Step::Blocked),
            }
        };
        self.port.transmit(self.now)?;
        if self.next_departure() <= self.now {
            self.send(self.now)?;
        }
        self.now = next_arrival.min(self.port.transmit(self.now)?).min(self.next_departure());
        self.port.keep_up(self.now);
        Ok(Step::Advanced)
    }

    fn advance(&mut self, limit: Time, steps: u32) -> Result<bool, Fault> {
        if !self.port.is_eventless() {
            return step_until(self, limit, steps);
        }
        let was_due = self.now < limit;
        let (received, next_arrival) = self.port.absorb_until(limit, recycling::give);
        self.received += received;
        for _ in 0..steps {
            match self.next_departure() {
                now if now < limit => self.send(now)?,
                _ => break,
            }
        }
        self.now = next_arrival.min(self.next_departure());
        Ok(was_due)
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
