//! The driver's commands on the control ring.

use super::moderation::Moderation;
use super::registers::Registers;
use super::rss::{self, Rss};
use super::settings::feature;
use kugel_simbricks_protocol::Time;

/// More than any command that the device knows needs.
pub const LONGEST_COMMAND_BYTES: usize = 1024;
const OK: u8 = 0;
const ERROR: u8 = 1;

// Each is a class and a command.
const SET_QUEUE_PAIRS: [u8; 2] = [4, 0];
const SET_RSS: [u8; 2] = [4, 1];
const MODERATE_TRANSMIT: [u8; 2] = [6, 0];
const MODERATE_RECEIVE: [u8; 2] = [6, 1];

impl Registers {
    /// Gives the byte that answers it.
    pub fn execute(&mut self, command: &[u8]) -> u8 {
        self.try_command(command).map_or(ERROR, |()| OK)
    }

    fn try_command(&mut self, mut command: &[u8]) -> Option<()> {
        let (rest, pairs) = (&mut command, self.queue_pairs());
        match take(rest)? {
            SET_QUEUE_PAIRS if self.has(feature::MQ) => {
                self.rss.spread_over(take_number(rest).filter(|it| (1..=pairs).contains(it))?);
            }
            SET_RSS if self.has(feature::RSS) => self.rss = take_rss(rest, pairs)?,
            kind @ (MODERATE_TRANSMIT | MODERATE_RECEIVE) if self.has(feature::NOTF_COAL) => {
                let [frames, microseconds] = [take(rest)?, take(rest)?].map(u32::from_le_bytes);
                let moderation = Moderation { delay: Time::from_us(microseconds.into()), frames };
                for pair in self.rings[..2 * pairs].chunks_mut(2) {
                    pair[usize::from(kind == MODERATE_TRANSMIT)].moderator.moderation = moderation;
                }
            }
            _ => return None,
        }
        Some(())
    }
}

fn take_rss(rest: &mut &[u8], queues: usize) -> Option<Rss> {
    let hash_types = u32::from_le_bytes(take(rest)?) & rss::HASH_TYPES;
    let entries = Some(take_number(rest)? + 1);
    let entries = entries.filter(|&it| it.is_power_of_two() && it <= rss::TABLE_ENTRIES)?;
    let mut take_queue = || take_number(rest).filter(|&queue| queue < queues);
    let unclassified_queue = take_queue()?;
    let table = (0..entries).map(|_| take_queue()).collect::<Option<_>>()?;
    // Linux 6.1 sends a stale number of transmit rings, so all of them stay in use.
    let [_, _, key_bytes] = take(rest)?;
    let mut key = [0; rss::KEY_BYTES];
    key.get_mut(..key_bytes.into())?.copy_from_slice(rest.get(..key_bytes.into())?);
    Some(Rss { hash_types, key, table, unclassified_queue })
}

fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    Some(u16::from_le_bytes(take(bytes)?).into())
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
