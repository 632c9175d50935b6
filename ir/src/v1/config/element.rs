use crate::hardware::{self, Access, Cycles, ElementId, MemoryId, Port};
use crate::v1::{Op, too_new};
use crate::{Bits, Shape};
use serde::{Serialize, Serializer};
use std::sync::Arc;

impl Serialize for ElementId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.index() as u32).serialize(serializer)
    }
}

impl Serialize for MemoryId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.index() as u32).serialize(serializer)
    }
}

/// A RAM (an array's shape) or a CAM (a table's).
///
/// A read and a write in the same clock cycle belong to one packet if their ports have the same
/// `cycle`; then the read gives the old contents. If the write port's `cycle` is the later one,
/// the write is an earlier packet's, and the read sees it exactly when `forwarding` is set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Memory {
    #[serde(skip)]
    pub name: String,
    pub shape: Shape,
    pub forwarding: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Element {
    /// The architecture's own name for it. Any text; need not be unique.
    #[serde(skip)]
    pub name: String,
    pub kind: ElementKind,
    /// The routers of one crossbar can share a list.
    #[serde(skip)]
    pub inputs: Arc<[Port]>,
}

/// Where a kind lists alternatives, the machine code picks one; a list of one is fixed wiring.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum ElementKind {
    /// Outputs `prefix`, `length` and `port`, as in LogicIR, in cycle 0. If it is `adjustable`, the
    /// machine code can start the payload earlier; the bytes of `prefix` from there on mean nothing.
    PacketIn { prefix_bytes: u32, adjustable: bool },
    /// Takes `cmd`, `prefix` and `length`, as in LogicIR, in `cycle`. If it is `adjustable`, the
    /// machine code can cut `prefix` short.
    PacketOut { prefix_bytes: u32, adjustable: bool, cycle: Cycles },
    /// Its input, one cycle later.
    Register,
    /// One of its inputs.
    Router,
    /// A design-time constant.
    Constant(#[serde(serialize_with = "as_literal")] Bits),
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
    /// write-only, it outputs the value at `index`, from before any write of its own, a cycle later.
    Ram(MemoryPort),
    /// A read-only port takes `key`; others take `enable`, `key` and `hint`. It outputs `hit` and
    /// `index` a cycle later. On a miss, `index` is `hint` if the port is set to write, and else 0.
    Cam(MemoryPort),
}

fn as_literal<S: Serializer>(value: &Bits, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{}:{value}", value.width()))
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct MemoryPort {
    /// The memories that it can reach, all of one shape.
    pub memories: Vec<MemoryId>,
    pub access: Access,
    /// When it takes its inputs. A write lands at the end of that cycle.
    pub cycle: Cycles,
}

impl ElementKind {
    pub fn memory_port(&self) -> Option<&MemoryPort> {
        match self {
            Self::Ram(port) | Self::Cam(port) => Some(port),
            _ => None,
        }
    }

    fn working(self) -> hardware::ElementKind {
        use hardware::ElementKind as Working;
        let port = |MemoryPort { memories, access, cycle }| {
            hardware::MemoryPort::new(memories, access, cycle, 1)
        };
        match self {
            Self::PacketIn { prefix_bytes, adjustable } => {
                Working::PacketIn { prefix_bytes, adjustable, metadata_bytes: 0 }
            }
            Self::PacketOut { prefix_bytes, adjustable, cycle } => {
                Working::PacketOut { prefix_bytes, adjustable, cycle, metadata_bytes: 0 }
            }
            Self::Register => Working::Register,
            Self::Router => Working::Router,
            Self::Constant(value) => Working::Constant(value),
            Self::Immediate { width } => Working::Immediate { width },
            Self::Slice { offsets, width } => Working::Slice { offsets, width },
            Self::Merge => Working::Merge,
            Self::Extend { width, signed } => Working::Extend { width, signed },
            Self::Alu { ops, latency } => {
                Working::Alu { ops: ops.into_iter().map(Op::working).collect(), latency }
            }
            Self::Ram(it) => Working::Ram(port(it)),
            Self::Cam(it) => Working::Cam(port(it)),
        }
    }

    fn of(working: hardware::ElementKind) -> Self {
        use hardware::ElementKind as Working;
        let port = |hardware::MemoryPort { memories, access, cycle, latency }| {
            assert!(latency == 1, "version 1 has no pipelined memories");
            MemoryPort { memories, access, cycle }
        };
        match working {
            Working::PacketIn { prefix_bytes, adjustable, metadata_bytes: 0 } => {
                Self::PacketIn { prefix_bytes, adjustable }
            }
            Working::PacketOut { prefix_bytes, adjustable, cycle, metadata_bytes: 0 } => {
                Self::PacketOut { prefix_bytes, adjustable, cycle }
            }
            Working::Register => Self::Register,
            Working::Router => Self::Router,
            Working::Constant(value) => Self::Constant(value),
            Working::Immediate { width } => Self::Immediate { width },
            Working::Slice { offsets, width } => Self::Slice { offsets, width },
            Working::Merge => Self::Merge,
            Working::Extend { width, signed } => Self::Extend { width, signed },
            Working::Alu { ops, latency } => {
                Self::Alu { ops: ops.into_iter().map(Op::of).collect(), latency }
            }
            Working::Ram(it) => Self::Ram(port(it)),
            Working::Cam(it) => Self::Cam(port(it)),
            other => too_new(other),
        }
    }
}

impl Element {
    /// How many values its [`Setting::Choice`](super::Setting::Choice) can take.
    pub fn alternatives(&self) -> usize {
        self.clone().working().alternatives()
    }

    pub(super) fn working(self) -> hardware::Element {
        hardware::Element { name: self.name, kind: self.kind.working(), inputs: self.inputs }
    }

    pub(super) fn of(hardware::Element { name, kind, inputs }: hardware::Element) -> Self {
        Self { name, kind: ElementKind::of(kind), inputs }
    }
}

impl Memory {
    pub(super) fn working(self) -> hardware::Memory {
        hardware::Memory::new(self.name, self.shape.working(), self.forwarding)
    }

    pub(super) fn of(memory: hardware::Memory) -> Self {
        let hardware::Memory { name, shape, forwarding, latency, columns } = memory;
        assert!(columns.is_empty(), "version 1 has no cascades");
        assert!(latency == 1, "version 1 has no pipelined memories");
        Self { name, shape: Shape::of(shape), forwarding }
    }
}
