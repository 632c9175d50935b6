//! The programs that need entries, time or a traffic manager. Each is compared with a model that is
//! written here from its description, and with frames that `etherparse` builds.

mod acl;
mod l2_switch;
mod load_balancer;
mod nat;
mod policer;
mod router;
mod telemetry;
mod traffic_manager;
mod vxlan;

use kugel_control_plane::{ControlPlane, EntriesFile, list};
use kugel_ir::engine::Engine;
use kugel_ir::metadata::Packet;
use kugel_ir::program::Program;
use kugel_ir::traffic_manager::{Action, Origin, TrafficManager, note_queue};
use std::collections::VecDeque;

/// The frames that leave, each with its port.
type Sent = Vec<(u16, Vec<u8>)>;

struct Device {
    engine: Engine,
    plane: ControlPlane,
    manager: TrafficManager,
    now_ns: u64,
    /// Of every port.
    queue_bytes: u64,
}

impl Device {
    fn new(spec: &str, entries: &str) -> Self {
        Self::of(&crate::load(spec), entries)
    }

    fn of(program: &Program, entries: &str) -> Self {
        let (mut engine, schema) = (Engine::new(program), program.schema());
        let manager = TrafficManager::new(schema.switch);
        let plane =
            ControlPlane::load(schema, EntriesFile::new("entries", entries), &mut engine.contents);
        Self {
            engine,
            plane: plane.unwrap_or_else(|it| panic!("{it}")),
            manager,
            now_ns: 0,
            queue_bytes: 0,
        }
    }

    fn send(&mut self, port: u16, bytes: &[u8]) -> Sent {
        self.plane.apply_until(self.now_ns, &mut self.engine.contents).unwrap();
        let (mut passes, mut sent) =
            (VecDeque::from([Packet::arriving(port, bytes.to_vec(), self.now_ns)]), Vec::new());
        while let Some(mut packet) = passes.pop_front() {
            note_queue(&mut packet, |_| self.queue_bytes);
            let origin = Origin::of(&packet);
            let Some(emitted) = self.engine.process_one(packet) else { continue };
            self.manager.route(origin, emitted, &self.plane.groups, |action| match action {
                Action::Send { port, bytes } => sent.push((port, bytes)),
                Action::Pass(packet) => passes.push_back(*packet),
            });
        }
        sent
    }

    /// What the state object holds, an entry on each line.
    fn state(&self, name: &str) -> String {
        let lines = list(self.plane.schema.object(name).unwrap(), &self.engine.contents);
        lines.map(|line| line.to_string()).collect::<Vec<_>>().join("\n")
    }
}

fn mac(last: u8) -> [u8; 6] {
    [2, 0, 0, 0, 0, last]
}

fn with_macs(frame: &[u8], source: [u8; 6], destination: [u8; 6]) -> Vec<u8> {
    [&destination, &source, &frame[12..]].concat()
}
