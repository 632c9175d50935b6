// An IPv4 router.
#include <v1model.p4>

header Ethernet { bit<48> destination; bit<48> source; bit<16> ethertype; }
header Ipv4 {
    bit<4> version; bit<4> words; bit<8> service; bit<16> length; bit<32> fragment;
    bit<8> ttl; bit<8> protocol; bit<16> checksum; bit<32> source; bit<32> destination;
}
struct Headers { Ethernet ethernet; Ipv4 ip; }
struct Meta {}

parser Parse(packet_in packet, out Headers h, inout Meta meta, inout standard_metadata_t standard) {
    state start {
        packet.extract(h.ethernet);
        transition select(h.ethernet.ethertype) { 0x0800: ipv4; default: accept; }
    }
    state ipv4 { packet.extract(h.ip); transition accept; }
}

control Route(inout Headers h, inout Meta meta, inout standard_metadata_t standard) {
    action via(bit<9> port, bit<48> mac) {
        standard.egress_spec = port;
        h.ethernet.source = h.ethernet.destination;
        h.ethernet.destination = mac;
        h.ip.ttl = h.ip.ttl - 1;
    }
    action reject() { mark_to_drop(standard); }
    table routes {
        key = { h.ip.destination: lpm; }
        actions = { via; reject; }
        const default_action = reject;
        size = 1024;
    }
    apply {
        if (h.ip.isValid() && h.ip.ttl > 1) { routes.apply(); } else { reject(); }
    }
}

control Compute(inout Headers h, inout Meta meta) {
    apply {
        update_checksum(
            h.ip.isValid(),
            { h.ip.version, h.ip.words, h.ip.service, h.ip.length, h.ip.fragment, h.ip.ttl, h.ip.protocol, h.ip.source, h.ip.destination },
            h.ip.checksum,
            HashAlgorithm.csum16);
    }
}

control Verify(inout Headers h, inout Meta meta) { apply {} }
control Leave(inout Headers h, inout Meta meta, inout standard_metadata_t standard) { apply {} }
control Deparse(packet_out packet, in Headers h) { apply { packet.emit(h); } }

V1Switch(Parse(), Verify(), Route(), Leave(), Compute(), Deparse()) main;
