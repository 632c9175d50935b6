//! Holds a log to the interpreter and the traffic manager's model. The hardware may choose the order
//! of different kinds of pass, and nothing else.

use super::bench::{Log, Outcome};
use kugel_ir::metadata::{Packet, incoming};
use kugel_ir::program::{Interpreter, Program};
use kugel_ir::traffic_manager::{Action, Groups, Origin, TrafficManager, note_queue};
use std::collections::{BTreeMap, VecDeque};

/// The kind of pass that made something, if one did: its recirculations, and whether it is egress.
type Source = Option<(u64, u64)>;

struct Pass {
    frame: u16,
    is_extra: bool,
    packet: Packet,
}

pub struct Oracle<'a> {
    interpreter: Interpreter<'a>,
    pub model: TrafficManager,
    pub groups: Groups,
    pub too_long: u64,
    pub most_copies: usize,
    metadata_bytes: u32,
    longest_frame: usize,
}

impl<'a> Oracle<'a> {
    pub fn new(program: &'a Program, metadata_bytes: u32, longest_frame: u32) -> Self {
        Self {
            interpreter: Interpreter::new(program),
            model: TrafficManager::new(program.schema().switch),
            groups: Groups::new(),
            too_long: 0,
            most_copies: 0,
            metadata_bytes,
            longest_frame: longest_frame as usize,
        }
    }

    pub fn check(&mut self, log: Log) {
        let arrivals =
            log.taken.into_iter().map(|(frame, packet)| Pass { frame, is_extra: false, packet });
        let mut passes = BTreeMap::<Source, VecDeque<Pass>>::from([(None, arrivals.collect())]);
        let mut outcomes = BTreeMap::<Source, VecDeque<Outcome>>::new();
        for (found, (queue_port, queue_bytes)) in log.passes {
            let is_found = |pass: &mut Pass| {
                note_queue(&mut pass.packet, |port| {
                    u64::from(queue_bytes) * u64::from(port == queue_port)
                });
                let metadata = pass.packet.metadata.truncated(self.metadata_bytes);
                (&pass.packet.frame, metadata) == (&found.frame, found.metadata)
            };
            let pass = passes.values_mut().find_map(|queue| queue.pop_front_if(is_found));
            let Pass { frame, is_extra, packet } =
                pass.unwrap_or_else(|| panic!("no such pass is due: {found:?}"));
            let field = |field| packet.metadata.get(field);
            let source = Some((field(incoming::RECIRCULATIONS), field(incoming::IS_EGRESS)));
            let (actions, outcomes) = (self.actions(&packet), outcomes.entry(source).or_default());
            outcomes
                .extend((actions.is_empty() && !is_extra).then_some(Outcome::Dropped { frame }));
            for (index, action) in actions.into_iter().enumerate() {
                let is_extra = is_extra || index > 0;
                match action {
                    Action::Send { port, bytes } => {
                        outcomes.push_back(Outcome::Sent { frame, is_extra, port, bytes })
                    }
                    Action::Pass(packet) => {
                        let pass = Pass { frame, is_extra, packet: *packet };
                        passes.entry(source).or_default().push_back(pass)
                    }
                }
            }
        }
        assert!(passes.values().all(VecDeque::is_empty), "a pass never came");
        for found in log.outcomes {
            let due = outcomes.values_mut().find_map(|queue| queue.pop_front_if(|it| *it == found));
            assert!(due.is_some(), "no such outcome is due: {found:?}");
        }
        assert_eq!(outcomes.values().flatten().next(), None, "it never came");
    }

    fn actions(&mut self, packet: &Packet) -> Vec<Action> {
        let mut actions = Vec::new();
        match self.interpreter.process_packet(packet) {
            Some(result) if result.frame.bytes.len() > self.longest_frame => self.too_long += 1,
            Some(result) => {
                self.model.route(Origin::of(packet), result, &self.groups, |it| actions.push(it))
            }
            None => {}
        }
        self.most_copies = self.most_copies.max(actions.len());
        actions
    }
}
