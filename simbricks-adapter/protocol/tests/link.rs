use kugel_simbricks_protocol::ethernet::{Ethernet, Frame};
use kugel_simbricks_protocol::pcie::{Device, DeviceMessage, Host, HostMessage};
use kugel_simbricks_protocol::{
    Handshake, Link, LinkEnd, LinkError, Received, Time, Timing, link_pair,
};
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::socket::{ControlMessage, MsgFlags, sendmsg};
use std::fs::File;
use std::io::IoSlice;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::time::Duration;

const LATENCY: Time = Time::from_ns(500);
const TIMING: Timing = Timing::synchronized(LATENCY);
const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn a_message_arrives_after_exactly_the_latency() {
    let (mut one, mut other) = link_pair(&Ethernet, &Ethernet, TIMING).unwrap();
    one.send(Time::from_ps(7), Frame(vec![1, 2, 3])).unwrap();
    let arrival = Time::from_ps(500_007);
    assert_eq!(other.receive(Time::from_ps(500_006)).unwrap(), Received::NothingUntil(arrival));
    assert_eq!(other.receive(arrival).unwrap(), Received::Message(Frame(vec![1, 2, 3])));
    assert_eq!(other.receive(arrival).unwrap(), Received::Unknown);
}

#[test]
fn without_synchronization_a_message_arrives_at_once_and_silence_stops_no_clock() {
    let timing = Timing::unsynchronized(LATENCY);
    let (mut one, mut other) = link_pair(&Ethernet, &Ethernet, timing).unwrap();
    assert_eq!(other.receive(Time::ZERO).unwrap(), Received::NothingUntil(LATENCY));
    one.send(Time::from_ms(5), Frame(vec![1])).unwrap();
    assert_eq!(other.receive(LATENCY).unwrap(), Received::Message(Frame(vec![1])));
    // It asks for a rest now and then, so that an idle simulator does not spin.
    assert!((0..100).any(|_| other.receive(LATENCY).unwrap() == Received::Unknown));
    other.wait(PATIENCE).unwrap();
    assert_eq!(other.receive(LATENCY).unwrap(), Received::NothingUntil(LATENCY * 2));
}

#[test]
fn two_threads_exchange_bursts_larger_than_the_ring_without_loss_or_delay() {
    const BURST: u16 = 2_000;
    let (sent_at, end) = (Time::ZERO, Time::from_us(100));
    let simulate = |mut link: Link<Ethernet>| {
        (0..BURST).for_each(|n| link.send(sent_at, Frame(n.to_le_bytes().into())).unwrap());
        let (mut now, mut arrivals) = (Time::ZERO, Vec::new());
        while now < end {
            match link.receive(now).unwrap() {
                Received::Message(frame) => arrivals.push((now, frame)),
                Received::NothingUntil(next) => now = next,
                Received::Unknown => link.wait(PATIENCE).unwrap(),
            }
        }
        (arrivals, link)
    };
    let (one, other) = link_pair(&Ethernet, &Ethernet, TIMING).unwrap();
    let ends = std::thread::scope(|scope| {
        [one, other].map(|link| scope.spawn(|| simulate(link))).map(|end| end.join().unwrap())
    });
    let expected: Vec<_> = (0..BURST).map(|n| (LATENCY, Frame(n.to_le_bytes().into()))).collect();
    assert!(ends.iter().all(|(arrivals, _)| *arrivals == expected));
}

#[test]
fn ends_that_take_turns_switch_once_a_round_trip_and_delay_nothing() {
    let (period, end) = (Time::from_ns(170), Time::from_us(100));
    let (one, other) = link_pair(&Ethernet, &Ethernet, TIMING).unwrap();
    let mut ends = [one, other].map(|link| (link, Time::ZERO, Time::ZERO, Vec::new()));
    ends.iter_mut().for_each(|(link, ..)| link.take_turns());
    let mut rounds = 0;
    while ends.iter().any(|(_, now, ..)| *now < end) {
        rounds += 1;
        assert!(rounds <= 102, "100 round trips, and the start");
        for (link, now, next_frame, arrivals) in &mut ends {
            loop {
                match link.receive(*now).unwrap() {
                    Received::Message(_) => arrivals.push(*now),
                    Received::NothingUntil(_) if now == next_frame => {
                        link.send(*now, Frame(vec![1])).unwrap();
                        *next_frame = *now + period;
                    }
                    Received::NothingUntil(next) => *now = next.min(*next_frame),
                    Received::Unknown => break,
                }
            }
        }
    }
    let expected: Vec<_> = (0..580).map(|number| LATENCY + period * number).collect();
    assert!(ends.iter().all(|(.., arrivals)| arrivals.starts_with(&expected)));
}

