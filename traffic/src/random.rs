use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// The source of all of a generator's chance. Its name is part of it, so that generators differ, and
/// do not change when another is added.
#[derive(Clone, Copy, Debug)]
pub struct Seed([u8; 32]);

/// Each has numbers of its own, so that another rate or another field changes nothing else.
#[derive(Clone, Copy, Debug)]
pub enum Stream {
    Gaps,
    Sizes,
    Flows,
    /// By its first bit.
    Field(usize),
}

impl Seed {
    /// The first 24 bytes of `name` count.
    pub fn new(number: u64, name: &str) -> Self {
        let mut key = [0; 32];
        let given = number.to_le_bytes().into_iter().chain(name.bytes());
        key.iter_mut().zip(given).for_each(|(own, byte)| *own = byte);
        Self(key)
    }

    pub(crate) fn random(self, stream: Stream) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::from_seed(self.0);
        random.set_stream(match stream {
            Stream::Gaps => 0,
            Stream::Sizes => 1,
            Stream::Flows => 2,
            Stream::Field(bit) => 3 + bit as u64,
        });
        random
    }
}
