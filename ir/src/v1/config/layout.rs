use crate::Bits;
use crate::hardware::{self, ElementId};
use crate::v1::same_variants;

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

same_variants!(Setting, hardware::Setting: Choice, Value, Signed, Write);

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
        self.working().read(words)
    }

    pub fn write(&self, words: &mut [u32], value: &Bits) {
        self.working().write(words, value);
    }

    fn working(self) -> hardware::Field {
        let Self { element, setting, offset, width } = self;
        hardware::Field { element, setting: setting.working(), offset, width }
    }
}

/// Fields are packed in element order. All zeros is an inert configuration: no port writes.
#[derive(Clone, Debug)]
pub struct Layout {
    working: hardware::Layout,
    fields: Vec<Field>,
}

impl Layout {
    pub(super) fn of(working: &hardware::Layout) -> Self {
        let field = |&hardware::Field { element, setting, offset, width }| Field {
            element,
            setting: Setting::of(setting),
            offset,
            width,
        };
        Self { working: working.clone(), fields: working.fields().iter().map(field).collect() }
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// `None` where the element has no such setting.
    pub fn field(&self, element: ElementId, setting: Setting) -> Option<&Field> {
        let offset = self.working.field(element, setting.working())?.offset;
        self.fields.get(self.fields.partition_point(|field| field.offset < offset))
    }

    pub fn bits(&self) -> u32 {
        self.working.bits()
    }

    pub fn words(&self) -> usize {
        self.working.words()
    }
}
