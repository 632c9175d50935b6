//! The bit positions of the run-time settings.

use super::{Element, ElementId, ElementKind};
use crate::{Bits, index_width};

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

/// Bit `n` of the machine code is bit `n % 32` of word `n / 32`. A field may span words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub element: ElementId,
    pub setting: Setting,
    pub offset: u32,
    pub width: u32,
}

impl Field {
    pub fn read(&self, words: &[u32]) -> Bits {
        let (first, last) = (self.offset / 32, (self.offset + self.width - 1) / 32);
        let covering = &words[first as usize..=last as usize];
        Bits::from_words(covering.len() as u32 * 32, covering).slice(self.offset % 32, self.width)
    }

    pub fn write(&self, words: &mut [u32], value: &Bits) {
        for bit in 0..self.width {
            let (word, shift) = ((self.offset + bit) as usize / 32, (self.offset + bit) % 32);
            words[word] = words[word] & !(1 << shift) | u32::from(value.bit(bit)) << shift;
        }
    }
}

/// Fields are packed in element order. All zeros is an inert configuration: no port writes.
#[derive(Clone, Debug)]
pub struct Layout {
    fields: Vec<Field>,
    bits: u32,
}

impl Layout {
    pub(super) fn of(elements: &[Element]) -> Self {
        let mut layout = Self { fields: Vec::new(), bits: 0 };
        for (index, element) in elements.iter().enumerate() {
            let mut add = |setting, width| {
                let element = ElementId::new(index);
                layout.fields.push(Field { element, setting, offset: layout.bits, width });
                layout.bits += width;
            };
            if element.alternatives() > 1 {
                add(Setting::Choice, index_width(element.alternatives() as u32));
            }
            match &element.kind {
                ElementKind::Immediate { width } => add(Setting::Value, *width),
                ElementKind::Extend { signed: None, .. } => add(Setting::Signed, 1),
                ElementKind::Ram(port) | ElementKind::Cam(port) if port.access.can_write() => {
                    add(Setting::Write, 1);
                }
                _ => {}
            }
        }
        layout
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// `None` where the element has no such setting.
    pub fn field(&self, element: ElementId, setting: Setting) -> Option<&Field> {
        let start = self.fields.partition_point(|field| field.element < element);
        let mut own = self.fields[start..].iter().take_while(|field| field.element == element);
        own.find(|field| field.setting == setting)
    }

    pub fn bits(&self) -> u32 {
        self.bits
    }

    pub fn words(&self) -> usize {
        self.bits.div_ceil(32) as usize
    }
}

impl Element {
    /// How many values its [`Setting::Choice`] can take.
    pub fn alternatives(&self) -> usize {
        match &self.kind {
            ElementKind::Router => self.inputs.len(),
            ElementKind::Slice { offsets, .. } => offsets.len(),
            ElementKind::Alu { ops, .. } => ops.len(),
            ElementKind::Ram(port) | ElementKind::Cam(port) => port.memories.len(),
            ElementKind::PacketIn { prefix_bytes, adjustable: true }
            | ElementKind::PacketOut { prefix_bytes, adjustable: true, .. } => {
                *prefix_bytes as usize
            }
            _ => 1,
        }
    }
}