#[test]
fn only_an_end_that_spins_lets_its_peer_on_in_the_middle_of_a_turn() {
    let (mut one, mut other) = link_pair(&Ethernet, &Ethernet, TIMING).unwrap();
    assert_eq!(one.receive(LATENCY).unwrap(), Received::Unknown);
    one.take_turns();
    let mut promise_after = |spins, ns| {
        one.set_spinning(spins);
        one.share_turn(LATENCY + Time::from_ns(ns));
        other.receive(LATENCY * 2).unwrap()
    };
    assert_eq!(promise_after(false, 125), Received::Unknown);
    assert_eq!(promise_after(true, 124), Received::Unknown);
    assert_eq!(promise_after(true, 125), Received::NothingUntil(Time::from_ns(1_125)));
}

#[test]
fn an_end_that_stops_early_keeps_its_promise_and_gets_a_later_one() {
    let (mut one, mut other) = link_pair(&Ethernet, &Ethernet, TIMING).unwrap();
    other.take_turns();
    // An end learns from the first message that its peer is one of ours.
    assert_eq!(one.receive(LATENCY).unwrap(), Received::Unknown);
    assert_eq!(other.receive(LATENCY * 2).unwrap(), Received::Unknown);

    let now = LATENCY + Time::from_ns(200);
    assert!(!one.end_turn_early(now), "it takes no turns yet");
    one.take_turns();
    assert!(one.end_turn_early(now));
    assert_eq!(one.receive(now).unwrap(), Received::NothingUntil(LATENCY * 3));

    assert_eq!(other.receive(now + LATENCY).unwrap(), Received::Unknown);
    let round_trip = Received::NothingUntil(now + LATENCY * 2);
    assert_eq!(one.receive(now).unwrap(), round_trip);
    assert!(!one.end_turn_early(now), "no promise can be later");

    assert!(one.end_turn_early(LATENCY * 2));
    other.say_goodbye();
    assert_eq!(one.receive(LATENCY * 2).unwrap(), round_trip);
    assert!(matches!(one.receive(now + LATENCY * 2), Err(LinkError::Closed)));
}

#[test]
fn a_completion_has_the_length_of_its_read_and_needs_one() {
    let (mut device, mut host) = link_pair(&Device::default(), &Host, TIMING).unwrap();
    device.send(Time::ZERO, DeviceMessage::Read { id: 9, address: 0x1000, length: 2 }).unwrap();
    for _ in 0..2 {
        host.send(Time::ZERO, HostMessage::ReadDone { id: 9, data: vec![5, 6] }).unwrap();
    }
    let completion = HostMessage::ReadDone { id: 9, data: vec![5, 6] };
    assert_eq!(device.receive(LATENCY).unwrap(), Received::Message(completion));
    assert!(device.receive(LATENCY).unwrap_err().to_string().contains("read 9, which is not open"));
}

/// Ethernet, synchronized, with two queues of four 128-byte slots.
const INTRO: [u64; 10] = [1, 1, 0, 128, 4, 512, 128, 4, 1, 80];

/// Connects to a listener that is written byte by byte from SimBricks' description.
fn connect_to(intro: [u64; 10]) -> Result<(Link<Ethernet>, File, UnixStream), LinkError> {
    let memory = File::from(memfd_create("test", MFdFlags::MFD_CLOEXEC).unwrap());
    memory.set_len(1024).unwrap();
    let (ours, theirs) = UnixStream::pair().unwrap();
    let bytes = [intro.map(u64::to_le_bytes).as_flattened(), &[0; 4]].concat();
    let rights = [ControlMessage::ScmRights(&[memory.as_raw_fd()])];
    sendmsg::<()>(theirs.as_raw_fd(), &[IoSlice::new(&bytes)], &rights, MsgFlags::empty(), None)?;
    let (link, ()) = Handshake::as_connecter(ours, &Ethernet, TIMING)?.finish(PATIENCE)?;
    Ok((link, memory, theirs))
}

