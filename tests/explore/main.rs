//! `kugel explore`, with the real compiler, Yosys, QEMU and Slurm.

mod bench;
mod faults;
mod figures;
mod grid;
#[allow(dead_code)]
#[path = "../cli/sandbox.rs"]
mod sandbox;
mod slurm;
mod system;
