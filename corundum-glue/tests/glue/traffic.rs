//! Frames through the block, against the interpreter.

use crate::design::{Design, FLEX};
use crate::nic::{LONGEST_FRAME, Log, MAC_TIME, NOW, Nic, Pace, Shape};
use crate::simulator::Engine;
use crate::stream::Packet;
use kugel_corundum_glue::Board;
use kugel_ir::program::{Frame, Interpreter};
use rand::Rng;

const HOST_TAG: u128 = 0x8000;
pub const PACES: [Pace; 5] = [
    Pace::FULL,
    Pace { offer: 0.6, ready: [0.6; 3] },
    Pace { offer: 1.0, ready: [0.1, 1.0, 1.0] },
    Pace { offer: 1.0, ready: [1.0, 0.1, 1.0] },
    Pace { offer: 1.0, ready: [1.0, 1.0, 0.03] },
];

/// Queues so many random frames on each side. Some are bad, and some too long.
pub fn offer(nic: &mut Nic, count: u128) {
    let (Nic { rng, sources, shape, .. }, longest) = (nic, LONGEST_FRAME);
    for number in 0..count {
        for (side, source) in sources.iter_mut().enumerate() {
            let length = match rng.random_range(0..12) {
                0 => [longest - 1, longest, longest + 1, 2 * longest + 9][rng.random_range(0..4)],
                1..4 => 8 * rng.random_range(1..17) + rng.random_range(0..2),
                _ => rng.random_range(1..70),
            };
            let mut bytes: Vec<u8> = (0..length).map(|_| rng.random()).collect();
            bytes.iter_mut().take(2).for_each(|byte| *byte %= 4);
            let mac = rng.random_range(0..shape.macs as u128);
            let time = if shape.has_ptp { rng.random::<u128>() >> 32 } else { 0 };
            let (id, dest, note) = match side {
                0 => (mac, rng.random_range(0..512), time),
                _ => (
                    rng.random_range(0..8192),
                    mac << 4 | rng.random_range(0..16),
                    HOST_TAG | number,
                ),
            };
            let user = note << 1 | u128::from(rng.random_bool(0.1));
            source.queue.push_back(Packet { bytes, id, dest, user });
        }
    }
}

/// The first `bypassed` frames must be untouched, and the rest as the interpreter has them.
/// Gives how many were bad, and how many went to no port.
pub fn check(log: &Log, shape: Shape, bypassed: usize, interpreter: &mut Interpreter) -> [u32; 2] {
    let (mut expected, mut bad, mut stray) = (Log::default(), 0, 0);
    for (index, (from_host, packet)) in log.entered.iter().enumerate() {
        let (side, bytes) = (u8::from(*from_host), packet.bytes.clone());
        let result = if index < bypassed {
            Some(Frame { port: 1 - side, bytes })
        } else if packet.user & 1 == 1 || bytes.len() > LONGEST_FRAME {
            bad += 1;
            None
        } else {
            interpreter.process(&Frame { port: side, bytes })
        };
        let is_sent = result.as_ref().is_some_and(|frame| frame.port == 0);
        if *from_host {
            expected.completions.push((packet.user >> 1, if is_sent { MAC_TIME } else { NOW }));
        } else if is_sent {
            expected.completions.push((0, MAC_TIME));
        }
        let Some(Frame { port, bytes }) = result else { continue };
        let stamp = if shape.has_ptp { NOW << 1 } else { 0 };
        let leaving = match (side, port) {
            (0, 0) => Packet { bytes, id: 0, dest: packet.id << 4, user: 0 },
            (1, 1) => Packet { bytes, id: packet.dest >> 4, dest: 0, user: stamp },
            (_, 0 | 1) => Packet { bytes, ..*packet },
            _ => {
                stray += 1;
                continue;
            }
        };
        expected.left[usize::from(port)].push(leaving);
    }
    for (port, (found, expected)) in log.left.iter().zip(&expected.left).enumerate() {
        for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
            assert_eq!(found, expected, "port {port}, frame {index}, {shape:?}");
        }
        assert_eq!(found.len(), expected.len(), "port {port}, {shape:?}");
    }
    let mut completions = log.completions.clone();
    completions.sort_unstable();
    expected.completions.sort_unstable();
    assert_eq!(completions, expected.completions, "{shape:?}");
    [bad, stray]
}

