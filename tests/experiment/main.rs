//! `kugel experiment` and `kugel sim`, with real QEMU, Linux, applications and Verilated pipelines.

mod applications;
mod bench;
mod clocks;
mod cores;
mod figures;
mod generators;
mod memcached;
mod nics;
mod orchestration;
mod outside;
mod peers;
mod queues;
mod reruns;
#[allow(dead_code)]
#[path = "../cli/sandbox.rs"]
mod sandbox;
mod systems;
mod tables;
mod topologies;
mod zero_loss;
