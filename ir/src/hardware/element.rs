//! The kinds of element, and what each declares of itself.

use crate::interface::{Pin, PinList, Pins, Width};
use crate::op::Op;
use crate::state::{Shape, StateKind};
use crate::{Bits, typed_index};
use std::sync::Arc;

typed_index!(pub ElementId);
typed_index!(pub MemoryId);

/// A number of clock cycles, or a cycle counted from a packet's entry.
pub type Cycles = u32;

/// One output of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Port {
    pub element: ElementId,
    pub output: u8,
}

impl ElementId {
    pub fn output(self, output: u8) -> Port {
        Port { element: self, output }
    }
}

/// A RAM, a CAM or a TCAM, by its shape.
///
/// A read and a write in the same clock cycle belong to one packet if their ports have the same
/// `cycle`; then the read gives the old contents. If the write port's `cycle` is the later one,
/// the write is an earlier packet's, and the read sees it exactly when `forwarding` is set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Memory {
    pub name: String,
    pub shape: Shape,
    pub forwarding: bool,
    /// The cycles that a read takes. With more than one the memory is pipelined: a read also sees
    /// the writes that are made while it is under way, which are all earlier packets'.
    pub latency: Cycles,
    /// For a cascade, the CAMs or TCAMs whose match lines it joins, from the key's lowest bits up.
    /// It has no storage but theirs.
    pub columns: Vec<MemoryId>,
}

impl Memory {
    pub fn new(name: String, shape: Shape, forwarding: bool) -> Self {
        Self { name, shape, forwarding, latency: 1, columns: Vec::new() }
    }

    pub fn is_pipelined(&self) -> bool {
        self.latency > 1
    }

    /// In how many cycles, from its first on, a read sees an earlier packet's write.
    pub fn forwarded_cycles(&self) -> Cycles {
        if self.forwarding { self.latency } else { 0 }
    }

    pub fn is_cascade(&self) -> bool {
        !self.columns.is_empty()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Element {
    /// The architecture's own name for it. Any text; need not be unique.
    pub name: String,
    pub kind: ElementKind,
    /// The routers of one crossbar can share a list.
    pub inputs: Arc<[Port]>,
}

/// Where a kind lists alternatives, the machine code picks one; a list of one is fixed wiring.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ElementKind {
    /// Outputs `prefix`, `length`, `port` and any `metadata`, as in LogicIR, in cycle 0. If it is
    /// `adjustable`, the machine code can start the payload earlier; the bytes of `prefix` from there
    /// on mean nothing.
    PacketIn { prefix_bytes: u32, adjustable: bool, metadata_bytes: u32 },
    /// Takes `command`, `prefix`, `length` and any `metadata`, as in LogicIR, in `cycle`. If it is
    /// `adjustable`, the machine code can cut `prefix` short.
    PacketOut { prefix_bytes: u32, adjustable: bool, cycle: Cycles, metadata_bytes: u32 },
    /// Its input, one cycle later.
    Register,
    /// One of its inputs.
    Router,
    /// A design-time constant.
    Constant(Bits),
    /// A run-time constant.
    Immediate { width: u32 },
    /// `width` bits of its input, from one of `offsets`.
    Slice { offsets: Vec<u32>, width: u32 },
    /// Its inputs side by side; the first is the most significant.
    Merge,
    /// Its input, widened. With `signed` unset, the machine code chooses.
    Extend { width: u32, signed: Option<bool> },
    /// One of `ops`, `latency` cycles later; 0 is combinational.
    ///
    /// The inputs are `a`, `b` and a one-bit `condition`, as many as its operations need. `select`
    /// gives `a` if the condition is set, and else `b`. The result is one bit if every operation
    /// is a comparison. Otherwise it is as wide as `a`, and comparisons are zero-extended.
    Alu { ops: Vec<Op>, latency: Cycles },
    /// A read-only port takes `index`; others take `enable`, `index` and `value`. Unless it is
    /// write-only, it outputs the value at `index`, from before any write of its own.
    Ram(MemoryPort),
    /// A read-only port takes `key`; others take `enable`, `key` and `hint`. It outputs `hit` and
    /// `index`. On a miss, `index` is `hint` if the port is set to write, and else 0.
    /// The port of a TCAM is of this kind too, and can only read.
    Cam(MemoryPort),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MemoryPort {
    /// The memories that it can reach, all of one shape.
    pub memories: Vec<MemoryId>,
    pub access: Access,
    /// When it takes its inputs. A write lands at the end of that cycle.
    pub cycle: Cycles,
    /// The cycles until its outputs: its memories' latency if it only reads, and else 1.
    pub latency: Cycles,
}

impl MemoryPort {
    /// `latency` is that of the memories.
    pub fn new(memories: Vec<MemoryId>, access: Access, cycle: Cycles, latency: Cycles) -> Self {
        Self { memories, access, cycle, latency: if access.can_write() { 1 } else { latency } }
    }
}

/// A port that can write does so only while the machine code sets it to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub enum Access {
    Read,
    Write,
    Either,
}

impl Access {
    pub fn can_read(self) -> bool {
        self != Self::Write
    }

