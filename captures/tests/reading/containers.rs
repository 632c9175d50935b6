//! pcap and pcapng.

use crate::pcap::{Form, SECOND};
use crate::{EPOCH, assert_refused, frames_of, read, samples};

const BIG_ENDIAN: Form = Form { is_big_endian: true, ..Form::USUAL };

#[test]
fn frames_and_times_survive_both_byte_orders() {
    for order in [Form::USUAL, BIG_ENDIAN] {
        for (ticks_per_second, frames) in
            [(1_000_000, samples([0, 1000, 999_999_000])), (SECOND, samples([1, 2, 999_999_999]))]
        {
            let form = Form { ticks_per_second, ..order };
            assert_eq!(frames_of(&form.pcap(&frames)), frames);
            assert_eq!(frames_of(&form.pcapng(&frames)), frames);
        }
    }
    assert_eq!(frames_of(&Form::USUAL.pcap(&[])), []);
}

#[test]
fn every_time_unit_works() {
    let time = |unit: u8, ticks: u64| {
        let (form, options) = (Form::USUAL, [(9, vec![unit])]);
        let packet = [form.words(&[0, ticks >> 32, ticks, 1, 1]), vec![7]].concat();
        let file = [form.section(), form.interface(&options), form.block(6, &packet)];
        frames_of(&file.concat())[0].0
    };
    for exponent in 0..19 {
        assert_eq!(time(exponent, 3 * 10u64.pow(exponent.into())), 3 * SECOND);
    }
    for exponent in 1..63 {
        assert_eq!(time(0x80 | exponent, 3 << (exponent - 1)), 3 * SECOND / 2);
    }
    assert_eq!(time(0x80, 5), 5 * SECOND);
    assert_eq!(time(12, 1_000_000_001_999), SECOND + 1);
    assert_eq!(time(20, u64::MAX), 184_467_440);
    assert_eq!(time(0x80 | 65, 1 << 63), SECOND / 4);
    assert_eq!([time(127, u64::MAX), time(0xff, u64::MAX)], [0, 0]);
}

#[test]
fn times_that_pcap_cannot_hold_are_refused() {
    let form = Form::USUAL;
    let offset = |seconds: i64| {
        let head = form.pcapng_head(&[(14, seconds.to_le_bytes().into())]);
        [head, form.pcapng_frames(&[(10 * SECOND, vec![1])])].concat()
    };
    assert_eq!(frames_of(&offset(-10)), [(0, vec![1])]);
    for seconds in [-11, i64::MIN, i64::MAX] {
        assert_refused(&offset(seconds), "before 1970 or after the year 2106");
    }
}

#[test]
fn pcapng_may_have_sections_interfaces_and_three_kinds_of_packet_block() {
    let (frames, form) = (samples([0; 3]), Form::USUAL);
    let other = Form { ticks_per_second: SECOND, ..BIG_ENDIAN };
    let early = EPOCH - 100 * SECOND;
    let obsolete =
        [other.fields(&[(2, 1), (2, 77)]), other.words(&[early >> 32, early, 1514, 1514])];
    let file = [
        form.pcapng(&frames[..1]),
        form.simple_block(&frames[1].1),
        Form { link: 189, ..other }.pcapng_head(&[]),
        other.interface(&[(9, vec![9]), (14, other.fields(&[(8, 100)]))]),
        other.block(2, &[&obsolete.concat()[..], &frames[2].1].concat()),
    ];
    assert_eq!(frames_of(&file.concat()), frames);
    let on_usb = [file.concat(), other.pcapng_frames(&frames)].concat();
    assert_refused(&on_usb, "interface 0's link type is USB_LINUX (189)");
    assert_refused(&[form.section(), form.pcapng_frames(&frames)].concat(), "not described");
}

#[test]
fn metadata_is_never_damage() {
    let (frames, form) = (samples([0; 3]), Form::USUAL);
    let latin_1 = (1, b"caf\xe9".to_vec());
    let wrong_sizes = [2, 4, 5, 6, 7, 8, 10, 11, 14, 2988].map(|code| (code, vec![0xff; 3]));
    let overrun = form.fields(&[(2, 1), (2, 999), (4, 0)]);
    let section = form.fields(&[(4, 0x1a2b_3c4d), (2, 1), (2, 2), (8, 5)]);
    let mut file = vec![
        form.block(0x0a0d_0d0a, &[section, overrun.clone()].concat()),
        form.interface(&[&wrong_sizes[..], std::slice::from_ref(&latin_1)].concat()),
        form.block(1, &[]),
        form.packet_block(&frames[0], &form.options(&[latin_1])),
        form.packet_block(&frames[1], &form.options(&wrong_sizes)),
    ];
    for kind in [0, 4, 5, 9, 10, 0xbad, 0x4000_0bad, 0x8000_0001] {
        file.extend([form.block(kind, &[]), form.block(kind, &[0xff; 21])]);
    }
    file.extend([form.block(10, &vec![0; 17 << 20]), form.packet_block(&frames[2], &overrun)]);
    assert_eq!(frames_of(&file.concat()), frames);
}

#[test]
fn pcap_may_be_modified_old_or_joined() {
    let (frames, form) = (samples([0; 3]), Form::USUAL);
    let mut modified = form.pcap(&frames[..1]);
    modified[..2].copy_from_slice(&[0x34, 0xcd]);
    modified.splice(40..40, [9; 8]);
    let finer = Form { ticks_per_second: SECOND, ..BIG_ENDIAN };
    let joined = [modified, finer.pcap(&[]), finer.pcap(&frames[1..2]), form.pcap(&frames[2..])];
    assert_eq!(frames_of(&joined.concat()), frames);

    let usual = Form { snap_length: 20, ..form }.pcap(&frames[..1]);
    let mut old = usual.clone();
    old[6] = 2;
    old[32..40].rotate_left(4);
    assert_eq!(read(&old).unwrap(), read(&usual).unwrap());
}

#[test]
fn a_file_that_is_not_whole_is_refused() {
    let frames = samples([0; 3]);
    for write in [Form::pcap, Form::pcapng] {
        let whole = write(Form::USUAL, &frames);
        for length in write(Form::USUAL, &frames[..2]).len() + 1..whole.len() {
            assert_refused(&whole[..length], "truncated: it ends before frame 3");
        }
        assert_refused(&whole[..10], "truncated");
        assert_refused(&write(Form { link: 127, ..Form::USUAL }, &frames), "(127), not Ethernet");
    }
    let mut file = Form::USUAL.pcapng(&frames);
    *file.last_mut().unwrap() = 1;
    assert_refused(&file, "damaged at frame 3: a block's two lengths differ");
    let mut file = Form::USUAL.pcap(&frames);
    file[35] = 0x7f;
    assert_refused(&file, "damaged at frame 1");
    assert_refused(b"", "empty");
    assert_refused(b"<html>", "neither pcap nor pcapng");
}
