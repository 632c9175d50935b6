//! Carries the guest's accesses to the device, and the device's to the guest, each at its time.
//!
//! The link's clock starts when the guest first touches the device. Until then the two cannot
//! affect each other, so the guest boots at full speed.

use crate::clock::Clock;
use crate::config_space::ConfigSpace;
use crate::cores::Cores;
use crate::msix::{Msix, Signal};
use crate::qemu::{Qemu, ReadCallback, Region, WriteCallback};
use crate::settings::Settings;
use kugel_simbricks_protocol::pcie::{Bar, DeviceMessage, Host, HostMessage, InterruptKind};
use kugel_simbricks_protocol::{Handshake, Link, LinkEnd, Received, Time};
use std::os::unix::net::UnixStream;
use std::time::Duration;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(600);
/// A guest writes to this place in the configuration space where a snapshot may be taken.
pub const PAUSE_REGISTER: u8 = 0xfc;
const LIVENESS_PERIOD: Duration = Duration::from_millis(200);
/// After this, the CPU runs on with the promise that it has.
const PROMISE_PATIENCE: Duration = Duration::from_millis(2);

struct MappedBar {
    index: u8,
    region: Region,
    address: Option<u64>,
}

pub struct Bridge {
    qemu: &'static Qemu,
    cores: &'static Cores,
    settings: Settings,
    link: Link<Host>,
    bars: [Bar; 6],
    mapped: Vec<MappedBar>,
    config: ConfigSpace,
    msix: Msix,
    /// Raised, and yet to be delivered.
    msi: Vec<Signal>,
    /// The guest's time at which the link's starts. `None` until the guest touches the device.
    origin: Option<Time>,
    /// The link's time.
    now: Time,
    /// No message arrives before this time of the link's.
    next: Time,
    /// One core runs at a time, so at most one register read is open.
    read_data: Option<Vec<u8>>,
}

impl Bridge {
    pub fn connect(
        qemu: &'static Qemu,
        cores: &'static Cores,
        socket: UnixStream,
        settings: Settings,
    ) -> Outcome<Self> {
        let start =
            if settings.is_listener { Handshake::as_listener } else { Handshake::as_connecter };
        let (mut link, device) =
            start(socket, &Host, settings.timing)?.finish(HANDSHAKE_PATIENCE)?;
        if !settings.stops_always {
            link.take_turns();
        }
        Ok(Self {
            qemu,
            cores,
            link,
            bars: device.bars,
            mapped: Vec::new(),
            config: ConfigSpace::new(&device, settings.subsystem_id)?,
            msix: Msix::new(&device),
            msi: Vec::new(),
            settings,
            origin: None,
            now: Time::ZERO,
            next: Time::ZERO,
            read_data: None,
        })
    }

    pub fn attach(&mut self, read: ReadCallback, write: WriteCallback) -> Outcome {
        for (index, bar) in (0..).zip(self.bars).filter(|(_, bar)| bar.is_memory()) {
            let region = self.qemu.new_region(bar.length, index.into(), read, write);
            self.mapped.push(MappedBar { index, region, address: None });
        }
        let saved = std::mem::take(&mut self.settings.configuration);
        (0..=u8::MAX)
            .step_by(4)
            .zip(saved)
            .try_for_each(|(at, word)| self.write_config(at, word, 4))
    }

    pub fn say_goodbye(&mut self) {
        self.link.say_goodbye();
    }

    /// Takes the guest's time, and gives that at which to call again.
    pub fn serve_due(&mut self, time: Time, is_halted: bool) -> Outcome<Time> {
        let Some(origin) = self.origin else {
            let limit = Some(self.settings.boot_limit).filter(|&limit| time < limit);
            return Ok(limit.ok_or("the guest never came up: it did not load its network driver")?);
        };
        self.now = self.now.max(time - origin);
        if self.now >= self.next {
            self.serve()?;
            // The CPU has stopped anyway, and a later promise spares it the stop for the present one.
            if !is_halted && self.link.end_turn_early(self.now) {
                self.link.wait(PROMISE_PATIENCE)?;
                self.serve()?;
            }
            self.deliver_interrupts();
        }
        Ok(origin + self.next)
    }

    pub fn is_hidden(&self) -> bool {
        self.settings.hides_device
    }

    /// The guest has marked its pause at the host bridge.
    pub fn reveal(&mut self) {
        if std::mem::take(&mut self.settings.hides_device) {
            self.mark_pause();
        }
    }

    pub fn read_config(&self, at: u8) -> u32 {
        self.config.read(at)
    }

