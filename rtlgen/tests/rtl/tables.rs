//! TCAMs, deep CAMs, state in banks, metadata and checksum units, against the interpreter.

use crate::support::{code_for, on_fixed};
use crate::tools::{assert_lint_free, assert_yosys_accepts};
use kugel_compiler::{
    FixedOptions, architecture_from_source, load_architecture, program_from_source,
};
use kugel_ir::metadata::Packet;
use kugel_ir::program::{Interpreter, Program, StateId};
use kugel_ir::state::TernaryRow;
use kugel_ir::{Bits, MachineCode, random};
use kugel_rtlgen::control::Control;
use kugel_rtlgen::{Model, Pace, RtlError, Target, Verilog};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use std::ops::Range;
use std::path::Path;

/// Compares frames, metadata and final state, back to back and then with backpressure and other rows.
/// Gives the cycles that all took.
fn assert_matches(model: &Model, program: &Program, code: &MachineCode, packets: &[Packet]) -> u64 {
    let (mut pipeline, mut rng) = (model.instantiate(), ChaCha8Rng::seed_from_u64(7));
    let is_bound = |id: StateId| code.shape_of(&program.state_at(id).name).is_ok();
    for (round, share) in [(0, 1.0), (1, 0.6)] {
        let mut interpreter = Interpreter::new(program);
        pipeline.load(code).unwrap();
        for (table, index, row) in
            random::ternary_rows(round, program).into_iter().filter(|it| is_bound(it.0))
        {
            pipeline.write_state(code, &program.state_at(table).name, index, Some(&row)).unwrap();
            interpreter.store(table, index, row);
        }
        let (mut sent, pace) = (packets.iter().enumerate(), || Pace {
            offer: rng.random_bool(share),
            ready: rng.random_bool(share),
        });
        let compare = |found| {
            let (number, packet) = sent.next().unwrap();
            assert_eq!(
                found,
                interpreter.process_packet(packet),
                "{}, packet {number}",
                program.name()
            );
            Ok::<_, RtlError>(())
        };
        pipeline.stream_packets(packets.iter().cloned().map(Ok), pace, compare).unwrap();
        assert_eq!(sent.len(), 0);
        for (id, state) in
            (0..).map(StateId::new).zip(program.all_states()).filter(|it| is_bound(it.0))
        {
            for index in 0..state.shape.capacity {
                let expected = match state.shape.kind.is_searched() {
                    true => interpreter.entry(id, index).cloned(),
                    false => Some(interpreter.read(id, index)),
                };
                assert_eq!(
                    pipeline.read_state(code, &state.name, index).unwrap(),
                    expected,
                    "{}[{index}]",
                    state.name
                );
            }
        }
    }
    pipeline.cycles()
}

#[test]
fn random_programs_equal_the_interpreter() {
    let seeds = std::env::var("KUGEL_TEST_SEEDS").map_or(4, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let program = random::extended_program(seed, 14);
        let (architecture, code) =
            on_fixed(&program, FixedOptions { bus: 64 << (seed % 4), depth: 200, interval: None });
        assert_matches(
            &Model::build(&architecture, None).unwrap(),
            &program,
            &code,
            &random::packets(seed, 200),
        );
    }
}

#[test]
fn random_designs_are_clean() {
    for seed in 0..12 {
        let (architecture, _) =
            on_fixed(&random::extended_program(seed, 10), FixedOptions::default());
        let verilog =
            Verilog::generate(&architecture, [Target::Asic, Target::Fpga][seed as usize % 2]);
        assert_lint_free(&verilog);
        if seed < 3 {
            assert_yosys_accepts(&verilog);
        }
    }
}

/// Few keys, so that they come again, and evict each other.
const SEARCHES: &str = r#"
    state keys: table(u40, 70);
    state rows: match_table(u37, 40, kinds: "ternary");
    state deep: array(u8, 75);
    packet p: u8[8];
    let key = (p[0] ++ p[0] ++ p[0] ++ p[0] ++ p[0]) as u40;
    let found = keys.lookup(key);
    let other = keys.lookup(~key);
    keys.insert(key, p[1] as u7);
    let old = deep[p[2] as u7];
    deep[p[2] as u7] = p[3];
    p[0] = found.hit ++ found.index;
    p[1] = other.hit ++ other.index;
    p[2] = old;
    p[3] = rows.lookup(p[3..8] as u40 as u37).hit as u8;
    forward(0);"#;

