//! Places two simulators that take turns.
//!
//! They start on one core. Left alone, Linux wakes each on whichever core is idle, and in a virtual
//! machine that can cost more than the turn itself. But to share a core is to empty its TLB at every
//! turn, so while another core is spare this thread moves there, and both spin where they would sleep.

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::time::ClockId;
use nix::unistd::Pid;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};

const THIS_THREAD: Pid = Pid::from_raw(0);
const REVIEW_PERIOD: Duration = Duration::from_millis(50);
/// A thread that spins is always busy, unless other work has one of the two cores.
const LEAST_BUSY_SHARE: f64 = 0.75;
const LONGEST_RETREAT: Duration = Duration::from_secs(3);

/// Holds this thread to one core at a time until it is dropped, and what the thread starts for good.
pub struct Cores {
    names: Names,
    allowed: CpuSet,
    /// A quota of CPU time can allow less than `allowed` does.
    may_use_two: bool,
    own: Claim,
    spare: Option<Claim>,
    /// The wall time and this thread's CPU time at the last review.
    reviewed: (Instant, Duration),
    next_review: Instant,
    /// For how long a core that other work wanted is left to it. It doubles while the work lasts.
    retreat: Duration,
}

/// Its socket's name tells every other point, whoever runs it, and ends with the process.
struct Claim {
    core: usize,
    _socket: UnixDatagram,
}

/// Of the claims. One for a spare core keeps no point from making that core its own.
struct Names {
    own: String,
    spare: String,
}

impl Cores {
    /// `None` if other points hold every core that this thread may use.
    pub fn claim() -> Option<Self> {
        Self::claim_among("kugel")
    }

    fn claim_among(rivals: &str) -> Option<Self> {
        let names = Names { own: format!("{rivals}-core"), spare: format!("{rivals}-spare-core") };
        let allowed = sched_getaffinity(THIS_THREAD).ok()?;
        let may_use_two = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        // Linux chose the present core for its load, which includes work that claims nothing.
        let present = sched_getcpu().ok()?;
        let own = cores_from(present, &allowed).find_map(|core| move_to(&names.own, core))?;
        let (next_review, retreat) = (Instant::now(), REVIEW_PERIOD);
        let reviewed = (next_review, thread_time());
        Some(Self { names, allowed, may_use_two, own, spare: None, reviewed, next_review, retreat })
    }

    /// Whether this thread now has another core than what it started. Call it often, and start
    /// nothing after the first call.
    pub fn is_apart(&mut self) -> bool {
        let now = Instant::now();
        if self.may_use_two && now >= self.next_review {
            let (then, time_then) = std::mem::replace(&mut self.reviewed, (now, thread_time()));
            let busy_share = (self.reviewed.1 - time_then).div_duration_f64(now - then);
            self.next_review = now + self.review(busy_share);
        }
        self.spare.is_some()
    }

    /// Takes a spare core or gives it up. Says when to look again.
    fn review(&mut self, busy_share: f64) -> Duration {
        let is_unowned = |&core: &usize| !is_claimed(&self.names.own, core);
        match &self.spare {
            None => {
                let mut unowned = cores_from(self.own.core, &self.allowed).filter(is_unowned);
                self.spare = unowned.find_map(|core| move_to(&self.names.spare, core));
            }
            Some(spare) if is_unowned(&spare.core) && busy_share >= LEAST_BUSY_SHARE => {
                self.retreat = REVIEW_PERIOD;
            }
            Some(_) => {
                let _ = hold_to(self.own.core);
                self.spare = None;
                let longer = (self.retreat * 2).min(LONGEST_RETREAT);
                return std::mem::replace(&mut self.retreat, longer);
            }
        }
        REVIEW_PERIOD
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        let _ = sched_setaffinity(THIS_THREAD, &self.allowed);
    }
}

fn cores_from(first: usize, allowed: &CpuSet) -> impl Iterator<Item = usize> {
    (first..CpuSet::count()).chain(0..first).filter(|&core| allowed.is_set(core) == Ok(true))
}

fn address(name: &str, core: usize) -> Option<SocketAddr> {
    SocketAddr::from_abstract_name(format!("{name}-{core}")).ok()
}

fn move_to(name: &str, core: usize) -> Option<Claim> {
    let socket = UnixDatagram::bind_addr(&address(name, core)?).ok()?;
    hold_to(core).ok().map(|()| Claim { core, _socket: socket })
}

/// To bind the name, even for a moment, could keep a point off the core.
fn is_claimed(name: &str, core: usize) -> bool {
    let connect = |address| UnixDatagram::unbound()?.connect_addr(&address);
    address(name, core).is_some_and(|address| connect(address).is_ok())
}

fn hold_to(core: usize) -> nix::Result<()> {
    let mut only = CpuSet::new();
    only.set(core).and_then(|()| sched_setaffinity(THIS_THREAD, &only))
}

fn thread_time() -> Duration {
    ClockId::CLOCK_THREAD_CPUTIME_ID.now().map_or(Duration::ZERO, Duration::from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    fn usable_cores() -> Vec<usize> {
        cores_from(0, &sched_getaffinity(THIS_THREAD).unwrap()).collect()
    }

    #[test]
    fn each_core_goes_to_one_thread_and_the_one_too_many_stays_free() {
        let (rivals, all) = (format!("test-{}", std::process::id()), usable_cores());
        let have_claimed = Barrier::new(all.len() + 1);
        let claim = || {
            let core = Cores::claim_among(&rivals);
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

    #[test]
    fn a_spare_core_is_left_to_other_work_and_to_other_points() {
        let all = usable_cores();
        let mut cores = Cores::claim_among(&format!("spare-test-{}", std::process::id())).unwrap();
        let (own, name) = (cores.own.core, cores.names.own.clone());
        let mut is_apart_after = |busy_share| {
            cores.review(busy_share);
            assert_eq!(usable_cores(), [cores.spare.as_ref().map_or(own, |spare| spare.core)]);
            usable_cores() != [own]
        };
        let has_two = all.len() > 1;
        assert_eq!(
            [0.0, 1.0, 0.5, 0.0].map(&mut is_apart_after),
            [has_two, has_two, false, has_two]
        );

        let claim =
            |&core: &usize| UnixDatagram::bind_addr(&address(&name, core).unwrap()).unwrap();
        let points: Vec<_> = all.iter().filter(|&&core| core != own).map(claim).collect();
        assert_eq!([1.0, 1.0].map(&mut is_apart_after), [false, false]);
        drop(points);
        assert_eq!(is_apart_after(1.0), has_two);
    }
}
