//! The traffic manager's Verilog, round a real pipeline.

mod bench;
mod oracle;

use crate::simulator::Engine;
use crate::support::on_fixed;
use crate::tools::{assert_lint_free, assert_yosys_accepts};
use bench::{Bench, Outcome};
use kugel_compiler::{FixedOptions, program_from_source};
use kugel_ir::hardware::Architecture;
use kugel_ir::metadata::{Packet, incoming};
use kugel_ir::program::Program;
use kugel_ir::schema::Switch;
use kugel_ir::traffic_manager::{Groups, Member};
use kugel_ir::{MachineCode, index_width};
use kugel_rtlgen::control::{self, Command, Control, ControlError};
use kugel_rtlgen::switch::{self, Size, SwitchError, TrafficManager, register};
use kugel_rtlgen::{Target, Verilog};
use oracle::Oracle;
use rand::Rng;

/// The chances that the source offers, and that the sink takes.
const PACES: [(f64, f64); 4] = [(1.0, 1.0), (1.0, 0.15), (0.3, 1.0), (0.7, 0.6)];

struct Design {
    program: Program,
    architecture: Architecture,
    code: MachineCode,
    manager: TrafficManager,
}

impl Design {
    fn new(source: &str, bus: u32, queue_bytes: u32) -> Self {
        let program = program_from_source("test", source).unwrap_or_else(|it| panic!("{it}"));
        let (architecture, code) =
            on_fixed(&program, FixedOptions { bus, ..FixedOptions::default() });
        let mut size = Size::default();
        (size.queue_bytes, size.groups, size.members) = (queue_bytes, 8, 16);
        let manager = TrafficManager::new(program.schema().switch, size).unwrap();
        Self { program, architecture, code, manager }
    }

    /// Every pass may do anything, by a count of all passes, which also marks each result. A large
    /// switch floods only once.
    fn unruly(switch: Switch, bus: u32, queue_bytes: u32) -> Self {
        let Switch { ports, has_egress, recirculations, .. } = switch;
        let port_width = index_width(ports.into()).max(4);
        let egress =
            if has_egress { "if is_egress && p[3][0] { forward(egress_port); }" } else { "" };
        let source = format!(
            "switch(ports: {ports}, recirculations: {recirculations}, carried: u8);
            state count: u16;
            packet p: u8[4];
            count += 1;
            let choice = p[0] + (count * 157) as u8;
            let port = (p[1] ++ p[2]) as u{port_width};
            p[0] = (count >> 8) as u8;
            p[3] = count as u8;
            carried += choice;
            {egress}
            if choice[7] && choice[6] {{ mirror(port ^ 1); }}
            if count == 5 {{ flood(); }}
            let action = choice as u3;
            if action == 0 {{ drop; }}
            if action == 1 {{ multicast((p[2] & 15) as u16 | (choice[5] ? 0 : (p[1] & 1) as u16 << 15)); }}
            if action == 2 && {ports} < 20 {{ flood(); }}
            if {recirculations} > 0 {{ if action == 3 || action == 4 {{ recirculate(prefix: p ++ count, length: 6); }} }}
            if action == 5 {{ forward(port, prefix: p, length: 4, payload: false); }}
            forward(port);"
        );
        Self::new(&source, bus, queue_bytes)
    }

    fn start(&self, engine: Engine) -> (Bench, Oracle<'_>) {
        let mut bench = Bench::start(engine, &self.architecture, &self.manager);
        bench.install(&self.code).unwrap();
        bench.command(Command::Start).unwrap();
        let longest = self.manager.size().longest_frame_bytes();
        (bench, Oracle::new(&self.program, self.architecture.metadata_bytes().0, longest))
    }

    fn set_groups(&self, bench: &mut Bench, groups: &Groups) {
        let program = self.manager.program();
        switch::check_fit(switch::find(bench).unwrap(), program, groups).unwrap();
        let write = |bus: &mut Bench| Ok(switch::write_configuration(bus, program, groups)?);
        switch::paused::<_, _, SwitchError>(bench, write).unwrap();
    }

