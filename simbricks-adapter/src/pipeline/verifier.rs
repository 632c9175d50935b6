//! Runs the interpreter beside a pipeline, and compares what becomes of every frame.

use kugel_control_plane::{ControlPlane, EntriesError};
use kugel_ir::engine::Engine;
use kugel_ir::metadata::Packet;
use kugel_simbricks_protocol::Time;
use std::collections::VecDeque;

#[derive(Clone, Debug, Default)]
pub struct Verification {
    /// The passes that have been compared, drops included.
    pub frames: u64,
    pub mismatches: u64,
    pub first_mismatch: Option<String>,
}

pub struct Verifier {
    engine: Engine,
    plane: ControlPlane,
    /// For the frames that are inside. `None` is a drop.
    expected: VecDeque<Option<Packet>>,
    pub(super) result: Verification,
}

impl Verifier {
    /// The engine must have the state with which the pipeline starts.
    pub fn new(engine: Engine, plane: ControlPlane) -> Self {
        Self { engine, plane, expected: VecDeque::new(), result: Verification::default() }
    }

    pub(super) fn change_entries(&mut self, now_ns: u64) -> Result<(), EntriesError> {
        self.plane.apply_until(now_ns, &mut self.engine.contents)
    }

    pub(super) fn on_entry(&mut self, packet: &Packet) {
        self.expected.push_back(self.engine.process_one(packet.clone()));
    }

    /// `None` is a drop.
    pub(super) fn on_exit(&mut self, now: Time, actual: Option<&Packet>) {
        let expected = self.expected.pop_front().expect("what leaves has entered");
        self.result.frames += 1;
        if let Some(difference) = difference(actual, expected.as_ref()) {
            let number = self.result.frames;
            self.result.mismatches += 1;
            self.result
                .first_mismatch
                .get_or_insert_with(|| format!("its frame {number}, at {now}, {difference}"));
        }
    }
}

fn difference(actual: Option<&Packet>, expected: Option<&Packet>) -> Option<String> {
    let (actual, expected) = match (actual, expected) {
        _ if actual == expected => return None,
        (Some(actual), Some(expected)) => (actual, expected),
        (None, _) => return Some("was dropped, and should have left".to_owned()),
        (_, None) => return Some("left, and should have been dropped".to_owned()),
    };
    let (bytes, right) = (&actual.frame.bytes, &expected.frame.bytes);
    Some(match bytes.iter().zip(right).position(|(a, b)| a != b) {
        Some(at) => format!("has {:#04x} in byte {at}, and not {:#04x}", bytes[at], right[at]),
        None if bytes != right => format!("has {} bytes, and not {}", bytes.len(), right.len()),
        None if actual.port() != expected.port() => {
            format!("is for port {}, and not {}", actual.port(), expected.port())
        }
        None => "has the wrong metadata".to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracking::TaggedFrame;
    use crate::{Crossover, Pipeline};
    use kugel_control_plane::EntriesFile;
    use kugel_ir::random;

    #[test]
    fn a_datapath_that_does_something_else_is_caught() {
        let program = random::program(1, 40);
        let mut engine = Engine::new(&program);
        let plane =
            ControlPlane::load(program.schema(), EntriesFile::default(), &mut engine.contents);
        let mut pipeline = Pipeline::new(Box::new(Crossover), Time::from_ns(1), 2, 1 << 20);
        pipeline.verify_with(Verifier::new(engine, plane.unwrap()));
        for (time, frame) in (0..20).map(Time::from_ns).zip(random::frames(1, 20)) {
            pipeline.offer(time, 0, TaggedFrame::untagged(frame.bytes));
            pipeline.clock(time, |_| 0);
        }
        let result = pipeline.verifier.unwrap().result;
        assert!(result.frames == 20 && result.mismatches > 0, "{result:?}");
        assert!(result.first_mismatch.unwrap().starts_with("its frame "));
    }

    #[test]
    fn each_kind_of_difference_is_named() {
        let packet = |port, bytes: &[u8]| Some(Packet::arriving(port, bytes.to_vec(), 0));
        let late = Some(Packet::arriving(1, vec![1, 2], 9));
        for (actual, expected) in [
            (packet(1, &[1, 2]), None),
            (None, Some("was dropped, and should have left")),
            (packet(1, &[1, 3]), Some("has 0x03 in byte 1, and not 0x02")),
            (packet(1, &[1]), Some("has 1 bytes, and not 2")),
            (packet(17, &[1, 2]), Some("is for port 17, and not 1")),
            (late, Some("has the wrong metadata")),
        ] {
            assert_eq!(
                difference(actual.as_ref(), packet(1, &[1, 2]).as_ref()).as_deref(),
                expected
            );
        }
    }
}