#[test]
fn the_simulated_cams_equal_the_synthesized_ones_in_every_cycle() {
    // The row's index tells more than the hit does.
    let text = program_from_source("searches", SEARCHES).unwrap().to_json();
    let file: serde_json::Value = serde_json::from_str(&text).unwrap();
    let program = Program::from_json(&with_row_index(file).to_string()).unwrap();
    let (architecture, code) = on_fixed(&program, FixedOptions::default());
    assert_eq!(architecture.interval(), 1);
    let mut packets = random::packets(3, 3000);
    packets.iter_mut().for_each(|it| it.frame.bytes.truncate(20));
    let models =
        [Model::build(&architecture, None), Model::build_with_synthesized_cams(&architecture)];
    let [simulated, synthesized] = models.map(Result::unwrap).map(|model| {
        assert_rows_can_come_and_go(&model, &code);
        assert_matches(&model, &program, &code, &packets)
    });
    assert_eq!(simulated, synthesized);
}

/// The rows of [`SEARCHES`] overlap, share masks, and in the end have had far more masks than there are rows.
fn assert_rows_can_come_and_go(model: &Model, code: &MachineCode) {
    let (mut pipeline, mut rng) = (model.instantiate(), ChaCha8Rng::seed_from_u64(11));
    let (mut rows, mut masks, mut hits) = ([None::<(u64, u64)>; 40], [0u64; 6], 0);
    for round in 0..4000 {
        if round % 1500 == 0 {
            pipeline.load(code).unwrap();
            rows.fill(None);
        }
        if round % 10 == 0 {
            masks[rng.random_range(0..6)] = rng.random::<u64>() >> 27;
        }
        let keys = [0, 1, 2, 3].map(|_| rng.random::<u64>() & 0x11_0311_0333);
        let (index, is_present) = (rng.random_range(0..40), rng.random_bool(0.7));
        rows[index] = is_present.then(|| (keys[0], masks[rng.random_range(0..6)]));
        let row = rows[index].map(|(value, mask)| {
            TernaryRow { value: Bits::new(37, value), mask: Bits::new(37, mask) }.to_stored()
        });
        pipeline.write_state(code, "rows", index as u32, row.as_ref()).unwrap();
        let mut sought = keys.iter();
        let compare = |found: Option<Packet>| {
            let (found, key) = (found.unwrap(), sought.next().unwrap());
            let first = rows.iter().position(|it| it.is_some_and(|it| (it.0 ^ key) & it.1 == 0));
            hits += u32::from(first.is_some());
            assert_eq!(found.frame.bytes[3] == 1, first.is_some(), "round {round}");
            assert_eq!(found.metadata.0[0] as usize, first.unwrap_or(0), "round {round}");
            Ok::<_, RtlError>(())
        };
        let packets = keys.map(|key| Ok(Packet::arriving(0, key.to_be_bytes().into(), 0)));
        pipeline.stream_packets(packets.into_iter(), || Pace::BACK_TO_BACK, compare).unwrap();
    }
    assert!((6_000..14_000).contains(&hits), "{hits}");
}

/// Sends the index of the matching row as metadata.
fn with_row_index(mut file: serde_json::Value) -> serde_json::Value {
    let nodes = file["nodes"].as_array_mut().unwrap();
    let lookup =
        nodes.iter().find(|it| it["state"] == "rows").unwrap()["id"].as_str().unwrap().to_owned();
    let exit = nodes.iter_mut().find(|it| it["kind"] == "packet_out").unwrap();
    exit["inputs"].as_array_mut().unwrap().push("row".into());
    exit["metadata_bytes"] = 1.into();
    nodes.push(serde_json::json!({ "id": "row", "kind": "extend", "width": 8, "signed": false, "inputs": [format!("{lookup}.index")] }));
    file
}

#[test]
fn flex_runs_checksums_metadata_and_state_that_spans_its_memories() {
    let source = r#"
        switch(ports: 20);
        state rows: match_table(u12, 6, kinds: "ternary", value: u8, fixed_default: true);
        state keys: table(u3, 6);
        state deep: array(u8, 11);
        packet p: u8[8];
        let old = deep[p[0] as u4];
        deep[p[0] as u4] = frame_length as u8;
        let index = keys.insert(p[1] as u3, p[2] as u3);
        let sum = crc(p[0..6], 16, 0x1021) ^ ones_complement_sum(p);
        p = [old, index as u8, rows.lookup(p[2..4] as u16 as u12).hit as u8, p[3] % p[4], sum as u8, sum[8..16], arrival_ns[8..16], p[7]];
        forward(ingress_port + 1);"#;
    let program = program_from_source("spanning", source).unwrap();
    let arch = "flex:stages=14,alus=7,lanes=10,fields=4,rams=1,prefix=8,bus=64,checksums=true,update=14,metadata_in=6,metadata_out=2,\
                ram_depth=4,cam_depth=4,cam_width=8,cam_every=2,tcam_every=3,tcam_depth=4,tcam_width=33";
    let architecture = load_architecture(arch, Path::new(""), None).unwrap();
    let code = code_for(&program, &architecture);
    assert_eq!(
        ["rows", "keys", "deep"].map(|name| code.state.iter().filter(|it| it.name == name).count()),
        [2, 2, 3]
    );
    assert_lint_free(&Verilog::generate(&architecture, Target::Asic));
    assert_matches(
        &Model::build(&architecture, Some(&code)).unwrap(),
        &program,
        &code,
        &random::packets(1, 300),
    );
}

