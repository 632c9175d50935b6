//! The `memcached` program, in front of a real Memcached.

mod bench;
mod connection;
mod expiry;
mod load;
mod parts;
mod random;
mod recovery;
mod scenarios;
mod server;
