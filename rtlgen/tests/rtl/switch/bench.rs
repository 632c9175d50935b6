//! `kugel_switch` between a source, a sink and a bus, with a log of all that crosses its streams.

use crate::simulator::{Engine, Pins, Simulator};
use kugel_ir::Bits;
use kugel_ir::hardware::Architecture;
use kugel_ir::metadata::{Metadata, Packet, incoming};
use kugel_ir::program::Frame;
use kugel_rtlgen::control::{Control, ControlError};
use kugel_rtlgen::switch::TrafficManager;
use kugel_rtlgen::{Files, Target, Verilog};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::VecDeque;

/// Without a beat on any stream.
const PATIENCE_CYCLES: u64 = 3000;
const PASS: &str = "block.pipeline_s_axis";

/// What the switch tells the outside of a frame, which its `tuser` numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Sent { frame: u16, is_extra: bool, port: u16, bytes: Vec<u8> },
    Dropped { frame: u16 },
}

#[derive(Default)]
pub struct Log {
    /// Each with its number.
    pub taken: Vec<(u16, Packet)>,
    /// What entered the pipeline, with what `queue_port` and `queue_bytes` were then.
    pub passes: Vec<(Packet, (u16, u32))>,
    pub outcomes: Vec<Outcome>,
}

pub struct Bench {
    pins: Simulator,
    own_outputs: Vec<String>,
    bus_bytes: usize,
    has_metadata: bool,
    /// The chances in a cycle that the source offers, and that the sink takes.
    pub pace: (f64, f64),
    pub waiting: VecDeque<Packet>,
    frames_taken: u16,
    bytes_taken: usize,
    is_offering: bool,
    pass: Option<(Packet, (u16, u32))>,
    leaving: Vec<u8>,
    refused: Option<Vec<String>>,
    pub log: Log,
    pub rng: ChaCha8Rng,
    pub cycles: u64,
    last_progress: u64,
}

impl Bench {
    pub fn start(engine: Engine, architecture: &Architecture, manager: &TrafficManager) -> Self {
        let verilog = Verilog::with_traffic_manager(architecture, Target::Sim, Some(manager));
        let (bus_bytes, has_metadata) =
            (architecture.bus_bytes() as usize, architecture.metadata_bytes().0 > 0);
        let (inputs, mut outputs) = pins(bus_bytes);
        let own_outputs = outputs.keys().cloned().collect();
        let watched = ["tdata", "tkeep", "tlast", "tid", "tvalid", "tready"];
        let watched = watched.into_iter().chain(has_metadata.then_some("metadata"));
        outputs.extend(watched.map(|name| (format!("{PASS}_{name}"), 0)));
        let top = "kugel_switch #(.USER_WIDTH(16))";
        let mut pins = Simulator::start(engine, &Files::from(&verilog), top, &inputs, &outputs);
        pins.set("s_axil_wstrb", 0xf_u8);
        pins.set("rst", true);
        pins.cycle();
        pins.set("rst", false);
        Self {
            pins,
            own_outputs,
            bus_bytes,
            has_metadata,
            pace: (1.0, 1.0),
            waiting: VecDeque::new(),
            frames_taken: 0,
            bytes_taken: 0,
            is_offering: false,
            pass: None,
            leaving: Vec::new(),
            refused: None,
            log: Log::default(),
            rng: ChaCha8Rng::seed_from_u64(bus_bytes as u64),
            cycles: 0,
            last_progress: 0,
        }
    }

    pub fn tick(&mut self) {
        let (is_ready, queue_bytes) = (self.rng.random_bool(self.pace.1), self.rng.random::<u32>());
        self.offer();
        self.pins.set("m_axis_tready", is_ready);
        self.pins.set("queue_bytes", queue_bytes);
        self.pins.cycle();
        self.cycles += 1;
        for name in &self.own_outputs {
            let text = self.pins.text(name);
            assert!(text.chars().all(|it| it.is_ascii_hexdigit()), "{name} is {text}");
        }
        self.watch_input();
        self.watch_pipeline(queue_bytes);
        self.watch_output(is_ready);
    }