/// Three columns of each kind, of widths that are no whole words. The cascade of the first two takes
/// its columns' keys, and that of all three has a key of its own.
const CASCADES: &str = r#"
    pipeline(bus: 64, interval: 1);
    let entry = packet_in(16);
    let keys = [entry.prefix[40..77], entry.prefix[20..40], entry.prefix[0..20]];
    let wanted = keys ++ [keys[0] ++ keys[1], entry.prefix[0..77]];
    let cams = joined([cam(width(key), 20, forwarding: true) for key in keys]);
    let tcams = joined([tcam(width(key), 20) for key in keys]);
    let found = concat([
        [answer(read(row[at], wanted[at])) for at in 0..len(row)] for row in [cams, tcams]
    ]);
    for at in 0..len(cams) {
        write(cams[at], register(entry.prefix[88..89]), register(wanted[at]), register(entry.prefix[80..85]));
    }
    packet_out(constant(8, 0), merge([router(found) for byte in 0..4]) ++ register(entry.prefix[0..96]), register(entry.length));
    fn joined(row) { return row ++ [cascade([row[0], row[1]]), cascade(row)]; }
    fn answer(port) { return zero_extend(port.hit ++ port.index, 8); }"#;

/// Keeps two tables and two ternary ones, for these bits of the packet.
fn searching(first: Range<u32>, second: Option<Range<u32>>) -> Program {
    let (mut states, mut nodes, mut answers) = (Vec::new(), Vec::new(), Vec::new());
    let slice = |id: &str, Range { start, end }| json!({ "id": id, "kind": "slice", "offset": start, "width": end - start, "inputs": ["in.prefix"] });
    nodes.push(json!({ "id": "in", "kind": "packet_in", "prefix_bytes": 16 }));
    nodes.extend([slice("enable", 88..89), slice("hint", 80..85), slice("rest", 0..96)]);
    nodes.push(json!({ "id": "zeros", "kind": "constant", "width": 2, "value": "0x0" }));
    nodes.push(json!({ "id": "command", "kind": "constant", "width": 8, "value": "0x0" }));
    for (at, bits) in [Some(first), second].into_iter().flatten().enumerate() {
        let key = format!("key{at}");
        nodes.push(slice(&key, bits.clone()));
        for kind in ["table", "ternary"] {
            let state = format!("{kind}{at}");
            states.push(
                json!({ "id": state, "kind": kind, "key_width": bits.len(), "capacity": 20 }),
            );
            nodes.push(
                json!({ "id": state, "kind": "table_lookup", "state": state, "inputs": [key] }),
            );
            answers.extend(["zeros".to_owned(), format!("{state}.hit"), format!("{state}.index")]);
        }
        nodes.push(json!({ "id": format!("write{at}"), "kind": "table_write", "state": format!("table{at}"), "inputs": ["enable", key, "hint"] }));
    }
    let parts: Vec<String> =
        answers.into_iter().cycle().take(12).chain(["rest".to_owned()]).collect();
    nodes.push(json!({ "id": "emitted", "kind": "merge", "inputs": parts }));
    nodes.push(
        json!({ "id": "out", "kind": "packet_out", "inputs": ["command", "emitted", "in.length"] }),
    );
    let file = json!({ "format": "kugel-logic", "version": 1, "name": "searching", "state": states, "nodes": nodes });
    Program::from_json(&file.to_string()).unwrap()
}

#[test]
fn cascades_and_their_columns_share_storage() {
    let architecture = architecture_from_source("cascades", CASCADES).unwrap();
    let verilog = Verilog::generate(&architecture, Target::Asic);
    assert_lint_free(&verilog);
    assert_yosys_accepts(&verilog);
    let model = Model::build_with_synthesized_cams(&architecture).unwrap();
    // Keys come again, and agree in some columns but not in others.
    let (mut packets, mut rng) = (random::packets(5, 1500), ChaCha8Rng::seed_from_u64(5));
    for packet in &mut packets {
        packet.frame.bytes = (0..16).map(|_| rng.random()).collect();
        for (at, byte) in packet.frame.bytes[6..].iter_mut().enumerate() {
            *byte = if at % 3 == 0 && rng.random() { 0xff } else { 0 };
        }
    }
    for program in
        [searching(0..77, None), searching(20..77, Some(0..20)), searching(40..77, Some(20..40))]
    {
        assert_matches(&model, &program, &code_for(&program, &architecture), &packets);
    }
}