    /// `frames` are sent at each pace. `KUGEL_FUZZ=N` sends N times as many.
    fn assert_matches_model(&self, engine: Engine, frames: usize) -> switch::Counters {
        let factor = std::env::var("KUGEL_FUZZ").map_or(1, |it| it.parse().unwrap());
        let (mut bench, mut oracle) = self.start(engine);
        let ports = self.manager.program().unwrap().ports;
        let longest = self.manager.size().longest_frame_bytes() as usize;
        for pace in PACES {
            let rng = &mut bench.rng;
            for _ in 0..frames * factor {
                let length = match rng.random_range(0..16) {
                    0 => longest + rng.random_range(0..5) - 3,
                    1 => rng.random_range(0..longest * 5 / 4),
                    2..5 => 64 * rng.random_range(1..3) + rng.random_range(0..3) - 1,
                    _ => rng.random_range(0..20),
                };
                let bytes = (0..length).map(|_| rng.random()).collect();
                let port = rng.random_range(0..(ports + 1).min(512));
                bench.waiting.push_back(Packet::arriving(port, bytes, rng.random()));
            }
            bench.pace = pace;
            oracle.check(bench.drain());
            oracle.groups = random_groups(&mut bench.rng, ports);
            self.set_groups(&mut bench, &oracle.groups);
        }
        let counters = switch::counters(&mut bench).unwrap();
        assert_eq!((counters.common, counters.too_long), (oracle.model.counters, oracle.too_long));
        assert!(oracle.most_copies + 1 >= ports.into(), "no frame was flooded");
        counters
    }
}

/// They fill the table of members, and leave a group out.
fn random_groups(rng: &mut impl Rng, ports: u16) -> Groups {
    let mut groups = Groups::new();
    for _ in 0..16 {
        let member = Member { port: rng.random_range(0..ports), copy_id: rng.random() };
        groups.entry([0, 1, 3, 4, 5, 6, 7][rng.random_range(0..7)]).or_default().push(member);
    }
    groups
}

fn switch_of(ports: u16, has_egress: bool, recirculations: u8) -> Switch {
    Switch { ports, has_egress, recirculations, is_unicast: false }
}

#[test]
fn every_kind_of_pass_matches_the_model_with_queues_of_eight_cells() {
    let design = Design::unruly(switch_of(13, true, 2), 128, 512);
    let counters = design.assert_matches_model(Engine::Verilator, 150);
    let common = counters.common;
    for count in [
        common.egress_passes,
        common.recirculations,
        common.over_recirculation_limit,
        common.undeliverable,
        counters.too_long,
    ] {
        assert!(count > 10, "{counters:?}");
    }
}

#[test]
fn other_shapes_match_the_model_and_give_nothing_unknown() {
    for (switch, bus, queue_bytes) in [
        (switch_of(512, false, 0), 256, 1024),
        (switch_of(1, false, 15), 64, 256),
        (switch_of(17, true, 0), 1024, 256),
    ] {
        Design::unruly(switch, bus, queue_bytes).assert_matches_model(Engine::Icarus, 12);
    }
}

#[test]
fn short_frames_take_a_cycle_for_each_pass_or_copy() {
    for (body, cycles_a_frame) in [
        ("forward(1);", 1),
        ("flood();", 3),
        ("if is_egress { forward(egress_port); } forward(1);", 2),
        ("if recirculations == 0 { recirculate(); } forward(1);", 2),
    ] {
        let source = format!("switch(ports: 4, recirculations: 1); packet p: u8; {body}");
        let design = Design::new(&source, 64, 1 << 14);
        let (mut bench, mut oracle) = design.start(Engine::Icarus);
        bench.waiting.extend((0..200).map(|number| Packet::arriving(0, vec![number; 8], 0)));
        let start = bench.cycles;
        oracle.check(bench.drain());
        let latency = bench.cycles - start - 200 * cycles_a_frame;
        assert!(latency < 40, "{body}: {latency}");
    }
}

#[test]
fn a_frame_that_is_longer_than_it_says_is_counted_and_harms_no_other() {
    let design = Design::new("switch(ports: 2); packet p: u8; forward(1);", 256, 1024);
    let (mut bench, _) = design.start(Engine::Icarus);
    let honest = Packet::arriving(0, vec![7; 300], 0);
    let mut understated = honest.clone();
    understated.metadata.set(incoming::FRAME_LENGTH, 1);
    bench.waiting.extend([honest.clone(), understated, honest]);
    let sent = |frame| Outcome::Sent { frame, is_extra: false, port: 1, bytes: vec![7; 300] };
    assert_eq!(bench.drain().outcomes, [sent(0), Outcome::Dropped { frame: 1 }, sent(2)]);
    assert_eq!(switch::counters(&mut bench).unwrap().too_long, 1);
}

