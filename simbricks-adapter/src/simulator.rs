use crate::Port;
use crate::tracking::{Event, Tag};
use kugel_simbricks_protocol::{LinkEnd, LinkError, Time};

/// What came of asking a simulator to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It did all that was due, and moved its clock to the next event.
    Advanced,
    /// A peer must go on first.
    Blocked,
}

/// Why a simulation cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("{}", cause.about(peer))]
    Link { peer: String, cause: LinkError },
    #[error("{0}")]
    Other(String),
}

impl Fault {
    pub fn blaming(peer: &str, what_it_did: String) -> Self {
        Self::Link { peer: peer.to_owned(), cause: LinkError::Violation(what_it_did) }
    }

    pub fn on(link: &dyn LinkEnd, cause: LinkError) -> Self {
        Self::Link { peer: link.peer().to_owned(), cause }
    }
}

pub trait Simulator {
    /// Everything before this time is done.
    fn now(&self) -> Time;

    /// Takes its inputs in a fixed order, so that it does not matter which peer is quicker.
    fn step(&mut self) -> Result<Step, Fault>;

    fn links(&mut self) -> Vec<&mut dyn LinkEnd>;

    /// Takes up to `steps` steps that are due before `limit`, and says whether it moved.
    #[doc(hidden)]
    fn advance(&mut self, limit: Time, steps: u32) -> Result<bool, Fault> {
        step_until(self, limit, steps)
    }

    /// Its Ethernet ports, if they may be on wires.
    #[doc(hidden)]
    fn ports(&mut self) -> &mut [Port] {
        &mut []
    }

    /// A frame comes to `port` by its wire at `arrival`, which may be before [`Self::now`], but is
    /// after its last step. Only a simulator without SimBricks links is woken.
    #[doc(hidden)]
    fn wake(&mut self, _port: usize, _arrival: Time) {}

    /// Those that are not its ports'.
    #[doc(hidden)]
    fn move_events_to(&mut self, _events: &mut Vec<Event>) {}

    /// Of the frames that it holds outside its ports.
    #[doc(hidden)]
    fn inner_tags(&self) -> Vec<Tag> {
        Vec::new()
    }
}

/// What [`Simulator::advance`] does, unless a simulator knows a faster way.
pub fn step_until<S: Simulator + ?Sized>(
    simulator: &mut S,
    limit: Time,
    steps: u32,
) -> Result<bool, Fault> {
    let mut taken = 0;
    while taken < steps && simulator.now() < limit && simulator.step()? == Step::Advanced {
        taken += 1;
    }
    Ok(taken > 0)
}
