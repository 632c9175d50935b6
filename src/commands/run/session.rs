//! Takes the frames through the pipeline and its traffic manager, and makes the timed changes between them.

use super::backend::Backend;
use super::explanation;
use super::inputs::Inputs;
use super::outputs::Outputs;
use super::queues::Queues;
use crate::failure::Outcome;
use kugel_compiler::Explainer;
use kugel_ir::metadata::{Packet, incoming};
use kugel_ir::program::Frame;
use kugel_ir::traffic_manager::{Action, Origin, TrafficManager, note_queue};
use kugel_toolchain::progress;
use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

const FRAMES_AN_UPDATE: u64 = 1000;

pub struct Session<'a> {
    pub backend: Backend,
    pub manager: TrafficManager,
    pub outputs: &'a mut Outputs,
    pub queues: Queues,
    pub explainer: Option<Explainer>,
    /// For each frame that is to be explained, by its number from 1.
    pub explanations: BTreeMap<u64, Vec<String>>,
    pub frames_in: u64,
    /// By the program, in any pass.
    pub dropped: u64,
}

impl Session<'_> {
    pub fn run(&mut self, inputs: &mut Inputs) -> Outcome {
        let (phase, mut count) = (progress::phase("running the frames"), 0u64);
        // It counts the frames in the progress display, and stops after the frame `last`.
        let mut read = |inputs: &mut Inputs, last: u64, limit_ns: u64, packet: &mut Packet| {
            let time = if count < last { inputs.read_before(limit_ns, packet)? } else { None };
            count += u64::from(time.is_some());
            if time.is_some() && count.is_multiple_of(FRAMES_AN_UPDATE) {
                phase.rename(format!("running the frames: {count} so far"));
            }
            Ok(time)
        };
        while let Some(now) = inputs.next_arrival() {
            self.backend.change_entries(now)?;
            let number = self.frames_in + 1;
            let next_explained =
                self.explanations.range(number..).next().map_or(u64::MAX, |it| *it.0);
            if self.manager.has_further_passes() || next_explained == number {
                let mut packet = Packet::arriving(0, Vec::new(), 0);
                let time = read(inputs, number, u64::MAX, &mut packet)?.expect("it has an arrival");
                self.frames_in = number;
                self.run_alone(time, packet)?;
                continue;
            }
            // Frames follow each other closely until something must happen between two of them.
            let change = self.backend.plane().next_change().unwrap_or(u64::MAX);
            self.frames_in +=
                self.pass(|it| read(inputs, next_explained - 1, change, it), |_| {})?;
        }
        Ok(())
    }

    /// All the passes of one frame.
    fn run_alone(&mut self, time: Duration, packet: Packet) -> Outcome {
        let mut passes = VecDeque::from([packet]);
        while let Some(mut packet) = passes.pop_front() {
            let now = arrival(&packet);
            note_queue(&mut packet, |port| self.queues.bytes(port, now));
            let mut lines = Vec::new();
            if let (Some(explainer), Backend::Interpreter(engine, plane)) =
                (&self.explainer, &self.backend)
                && self.explanations.contains_key(&self.frames_in)
            {
                lines = explanation::of_pass(explainer, &plane.schema, &engine.contents, &packet);
            }
            let (mut is_gone, mut waiting) = (true, Some(packet));
            let enter =
                |place: &mut Packet| Ok(waiting.take().map(|it| *place = it).map(|()| time));
            self.pass(enter, |action| {
                is_gone = false;
                match action {
                    Action::Pass(packet) => passes.push_back((**packet).clone()),
                    Action::Send { port, bytes } => {
                        lines.push(format!("{} bytes leave by port {port}", bytes.len()))
                    }
                }
            })?;
            lines.extend(is_gone.then(|| "nothing leaves".to_owned()));
            self.explanations.entry(self.frames_in).and_modify(|known| known.extend(lines));
        }
        Ok(())
    }

    /// Runs packets back to back, and counts them. `enter` replaces its argument with the next, and
    /// gives its time in the capture. `observe` sees what becomes of them.
    fn pass(
        &mut self,
        mut enter: impl FnMut(&mut Packet) -> Outcome<Option<Duration>>,
        mut observe: impl FnMut(&Action),
    ) -> Outcome<u64> {
        // Of the packets in the pipeline, whose results come in the same order.
        let (inside, mut count) = (RefCell::new(VecDeque::new()), 0);
        let enter = |packet: &mut Packet| {
            let Some(time) = enter(packet)? else { return Ok(false) };
            inside.borrow_mut().push_back((time, arrival(packet), Origin::of(packet)));
            Ok(true)
        };
        self.backend.run(enter, |result, plane| {
            let (time, now, origin) =
                inside.borrow_mut().pop_front().expect("a result has a packet");
            count += 1;
            let Some(Packet { frame, metadata }) = result else {
                self.dropped += 1;
                return Ok(());
            };
            let frame = Frame { port: frame.port, bytes: std::mem::take(&mut frame.bytes) };
            let emitted = Packet { frame, metadata: *metadata };
            let mut recorded = Ok(());
            self.manager.route(origin, emitted, &plane.groups, |action| {
                observe(&action);
                if let (Action::Send { port, bytes }, Ok(())) = (action, &recorded) {
                    self.queues.push(port, now, bytes.len());
                    recorded = self.outputs.record(time, port, bytes);
                }
            });
            recorded
        })?;
        Ok(count)
    }
}

fn arrival(packet: &Packet) -> u64 {
    packet.metadata.get(incoming::ARRIVAL_NS)
}
