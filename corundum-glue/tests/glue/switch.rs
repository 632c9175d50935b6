//! Programs that declare a switch, against the interpreter and the traffic manager's model.

use crate::design::{Design, FLEX};
use crate::nic::{LONGEST_FRAME, Log, MAC_TIME, NOW, Nic, Shape};
use crate::simulator::Engine;
use crate::stream::Packet;
use crate::tools::assert_silent;
use crate::traffic::{self, PACES, offer};
use kugel_control_plane::{Driver, EntriesFile};
use kugel_corundum_glue::{Board, State, SwitchLoadError};
use kugel_ir::metadata;
use kugel_ir::program::Interpreter;
use kugel_ir::traffic_manager::{Action, Groups, Origin, TrafficManager};
use kugel_rtlgen::switch::{self, Size, SwitchError};
use kugel_toolchain::Tool;
use rand::Rng;
use std::collections::VecDeque;

const CORE_NS: u64 = 4;

/// For programs without state, whose results do not depend on the order of their passes.
struct Oracle<'a> {
    interpreter: Interpreter<'a>,
    model: TrafficManager,
    /// The cycle at which the block's time is zero.
    epoch: u64,
}

impl<'a> Oracle<'a> {
    fn of(design: &'a Design) -> Self {
        let model = TrafficManager::new(design.program.schema().switch);
        Self { interpreter: design.interpreter(), model, epoch: 0 }
    }

    /// The copies of a frame, each with its port and with whether it stands for the frame.
    fn copies(&mut self, packet: metadata::Packet, groups: &Groups) -> Vec<(u16, Vec<u8>, bool)> {
        let (mut passes, mut copies) = (VecDeque::from([(packet, true)]), Vec::new());
        while let Some((packet, mut is_first)) = passes.pop_front() {
            let Some(result) = self.interpreter.process_packet(&packet) else { continue };
            self.model.route(Origin::of(&packet), result, groups, |action| {
                let is_first = std::mem::take(&mut is_first);
                match action {
                    Action::Send { port, bytes } => copies.push((port, bytes, is_first)),
                    Action::Pass(packet) => passes.push_back((*packet, is_first)),
                }
            });
        }
        copies
    }

    /// Only the first `piped` frames went through the switch.
    fn check(&mut self, mut log: Log, groups: &Groups, piped: usize) {
        let mut expected = Log::default();
        for (index, ((from_host, packet), cycle)) in log.entered.iter().zip(&log.cycles).enumerate()
        {
            let (side, bytes) = (u16::from(*from_host), packet.bytes.clone());
            let copies = if index >= piped {
                vec![(1 - side, bytes, true)]
            } else if packet.user & 1 == 1 || bytes.len() > LONGEST_FRAME {
                Vec::new()
            } else {
                let time = CORE_NS * (cycle - self.epoch);
                self.copies(metadata::Packet::arriving(side, bytes, time), groups)
            };
            if *from_host && !copies.iter().any(|&(port, _, is_first)| port == 0 && is_first) {
                expected.completions.push((packet.user >> 1, NOW));
            }
            for (port, bytes, is_first) in copies {
                let leaving = match (side, port) {
                    (0, 0) => Packet { bytes, id: 0, dest: packet.id << 4, user: 0 },
                    (1, 1) => Packet { bytes, id: packet.dest >> 4, dest: 0, user: NOW << 1 },
                    (1, 0) if !is_first => Packet { bytes, user: 0, ..*packet },
                    (_, 0 | 1) => Packet { bytes, ..*packet },
                    _ => continue,
                };
                expected.completions.extend((port == 0).then_some((leaving.user >> 1, MAC_TIME)));
                expected.left[usize::from(port)].push(leaving);
            }
        }
        for log in [&mut log, &mut expected] {
            log.left.iter_mut().for_each(|packets| packets.sort());
            log.completions.sort_unstable();
        }
        for (found, expected) in log.left.iter().zip(&expected.left) {
            found.iter().zip(expected).for_each(|(found, expected)| assert_eq!(found, expected));
            assert_eq!(found.len(), expected.len());
        }
        assert_eq!(log.completions, expected.completions);
    }
}

fn driver(design: &Design, entries: &str) -> Driver {
    Driver::new(design.program.schema(), &design.code, EntriesFile::new("entries", entries))
        .unwrap()
}

/// With first bytes of any value.
fn offer_any(nic: &mut Nic, count: u128) {
    offer(nic, count);
    let packets = nic.sources.iter_mut().flat_map(|source| &mut source.queue);
    packets.for_each(|packet| packet.bytes[0] = nic.rng.random());
}

fn board(nic: &mut Nic) -> Board<&mut Nic> {
    Board::attach(nic).unwrap()
}

