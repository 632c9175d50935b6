//! The typed form in which a node or an element declares its pins and their widths.

use crate::fault::Fault;
use crate::state::Shape;
use crate::{COMMAND_WIDTH, LENGTH_WIDTH, MAX_WIDTH, PORT_WIDTH};

/// The role of an input or an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pin {
    Operand,
    Part,
    Left,
    Right,
    A,
    B,
    Condition,
    Then,
    Else,
    Result,
    Command,
    Prefix,
    Length,
    Port,
    Enable,
    Index,
    Value,
    Key,
    Hint,
    Hit,
    Metadata,
}

impl Pin {
    pub fn name(self) -> &'static str {
        match self {
            Self::Operand => "operand",
            Self::Part => "part",
            Self::Left => "left",
            Self::Right => "right",
            Self::A => "a",
            Self::B => "b",
            Self::Condition => "condition",
            Self::Then => "then",
            Self::Else => "else",
            Self::Result => "result",
            Self::Command => "command",
            Self::Prefix => "prefix",
            Self::Length => "length",
            Self::Port => "port",
            Self::Enable => "enable",
            Self::Index => "index",
            Self::Value => "value",
            Self::Key => "key",
            Self::Hint => "hint",
            Self::Hit => "hit",
            Self::Metadata => "metadata",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Bits(u32),
    /// [`Pins::stated_width`].
    Stated,
    /// [`Pins::metadata_width`].
    Metadata,
    /// Any width, but the same one on every pin that has it.
    Data,
    Any,
    WholeBytes,
    /// Of all the inputs.
    Sum,
    /// A value of the array or RAM, or a key of the table or CAM.
    Entry,
    /// An index into the state or memory.
    Index,
}

pub type PinList = &'static [(Pin, Width)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inputs {
    Listed(PinList),
    /// Any number of like inputs.
    Repeated(Pin, Width),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pins {
    pub inputs: Inputs,
    pub outputs: PinList,
    /// The width that the kind's own fields give, if any pin is [`Width::Stated`].
    pub stated_width: u32,
    pub metadata_width: u32,
}

impl Pins {
    pub(crate) const fn new(inputs: PinList, outputs: PinList) -> Self {
        Self { inputs: Inputs::Listed(inputs), outputs, stated_width: 0, metadata_width: 0 }
    }

    pub(crate) const fn repeating(pin: Pin, width: Width, outputs: PinList) -> Self {
        Self { inputs: Inputs::Repeated(pin, width), outputs, stated_width: 0, metadata_width: 0 }
    }

    pub(crate) const fn stating(self, stated_width: u32) -> Self {
        Self { stated_width, ..self }
    }

    /// Of a packet's entry, in a program or in hardware.
    pub(crate) fn packet_in(prefix_bytes: u32, metadata_bytes: u32) -> Self {
        const ALL: PinList = &[
            (Pin::Prefix, Width::Stated),
            (Pin::Length, Width::Bits(LENGTH_WIDTH)),
            (Pin::Port, Width::Bits(PORT_WIDTH)),
            (Pin::Metadata, Width::Metadata),
        ];
        let outputs = &ALL[..ALL.len() - usize::from(metadata_bytes == 0)];
        let metadata_width = metadata_bytes.saturating_mul(8);
        Self { metadata_width, ..Self::new(&[], outputs).stating(prefix_bytes.saturating_mul(8)) }
    }

    /// Of a packet's exit. A program's states no size, and takes any whole number of bytes.
    pub(crate) fn packet_out(prefix_bytes: Option<u32>, metadata_bytes: u32) -> Self {
        const fn with(prefix: Width) -> [(Pin, Width); 4] {
            [
                (Pin::Command, Width::Bits(COMMAND_WIDTH)),
                (Pin::Prefix, prefix),
                (Pin::Length, Width::Bits(LENGTH_WIDTH)),
                (Pin::Metadata, Width::Metadata),
            ]
        }
        let all: PinList = match prefix_bytes {
            Some(_) => const { &with(Width::Stated) },
            None => const { &with(Width::WholeBytes) },
        };
        let inputs = &all[..all.len() - usize::from(metadata_bytes == 0)];
        let stated = prefix_bytes.unwrap_or(0).saturating_mul(8);
        Self {
            metadata_width: metadata_bytes.saturating_mul(8),
            ..Self::new(inputs, &[]).stating(stated)
        }
    }

    /// The role of the input at `position`.
    #[inline]
    pub fn input_pin(&self, position: usize) -> Pin {
        self.declared_input(position).0
    }

    /// Where `pin` stands among the inputs; a repeated pin, first.
    #[inline]
    pub fn input_position(&self, pin: Pin) -> Option<usize> {
        match self.inputs {
            Inputs::Listed(listed) => listed.iter().position(|&(it, _)| it == pin),
            Inputs::Repeated(repeated, _) => (repeated == pin).then_some(0),
        }
    }

    #[inline]
    pub fn output_pin(&self, output: u8) -> Pin {
        self.outputs[usize::from(output)].0
    }

    #[inline]
    pub fn output_position(&self, pin: Pin) -> Option<u8> {
        self.outputs.iter().position(|&(it, _)| it == pin).map(|position| position as u8)
    }

    fn declared_input(&self, position: usize) -> (Pin, Width) {
        match self.inputs {
            Inputs::Listed(listed) => listed[position],
            Inputs::Repeated(pin, width) => (pin, width),
        }
    }

    /// Checks the widths of the inputs, and gives those of the outputs. `shape` is that of the
    /// state or memory which the pins reach.
    pub(crate) fn output_widths(
        &self,
        inputs: &[u32],
        shape: Option<Shape>,
    ) -> Result<Vec<u32>, Fault> {
        if let Inputs::Listed(listed) = self.inputs
            && listed.len() != inputs.len()
        {
            let pins = listed.iter().map(|&(pin, _)| pin).collect();
            return Err(Fault::InputCount { pins, found: inputs.len() });
        }
        let found = || inputs.iter().enumerate().map(|(at, &it)| (self.declared_input(at), it));
        let data = found().find(|((_, width), _)| *width == Width::Data).map_or(1, |(_, it)| it);
        let shape = || shape.expect("only kinds that reach a state have such pins");
        let resolve = |width, found: u32| match width {
            Width::Bits(bits) => bits,
            Width::Stated => self.stated_width,
            Width::Metadata => self.metadata_width,
            Width::Data => data,
            Width::Any => found,
            Width::WholeBytes => found.next_multiple_of(8),
            Width::Sum => inputs.iter().fold(0, |sum: u32, &width| sum.saturating_add(width)),
            Width::Entry => shape().width,
            Width::Index => shape().index_width(),
        };
        for ((pin, width), found) in found() {
            let expected = resolve(width, found);
            if found != expected {
                return Err(Fault::InputWidth { pin, found, expected });
            }
        }
        let check = |&(_, width): &(Pin, Width)| match resolve(width, 0) {
            width @ 1..=MAX_WIDTH => Ok(width),
            width => Err(Fault::ResultWidth(width)),
        };
        self.outputs.iter().map(check).collect()
    }
}
