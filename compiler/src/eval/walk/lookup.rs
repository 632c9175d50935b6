//! Declaring names, and looking them up.

use crate::builder::Variable;
use crate::eval::builtins;
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::{Evaluator, NAMES_PER_STEP};
use crate::eval::scope::{Binding, predefined_type};
use crate::eval::value::Value;
use crate::syntax::ast::Name;
use kugel_diagnostics::did_you_mean;

impl Evaluator {
    pub(super) fn bind_variable(&mut self, name: &Name, value: Value) -> Eval<Variable> {
        let variable = self.logic.declare_variable(value);
        self.scopes.bind(name, Binding::Variable(variable)).map(|()| variable)
    }

    pub(super) fn look_up(&mut self, name: &Name) -> Eval<Binding> {
        self.spend(self.scopes.visible_locals().len() / NAMES_PER_STEP, name.span)?;
        if let Some(binding) = self.scopes.find(name) {
            return Ok(binding.clone());
        }
        if let Some(ty) = predefined_type(&name.text) {
            return Ok(Binding::Fixed(Value::Type(ty.checked(name.span)?)));
        }
        let is_architecture = self.hardware.is_some();
        let builtins = || builtins::visible(is_architecture);
        if let Some((id, _)) = builtins().find(|(_, builtin)| builtin.name == &*name.text) {
            return Ok(Binding::Fixed(Value::Builtin(id)));
        }
        if &*name.text == "match_table" {
            return Ok(Binding::Fixed(Value::MatchTableConstructor));
        }
        if let Some(value) = self.metadata_named(name)? {
            return Ok(Binding::Fixed(value));
        }
        let known = self.scopes.visible_names().chain(builtins().map(|(_, it)| it.name));
        let known = known.chain(["match_table"]).chain(builtins::METADATA.map(|(name, _)| name));
        let help = (where_to_import(&name.text).or_else(|| did_you_mean(&name.text, known)))
            .unwrap_or_else(|| "declare it before this line".to_owned());
        fail(name.span, format!("`{}` is not declared", name.text), help)
    }

    /// Runs `work`, and then forgets the names that it declared.
    pub(super) fn in_block<T>(&mut self, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        let (block, variables) = (self.scopes.open_block(), self.logic.variable_count());
        let result = work(self);
        self.scopes.close_block(block);
        self.logic.keep_variables(variables);
        result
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
