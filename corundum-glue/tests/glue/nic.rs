//! What Corundum puts round the block: two sources, two sinks, a MAC's completions and the BAR.

use crate::simulator::{Engine, Pins, Simulator};
use crate::stream::{Packet, Sink, Source};
use kugel_corundum_glue::{Bus, Files};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::VecDeque;

/// The PTP time, and the time in the MAC's completions.
pub const NOW: u128 = 0x1234_0000_0000_0000_0000_5678;
pub const MAC_TIME: u128 = 0xabcd_0000_0000_0000_0000_ef01;
pub const LONGEST_FRAME: usize = 512;
const PATIENCE_CYCLES: u64 = 500_000;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub stream_bits: usize,
    pub macs: usize,
    pub has_ptp: bool,
    /// The streams that are driven are always those of the first.
    pub interfaces: usize,
}

impl Shape {
    pub fn of(stream_bits: usize) -> Self {
        Self { stream_bits, macs: 1, has_ptp: true, interfaces: 1 }
    }
}

/// The chance in a cycle that a source offers, and that each of the three sinks takes.
#[derive(Clone, Copy)]
pub struct Pace {
    pub offer: f64,
    pub ready: [f64; 3],
}

impl Pace {
    pub const FULL: Self = Self { offer: 1.0, ready: [1.0; 3] };
}

/// In each pair, the wire is first and the host second.
#[derive(Default)]
pub struct Log {
    /// In the order in which the block took them, with whether they came from the host.
    pub entered: Vec<(bool, Packet)>,
    /// At which the last beat of each of those was taken.
    pub cycles: Vec<u64>,
    pub left: [Vec<Packet>; 2],
    /// Tags with their times.
    pub completions: Vec<(u128, u128)>,
}

pub struct Nic {
    pins: Simulator,
    pub shape: Shape,
    pub pace: Pace,
    pub sources: [Source; 2],
    sinks: [Sink; 2],
    /// The tags of frames that the MAC has sent.
    mac: VecDeque<u128>,
    pub log: Log,
    pub rng: ChaCha8Rng,
    pub cycles: u64,
}

impl Nic {
    pub fn start(engine: Engine, block: &Files, shape: Shape) -> Self {
        let Shape { stream_bits, macs, has_ptp, interfaces } = shape;
        let parameters = format!(
            "mqnic_app_block #(.IF_COUNT({interfaces}), .PORTS_PER_IF({macs}), .PTP_TS_ENABLE({}), \
             .AXIS_IF_DATA_WIDTH({stream_bits}), .MAX_RX_SIZE({LONGEST_FRAME}), .MAX_TX_SIZE(100))",
            u8::from(has_ptp)
        );
        let (inputs, outputs) = pins(shape);
        let mut nic = Self {
            pins: Simulator::start(engine, block, &parameters, &inputs, &outputs),
            shape,
            pace: Pace::FULL,
            sources: ["s_axis_if_rx", "s_axis_if_tx"].map(|it| Source::new(it, stream_bits / 8)),
            sinks: ["m_axis_if_tx", "m_axis_if_rx"].map(|it| Sink::new(it, stream_bits / 8)),
            mac: VecDeque::new(),
            log: Log::default(),
            rng: ChaCha8Rng::seed_from_u64(stream_bits as u64),
            cycles: 0,
        };
        nic.pins.set("ptp_sync_ts_tod", NOW);
        nic.pins.set("s_axis_if_tx_cpl_ts", MAC_TIME);
        nic.pins.set("s_axil_app_ctrl_wstrb", 0xf_u8);
        nic.reset();
        nic
    }

    /// For one cycle only.
    pub fn reset(&mut self) {
        self.pins.set("rst", true);
        self.pins.cycle();
        self.pins.set("rst", false);
    }

    pub fn tick(&mut self) {
        let Self { pins, pace, rng, .. } = self;
        let ready = pace.ready.map(|chance| rng.random_bool(chance));
        self.sources.iter_mut().for_each(|source| source.drive(pins, rng.random_bool(pace.offer)));
        self.sinks.iter_mut().zip(ready).for_each(|(sink, is_ready)| sink.drive(pins, is_ready));
        pins.set("m_axis_if_tx_cpl_ready", ready[2]);
        pins.set("s_axis_if_tx_cpl_valid", !self.mac.is_empty());
        pins.set("s_axis_if_tx_cpl_tag", self.mac.front().copied().unwrap_or(0));
        pins.cycle();
        self.cycles += 1;
        assert!(self.cycles < PATIENCE_CYCLES, "the block is stuck");

        self.mac.pop_front_if(|_| pins.get("s_axis_if_tx_cpl_ready") == 1);
        if ready[2] && pins.get("m_axis_if_tx_cpl_valid") == 1 {
            let completion = (pins.get("m_axis_if_tx_cpl_tag"), pins.get("m_axis_if_tx_cpl_ts"));
            self.log.completions.push(completion);
        }
        for side in 0..2 {
            self.log.entered.extend(self.sources[side].sample(pins).map(|it| (side == 1, it)));
            self.log.cycles.resize(self.log.entered.len(), self.cycles);
            let packet = self.sinks[side].sample(pins);
            self.mac.extend(packet.iter().filter(|_| side == 0).map(|packet| packet.user >> 1));
            self.log.left[side].extend(packet);
        }
    }

