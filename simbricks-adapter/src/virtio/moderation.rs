//! Interrupt moderation, which the virtio specification calls notification coalescing.

use kugel_simbricks_protocol::Time;

/// A ring interrupts after `frames` frames, or `delay` after the first of them. If either is zero,
/// it interrupts at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moderation {
    pub delay: Time,
    pub frames: u32,
}

#[derive(Debug, Default)]
pub struct Moderator {
    pub moderation: Moderation,
    /// That the driver has not been told of.
    frames: u32,
    first_at: Time,
}

impl Moderator {
    pub fn count_frame(&mut self, now: Time) {
        if self.frames == 0 {
            self.first_at = now;
        }
        self.frames += 1;
    }

    pub fn due_at(&self) -> Time {
        match self.frames {
            0 => Time::NEVER,
            frames if frames >= self.moderation.frames => self.first_at,
            _ => self.first_at + self.moderation.delay,
        }
    }

    /// Says whether an interrupt is due, and if so starts to count again.
    pub fn take_due(&mut self, now: Time) -> bool {
        let is_due = self.due_at() <= now;
        if is_due {
            self.frames = 0;
        }
        is_due
    }
}
