//! The run-time settings: bits of the machine code registers, or constants when baked.

use super::outline::{Outline, Purpose, signal};
use super::syntax::{bits, concatenate, emit};
use kugel_ir::hardware::{Architecture, ElementId, ElementKind, Port, Setting};

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub architecture: &'a Architecture,
    pub baked: Option<&'a [u32]>,
}

impl<'a> Settings<'a> {
    /// Writes the registers that hold the machine code. Gives what is left unread of them.
    pub fn registers(&self, outline: &mut Outline) -> Option<String> {
        let (architecture, layout) = (self.architecture, self.architecture.code_layout());
        if self.baked.is_some() || layout.words() == 0 {
            return None;
        }
        emit!(
            outline.text,
            "// The machine code is loaded whole and in order, so it can shift in."
        );
        let mut source = "code_word".to_owned();
        for word in (0..layout.words() as u32).rev() {
            let first = layout.fields().partition_point(|it| it.offset + it.width <= word * 32);
            let element = layout.fields()[first].element;
            let (name, cycle) =
                (&architecture.element_at(element).name, architecture.cycle(element));
            let mut owner = outline.owner(name, Purpose::Configuration, cycle);
            owner.name = format!("machine code word {word}");
            let register = format!("code{word}");
            outline.register(owner, signal(&register, 32), "if (code_write) ", &source);
            source = register;
        }
        outline.text.push('\n');
        (layout.bits() < 32).then_some(source)
    }

    /// `None` if the element has no such setting.
    pub fn expression(&self, element: ElementId, setting: Setting) -> Option<String> {
        let field = self.architecture.code_layout().field(element, setting)?;
        if let Some(words) = self.baked {
            return Some(format!("{:?}", field.read(words)));
        }
        let end = field.offset + field.width;
        Some(concatenate((field.offset / 32..end.div_ceil(32)).rev().map(|word| {
            let (low, high) = (field.offset.max(word * 32), end.min(word * 32 + 32));
            bits(&format!("code{word}"), low % 32, high - low)
        })))
    }

    /// The element's alternative, if that is known before the design runs.
    pub fn known_choice(&self, element: ElementId) -> Option<usize> {
        let Some(field) = self.architecture.code_layout().field(element, Setting::Choice) else {
            return Some(0);
        };
        let last = self.architecture.element_at(element).alternatives() - 1;
        self.baked.map(|words| last.min(field.read(words).saturating_u32() as usize))
    }

    /// Whether a memory port can ever write.
    pub fn may_write(&self, element: ElementId) -> bool {
        let field = self.architecture.code_layout().field(element, Setting::Write);
        field.is_some_and(|field| self.baked.is_none_or(|words| !field.read(words).is_zero()))
    }

    /// The inputs that can matter to the element.
    pub fn inputs(&self, id: ElementId) -> &'a [Port] {
        let element = self.architecture.element_at(id);
        match (&element.kind, self.known_choice(id)) {
            (ElementKind::Router, Some(choice)) => &element.inputs[choice..=choice],
            (ElementKind::Alu { ops, .. }, Some(choice)) => {
                &element.inputs[..ops[choice].operand_count()]
            }
            _ => &element.inputs,
        }
    }

    /// For each element, whether it is built: all are, unless baked settings cut some off.
    pub fn built(&self) -> Vec<bool> {
        let mut built = vec![self.baked.is_none(); self.architecture.all_elements().len()];
        for (id, element) in self.architecture.all_elements().rev() {
            let is_end = matches!(
                element.kind,
                ElementKind::PacketIn { .. } | ElementKind::PacketOut { .. }
            );
            if self.baked.is_some() && (built[id.index()] || is_end || self.may_write(id)) {
                built[id.index()] = true;
                self.inputs(id).iter().for_each(|input| built[input.element.index()] = true);
            }
        }
        built
    }
}