    /// Runs until every frame is taken, and the switch says that it is idle.
    pub fn drain(&mut self) -> Log {
        self.last_progress = self.cycles;
        loop {
            let was_waiting = !self.waiting.is_empty();
            self.tick();
            if !was_waiting && self.is_set("idle") {
                return std::mem::take(&mut self.log);
            }
            assert!(self.cycles - self.last_progress < PATIENCE_CYCLES, "the switch is stuck");
        }
    }

    /// What the protocol leaves open is unknown.
    fn offer(&mut self) {
        let is_willing = self.is_offering || self.rng.random_bool(self.pace.0);
        let packet = self.waiting.front().filter(|_| is_willing);
        self.is_offering = packet.is_some();
        self.pins.set("s_axis_tvalid", self.is_offering);
        for name in ["tdata", "tkeep", "tlast", "tid", "tuser", "frame_length", "arrival_ns"] {
            self.pins.set_text(&format!("s_axis_{name}"), "x".into());
        }
        let Some(packet) = packet else { return };
        let rest = &packet.frame.bytes[self.bytes_taken..];
        let lane = |lane| rest.get(lane).map_or("xx".into(), |it| format!("{it:02x}"));
        self.pins.set_text("s_axis_tdata", (0..self.bus_bytes).rev().map(lane).collect());
        let lanes = rest.len().min(self.bus_bytes) as u32;
        self.pins.set("s_axis_tkeep", u128::MAX.unbounded_shr(128 - lanes));
        self.pins.set("s_axis_tlast", rest.len() <= self.bus_bytes);
        if self.bytes_taken == 0 {
            self.pins.set("s_axis_tid", packet.port());
            self.pins.set("s_axis_tuser", self.frames_taken);
            self.pins.set("s_axis_frame_length", packet.metadata.get(incoming::FRAME_LENGTH));
            self.pins.set("s_axis_arrival_ns", packet.metadata.get(incoming::ARRIVAL_NS));
        }
    }

    fn watch_input(&mut self) {
        if self.is_offering && self.is_set("s_axis_tready") {
            (self.is_offering, self.bytes_taken) = (false, self.bytes_taken + self.bus_bytes);
            if let Some(packet) =
                self.waiting.pop_front_if(|it| self.bytes_taken >= it.frame.bytes.len())
            {
                self.log.taken.push((self.frames_taken, packet));
                (self.frames_taken, self.bytes_taken) = (self.frames_taken.wrapping_add(1), 0);
            }
        }
    }

    fn watch_pipeline(&mut self, queue_bytes: u32) {
        let name = |name| format!("{PASS}_{name}");
        if !self.is_set(&name("tvalid")) || !self.is_set(&name("tready")) {
            return;
        }
        self.last_progress = self.cycles;
        let mut pass = self.pass.take().unwrap_or_else(|| {
            let mut bytes = Vec::new();
            if self.has_metadata {
                bytes = self.bytes(&name("metadata"), self.pins.text(&name("metadata")).len() / 2);
            }
            let words: Vec<_> = bytes.chunks(4).map(little_endian).collect();
            let metadata = Metadata::from_bits(&Bits::from_words(1024, &words));
            let frame = Frame { port: self.pins.get(&name("tid")) as u8, bytes: Vec::new() };
            (Packet { frame, metadata }, (self.pins.get("queue_port") as u16, queue_bytes))
        });
        pass.0.frame.bytes.extend(self.beat(PASS));
        match self.is_set(&name("tlast")) {
            true => self.log.passes.push(pass),
            false => self.pass = Some(pass),
        }
    }

    fn watch_output(&mut self, is_ready: bool) {
        if self.is_set("drop_valid") {
            self.log.outcomes.push(Outcome::Dropped { frame: self.pins.get("drop_user") as u16 });
        }
        let stream = self.own_outputs.iter().filter(|name| name.starts_with("m_axis"));
        let offer: Vec<_> = stream.map(|name| self.pins.text(name).to_owned()).collect();
        if let Some(refused) = self.refused.take() {
            assert_eq!(refused, offer, "the switch changed a beat that was on offer");
        }
        if !self.is_set("m_axis_tvalid") {
            return;
        } else if !is_ready {
            self.refused = Some(offer);
            return;
        }
        self.last_progress = self.cycles;
        self.leaving.extend(self.beat("m_axis"));
        if self.is_set("m_axis_tlast") {
            self.log.outcomes.push(Outcome::Sent {
                frame: self.pins.get("m_axis_tuser") as u16,
                is_extra: self.is_set("m_axis_is_extra"),
                port: self.pins.get("m_axis_tdest") as u16,
                bytes: std::mem::take(&mut self.leaving),
            });
        }
    }