    pub fn write_config(&mut self, at: u8, value: u32, bytes: u32) -> Outcome {
        if at == PAUSE_REGISTER && self.origin.is_none() {
            self.mark_pause();
        }
        let were_enabled = (self.config.msi_enabled(), self.config.msix_enabled());
        self.config.write(at, value, bytes);
        for bar in &mut self.mapped {
            let address = self.config.bar_address(bar.index);
            if address != bar.address {
                if std::mem::replace(&mut bar.address, address).is_some() {
                    self.qemu.hide(self.qemu.memory(), bar.region);
                }
                if let Some(address) = address {
                    self.qemu.show(self.qemu.memory(), address, bar.region);
                }
            }
        }
        let (msi, msix) = (self.config.msi_enabled(), self.config.msix_enabled());
        if (msi, msix) != were_enabled {
            self.post(HostMessage::EnableInterrupts { legacy: false, msi, msix })?;
        }
        self.deliver_interrupts();
        Ok(())
    }

    /// Stalls the cores for the round trip.
    pub fn read_bar(&mut self, bar: u8, offset: u64, length: u16) -> Outcome<u64> {
        if let Some(word) = self.msix.read(bar, offset) {
            return Ok((word >> (offset % 4 * 8)).into());
        }
        if self.is_kept_by_host(bar) {
            return Ok(0);
        }
        self.post(HostMessage::Read { id: 0, bar, offset, length })?;
        let asked_at = self.now;
        let data = loop {
            self.serve()?;
            match self.read_data.take() {
                Some(data) => break data,
                None => self.now = self.next,
            }
        };
        self.cores.adjust(|clock| clock.stall(self.now - asked_at));
        self.deliver_interrupts();
        Ok(data.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    pub fn write_bar(&mut self, bar: u8, offset: u64, value: u64, length: usize) -> Outcome {
        if self.msix.write(bar, offset, value as u32) || self.is_kept_by_host(bar) {
            self.deliver_interrupts();
            return Ok(());
        }
        let data = value.to_le_bytes()[..length].to_vec();
        // Some devices, such as SimBricks' Corundum, know no posted write. The guest waits for neither kind.
        let posted = !self.link.has_foreign_peer();
        self.post(HostMessage::Write { id: 0, bar, offset, data, posted })
    }

    fn is_kept_by_host(&self, bar: u8) -> bool {
        self.bars[usize::from(bar)].flags & Bar::KEPT_BY_HOST != 0
    }

    /// A boot that goes on must leave the clock as one that resumes from a snapshot finds it.
    fn mark_pause(&mut self) {
        self.cores.adjust(Clock::cut_round);
        if self.settings.pauses {
            let word = |at| format!("{:08x}", self.config.read(at));
            let words: String = (0..=u8::MAX).step_by(4).map(word).collect();
            let time = self.cores.now().as_ps();
            eprintln!("kugel resumes with: configuration={words},resumes_at_ps={time}");
            self.qemu.pause();
        }
    }

    /// Sends what the running instruction caused.
    fn post(&mut self, message: HostMessage) -> Outcome {
        let time = self.cores.now();
        if self.origin.is_none() {
            self.cores.adjust(|clock| clock.set_speed(self.settings.instructions_per_ms));
        }
        self.now = self.now.max(time - *self.origin.get_or_insert(time));
        Ok(self.link.send(self.now, message)?)
    }

    /// Handles all that has arrived by now.
    fn serve(&mut self) -> Outcome {
        self.next = loop {
            match self.link.receive(self.now)? {
                Received::Message(message) => self.handle(message)?,
                Received::NothingUntil(next) => break next,
                Received::Unknown => self.link.wait(LIVENESS_PERIOD)?,
            }
        };
        Ok(())
    }

    fn handle(&mut self, message: DeviceMessage) -> Outcome {
        match message {
            DeviceMessage::Read { id, address, length } => {
                let data = self.qemu.read_memory(address, length.into());
                self.link.send(self.now, HostMessage::ReadDone { id, data })?;
            }
            DeviceMessage::Write { id, address, data } => {
                self.qemu.write_memory(address, &data);
                self.link.send(self.now, HostMessage::WriteDone { id })?;
            }
            DeviceMessage::Interrupt { kind: InterruptKind::Msi, vector } => {
                self.msi.extend(self.config.msi_signal(vector));
            }
            DeviceMessage::Interrupt { kind, vector } => {
                if kind != InterruptKind::MsiX || !self.msix.raise(vector) {
                    return Err(
                        format!("the device raised unknown {kind:?} vector {vector}").into()
                    );
                }
            }
            DeviceMessage::ReadDone { data, .. } => self.read_data = Some(data),
            DeviceMessage::WriteDone { .. } => {}
        }
        Ok(())
    }

    fn deliver_interrupts(&mut self) {
        let msix =
            std::iter::from_fn(|| self.config.may_interrupt().then(|| self.msix.take_signal())?);
        for signal in self.msi.drain(..).chain(msix) {
            self.qemu.write_memory(signal.address, &signal.data.to_le_bytes());
        }
    }
}
