//! Parsers, controls, packages and tables.

use super::declarations::plain;
use super::tree::{
    Annotations, Block, Body, Declaration, DeclarationKind as D, Entries, Entry, Key, KeySet, Name,
    Property, State, Table, Transition,
};
use super::{Parse, Reader};
use kugel_diagnostics::Diagnostic;
use std::rc::Rc;

impl Reader<'_> {
    pub(super) fn block(&mut self, annotations: Annotations) -> Parse<Declaration> {
        let (keyword, name) = (self.next(), self.type_name()?);
        let (type_parameters, block) = self.generic(|this| {
            let (parameters, constructor, locals) = (this.parameters()?, Vec::new(), Vec::new());
            if keyword.is("package") {
                this.expect(";")?;
                return Ok(Block {
                    parameters: Vec::new(),
                    constructor: parameters,
                    locals,
                    body: Body::Package,
                });
            }
            let mut block = Block { parameters, constructor, locals, body: Body::Absent };
            if !this.take(";") {
                block.constructor = if this.sees("(") { this.parameters()? } else { Vec::new() };
                this.block_body(&mut block, keyword.is("parser"))?;
            }
            Ok(block)
        })?;
        Ok(Declaration { annotations, name, type_parameters, kind: D::Block(block) })
    }

    fn block_body(&mut self, block: &mut Block, is_parser: bool) -> Parse<()> {
        self.expect("{")?;
        let mut states = Vec::new();
        loop {
            let annotations = self.annotations()?;
            let local = match &*self.peek().text {
                "state" if is_parser => {
                    states.push(self.state()?);
                    continue;
                }
                "}" if is_parser => {
                    block.body = Body::States(states);
                    break;
                }
                "apply" if !is_parser => {
                    self.next();
                    block.body = Body::Apply(self.statements()?);
                    break;
                }
                "}" => return Err(self.unexpected("an `apply` block")),
                "value_set" if is_parser => self.value_set(annotations)?,
                "action" if !is_parser => self.action(annotations)?,
                "table" if !is_parser => self.table(annotations)?,
                _ => self.ended_object(annotations)?,
            };
            block.locals.push(local.into());
        }
        self.expect("}")
    }

    fn value_set(&mut self, annotations: Annotations) -> Parse<Declaration> {
        self.next();
        self.expect("<")?;
        let ty = self.ty()?;
        self.expect(">")?;
        let (size, name) = (self.primary()?, self.name()?);
        self.expect(";").map(|()| plain(annotations, name, D::ValueSet(ty, size)))
    }

    fn state(&mut self) -> Parse<State> {
        self.next();
        let (name, mut statements) = (self.name()?, Vec::new());
        self.expect("{")?;
        while !self.sees("transition") && !self.sees("}") {
            statements.push(Rc::new(self.statement()?));
        }
        let span = self.peek().span;
        let always = |target| (Vec::new(), vec![(KeySet { items: Vec::new(), span }, target)]);
        let (keys, cases) = if !self.take("transition") {
            always(Name { text: "reject".into(), span })
        } else if self.take("select") {
            let keys = self.list(["(", ")"], Self::expression)?;
            let case = |this: &mut Self| {
                let keys = this.key_set()?;
                let target = this.expect(":").and_then(|()| this.name())?;
                this.expect(";").map(|()| (keys, target))
            };
            (keys, self.braced(case)?)
        } else {
            let target = self.name()?;
            self.expect(";").map(|()| always(target))?
        };
        self.expect("}")?;
        Ok(State { name, statements, transition: Transition { keys, cases, span }.into() })
    }

    fn table(&mut self, annotations: Annotations) -> Parse<Declaration> {
        self.next();
        let (name, mut table, mut seen) = (self.name()?, Table::default(), Vec::new());
        self.braced(|this| {
            let (annotations, is_constant, name) =
                (this.annotations()?, this.take("const"), this.name()?);
            if seen.contains(&name.text) {
                return Err(Diagnostic::new(
                    name.span,
                    format!("the table has `{}` twice", name.text),
                    "remove one",
                ));
            }
            seen.push(name.text.clone());
            this.expect("=")?;
            match &*name.text {
                "key" => table.keys = this.braced(Self::key)?,
                "actions" => {
                    table.actions = this.braced(|this| {
                        let action = this.annotations().and_then(|_| this.postfix())?;
                        this.expect(";").map(|()| action)
                    })?
                }
                "entries" => {
                    table.entries = Some(Entries { is_constant, items: this.braced(Self::entry)? })
                }
                _ => {
                    table.properties.push(Property {
                        annotations,
                        is_constant,
                        name,
                        value: this.expression()?,
                    });
                    this.expect(";")?
                }
            }
            Ok(())
        })?;
        Ok(plain(annotations, name, D::Table(table)))
    }

    fn key(&mut self) -> Parse<Key> {
        let value = self.expression()?;
        self.expect(":")?;
        let (match_kind, annotations) = (self.name()?, self.annotations()?);
        self.expect(";").map(|()| Key { value, match_kind, annotations })
    }

    fn entry(&mut self) -> Parse<Entry> {
        self.take("const");
        let mut priority = None;
        if self.sees("priority") && self.ahead(1).is("=") {
            self.at += 2;
            priority = Some(self.primary()?);
            self.expect(":")?;
        }
        let keys = self.key_set()?;
        self.expect(":")?;
        let (action, annotations) = (self.postfix()?, self.annotations()?);
        self.expect(";").map(|()| Entry { priority, keys, action, annotations })
    }
}
