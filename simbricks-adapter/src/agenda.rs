use kugel_simbricks_protocol::Time;

/// A time for each of some numbered things, with the earliest at hand: a tournament tree.
#[derive(Debug)]
pub struct Agenda(Vec<(Time, usize)>);

impl Agenda {
    pub fn new(times: impl ExactSizeIterator<Item = Time>) -> Self {
        let mut nodes = vec![(Time::NEVER, 0); times.len().max(1)];
        nodes.extend(times.zip(0..));
        for node in (1..nodes.len() / 2).rev() {
            nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
        }
        nodes.resize(nodes.len().max(2), (Time::NEVER, 0));
        Self(nodes)
    }

    /// Of equal times, the one with the lowest number.
    #[inline(always)]
    pub fn first(&self) -> (Time, usize) {
        self.0[1]
    }

    #[inline(always)]
    pub fn due(&self, now: Time) -> Option<usize> {
        let (time, index) = self.first();
        (time <= now).then_some(index)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Time {
        self.0[self.0.len() / 2 + index].0
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, time: Time) {
        let (mut node, mut winner) = (self.0.len() / 2 + index, (time, index));
        self.0[node] = winner;
        while node > 1 {
            winner = winner.min(self.0[node ^ 1]);
            node /= 2;
            self.0[node] = winner;
        }
    }

    #[inline(always)]
    pub fn bring_forward(&mut self, index: usize, time: Time) {
        if time < self.get(index) {
            self.set(index, time);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_is_the_earliest_and_then_the_lowest_at_every_size() {
        for count in 1..12 {
            let mut times: Vec<_> = (0..count).map(|it| Time::from_ps(it as u64 * 7 % 5)).collect();
            let mut agenda = Agenda::new(times.iter().copied());
            for step in 0..200 {
                assert_eq!(Some(agenda.first()), times.iter().copied().zip(0..).min());
                let (index, time) = (step * 5 % count, Time::from_ps(step as u64 * 11 % 7));
                times[index] = time;
                agenda.set(index, time);
            }
        }
        assert_eq!(Agenda::new([].into_iter()).first().0, Time::NEVER);
    }
}
