//! The bit positions of the run-time settings.

use super::element::{Element, ElementId, Setting};
use crate::{Bits, index_width};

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
            if let Some((setting, width)) = element.kind.interface().setting {
                add(setting, width);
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
