//! The bundled programs and the standard library, tested with packets.

mod cache;
mod checksums;
mod domino;
mod firewall;
mod frames;
mod minis;
mod nat;
mod sizes;
mod standard_library;
mod switching;

use kugel_ir::program::{Frame, Interpreter, Program};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::path::Path;

const WIRE: u8 = 0;
const HOST: u8 = 1;

fn load(spec: &str) -> Program {
    kugel_compiler::load_program(spec, Path::new("")).unwrap_or_else(|error| panic!("{error}"))
}

fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// What comes out on the other side of the NIC, if anything.
fn cross(nic: &mut Interpreter, port: u8, bytes: &[u8]) -> Option<Vec<u8>> {
    let frame = nic.process(&Frame { port, bytes: bytes.to_vec() })?;
    assert_eq!(frame.port, port ^ 1);
    Some(frame.bytes)
}
