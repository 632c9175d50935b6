//! Names, and where they can be seen.

use super::error::{Eval, fail};
use super::types::Type;
use super::value::{StateObject, Value};
use crate::builder::Variable;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::Name;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone)]
pub enum Binding {
    Fixed(Value),
    Variable(Variable),
    /// State with one entry, used like a variable.
    Scalar(StateObject),
}

#[derive(Default)]
pub struct Scopes {
    globals: FxHashMap<Rc<str>, (Binding, Span)>,
    /// The standard library's functions and headers. A user's file may take their names for itself, so that
    /// a module can gain one without breaking a program.
    library: FxHashMap<Rc<str>, (Binding, Span)>,
    pub library_files: Vec<u32>,
    /// The innermost is last.
    locals: Vec<(Rc<str>, Binding)>,
    /// The locals before this index belong to callers.
    visible_from: usize,
    open_blocks: usize,
}

/// What to go back to when a block ends.
pub struct OpenBlock {
    locals: usize,
    visible_from: usize,
}

impl Scopes {
    pub fn bind(&mut self, name: &Name, binding: Binding) -> Eval<()> {
        if predefined_type(&name.text).is_some() {
            return fail(name.span, format!("`{}` is a type", name.text), "choose another name");
        }
        if self.open_blocks > 0 {
            self.locals.push((name.text.clone(), binding));
            return Ok(());
        }
        let can_be_hidden = self.library_files.contains(&name.span.file)
            && matches!(binding, Binding::Fixed(Value::Function(_) | Value::Type(_)));
        let names = if can_be_hidden { &mut self.library } else { &mut self.globals };
        if let Some((_, first)) = names.insert(name.text.clone(), (binding, name.span)) {
            let message = format!("`{}` is declared twice", name.text);
            let error = Diagnostic::new(name.span, message, "rename one of them");
            return Err(error.note(first, "first declared here").into());
        }
        Ok(())
    }

    pub fn visible_locals(&self) -> &[(Rc<str>, Binding)] {
        &self.locals[self.visible_from..]
    }

    pub fn find(&self, name: &Name) -> Option<&Binding> {
        let local = self.visible_locals().iter().rev().find(|(known, _)| *known == name.text);
        local.map(|it| &it.1).or_else(|| {
            let mut tables = [&self.globals, &self.library];
            tables.rotate_left(usize::from(self.library_files.contains(&name.span.file)));
            tables.into_iter().find_map(|names| Some(&names.get(&name.text)?.0))
        })
    }

    pub fn visible_names(&self) -> impl Iterator<Item = &str> {
        let locals = self.visible_locals().iter().map(|(name, _)| name);
        locals.chain(self.globals.keys()).chain(self.library.keys()).map(|name| &**name)
    }

    pub fn open_block(&mut self) -> OpenBlock {
        self.open_blocks += 1;
        OpenBlock { locals: self.locals.len(), visible_from: self.visible_from }
    }

    /// Until the current block ends. A function cannot see its caller's locals.
    pub fn hide_locals(&mut self) {
        self.visible_from = self.locals.len();
    }

    pub fn close_block(&mut self, block: OpenBlock) {
        self.open_blocks -= 1;
        self.locals.truncate(block.locals);
        self.visible_from = block.visible_from;
    }
}

/// `bool`, and `u` with a width.
pub fn predefined_type(name: &str) -> Option<Type> {
    match name {
        "bool" => Some(Type::BOOL),
        _ => name.strip_prefix('u')?.parse().ok().map(Type::Unsigned),
    }
}
