//! The keys and their values. Both are computed, so a reply can be checked without storing them.

use super::settings::Settings;

/// A key's place in the order of popularity; 0 is the most popular.
pub type Rank = u32;
/// How many times a key has been set. The server starts with version 0 of every key.
pub type Version = u32;

#[derive(Clone, Copy, Debug)]
pub struct Items {
    count: u32,
    key_bytes: usize,
    value_bytes: usize,
    salt: u32,
}

impl Items {
    pub fn new(settings: &Settings) -> Self {
        let salt = scramble((settings.seed ^ settings.seed >> 32) as u32);
        Self {
            count: settings.keys,
            key_bytes: settings.key_bytes as usize,
            value_bytes: settings.value_bytes as usize,
            // Ranks have 24 bits, so clients that differ in the top byte share no key.
            salt: settings.index.map_or(salt, |index| salt >> 8 | u32::from(index) << 24),
        }
    }

    pub fn get_command(&self, rank: Rank) -> String {
        format!("get {}\r\n", self.key(rank))
    }

    pub fn set_command(&self, rank: Rank, version: Version) -> String {
        self.set(rank, version, "")
    }

    /// Commands that store version 0 of every key.
    pub fn preload_commands(&self) -> String {
        (0..self.count).map(|rank| self.set(rank, 0, " noreply")).collect()
    }

    pub fn get_reply(&self, rank: Rank, version: Version) -> String {
        let (key, value) = (self.key(rank), self.value(rank, version));
        format!("VALUE {key} 0 {}\r\n{value}\r\nEND\r\n", value.len())
    }

    fn set(&self, rank: Rank, version: Version, option: &str) -> String {
        let (key, value) = (self.key(rank), self.value(rank, version));
        format!("set {key} 0 0 {}{option}\r\n{value}\r\n", value.len())
    }

    /// Keys that counted upwards would collide less in a hash table than real ones do.
    fn key(&self, rank: Rank) -> String {
        digits(rank ^ self.salt, self.key_bytes)
    }

    fn value(&self, rank: Rank, version: Version) -> String {
        digits(scramble(!rank).wrapping_add(version), self.value_bytes)
    }
}

/// Random-looking hexadecimal digits. The first eight differ for different seeds.
fn digits(mut seed: u32, length: usize) -> String {
    let words = std::iter::repeat_with(|| {
        seed = scramble(seed.wrapping_add(1));
        seed
    });
    let nibbles = words.flat_map(|word| (0..8).map(move |index| word >> (4 * index) & 15));
    nibbles.filter_map(|nibble| char::from_digit(nibble, 16)).take(length).collect()
}

/// One to one, as each step can be undone.
fn scramble(word: u32) -> u32 {
    let word = (word ^ word >> 16).wrapping_mul(0x85eb_ca6b);
    let word = (word ^ word >> 13).wrapping_mul(0xc2b2_ae35);
    word ^ word >> 16
}