    /// Runs until everything is sent and nothing more comes.
    pub fn drain(&mut self) -> Log {
        while self.sources.iter().any(|source| !source.queue.is_empty()) {
            self.tick();
        }
        self.pace = Pace::FULL;
        let count = |log: &Log| log.left[0].len() + log.left[1].len() + log.completions.len();
        loop {
            let before = count(&self.log);
            (0..600).for_each(|_| self.tick());
            if count(&self.log) == before {
                return std::mem::take(&mut self.log);
            }
        }
    }

    /// Raises `ours` until the block's `theirs` meets it.
    fn handshake(&mut self, ours: &[&str], theirs: &str) {
        let pin = |name: &str| format!("s_axil_app_ctrl_{name}");
        ours.iter().for_each(|name| self.pins.set(&pin(name), true));
        self.tick();
        while self.pins.get(&pin(theirs)) == 0 {
            self.tick();
        }
        ours.iter().for_each(|name| self.pins.set(&pin(name), false));
    }
}

/// Traffic goes on during each access.
impl Bus for &mut Nic {
    fn read(&mut self, address: u32) -> u32 {
        self.pins.set("s_axil_app_ctrl_araddr", address);
        self.handshake(&["arvalid"], "arready");
        self.handshake(&["rready"], "rvalid");
        self.pins.get("s_axil_app_ctrl_rdata") as u32
    }

    fn write(&mut self, address: u32, value: u32) {
        self.pins.set("s_axil_app_ctrl_awaddr", address);
        self.pins.set("s_axil_app_ctrl_wdata", value);
        self.handshake(&["awvalid", "wvalid"], "awready");
        self.handshake(&["bready"], "bvalid");
    }
}

/// The block's inputs and outputs.
fn pins(Shape { stream_bits, macs, has_ptp, .. }: Shape) -> (Pins, Pins) {
    let mut inputs = Pins::from([("rst".into(), 1), ("ptp_sync_ts_tod".into(), 96)]);
    let mut outputs = Pins::new();
    let named = |stem: &str, pins: &[(&str, usize)]| -> Pins {
        pins.iter().map(|(name, width)| (format!("{stem}_{name}"), *width)).collect()
    };
    let mac_bits = macs.ilog2() as usize;
    let frames = |id, dest, user| {
        let data =
            [("tdata", stream_bits), ("tkeep", stream_bits / 8), ("tlast", 1), ("tvalid", 1)];
        [&data[..], &[("tid", id), ("tdest", dest), ("tuser", user)]].concat()
    };
    for (stream, forward, ready) in [
        ("rx", frames(mac_bits.max(1), 9, if has_ptp { 97 } else { 1 }), "tready"),
        ("tx", frames(13, 4 + mac_bits, 17), "tready"),
        ("tx_cpl", vec![("ts", 96), ("tag", 16), ("valid", 1)], "ready"),
    ] {
        let [entering, leaving] = ["s", "m"].map(|side| format!("{side}_axis_if_{stream}"));
        inputs.extend(named(&entering, &forward).into_iter().chain(named(&leaving, &[(ready, 1)])));
        outputs
            .extend(named(&leaving, &forward).into_iter().chain(named(&entering, &[(ready, 1)])));
    }
    let bar = |pins: &[(&str, usize)]| named("s_axil_app_ctrl", pins);
    inputs.extend(bar(&[("awaddr", 24), ("araddr", 24), ("wdata", 32), ("wstrb", 4)]));
    inputs.extend(bar(&["awvalid", "wvalid", "bready", "arvalid", "rready"].map(|it| (it, 1))));
    outputs.extend(bar(&[
        ("awready", 1),
        ("bvalid", 1),
        ("arready", 1),
        ("rvalid", 1),
        ("rdata", 32),
    ]));
    (inputs, outputs)
}
