//! Names, and where they can be seen.

use super::builtins::BUILTINS;
use super::hardware::ELEMENTS;
use super::value::{StateObject, Type, Value};
use super::{Eval, Evaluator, NAMES_PER_STEP, fail};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::Name;
use kugel_diagnostics::did_you_mean;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone)]
pub enum Binding {
    Fixed(Value),
    /// An index into the path's variables.
    Variable(usize),
    /// State with one entry, used like a variable.
    Scalar(StateObject),
}

#[derive(Default)]
pub struct Scopes {
    globals: FxHashMap<Rc<str>, (Binding, Span)>,
    /// The innermost is last.
    locals: Vec<(Rc<str>, Binding)>,
    /// The locals before this index belong to callers.
    pub visible_from: usize,
    open_blocks: usize,
}

impl Scopes {
    pub fn local_count(&self) -> usize {
        self.locals.len()
    }
}

impl Evaluator {
    pub(super) fn bind(&mut self, name: &Name, binding: Binding) -> Eval<()> {
        if predefined_type(&name.text).is_some() {
            return fail(name.span, format!("`{}` is a type", name.text), "choose another name");
        }
        if self.scopes.open_blocks > 0 {
            self.scopes.locals.push((name.text.clone(), binding));
        } else if let Some((_, first)) =
            self.scopes.globals.insert(name.text.clone(), (binding, name.span))
        {
            let message = format!("`{}` is declared twice", name.text);
            let error = Diagnostic::new(name.span, message, "rename one of them");
            return Err(error.note(first, "first declared here").into());
        }
        Ok(())
    }

    pub(super) fn bind_variable(&mut self, name: &Name, value: Value) -> Eval<()> {
        self.path.variables.push(value);
        self.bind(name, Binding::Variable(self.path.variables.len() - 1))
    }

    pub(super) fn look_up(&mut self, name: &Name) -> Eval<Binding> {
        self.spend(
            (self.scopes.locals.len() - self.scopes.visible_from) / NAMES_PER_STEP,
            name.span,
        )?;
        let locals = &self.scopes.locals[self.scopes.visible_from..];
        let local = locals.iter().rev().find(|(known, _)| *known == name.text).map(|it| &it.1);
        if let Some(binding) = local.or_else(|| self.scopes.globals.get(&name.text).map(|it| &it.0))
        {
            return Ok(binding.clone());
        }
        if let Some(ty) = predefined_type(&name.text) {
            return Ok(Binding::Fixed(Value::Type(ty.checked(name.span)?)));
        }
        let elements = if self.hardware.is_some() { ELEMENTS } else { &[] };
        let builtins = || elements.iter().chain(BUILTINS);
        if let Some(builtin) = builtins().find(|builtin| builtin.name == &*name.text) {
            return Ok(Binding::Fixed(Value::Builtin(builtin)));
        }
        let declared = locals.iter().map(|(known, _)| known).chain(self.scopes.globals.keys());
        let known = declared.map(|known| &**known).chain(builtins().map(|it| it.name));
        let help = (where_to_import(&name.text).or_else(|| did_you_mean(&name.text, known)))
            .unwrap_or_else(|| "declare it before this line".to_owned());
        fail(name.span, format!("`{}` is not declared", name.text), help)
    }

    /// Runs `work`, and then forgets the names that it declared.
    pub(super) fn in_block<T>(&mut self, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        let (locals, variables) = (self.scopes.locals.len(), self.path.variables.len());
        self.scopes.open_blocks += 1;
        let result = work(self);
        self.scopes.open_blocks -= 1;
        self.scopes.locals.truncate(locals);
        self.path.variables.truncate(variables);
        result
    }
}

/// `bool`, and `u` with a width.
fn predefined_type(name: &str) -> Option<Type> {
    match name {
        "bool" => Some(Type::BOOL),
        _ => name.strip_prefix('u')?.parse().ok().map(Type::Unsigned),
    }
}

fn where_to_import(name: &str) -> Option<String> {
    let declares = |line: &str| {
        let mut words = line.split(|c: char| !c.is_alphanumeric() && c != '_');
        matches!(words.next(), Some("fn" | "header" | "const")) && words.next() == Some(name)
    };
    let modules = kugel_library::STD.entries();
    let (module, _) = modules.into_iter().find(|(_, text)| text.lines().any(declares))?;
    Some(format!("add `import \"std/{module}\";` before this line"))
}