    fn beat(&self, stream: &str) -> Vec<u8> {
        let keep = self.pins.get(&format!("{stream}_tkeep"));
        let lanes = keep.trailing_ones() as usize;
        assert_eq!(keep.count_ones() as usize, lanes, "{stream} has a hole");
        assert!(lanes == self.bus_bytes || self.is_set(&format!("{stream}_tlast")));
        self.bytes(&format!("{stream}_tdata"), lanes)
    }

    /// The low ones.
    fn bytes(&self, name: &str, count: usize) -> Vec<u8> {
        let digits = self.pins.text(name).as_bytes().rchunks(2).take(count);
        digits.map(|it| u8::from_str_radix(str::from_utf8(it).unwrap(), 16).unwrap()).collect()
    }

    fn is_set(&self, name: &str) -> bool {
        self.pins.get(name) == 1
    }

    /// Raises `ours` until the switch's `theirs` meets it.
    fn handshake(&mut self, ours: &[&str], theirs: &str) {
        ours.iter().for_each(|name| self.pins.set(&format!("s_axil_{name}"), true));
        let has_met = (0..PATIENCE_CYCLES).any(|_| {
            self.tick();
            self.is_set(&format!("s_axil_{theirs}"))
        });
        assert!(has_met, "no {theirs}");
        ours.iter().for_each(|name| self.pins.set(&format!("s_axil_{name}"), false));
    }

    fn answer(&self, response: &str, address: u32) -> Result<(), ControlError> {
        (self.pins.get(response) == 0).then_some(()).ok_or(ControlError::Refused(address))
    }
}

/// Traffic goes on during each access.
impl Control for Bench {
    fn read(&mut self, address: u32) -> Result<u32, ControlError> {
        self.pins.set("s_axil_araddr", address);
        self.handshake(&["arvalid"], "arready");
        self.handshake(&["rready"], "rvalid");
        self.answer("s_axil_rresp", address).map(|()| self.pins.get("s_axil_rdata") as u32)
    }

    fn write(&mut self, address: u32, value: u32) -> Result<(), ControlError> {
        self.pins.set("s_axil_awaddr", address);
        self.pins.set("s_axil_wdata", value);
        self.handshake(&["awvalid", "wvalid"], "awready");
        self.handshake(&["bready"], "bvalid");
        self.answer("s_axil_bresp", address)
    }
}

fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte))
}

/// The inputs and the outputs.
fn pins(bus_bytes: usize) -> (Pins, Pins) {
    let list = |text: &str| -> Pins {
        let pin = |pin: &str| match pin.split_once(':') {
            Some((name, width)) => (name.to_owned(), width.parse().unwrap()),
            None => (pin.to_owned(), 1),
        };
        text.split_whitespace().map(pin).collect()
    };
    let bits = 8 * bus_bytes;
    let inputs = format!(
        "rst s_axis_tdata:{bits} s_axis_tkeep:{bus_bytes} s_axis_tlast s_axis_tid:9 s_axis_tuser:16
         s_axis_frame_length:16 s_axis_arrival_ns:64 s_axis_tvalid m_axis_tready queue_bytes:32
         s_axil_awaddr:12 s_axil_awvalid s_axil_wdata:32 s_axil_wstrb:4 s_axil_wvalid s_axil_bready
         s_axil_araddr:12 s_axil_arvalid s_axil_rready"
    );
    let outputs = format!(
        "s_axis_tready m_axis_tdata:{bits} m_axis_tkeep:{bus_bytes} m_axis_tlast m_axis_tdest:9
         m_axis_is_extra m_axis_tuser:16 m_axis_tvalid drop_valid drop_user:16 queue_port:9 idle
         s_axil_awready s_axil_wready s_axil_bresp:2 s_axil_bvalid s_axil_arready s_axil_rdata:32
         s_axil_rresp:2 s_axil_rvalid"
    );
    (list(&inputs), list(&outputs))
}