fn assert_boots_and_matches(arch: &str, pipeline_mhz: u32, shape: Shape) {
    let design = Design::on(arch);
    let block =
        design.block(|it| (it.pipeline_mhz, it.boot) = (pipeline_mhz, Some(design.state.clone())));
    let mut nic = Nic::start(Engine::Icarus, &block, shape);
    let (mut interpreter, mut totals) = (design.interpreter(), [0; 2]);
    // The first frames come while the block is still booting.
    for pace in PACES {
        nic.pace = pace;
        offer(&mut nic, 30);
        let [bad, stray] = check(&nic.drain(), shape, 0, &mut interpreter);
        totals = [totals[0] + bad, totals[1] + stray];
    }
    let counts = Board::attach(&mut nic).unwrap().frame_counts().unwrap();
    assert_eq!([counts.bad_frames, counts.stray_frames], totals);
    assert_eq!(counts.frames_in + u64::from(counts.bad_frames), 300);
    assert!(totals.iter().all(|&total| total > 10) && counts.frames_dropped > 10);

    nic.reset();
    offer(&mut nic, 10);
    check(&nic.drain(), shape, 0, &mut design.interpreter());
}

#[test]
fn a_narrow_stream_into_a_wide_slow_pipeline() {
    assert_boots_and_matches("fixed:bus=512", 100, Shape::of(64));
}

#[test]
fn a_programmable_pipeline_of_the_cores_width_and_clock_with_two_macs() {
    assert_boots_and_matches(FLEX, 250, Shape { macs: 2, ..Shape::of(128) });
}

#[test]
fn a_wide_stream_into_a_narrow_pipeline_without_ptp() {
    assert_boots_and_matches("fixed:bus=64", 171, Shape { has_ptp: false, ..Shape::of(256) });
}

#[test]
fn the_widest_stream_into_a_much_slower_pipeline() {
    assert_boots_and_matches("fixed:bus=256,interval=3", 37, Shape::of(512));
}

#[test]
fn the_pipeline_gets_each_frames_length_and_time() {
    let design = Design::of("stamp.kprog", "fixed:bus=64");
    let block = design.block(|it| it.boot = Some(design.state.clone()));
    let mut nic = Nic::start(Engine::Icarus, &block, Shape::of(128));
    let mut exchange = |lengths: &[usize]| {
        let packet = |&length| Packet { bytes: vec![1; length], id: 0, dest: 0, user: 0 };
        nic.sources[0].queue.extend(lengths.iter().map(packet));
        let stamp = |it: &Packet| {
            (
                u16::from_be_bytes([it.bytes[0], it.bytes[1]]),
                u64::from_be_bytes(it.bytes[2..].try_into().unwrap()),
            )
        };
        nic.drain().left[0].iter().map(stamp).collect::<Vec<_>>()
    };
    exchange(&[1]);
    let stamps = exchange(&[1, 16, 17, 200, 32]);
    assert_eq!(stamps.iter().map(|it| it.0).collect::<Vec<_>>(), [1, 16, 17, 200, 32]);
    // A frame's time is that of its last beat, and a beat of 16 bytes takes 4 ns.
    assert_eq!(stamps.windows(2).map(|it| it[1].1 - it[0].1).collect::<Vec<_>>(), [4, 8, 52, 8]);
}

#[test]
fn another_interface_is_left_alone() {
    let (design, shape) = (Design::on("fixed:bus=64"), Shape { interfaces: 2, ..Shape::of(64) });
    let block = design.block(|it| (it.interface, it.boot) = (1, Some(design.state.clone())));
    let mut nic = Nic::start(Engine::Icarus, &block, shape);
    nic.pace = PACES[1];
    offer(&mut nic, 10);
    check(&nic.drain(), shape, usize::MAX, &mut design.interpreter());
}

#[test]
fn the_pipelines_clock_sets_the_rate_and_both_sides_get_turns() {
    let design = Design::on("fixed:bus=128,interval=1");
    let block = design.block(|it| it.boot = Some(design.state.clone()));
    let mut nic = Nic::start(Engine::Icarus, &block, Shape::of(128));
    let short = Packet { bytes: vec![1; 4], ..Packet::default() };
    nic.sources[0].queue.extend(vec![short.clone(); 1000]);
    nic.sources[1].queue.extend(vec![Packet { bytes: vec![0; 4], ..short }; 1000]);
    let mut run = |cycles| {
        (0..cycles).for_each(|_| nic.tick());
        std::mem::take(&mut nic.log).left.map(|packets| packets.len())
    };
    run(600);
    // 1,000 cycles at 250 MHz are 400 at 100 MHz.
    assert_eq!(run(1000), [200, 200]);
}

#[test]
fn no_drop_is_lost_while_completions_are_held_up() {
    let (design, shape) = (Design::on("fixed:bus=64"), Shape::of(64));
    let block = design.block(|it| it.boot = Some(design.state.clone()));
    let mut nic = Nic::start(Engine::Icarus, &block, shape);
    let doomed = |tag| Packet { bytes: vec![3], user: (HOST_TAG | tag) << 1, ..Packet::default() };
    nic.sources[1].queue.extend((0..300).map(doomed));
    nic.pace.ready[2] = 0.0;
    (0..2000).for_each(|_| nic.tick());
    nic.pace = Pace::FULL;
    check(&nic.drain(), shape, 0, &mut design.interpreter());
}
