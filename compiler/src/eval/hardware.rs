//! The architecture under construction, and the names that its elements get.

use super::value::Value;
use crate::source::{Diagnostic, Span};
use kugel_ir::hardware::{Architecture, Builder, Cycles, ElementKind, Port};
use kugel_ir::interface::Pin;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Default)]
pub struct Hardware {
    pub builder: Builder,
    /// The bus's bytes and the interval, and where they were set.
    pub pipeline: Option<(u32, Cycles, Span)>,
    pub word_width: Option<u32>,
    pub labels: Vec<Label>,
    /// By the address of a list, which is kept alive here, so that its routers share their inputs.
    pub wire_lists: FxHashMap<*const Vec<Value>, (Value, Arc<[Port]>)>,
}

/// A variable or a loop round the place where an element is made.
pub enum Label {
    Variable(Rc<str>),
    /// A loop's variable, and how many rounds came before.
    Round(Rc<str>, usize),
}

impl Hardware {
    /// As in `stage3.alu5.a`. A list is known by its loop, not by its variable.
    pub fn name(&self) -> String {
        let part = |(at, label): (usize, &Label)| match (label, self.labels.get(at + 1)) {
            (Label::Round(name, round), _) => Some(format!("{name}{round}")),
            (Label::Variable(_), Some(Label::Round(..))) => None,
            (Label::Variable(name), _) => Some(name.to_string()),
        };
        let parts: Vec<String> = self.labels.iter().enumerate().filter_map(part).collect();
        if parts.is_empty() { "pipeline".to_owned() } else { parts.join(".") }
    }

    /// `end` is the file's last statement.
    pub fn finish(self, name: &str, end: Span) -> Result<Architecture, Diagnostic> {
        let Self { builder, pipeline, word_width, .. } = self;
        let help = "an architecture has one each of `pipeline(bus: 512, interval: 1);`, \
                    `packet_in(bytes)` and `packet_out(command, prefix, length);`";
        let (bus_bytes, interval, span) = pipeline
            .ok_or_else(|| Diagnostic::new(end, "the bus and the interval are never set", help))?;
        let architecture = builder.finish(name.to_owned(), bus_bytes, interval);
        let architecture =
            architecture.map_err(|invalid| Diagnostic::new(span, invalid.message, help))?;
        let has_alu_of = |width| {
            architecture.all_elements().any(|(_, element)| {
                let operand = element.input(Pin::A).map(|it| architecture.width(it));
                matches!(element.kind, ElementKind::Alu { .. }) && operand == Some(width)
            })
        };
        if let Some(width) = word_width.filter(|&it| it < 2 || !has_alu_of(it)) {
            let message = format!("no ALU works on words of {width} bits");
            let help =
                "give the width of the general ALUs, which is at least 2, or leave `word` out";
            return Err(Diagnostic::new(span, message, help));
        }
        Ok(architecture.with_word_width(word_width))
    }
}
