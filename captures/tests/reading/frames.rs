//! Link types, cut frames and frame check sequences.

use crate::pcap::{Form, with_fcs};
use crate::{assert_refused, frames_of, read, read_with, samples};
use kugel_captures::{Link, ReadOptions, Remark};

const MADE_UP: [u8; 12] = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1];
const SENDER: [u8; 6] = [0xa0, 1, 2, 3, 4, 5];

fn cooked(packet_type: u8, device: u16, address: &[u8], protocol: u16) -> [(u32, Vec<u8>); 2] {
    let (device, protocol) = (device.to_be_bytes(), protocol.to_be_bytes());
    let (length, address) = (address.len() as u8, &[address, &[0xee; 8]].concat()[..8]);
    [
        (113, [&[0, packet_type][..], &device, &[0, length], address, &protocol].concat()),
        (
            276,
            [&protocol[..], &[0, 0, 0, 0, 0, 3], &device, &[packet_type, length], address].concat(),
        ),
    ]
}

#[test]
fn other_links_get_an_ethernet_header() {
    let (ipv4, ipv6, other) = ([0x45, 0, 1], [0x60, 0, 1], [0x42, 0x42, 3]);
    let from_sender = |destination: [u8; 6]| [destination, SENDER].concat();
    let bare = |links: &[u32]| links.iter().map(|&link| (link, vec![])).collect::<Vec<_>>();
    let family = |it: u32| {
        vec![
            (0, it.to_le_bytes().into()),
            (0, it.to_be_bytes().into()),
            (108, it.to_be_bytes().into()),
        ]
    };
    let cases = [
        (bare(&[101, 12, 14, 228]), ipv4, MADE_UP.to_vec(), 0x0800u16),
        (bare(&[101, 12, 14, 229]), ipv6, MADE_UP.into(), 0x86dd),
        (bare(&[101]), [0x10; 3], MADE_UP.into(), 0x88b5),
        (family(2), ipv4, MADE_UP.into(), 0x0800),
        ([24, 28, 30].map(family).concat(), ipv6, MADE_UP.into(), 0x86dd),
        (family(7), other, MADE_UP.into(), 0x88b5),
        (cooked(4, 1, &SENDER, 0x0800).into(), ipv4, from_sender([2, 0, 0, 0, 0, 2]), 0x0800),
        (cooked(1, 1, &SENDER, 0x0806).into(), other, from_sender([0xff; 6]), 0x0806),
        (cooked(2, 1, &SENDER, 4).into(), other, from_sender([3, 0, 0, 0, 0, 2]), 3),
        (cooked(0, 65534, &[], 0x86dd).into(), ipv6, MADE_UP.into(), 0x86dd),
        (cooked(0, 824, &[], 4).into(), other, MADE_UP.into(), 0x88b5),
    ];
    for (headers, payload, addresses, ethertype) in cases {
        let frame = [&addresses[..], &ethertype.to_be_bytes(), &payload].concat();
        for (link, header) in headers {
            let packets = vec![(0, [&header[..], &payload].concat()); 2];
            for write in [Form::pcap, Form::pcapng] {
                let (frames, remarks) =
                    read(&write(Form { link, ..Form::USUAL }, &packets)).unwrap();
                assert_eq!(frames, vec![(0, frame.clone()); 2], "{link}");
                assert!(matches!(remarks[0], Remark::GivenHeader { frames: 2, .. }));
                let warning = (ethertype == 0x88b5).then_some(Remark::NoEthertype { frames: 2 });
                assert_eq!(remarks[1..], *warning.as_slice());
            }
        }
    }
}

#[test]
fn a_cut_frame_is_filled_with_zeros() {
    let (frames, form) = (samples([0; 3]), Form { snap_length: 21, ..Form::USUAL });
    let mut filled = frames.clone();
    filled.iter_mut().for_each(|(_, bytes)| bytes.iter_mut().skip(21).for_each(|it| *it = 0));
    let simple = [form.pcapng(&frames[..2]), form.simple_block(&frames[2].1)].concat();
    for file in [form.pcap(&frames), form.pcapng(&frames), simple] {
        let remark = Remark::Filled { frames: 2, first: 1 };
        assert_eq!(read(&file).unwrap(), (filled.clone(), vec![remark]));
    }

    let raw = Form { link: 101, snap_length: 1, ..form }.pcap(&[(0, vec![0x45; 3])]);
    let (frames, remarks) = read(&raw).unwrap();
    assert_eq!(frames[0].1[12..], [8, 0, 0x45, 0, 0]);
    assert_eq!(remarks[0], Remark::GivenHeader { frames: 1, links: vec![Link::RawIp] });

    let mut claims_too_much = form.pcap(&[(0, vec![0; 30])]);
    claims_too_much[36..40].fill(0xff);
    assert_refused(&claims_too_much, "frame 1 has 4294967295 bytes");
}

#[test]
fn a_declared_fcs_is_stripped() {
    let bare = samples([0; 3]);
    let ended: Vec<_> = bare.iter().map(|(time, bytes)| (*time, with_fcs(bytes))).collect();
    for form in [Form::USUAL, Form { is_big_endian: true, ..Form::USUAL }] {
        assert_eq!(frames_of(&Form { link: 0x2400_0001, ..form }.pcap(&ended)), bare);
        // Without bit 26, the top four bits mean nothing.
        for link in [0x0400_0001, 0x2000_0001] {
            assert_eq!(frames_of(&Form { link, ..form }.pcap(&bare)), bare);
        }
        for bytes_or_bits in [4, 32] {
            let head = form.pcapng_head(&[(13, vec![bytes_or_bits])]);
            let file = [head, form.pcapng_frames(&ended[..2]), form.simple_block(&ended[2].1)];
            assert_eq!(frames_of(&file.concat()), bare);
        }
        let flags = |fcs_bytes: u64| form.options(&[(2, form.words(&[fcs_bytes << 5 | 1]))]);
        let file = [
            form.pcapng_head(&[]),
            form.packet_block(&ended[0], &flags(4)),
            form.packet_block(&bare[1], &flags(0)),
            form.pcapng_head(&[(13, vec![2])]),
            form.packet_block(&ended[2], &flags(4)),
        ];
        assert_eq!(frames_of(&file.concat()), bare);
        // Nothing is missing from a frame that was cut within its FCS.
        let cut = Form { link: 0x2400_0001, snap_length: 1515, ..form };
        assert_eq!(frames_of(&cut.pcap(&ended)), bare);
    }
}

#[test]
fn an_undeclared_fcs_is_pointed_out_and_stripped_on_request() {
    let bare = samples([0; 3]);
    let mut ended: Vec<_> = bare.iter().map(|(time, bytes)| (*time, with_fcs(bytes))).collect();
    let file = Form::USUAL.pcap(&ended);
    assert_eq!(read(&file).unwrap(), (ended.clone(), vec![Remark::UndeclaredFcs { frames: 3 }]));

    ended[1] = bare[1].clone();
    let mixed = Form::USUAL.pcap(&ended);
    assert_eq!(frames_of(&mixed), ended);
    let mut options = ReadOptions::default();
    options.strips_undeclared_fcs = true;
    assert_eq!(read_with(&mixed, options).unwrap(), (bare, vec![]));
}