    pub fn can_write(self) -> bool {
        self != Self::Read
    }
}

/// A part of the machine code that belongs to one element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Setting {
    /// An index into the element's alternatives: a router's inputs, an ALU's operations, a
    /// slice's offsets, a port's memories or a prefix's lengths from 1 byte up. An index past the
    /// end means the last one.
    Choice,
    /// An immediate's value.
    Value,
    /// Whether an extension is signed.
    Signed,
    /// Whether a memory port writes.
    Write,
}

/// When an element's outputs carry a packet's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// So many cycles after its inputs do; 0 is combinational.
    Latency(Cycles),
    /// It takes its inputs in `cycle`, counted from the packet's entry.
    Fixed { cycle: Cycles, latency: Cycles },
}

/// What [`Setting::Choice`] picks from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alternatives {
    Inputs,
    Count(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ElementInterface<'a> {
    pub pins: Pins,
    pub timing: Timing,
    pub alternatives: Alternatives,
    /// Its setting besides [`Setting::Choice`], with its width.
    pub setting: Option<(Setting, u32)>,
    /// For a port, the kind of the memories that it reaches.
    pub memory: Option<(StateKind, &'a MemoryPort)>,
}

const BIT: Width = Width::Bits(1);

impl<'a> ElementInterface<'a> {
    fn combinational(pins: Pins) -> Self {
        let (timing, alternatives) = (Timing::Latency(0), Alternatives::Count(1));
        Self { pins, timing, alternatives, setting: None, memory: None }
    }

    fn packet_end(pins: Pins, prefix_bytes: u32, adjustable: bool, cycle: Cycles) -> Self {
        Self {
            timing: Timing::Fixed { cycle, latency: 0 },
            alternatives: Alternatives::Count(if adjustable { prefix_bytes as usize } else { 1 }),
            ..Self::combinational(pins)
        }
    }

    fn port(kind: StateKind, port: &'a MemoryPort, inputs: PinList, outputs: PinList) -> Self {
        Self {
            pins: Pins::new(inputs, outputs),
            timing: Timing::Fixed { cycle: port.cycle, latency: port.latency },
            alternatives: Alternatives::Count(port.memories.len()),
            setting: port.access.can_write().then_some((Setting::Write, 1)),
            memory: Some((kind, port)),
        }
    }
}

impl ElementKind {
    #[inline]
    pub fn interface(&self) -> ElementInterface<'_> {
        use Pin::*;
        use Width::{Any, Data, Entry, Stated, Sum};
        const INDEX: Width = Width::Index;
        const SOURCE: Pins = Pins::new(&[], &[(Result, Stated)]);
        const RESIZER: Pins = Pins::new(&[(Operand, Any)], &[(Result, Stated)]);

        let combinational = ElementInterface::combinational;
        match *self {
            Self::PacketIn { prefix_bytes, adjustable, metadata_bytes } => {
                let pins = Pins::packet_in(prefix_bytes, metadata_bytes);
                ElementInterface::packet_end(pins, prefix_bytes, adjustable, 0)
            }
            Self::PacketOut { prefix_bytes, adjustable, cycle, metadata_bytes } => {
                let pins = Pins::packet_out(Some(prefix_bytes), metadata_bytes);
                ElementInterface::packet_end(pins, prefix_bytes, adjustable, cycle)
            }
            Self::Register => ElementInterface {
                timing: Timing::Latency(1),
                ..combinational(Pins::new(&[(Value, Data)], &[(Result, Data)]))
            },
            Self::Router => ElementInterface {
                alternatives: Alternatives::Inputs,
                ..combinational(Pins::repeating(Value, Data, &[(Result, Data)]))
            },
            Self::Constant(ref value) => combinational(SOURCE.stating(value.width())),
            Self::Immediate { width } => ElementInterface {
                setting: Some((Setting::Value, width)),
                ..combinational(SOURCE.stating(width))
            },
            Self::Slice { ref offsets, width } => ElementInterface {
                alternatives: Alternatives::Count(offsets.len()),
                ..combinational(RESIZER.stating(width))
            },
            Self::Merge => combinational(Pins::repeating(Part, Any, &[(Result, Sum)])),
            Self::Extend { width, signed } => ElementInterface {
                setting: signed.is_none().then_some((Setting::Signed, 1)),
                ..combinational(RESIZER.stating(width))
            },
            Self::Alu { ref ops, latency } => {
                let operands = ops.iter().map(|op| op.operand_count()).max().unwrap_or(0);
                let inputs = &[(A, Data), (B, Data), (Condition, BIT)][..operands];
                let only_compares = ops.iter().all(|op| op.is_comparison());
                let outputs: PinList =
                    if only_compares { &[(Result, BIT)] } else { &[(Result, Data)] };
                ElementInterface {
                    timing: Timing::Latency(latency),
                    alternatives: Alternatives::Count(ops.len()),
                    ..combinational(Pins::new(inputs, outputs))
                }
            }
            Self::Ram(ref port) => {
                let inputs: PinList = match port.access.can_write() {
                    true => &[(Enable, BIT), (Index, INDEX), (Value, Entry)],
                    false => &[(Index, INDEX)],
                };
                let outputs: PinList =
                    if port.access.can_read() { &[(Result, Entry)] } else { &[] };
                ElementInterface::port(StateKind::Array, port, inputs, outputs)
            }
            Self::Cam(ref port) => {
                let inputs: PinList = match port.access.can_write() {
                    true => &[(Enable, BIT), (Key, Entry), (Hint, INDEX)],
                    false => &[(Key, Entry)],
                };
                ElementInterface::port(
                    StateKind::Table,
                    port,
                    inputs,
                    &[(Hit, BIT), (Index, INDEX)],
                )
            }
        }
    }

    #[inline]
    pub fn memory_port(&self) -> Option<&MemoryPort> {
        self.interface().memory.map(|(_, port)| port)
    }
}

/// The wire that `port` shows `cycles` later. `None` unless so many registers lie between them.
pub(super) fn before_registers(elements: &[Element], port: Port, cycles: Cycles) -> Option<Port> {
    (0..cycles).try_fold(port, |port, _| {
        let element = &elements[port.element.index()];
        (element.kind == ElementKind::Register).then(|| element.inputs[0])
    })
}

impl Element {
    /// What drives that pin. `None` if the element has no such input.
    #[inline]
    pub fn input(&self, pin: Pin) -> Option<Port> {
        self.kind.interface().pins.input_position(pin).map(|position| self.inputs[position])
    }

    /// How many values its [`Setting::Choice`] can take.
    #[inline]
    pub fn alternatives(&self) -> usize {
        match self.kind.interface().alternatives {
            Alternatives::Inputs => self.inputs.len(),
            Alternatives::Count(count) => count,
        }
    }
}
