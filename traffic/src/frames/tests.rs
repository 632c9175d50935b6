use super::*;
use crate::values::{Order, Set};
use etherparse::{
    IpDscp, IpEcn, IpHeaders, Ipv6FlowLabel, PacketBuilder, SingleVlanHeader, VlanHeader, VlanId,
    VlanPcp,
};
use std::collections::BTreeSet;

const UDP: Layout = Layout { has_vlan: false, is_ipv6: false, transport: Some(Transport::Udp) };

fn addresses(n: u8) -> Addresses {
    Addresses { mac: [n; 6], ipv4: [n; 4].into(), ipv6: [n; 16].into() }
}

fn plan(layout: Layout, size: usize) -> FramePlan {
    let sizes = FrameSizes { cycle: vec![size], is_shuffled: false };
    let (source, destinations) = (addresses(2), vec![addresses(4)]);
    FramePlan { layout, sizes, source, destinations, flows: None, fields: Vec::new() }
}

fn counted(first: u128, count: u64) -> Values {
    Values { set: Set::Range { first, step: 1, count }, order: Order::Counted }
}

fn frames(plan: FramePlan) -> impl Iterator<Item = Vec<u8>> {
    let mut builder = FrameBuilder::new(plan, Seed::new(1, "a"));
    std::iter::repeat_with(move || builder.next_frame())
}

#[test]
fn every_named_field_is_where_another_implementation_puts_it() {
    for case in 0..8 {
        let transport = if case & 1 == 0 { Transport::Udp } else { Transport::Tcp };
        let layout =
            Layout { has_vlan: case & 2 > 0, is_ipv6: case & 4 > 0, transport: Some(transport) };
        let mut plan = plan(layout, 101);
        // Each field gets the length of its name, which is cut to fit.
        let value = |name: &str, bits: Bits| counted(name.len() as u128 & bits.largest(), 1);
        plan.fields = layout.fields().iter().map(|&(name, it, _)| (it, value(name, it))).collect();
        plan.fields.push((Bits::bytes(96, 1), counted(0xab, 1)));

        let start = PacketBuilder::ethernet2([0, 0, 0, 0, 0, 15], [0, 0, 0, 0, 0, 20]);
        let ip = if layout.is_ipv6 {
            let header = Ipv6Header {
                traffic_class: 4 << 2 | 3,
                flow_label: Ipv6FlowLabel::try_new(10).unwrap(),
                hop_limit: 3,
                source: 9_u128.to_be_bytes(),
                destination: 14_u128.to_be_bytes(),
                ..<_>::default()
            };
            IpHeaders::Ipv6(header, <_>::default())
        } else {
            let header = Ipv4Header {
                dscp: IpDscp::try_new(4).unwrap(),
                ecn: IpEcn::try_new(3).unwrap(),
                identification: 14,
                time_to_live: 3,
                source: [0, 0, 0, 9],
                destination: [0, 0, 0, 14],
                ..<_>::default()
            };
            IpHeaders::Ipv4(header, <_>::default())
        };
        let (pcp, vlan_id) = (VlanPcp::try_new(3).unwrap(), VlanId::try_new(4).unwrap());
        let tag = VlanHeader::Single(SingleVlanHeader { pcp, vlan_id, ..<_>::default() });
        let builder = if layout.has_vlan { start.vlan(tag).ip(ip) } else { start.ip(ip) };
        let mut payload = vec![0; 96 - layout.header_bytes()];
        payload.push(0xab);
        let mut expected = Vec::new();
        match transport {
            Transport::Udp => builder.udp(11, 16).write(&mut expected, &payload),
            Transport::Tcp => {
                builder.tcp(11, 16, 12, u16::MAX).fin().psh().write(&mut expected, &payload)
            }
        }
        .unwrap();
        assert_eq!(frames(plan).next().unwrap(), expected, "{layout:?}");
    }
}

#[test]
fn a_field_on_a_checksum_is_kept() {
    let fields = vec![(Bits::bytes(24, 2), counted(0xbad, 1))];
    assert_eq!(frames(FramePlan { fields, ..plan(UDP, 64) }).next().unwrap()[24..26], [0x0b, 0xad]);
}

#[test]
fn flows_differ_beyond_the_number_of_ports_and_each_keeps_its_destination() {
    let (flows, destinations) = (Some(counted(0, 100_001)), vec![addresses(4), addresses(6)]);
    let all = frames(FramePlan { flows, destinations, ..plan(UDP, 64) }).take(200_002);
    let all: BTreeSet<_> = all.collect();
    assert_eq!(all.len(), 100_001);
    assert_eq!(all.iter().filter(|frame| frame[0] == 6).count(), 50_000);
}

#[test]
fn the_imix_is_exact_in_every_dozen_and_fair_to_each_destination() {
    let (sizes, destinations) = (FrameSizes::imix(), vec![addresses(4), addresses(6)]);
    let all: Vec<_> =
        frames(FramePlan { sizes, destinations, ..plan(UDP, 64) }).take(12_000).collect();
    for dozen in all.chunks(12) {
        assert_eq!(dozen.iter().map(|frame| frame.len() + FCS_BYTES).sum::<usize>(), 4342);
    }
    let longest_to_one = all.iter().filter(|frame| frame.len() == 1514 && frame[0] == 4).count();
    assert!((450..550).contains(&longest_to_one));
}
