//! Loads: the traffic that Kugel itself sends into an experiment, and measures.
//!
//! The rest of the crate knows a load only by the traits of `interface`. `requests` holds what any
//! load of requests and replies can use.

mod interface;
pub mod memcached;
mod requests;

pub use interface::{
    Client, Connection, Load, LoadSettings, RunningLoad, Server, ServerConnection, TestbedLoad,
};
