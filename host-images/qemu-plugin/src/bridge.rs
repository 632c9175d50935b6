//! Carries the guest's accesses to the device, and the device's to the guest, each at its time.
//!
//! The link's clock starts when the guest first touches the device. Until then the two cannot
//! affect each other, so the guest boots at full speed.

use crate::clock::Clock;
use crate::config_space::ConfigSpace;
use crate::msix::{Msix, Signal};
use crate::qemu::{Qemu, ReadCallback, Region, Timer, WriteCallback};
use crate::settings::Settings;
use kugel_simbricks_protocol::pcie::{Bar, DeviceMessage, Host, HostMessage, InterruptKind};
use kugel_simbricks_protocol::{Handshake, Link, LinkEnd, Received, Time};
use std::os::unix::net::UnixStream;
use std::time::Duration;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(600);
/// A guest writes to this place in the configuration space where a snapshot may be taken.
const PAUSE_REGISTER: u8 = 0xfc;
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
    timer: Timer,
    settings: Settings,
    link: Link<Host>,
    bars: [Bar; 6],
    mapped: Vec<MappedBar>,
    config: ConfigSpace,
    msix: Msix,
    /// Raised, and yet to be delivered.
    msi: Vec<Signal>,
    /// `None` until the guest touches the device.
    clock: Option<Clock>,
    /// The link's time. It runs ahead of QEMU's while the CPU is halted.
    now: Time,
    /// The guest has one CPU, so at most one register read is open.
    read_data: Option<Vec<u8>>,
}

impl Bridge {
    pub fn connect(
        qemu: &'static Qemu,
        timer: Timer,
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
            timer,
            link,
            bars: device.bars,
            mapped: Vec::new(),
            config: ConfigSpace::new(&device, settings.subsystem_id)?,
            msix: Msix::new(&device),
            msi: Vec::new(),
            settings,
            clock: None,
            now: Time::ZERO,
            read_data: None,
        })
    }

    pub fn attach(&mut self, read: ReadCallback, write: WriteCallback) -> Outcome {
        for (index, bar) in (0..).zip(self.bars).filter(|(_, bar)| bar.is_memory()) {
            let region = self.qemu.new_region(bar.length, index.into(), read, write);
            self.mapped.push(MappedBar { index, region, address: None });
        }
        self.qemu.arm(self.timer, self.settings.boot_instructions);
        let saved = std::mem::take(&mut self.settings.configuration);
        (0..=u8::MAX)
            .step_by(4)
            .zip(saved)
            .try_for_each(|(at, word)| self.write_config(at, word, 4))
    }

    pub fn say_goodbye(&mut self) {
        self.link.say_goodbye();
    }

    pub fn on_timer(&mut self) -> Outcome {
        if self.clock.is_none() {
            return Err("the guest never came up: it did not load its network driver".into());
        }
        self.catch_up();
        let mut next = self.serve()?;
        // The CPU has stopped anyway, and a later promise spares it the stop for the present one.
        if !self.qemu.is_halted() && self.link.end_turn_early(self.now) {
            self.link.wait(PROMISE_PATIENCE)?;
            next = self.serve()?;
        }
        self.deliver_interrupts();
        // A halted CPU cannot tell when DMA happens, so QEMU need not stop for each message.
        if let Some(wake_tick) = self.qemu.halted_until().filter(|_| !self.settings.stops_always) {
            while self.clock().ticks_at(next) < wake_tick {
                self.now = self.clock().round_up(next);
                next = self.serve()?;
                if !self.msi.is_empty() || self.config.may_interrupt() && self.msix.has_signal() {
                    next = self.now;
                    break;
                }
            }
        }
        self.resume_until(next);
        Ok(())
    }

    pub fn read_config(&self, at: u8) -> u32 {
        self.config.read(at)
    }

    pub fn write_config(&mut self, at: u8, value: u32, bytes: u32) -> Outcome {
        if at == PAUSE_REGISTER && self.settings.pauses {
            let word = |at| format!("{:08x}", self.config.read(at));
            let words: String = (0..=u8::MAX).step_by(4).map(word).collect();
            eprintln!("kugel configuration: {words}");
            self.qemu.pause();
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

    /// Stalls the CPU for the round trip.
    pub fn read_bar(&mut self, bar: u8, offset: u64, length: u16) -> Outcome<u64> {
        if let Some(word) = self.msix.read(bar, offset) {
            return Ok((word >> (offset % 4 * 8)).into());
        }
        if self.is_kept_by_host(bar) {
            return Ok(0);
        }
        self.post(HostMessage::Read { id: 0, bar, offset, length })?;
        let (data, next) = loop {
            let next = self.serve()?;
            match self.read_data.take() {
                Some(data) => break (data, next),
                None => self.now = next,
            }
        };
        let (ticks, now) = (self.qemu.now(), self.now);
        self.clock().stall(ticks, now);
        self.deliver_interrupts();
        self.resume_until(next);
        Ok(data.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    pub fn write_bar(&mut self, bar: u8, offset: u64, value: u64, length: usize) -> Outcome {
        if self.msix.write(bar, offset, value as u32) || self.is_kept_by_host(bar) {
            self.deliver_interrupts();
            return Ok(());
        }
        let data = value.to_le_bytes()[..length].to_vec();
        self.post(HostMessage::Write { id: 0, bar, offset, data, posted: true })
    }

    fn is_kept_by_host(&self, bar: u8) -> bool {
        self.bars[usize::from(bar)].flags & Bar::KEPT_BY_HOST != 0
    }

    /// Sends what the running instruction caused.
    fn post(&mut self, message: HostMessage) -> Outcome {
        let is_first_touch = self.clock.is_none();
        self.catch_up();
        self.link.send(self.now, message)?;
        if is_first_touch {
            let next = self.serve()?;
            self.resume_until(next);
        }
        Ok(())
    }

    fn clock(&mut self) -> &mut Clock {
        let speed = self.settings.instructions_per_ms;
        self.clock.get_or_insert_with(|| Clock::new(speed, self.qemu.now()))
    }

    fn catch_up(&mut self) {
        let ticks = self.qemu.now();
        self.now = self.now.max(self.clock().time_at(ticks));
    }

    fn resume_until(&mut self, time: Time) {
        let ticks = self.clock().ticks_at(time);
        self.qemu.arm(self.timer, ticks);
    }

    /// Handles all that has arrived by now, and returns the time of the next message.
    fn serve(&mut self) -> Outcome<Time> {
        loop {
            match self.link.receive(self.now)? {
                Received::Message(message) => self.handle(message)?,
                Received::NothingUntil(next) => return Ok(next),
                Received::Unknown => self.link.wait(LIVENESS_PERIOD)?,
            }
        }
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

    /// Must come before arming the timer, which lets a halted CPU's clock skip ahead.
    fn deliver_interrupts(&mut self) {
        let msix =
            std::iter::from_fn(|| self.config.may_interrupt().then(|| self.msix.take_signal())?);
        for signal in self.msi.drain(..).chain(msix) {
            self.qemu.write_memory(signal.address, &signal.data.to_le_bytes());
        }
    }
}