/// One test, because building the model takes most of its time.
#[test]
fn a_switch_boots_and_is_loaded_changed_and_bypassed_under_traffic() {
    let design = Design::stateless("copy.kprog", "fixed:bus=128");
    let (code, declared) = (&design.code, design.program.schema().switch);
    let booted = driver(&design, "group 0 => 0:1 1:2 0:3\ngroup 2 => 1:4 2:5 0:6").plane.groups;
    let block =
        design.block(|it| (it.boot, it.boot_groups) = (Some(State::default()), booted.clone()));
    assert_silent(Tool::VERILATOR, &["--lint-only", "-Wall"], &block);
    let nic = &mut Nic::start(Engine::Verilator, &block, Shape::of(256));
    let mut oracle = Oracle::of(&design);

    // The time starts a few cycles after the reset, and from then on is checked in every copy.
    nic.sources[0].queue.push_back(Packet { bytes: vec![7, 1], ..Packet::default() });
    let log = nic.drain();
    let time = u64::from_be_bytes(log.left[1][0].bytes[..8].try_into().unwrap());
    oracle.epoch = log.cycles[0] - time / CORE_NS;
    assert!(oracle.epoch < 32, "{}", oracle.epoch);
    oracle.check(log, &booted, usize::MAX);
    for pace in PACES {
        nic.pace = pace;
        offer_any(nic, 60);
        oracle.check(nic.drain(), &booted, usize::MAX);
    }

    // Refused loads change nothing, and a good one replaces the groups.
    let too_high = driver(&design, "group 1 => 0\nat 1 s group 256 => 0");
    let size = switch::find(&mut board(nic)).unwrap();
    assert!(too_high.check_fit(size).unwrap_err().to_string().contains("no group 256"));
    board(nic).load(code, &State::default()).unwrap_err();
    let foreign = Design::on("fixed:bus=64").code;
    offer_any(nic, 30);
    board(nic).load_switch(&foreign, &State::default(), None, &Groups::new()).unwrap_err();
    oracle.check(nic.drain(), &booted, usize::MAX);
    let mut loaded =
        driver(&design, "group 1 => 1:7 1:8\nat 1 s group 3 => 0:9 0:10 0:11 1:12 1:13");
    loaded.check_fit(size).unwrap();
    board(nic).load_switch(code, &State::default(), declared, &loaded.plane.groups).unwrap();
    for now_ns in [0, 1_000_000_000] {
        loaded.apply_to_switch_until(now_ns, &mut board(nic)).unwrap();
        offer_any(nic, 60);
        oracle.check(nic.drain(), &loaded.plane.groups, usize::MAX);
    }
    assert_eq!(loaded.plane.groups.len(), 2);
    assert_eq!(switch::counters(&mut board(nic)).unwrap().common, oracle.model.counters);

    // A bypass waits for the last copy of a frame, and not only for its first.
    let copied = Packet { bytes: [3].repeat(400), ..Packet::default() };
    nic.sources[0].queue.push_back(copied.clone());
    (0..20).for_each(|_| nic.tick());
    nic.pace = PACES[2];
    board(nic).bypass().unwrap();
    nic.sources[0].queue.push_back(copied);
    let log = nic.drain();
    assert_eq!(log.left[1].iter().map(|it| it.bytes.len()).collect::<Vec<_>>(), [415, 415, 400]);
    oracle.check(log, &loaded.plane.groups, 1);
}

#[test]
fn a_programmable_switch_takes_programs_with_and_without_one() {
    let arch = format!("{FLEX},metadata_out=2");
    let (flood, plain) = (Design::stateless("flood.kprog", &arch), Design::on(&arch));
    let (declared, none, shape) = (flood.program.schema().switch, Groups::new(), Shape::of(128));
    let manager = switch::TrafficManager::new(None, Size::default()).unwrap();
    let block = plain.block(|it| (it.traffic_manager, it.pipeline_mhz) = (Some(manager), 250));
    let nic = &mut Nic::start(Engine::Icarus, &block, shape);

    board(nic).load_switch(&flood.code, &State::default(), declared, &none).unwrap();
    offer(nic, 8);
    Oracle::of(&flood).check(nic.drain(), &none, usize::MAX);
    board(nic).load_switch(&plain.code, &plain.state, None, &none).unwrap();
    offer(nic, 12);
    traffic::check(&nic.drain(), shape, 0, &mut plain.interpreter());

    let nic = &mut Nic::start(Engine::Icarus, &plain.block(|_| {}), shape);
    let refusal = board(nic).load_switch(&flood.code, &State::default(), declared, &none);
    assert!(matches!(refusal, Err(SwitchLoadError::Switch(SwitchError::Absent))));
}