fn packet_slot(length: u16, timestamp_ps: u64) -> [u8; 128] {
    let mut slot = [0; 128];
    slot[..2].copy_from_slice(&length.to_le_bytes());
    slot[48..56].copy_from_slice(&timestamp_ps.to_le_bytes());
    slot[63] = 0x80 | 0x40;
    slot[64..66].copy_from_slice(b"hi");
    slot
}

#[test]
fn slots_are_laid_out_as_in_simbricks() {
    let (mut link, memory, _socket) = connect_to(INTRO).unwrap();
    memory.write_all_at(&packet_slot(2, 400_000), 0).unwrap();
    assert_eq!(link.receive(Time::from_ns(400)).unwrap(), Received::Message(Frame(b"hi".into())));

    link.send(Time::from_ns(400), Frame(b"hi".into())).unwrap();
    let mut slot = [0; 128];
    // The first slot holds the synchronization message of time zero.
    memory.read_exact_at(&mut slot, 512 + 128).unwrap();
    slot[56..63].fill(0);
    assert_eq!(slot, packet_slot(2, 900_000));
}

#[test]
fn an_end_that_spins_says_so_in_the_padding_and_still_notices_a_peer_that_died() {
    let (mut link, memory, socket) = connect_to(INTRO).unwrap();
    for spins in [true, false, true] {
        link.set_spinning(spins);
        link.send(Time::ZERO, Frame(vec![1])).unwrap();
    }
    let control = |slot: u64| {
        let mut word = [0; 4];
        memory.read_exact_at(&mut word, 512 + 128 * slot + 60).unwrap();
        word
    };
    assert_eq!([1, 2, 3].map(control), [6, 2, 6].map(|habits| [habits, 0, 0, 0x80 | 0x40]));
    drop(socket);
    assert!(matches!(link.wait(PATIENCE), Err(LinkError::Died)));
}

#[test]
fn a_peer_that_is_not_ours_is_answered_without_waiting_for_a_turn() {
    let (mut link, memory, _socket) = connect_to(INTRO).unwrap();
    link.take_turns();
    memory.write_all_at(&packet_slot(2, 500_000), 0).unwrap();
    assert!(!link.has_foreign_peer());
    assert_eq!(link.receive(LATENCY).unwrap(), Received::Message(Frame(b"hi".into())));
    assert!(link.has_foreign_peer());
    let mut timestamp = [0; 8];
    memory.read_exact_at(&mut timestamp, 512 + 128 + 48).unwrap();
    assert_eq!(u64::from_le_bytes(timestamp), 1_000_000);
}

#[test]
fn a_faulty_intro_is_refused_with_its_cause() {
    for (word, value, cause) in [
        (0, 2, "version 2"),
        (1, 0, "does not synchronize"),
        (4, u64::MAX, "impossible queue"),
        (5, 256, "overlap"),
        (6, 32, "impossible queue"),
        (8, 2, "upper protocol 2"),
        (9, 999, "outside its intro"),
    ] {
        let mut intro = INTRO;
        intro[word] = value;
        let error = connect_to(intro).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_faulty_message_is_refused_with_its_cause() {
    for (second, cause) in
        [(packet_slot(65, 500_000), "65 bytes"), (packet_slot(2, 499_999), "back in time")]
    {
        let (mut link, memory, _socket) = connect_to(INTRO).unwrap();
        memory.write_all_at(&[packet_slot(2, 500_000), second].concat(), 0).unwrap();
        link.receive(LATENCY).unwrap();
        assert!(link.receive(LATENCY).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn a_peer_that_leaves_is_noticed_with_or_without_a_goodbye() {
    let (one, mut other) = link_pair(&Ethernet, &Ethernet, TIMING).unwrap();
    drop(one);
    other.check_peer().unwrap();
    assert!(matches!(other.receive(LATENCY), Err(LinkError::Closed)));

    let (mut link, _memory, socket) = connect_to(INTRO).unwrap();
    drop(socket);
    assert!(matches!(link.wait(PATIENCE), Err(LinkError::Died)));
}
