//! What names stand for.

use super::places::Place;
use super::types::Type;
use super::value::Value;
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{Annotations, Declaration, Name};
use kugel_diagnostics::{Diagnostic, Span, did_you_mean};
use rpds::HashTrieMap;
use std::rc::Rc;

#[derive(Clone)]
pub enum Binding {
    Constant(Value),
    Variable(Place),
    /// A type that takes arguments, or of which instances are made.
    Template(Closure),
}

/// A declaration, with the names that were in sight there. Its own is not, so nothing can recur.
#[derive(Clone)]
pub struct Closure {
    pub declaration: Rc<Declaration>,
    pub scope: Scope,
}

/// Of a parser, a control, a package or an extern; or a table or a value set.
pub struct Instance {
    /// Its scope has the type arguments, and a block's constructor parameters.
    pub closure: Closure,
    /// The control plane's.
    pub name: Rc<str>,
    pub type_arguments: Rc<[Type]>,
    pub arguments: Vec<Value>,
    pub span: Span,
}

#[derive(Clone, Default)]
pub struct Scope {
    /// With the level and the place of each declaration.
    names: HashTrieMap<Rc<str>, (Binding, u32, Span)>,
    level: u32,
    /// The control plane's name for the block that this is in.
    pub block: Rc<str>,
}

impl Scope {
    #[must_use]
    pub fn inner(&self) -> Self {
        Self { level: self.level + 1, ..self.clone() }
    }

    pub fn get(&self, name: &str) -> Option<&Binding> {
        self.names.get(name).map(|it| &it.0)
    }

    pub fn replace(&mut self, name: &Name, binding: Binding) {
        self.names.insert_mut(name.text.clone(), (binding, self.level, name.span));
    }

    pub fn add(&mut self, name: &Name, binding: Binding) -> Eval {
        if let Some((_, _, first)) = self.names.get(&name.text).filter(|it| it.1 == self.level) {
            let error = Diagnostic::new(
                name.span,
                format!("`{}` is declared twice", name.text),
                "rename one of them",
            );
            return Err(error.note(*first, "first declared here").into());
        }
        self.replace(name, binding);
        Ok(())
    }
}

impl Evaluator<'_> {
    pub(super) fn look_up(&self, name: &Name, is_global: bool) -> Eval<Binding> {
        let scope = if is_global { &self.globals } else { &self.scope };
        let Some(binding) = scope.get(&name.text) else {
            let help = did_you_mean(&name.text, scope.names.keys().map(|it| &**it));
            let help = help.unwrap_or_else(|| match scope.get("standard_metadata_t") {
                Some(_) => "declare it before its first use".to_owned(),
                None => "declare it first, or add `#include <v1model.p4>`".to_owned(),
            });
            return fail(name.span, format!("`{}` is not declared", name.text), help);
        };
        Ok(binding.clone())
    }

    /// What `@name` says, if it is there.
    pub(super) fn given_name(&mut self, annotations: &Annotations) -> Eval<Option<Rc<str>>> {
        let Some([argument, ..]) = annotations.get("name") else { return Ok(None) };
        match self.value(argument)? {
            Value::String(name) => Ok(Some(name)),
            other => fail(
                argument.span,
                format!("a name is a string, and this is {}", other.describe()),
                "put it in quotes",
            ),
        }
    }

    /// The control plane's name for something that is declared in the current block.
    pub(super) fn full_name(&mut self, own: &str, annotations: &Annotations) -> Eval<Rc<str>> {
        let given = self.given_name(annotations)?;
        let own = given.as_deref().unwrap_or(own);
        let full = match (own.strip_prefix('.'), &*self.scope.block) {
            (Some(absolute), _) => absolute.to_owned(),
            (None, "") => own.to_owned(),
            (None, block) => format!("{block}.{own}"),
        };
        Ok(one_word(&full, "").into())
    }

    /// As [`Self::full_name`], with a number after it if another declaration has that name.
    pub(super) fn unique_name<T>(
        &mut self,
        own: &str,
        annotations: &Annotations,
        declaration: &T,
    ) -> Eval<Rc<str>> {
        let wanted = self.full_name(own, annotations)?;
        let owner = (self.scope.block.clone(), std::ptr::from_ref(declaration).addr());
        let numbered = (2..).map(|number| format!("{wanted}_{number}").into());
        let mut names = std::iter::once(wanted.clone()).chain(numbered);
        let is_own =
            |name: &Rc<str>| *self.names.entry(name.clone()).or_insert(owner.clone()) == owner;
        Ok(names.find(is_own).expect("there are more numbers than names"))
    }
}

/// A name as an entries file can have it. It may also keep the characters in `allowed`.
pub fn one_word(name: &str, allowed: &str) -> String {
    let is_kept =
        |it: char| it.is_ascii_alphanumeric() || "_.$-".contains(it) || allowed.contains(it);
    let word: String = name.chars().map(|it| if is_kept(it) { it } else { '_' }).collect();
    if word.is_empty() { "_".to_owned() } else { word }
}
