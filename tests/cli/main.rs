//! The `kugel` binary, as a user or a script meets it.

mod bundled;
mod captures;
mod commands;
mod compare;
mod conventions;
mod corundum;
mod encodings;
mod entries;
mod installed;
mod manual;
mod memcached;
mod outputs;
mod p4;
#[allow(dead_code)]
#[path = "../../captures/tests/reading/pcap.rs"]
mod pcap;
mod rmt;
mod sandbox;
mod switch;
mod testbed;
mod trace;
mod verdicts;
mod verilog;