#[test]
fn groups_change_between_frames_and_wrong_writes_are_refused() {
    let source = "switch(ports: 4, recirculations: 1); packet p: u8;
        if recirculations == 0 { recirculate(); } multicast(1);";
    let design = Design::new(source, 64, 512);
    let (mut bench, _) = design.start(Engine::Icarus);
    let of = |ports: [u16; 2]| [(1, ports.map(|port| Member { port, copy_id: 0 }).into())].into();
    design.set_groups(&mut bench, &of([0, 1]));
    bench.waiting.extend(vec![Packet::arriving(0, vec![1; 20], 0); 60]);
    bench.pace = (1.0, 0.5);
    (0..100).for_each(|_| bench.tick());
    design.set_groups(&mut bench, &of([2, 3]));
    let port = |it: &Outcome| if let Outcome::Sent { port, .. } = it { *port } else { 9 };
    let ports: Vec<_> = bench.drain().outcomes.iter().map(port).collect();
    let early = ports.iter().filter(|&&port| port == 0).count();
    assert!((5..55).contains(&early), "{early}");
    assert_eq!(ports, [[0, 1].repeat(early), [2, 3].repeat(60 - early)].concat());

    let is_refused = |bench: &mut Bench, address, value| {
        matches!(bench.write(address, value), Err(ControlError::Refused(_)))
    };
    assert!(is_refused(&mut bench, register::SWITCH, 4), "it is not paused");
    bench.write(register::PAUSE, 1).unwrap();
    for impossible in [0, 513, 4 | 1 << 12, 4 | 2 << 16, 4 | 1 << 31] {
        assert!(is_refused(&mut bench, register::SWITCH, impossible), "{impossible:#x}");
    }
    assert!(is_refused(&mut bench, register::ADD_MEMBER, 4));
    for (address, room) in [(register::ADD_MEMBER, 14), (register::END_GROUP, 6)] {
        assert_eq!((0..20).position(|_| is_refused(&mut bench, address, 0)), Some(room));
    }
    assert!(is_refused(&mut bench, register::ID, 0));
    let readable = (0x100..0x200).step_by(4).filter(|&address| bench.read(address).is_ok());
    assert_eq!(readable.count(), 15);
    assert_eq!(bench.read(register::SWITCH).unwrap(), 4 | 1 << 16);
    assert_eq!(bench.read(control::register::FRAMES_IN).unwrap(), 120);
    assert_eq!(switch::find(&mut bench).unwrap(), Some(design.manager.size()));
}

#[test]
fn a_program_that_does_not_fit_is_told_why() {
    let size = Size::default();
    let refusal = |size, switch, groups: Groups| {
        switch::check_fit(size, Some(switch), &groups).unwrap_err().to_string()
    };
    let (plain, member) = (switch_of(2, false, 0), Member { port: 0, copy_id: 0 });
    for (found, cause) in [
        (refusal(None, plain, [].into()), "without a traffic manager"),
        (refusal(Some(size), switch_of(2, true, 0), [].into()), "--egress"),
        (refusal(Some(size), switch_of(2, false, 1), [].into()), "--recirculations 0"),
        (refusal(Some(size), plain, [(256, vec![member])].into()), "no group 256"),
        (refusal(Some(size), plain, [(1, vec![member; 1025])].into()), "1025 members"),
    ] {
        assert!(found.contains(cause), "{found}");
    }
    let full = [(255, vec![member; 1024]), (256, Vec::new())].into();
    switch::check_fit(Some(size), Some(plain), &full).unwrap();
}

#[test]
fn the_smallest_and_largest_are_clean_and_leave_the_pipeline_alone() {
    let mut largest = Size::default();
    (largest.has_egress, largest.recirculations) = (true, 15);
    (largest.queue_bytes, largest.groups, largest.members) = (1 << 20, 1 << 16, 1 << 16);
    let mut smallest = Size::default();
    (smallest.queue_bytes, smallest.groups, smallest.members) = (256, 2, 2);
    for (design, size, target) in [
        (Design::unruly(switch_of(512, true, 1), 64, 256), largest, Target::Fpga),
        (Design::new("packet p: u8; forward(1);", 1024, 256), smallest, Target::Asic),
    ] {
        let manager = TrafficManager::new(design.manager.program(), size).unwrap();
        let verilog = Verilog::with_traffic_manager(&design.architecture, target, Some(&manager));
        assert_lint_free(&verilog);
        if size == smallest {
            assert_yosys_accepts(&verilog);
        }
        let alone = Verilog::generate(&design.architecture, target);
        assert!(alone.files().iter().all(|file| verilog.files().contains(file)));
    }
}
