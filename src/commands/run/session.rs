//! Takes the frames through the pipeline and its traffic manager, and makes the timed changes between them.

use super::backend::Backend;
use super::explanation;
use super::outputs::Outputs;
use super::queues::Queues;
use crate::failure::Outcome;
use kugel_compiler::Explainer;
use kugel_ir::metadata::{Packet, incoming};
use kugel_ir::traffic_manager::{Action, Origin, TrafficManager, note_queue};
use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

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

/// A frame with its time in the capture.
type Timed = (Duration, Packet);

impl Session<'_> {
    pub fn run(&mut self, frames: impl Iterator<Item = Outcome<Timed>>) -> Outcome {
        let mut frames = frames.peekable();
        while let Some((time, packet)) = frames.next().transpose()? {
            self.backend.change_entries(arrival(&packet))?;
            let number = self.frames_in + 1;
            let next_explained =
                self.explanations.range(number..).next().map_or(u64::MAX, |it| *it.0);
            if self.manager.has_further_passes() || next_explained == number {
                self.frames_in = number;
                self.run_alone(time, packet)?;
                continue;
            }
            // Frames follow each other closely until something must happen between two of them.
            let change = self.backend.plane().next_change().unwrap_or(u64::MAX);
            let is_before =
                |it: &Outcome<Timed>| it.as_ref().map_or(true, |(_, it)| arrival(it) < change);
            let others = (number + 1..next_explained).map_while(|_| frames.next_if(is_before));
            self.frames_in += self.pass([Ok((time, packet))].into_iter().chain(others), |_| {})?;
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
            let mut is_gone = true;
            self.pass([Ok((time, packet))].into_iter(), |action| {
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

    /// Runs the packets back to back, and counts them. `observe` sees what becomes of them.
    fn pass(
        &mut self,
        packets: impl Iterator<Item = Outcome<Timed>>,
        mut observe: impl FnMut(&Action),
    ) -> Outcome<u64> {
        // Of the packets in the pipeline, whose results come in the same order.
        let (inside, mut count) = (RefCell::new(VecDeque::new()), 0);
        let packets = packets.map(|input| {
            let (time, packet) = input?;
            inside.borrow_mut().push_back((time, arrival(&packet), Origin::of(&packet)));
            Ok(packet)
        });
        self.backend.run(packets, |result, plane| {
            let (time, now, origin) =
                inside.borrow_mut().pop_front().expect("a result has a packet");
            count += 1;
            let Some(emitted) = result else {
                self.dropped += 1;
                return Ok(());
            };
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
