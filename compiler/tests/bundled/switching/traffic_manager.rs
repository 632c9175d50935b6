//! Multicast, mirroring, the egress part and recirculation.

use super::Device;
use kugel_compiler::program_from_source;
use kugel_ir::program::NodeKind;
use kugel_ir::traffic_manager::Counters;

fn device(source: &str, entries: &str) -> Device {
    Device::of(&program_from_source("test", source).unwrap_or_else(|it| panic!("{it}")), entries)
}

#[test]
fn each_copy_runs_the_egress_part_with_what_the_ingress_part_handed_on() {
    let source = "switch(ports: 300, carried: u8); state copies: u8; packet p: u8[5];
        if is_egress {
            copies += 1;
            p = [carried, copy_id as u8, is_mirrored as u8, copies, (ingress_port >> 1) as u8];
            if egress_port == 3 { drop; }
            forward(egress_port);
        }
        carried = p[0] + carried;
        copies += 10;
        if p[2] == 1 { mirror(299); }
        if p[1] == 0 { drop; }
        multicast(p[1] as u16);";
    let mut switch = device(source, "group 1 => 256:4 3 256:5\nat 1 ns group 1 =>");
    let expected = [
        (256, vec![9, 4, 0, 11, 140, 77]),
        (256, vec![9, 5, 0, 13, 140, 77]),
        (299, vec![9, 0, 1, 14, 140, 77]),
    ];
    assert_eq!(switch.send(280, &[9, 1, 1, 0, 0, 77]), expected);
    assert_eq!(switch.send(0, &[8, 0, 1, 0, 0]), [(299, vec![8, 0, 1, 25, 0])]);
    assert_eq!(switch.send(0, &[8, 0, 0, 0, 0]), []);
    switch.now_ns = 1;
    assert_eq!(switch.send(0, &[8, 1, 0, 0, 0]), []);
    assert_eq!(
        switch.manager.counters,
        Counters { egress_passes: 5, undeliverable: 1, ..Counters::default() }
    );
}

#[test]
fn a_frame_goes_round_only_as_often_as_its_switch_allows() {
    let source = "switch(ports: 3, recirculations: 3); packet p: u8[2];
        if p[0] == 0 { recirculate(prefix: p[1], length: 1); }
        forward(p[0] as u4, prefix: recirculations as u8 ++ frame_length as u8);";
    let mut switch = device(source, "");
    assert_eq!(switch.send(0, &[0, 0, 0, 2, 7, 7]), [(2, vec![3, 3, 7])]);
    assert_eq!(switch.send(0, &[0, 0, 0, 0, 2, 7]), []);
    assert_eq!(switch.send(0, &[3, 0]), []);
    let expected = Counters {
        egress_passes: 0,
        recirculations: 6,
        over_recirculation_limit: 1,
        undeliverable: 1,
    };
    assert_eq!(switch.manager.counters, expected);
}

#[test]
fn a_programs_own_names_hide_the_new_ones() {
    let source = "fn crc(x) { return x + 1; } fn flood() { forward(2); } const match_table = 3; state is_egress: u8;
        packet p: u8; let frame_length = 5; var carried = p; let arrival_ns = crc(carried);
        p = arrival_ns + frame_length + match_table + is_egress; flood();";
    assert_eq!(device(source, "").send(0, &[1]), [(2, vec![10])]);
}

#[test]
fn a_program_emits_only_the_metadata_that_it_may_set() {
    for (ending, expected) in [
        ("forward(2);", 0),
        ("flood();", 2),
        ("multicast(0x100);", 4),
        ("carried = p; recirculate();", 7),
    ] {
        let source = format!(
            "switch(ports: 4, recirculations: 1, carried: u8); packet p: u8;
             carried = 0; if p == 0 {{ forward(1); }} {ending}"
        );
        let program = program_from_source("test", &source).unwrap();
        let emitted = program.all_nodes().find_map(|(_, node)| match node.kind {
            NodeKind::PacketOut { metadata_bytes } => Some(metadata_bytes),
            _ => None,
        });
        assert_eq!(emitted, Some(expected), "{ending}");
    }
}
