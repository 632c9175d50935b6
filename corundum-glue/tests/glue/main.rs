mod design;
mod loader;
mod nic;
#[path = "../../../rtlgen/tests/rtl/simulator.rs"]
mod simulator;
mod stream;
mod switch;
mod tools;
mod traffic;
mod vivado;
