//! The loader, against the Verilated block's control port.

use crate::design::{Design, FLEX};
use crate::nic::{Nic, Shape};
use crate::simulator::Engine;
use crate::traffic::{PACES, check, offer};
use kugel_corundum_glue::{Board, BoardError, State};
use kugel_ir::MachineCode;
use kugel_ir::program::Interpreter;
use kugel_rtlgen::control::{Command, Control, ControlError};

fn board(nic: &mut Nic) -> Board<&mut Nic> {
    Board::attach(nic).unwrap()
}

/// One test, because building the model takes most of its time.
#[test]
fn a_board_is_loaded_read_and_bypassed_under_traffic() {
    let (design, shape) = (Design::on(FLEX), Shape::of(512));
    let (code, state) = (&design.code, &design.state);
    let nic = &mut Nic::start(Engine::Verilator, &design.block(|_| {}), shape);
    let mut interpreter = design.interpreter();
    let foreign = Design::on("fixed:bus=64").code;
    let names = ["keys", "stamps"].map(String::from);

    // Until a load succeeds, traffic passes untouched.
    nic.pace = PACES[1];
    offer(nic, 100);
    let refusal = board(nic).load(&foreign, state).unwrap_err();
    assert!(matches!(refusal, BoardError::Control(ControlError::WrongArchitecture { .. })));
    assert!(matches!(board(nic).command(Command::Start), Err(ControlError::Refused(_))));
    assert!(matches!(board(nic).dump(code, &names), Err(BoardError::OtherCode)));
    assert!(board(nic).is_bypassing());
    check(&nic.drain(), shape, usize::MAX, &mut interpreter);

    // A load under traffic divides the frames at one point.
    nic.pace = PACES[1];
    offer(nic, 2000);
    board(nic).load(code, state).unwrap();
    let log = nic.drain();
    let counts = board(nic).frame_counts().unwrap();
    let piped = counts.frames_in as usize + counts.bad_frames as usize;
    assert!((100..3900).contains(&piped), "{piped}");
    let found = check(&log, shape, 4000 - piped, &mut interpreter);
    assert_eq!([counts.bad_frames, counts.stray_frames], found);
    assert_eq!(counts.frames_out + counts.frames_dropped, counts.frames_in);

    // Neither reading state nor a refused load disturbs the frames.
    for pace in PACES {
        nic.pace = pace;
        offer(nic, 300);
        assert_eq!(board(nic).dump(code, &names).unwrap(), *state);
        board(nic).load(&foreign, state).unwrap_err();
        check(&nic.drain(), shape, 0, &mut interpreter);
    }
    let frames_in = board(nic).frame_counts().unwrap().frames_in;
    let count = board(nic).dump(code, &["count".to_owned()]).unwrap();
    assert_eq!(u64::from(count.entries()[0].value.saturating_u32()), frames_in % 256);
    let other_program = MachineCode { program: "other".into(), ..code.clone() };
    assert!(matches!(board(nic).dump(&other_program, &names), Err(BoardError::OtherCode)));

    // A bypass under traffic lets the frames inside finish first.
    let piped = |nic: &mut Nic| {
        let counts = board(nic).frame_counts().unwrap();
        counts.frames_in as usize + counts.bad_frames as usize
    };
    let before = piped(nic);
    nic.pace = PACES[2];
    offer(nic, 200);
    (0..300).for_each(|_| nic.tick());
    board(nic).bypass().unwrap();
    let mut log = nic.drain();
    let bypassed = log.entered.split_off(piped(nic) - before);
    assert!(log.entered.len() > 10 && bypassed.len() > 10);
    for (from_host, packet) in bypassed.into_iter().rev() {
        log.completions.retain(|(tag, _)| !from_host || *tag != packet.user >> 1);
        assert_eq!(log.left[usize::from(!from_host)].pop(), Some(packet));
    }
    check(&log, shape, 0, &mut interpreter);

    // A new load leaves nothing of the old state.
    board(nic).load(code, &State::default()).unwrap();
    offer(nic, 50);
    check(&nic.drain(), shape, 0, &mut Interpreter::new(&design.program));
}

#[test]
fn a_faulty_state_file_is_refused_with_its_entry() {
    let Design { code, state, .. } = Design::on("fixed");
    let good = state.to_json().to_string();
    assert_eq!(State::from_json(&good, &code), Ok(state));
    for (from, to, cause) in [
        ("kugel-state", "kugel-logic", "`format`"),
        ("\"version\":1", "\"version\":2", "version 1"),
        (
            "\"keys\"",
            "\"key\"",
            "entry 1: `steer` has no state `key`; it has [count, keys, stamps]",
        ),
        ("\"index\":3", "\"index\":4", "entry 2: `keys` has 4 entries"),
        ("\"index\":3", "\"index\":2", "given twice"),
        ("\"0x1\"", "\"0x00\"", "only once"),
        ("\"0x1\"", "\"0x100\"", "up to 8 bits"),
        ("\"0x1\"", "\"10\"", "after `0x`"),
        ("\"value\"", "\"valeu\"", "unknown field `valeu`"),
    ] {
        let refusal = State::from_json(&good.replacen(from, to, 1), &code).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
