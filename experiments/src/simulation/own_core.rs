//! Keeps two simulators that take turns on one core. Left alone, Linux wakes each on whichever
//! core is idle, and in a virtual machine that can cost more than the turn itself.

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

const THIS_THREAD: Pid = Pid::from_raw(0);

/// Holds this thread to one core until it is dropped, and what the thread starts for good.
pub struct OwnCore {
    allowed: CpuSet,
    /// Its name keeps every other point off the core, whoever runs it, and ends with the process.
    _claim: UnixDatagram,
}

impl OwnCore {
    /// `None` if other points hold every core that this thread may use.
    pub fn claim() -> Option<Self> {
        Self::claim_among("kugel")
    }

    fn claim_among(rivals: &str) -> Option<Self> {
        let allowed = sched_getaffinity(THIS_THREAD).ok()?;
        // Linux chose the present core for its load, which includes work that claims nothing.
        let present = sched_getcpu().ok()?;
        let cores = (present..CpuSet::count()).chain(0..present);
        cores.filter(|&core| allowed.is_set(core) == Ok(true)).find_map(|core| {
            let name = SocketAddr::from_abstract_name(format!("{rivals}-core-{core}")).ok()?;
            let (claim, mut only) = (UnixDatagram::bind_addr(&name).ok()?, CpuSet::new());
            only.set(core).and_then(|()| sched_setaffinity(THIS_THREAD, &only)).ok()?;
            Some(Self { allowed, _claim: claim })
        })
    }
}

impl Drop for OwnCore {
    fn drop(&mut self) {
        let _ = sched_setaffinity(THIS_THREAD, &self.allowed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    fn usable_cores() -> Vec<usize> {
        let allowed = sched_getaffinity(THIS_THREAD).unwrap();
        (0..CpuSet::count()).filter(|&core| allowed.is_set(core).unwrap()).collect()
    }

    #[test]
    fn each_core_goes_to_one_thread_and_the_one_too_many_stays_free() {
        let (rivals, all) = (format!("test-{}", std::process::id()), usable_cores());
        let have_claimed = Barrier::new(all.len() + 1);
        let claim = || {
            let core = OwnCore::claim_among(&rivals);
            let held = (core.is_none(), usable_cores());
            have_claimed.wait();
            drop(core);
            assert_eq!(usable_cores(), all);
            held
        };
        let mut held: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..=all.len()).map(|_| scope.spawn(claim)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        held.sort();
        assert_eq!(held.pop(), Some((true, all.clone())));
        assert_eq!(held, all.iter().map(|&core| (false, vec![core])).collect::<Vec<_>>());
    }
}
