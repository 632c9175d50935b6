//! A parser and its sub-parsers as one graph of simple steps, with all their variables declared.

use crate::eval::arguments::{infer, missing, positions};
use crate::eval::places::Place;
use crate::eval::scope::{Binding, Instance, Scope};
use crate::eval::value::Value;
use crate::eval::{Eval, Evaluator, fail};
use crate::syntax::tree::{
    Block, Body, Call, Declaration, DeclarationKind, Direction, Expression, ExpressionKind as E,
    Name, Statement, StatementKind as S, Transition,
};
use kugel_diagnostics::{Span, suggest};
use std::rc::Rc;

pub struct Instruction {
    pub step: Step,
    pub scope: Scope,
    /// An `if` has two, and a transition one for each case.
    pub next: Vec<usize>,
    pub span: Span,
}

pub enum Step {
    Nothing,
    End,
    Select(Rc<Transition>),
    /// An assignment, a call, or the condition of an `if`.
    Statement(Rc<Statement>),
    Copy(Copy),
}

pub enum Copy {
    Initialize(Place, Rc<Declaration>),
    Clear(Place),
    /// The argument at that position of the call in that statement.
    In(Place, Rc<Statement>, usize),
    Out(Place, Rc<Statement>, usize),
}

type Instructions = Vec<Instruction>;
const START: usize = 0;
const END: usize = 1;

/// An order in which a step comes after those that lead to it, as far as loops allow.
pub fn ranks(instructions: &[Instruction]) -> Vec<usize> {
    let (mut ranks, mut is_seen) = (vec![0; instructions.len()], vec![false; instructions.len()]);
    let (mut path, mut rank) = (vec![(START, 0)], instructions.len());
    while let Some((at, tried)) = path.pop() {
        let Some(&next) = instructions[at].next.get(tried) else {
            rank -= 1;
            ranks[at] = rank;
            continue;
        };
        path.push((at, tried + 1));
        path.extend((!std::mem::replace(&mut is_seen[next], true)).then_some((next, 0)));
    }
    ranks
}

/// Whether a packet can go round without filling a stack.
pub fn has_endless_loop(instructions: &[Instruction]) -> bool {
    let next_of = |at: usize| match &instructions[at].step {
        Step::Statement(it) if fills_stack(it) => &[][..],
        _ => &instructions[at].next,
    };
    let mut ways_in = vec![0; instructions.len()];
    (0..instructions.len()).flat_map(next_of).for_each(|it| ways_in[*it] += 1);
    let mut open: Vec<usize> = (0..instructions.len()).filter(|it| ways_in[*it] == 0).collect();
    while let Some(at) = open.pop() {
        for &next in next_of(at) {
            ways_in[next] -= 1;
            open.extend((ways_in[next] == 0).then_some(next));
        }
    }
    ways_in.iter().any(|it| *it > 0)
}

fn fills_stack(statement: &Statement) -> bool {
    let S::Call(Expression { kind: E::Call(call), .. }) = &statement.kind else { return false };
    fn has_next(target: &Expression) -> bool {
        matches!(&target.kind, E::Member(whole, name) if name.is("next") || has_next(whole))
    }
    matches!(&call.callee.kind, E::Member(_, method) if method.is("extract"))
        && call.arguments.iter().any(|it| has_next(&it.value))
}

fn as_apply(statement: &Statement) -> Option<(&Expression, &Call)> {
    let S::Call(Expression { kind: E::Call(call), .. }) = &statement.kind else { return None };
    let E::Member(object, method) = &call.callee.kind else { return None };
    method.is("apply").then_some((object, call))
}

/// Whether it names the same place for every packet.
fn is_fixed(expression: &Expression) -> bool {
    match &expression.kind {
        E::Name { .. } => true,
        E::Member(whole, name) => !name.is("next") && !name.is("last") && is_fixed(whole),
        E::Index(whole, index) => matches!(index.kind, E::Integer(..)) && is_fixed(whole),
        _ => false,
    }
}

impl Evaluator<'_> {
    pub(super) fn flatten(
        &mut self,
        parser: &Instance,
        arguments: Vec<Binding>,
    ) -> Eval<Instructions> {
        let (mut code, span) = (Vec::new(), parser.span);
        for step in [Step::Nothing, Step::End] {
            self.add(&mut code, None, step, span)?;
        }
        let (block, mut scope) = (parser_block(parser)?, parser.closure.scope.inner());
        if block.parameters.len() != arguments.len() {
            return fail(
                span,
                format!("this parser must have {} parameters", arguments.len()),
                "they are the packet, the headers, the metadata and the standard metadata",
            );
        }
        for (parameter, argument) in block.parameters.iter().zip(arguments) {
            scope.add(&parameter.name, argument)?;
        }
        self.add_parser(&mut code, START, END, parser, scope)?;
        Ok(code)
    }

    /// The values that a parser's parameters start with.
    pub fn parser_parameters(&mut self, parser: &Instance) -> Eval<Vec<Option<Value>>> {
        let parameters = &parser_block(parser)?.parameters;
        self.within(parser.closure.scope.clone(), |this| {
            parameters
                .iter()
                .map(|it| this.resolve(&it.ty).map(|ty| Value::zero(&ty, this.graph())))
                .collect()
        })
    }

    /// Gives the new instruction, which follows `last`.
    fn add(
        &mut self,
        code: &mut Instructions,
        last: Option<usize>,
        step: Step,
        span: Span,
    ) -> Eval<usize> {
        self.spend(16, span)?;
        let own = code.len();
        last.into_iter().for_each(|last| code[last].next.push(own));
        code.push(Instruction { step, scope: self.scope.clone(), next: Vec::new(), span });
        Ok(own)
    }

    /// Its variables outlive it, since the steps run later.
    fn in_scope<T>(&mut self, scope: Scope, add: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = add(self);
        self.scope = outer;
        result
    }

    fn add_parser(
        &mut self,
        code: &mut Instructions,
        mut last: usize,
        accept: usize,
        parser: &Instance,
        scope: Scope,
    ) -> Eval {
        let Block { locals, body: Body::States(states), .. } = parser_block(parser)? else {
            unreachable!("it has checked")
        };
        self.in_scope(scope.inner(), |this| {
            for local in locals {
                last = this.add_declaration(code, last, local)?;
            }
            let mut entries =
                rustc_hash::FxHashMap::from_iter([("accept", accept), ("reject", END)]);
            for state in states {
                if entries
                    .insert(&state.name.text, this.add(code, None, Step::Nothing, state.name.span)?)
                    .is_some()
                {
                    return fail(
                        state.name.span,
                        format!("there is a state `{}` already", state.name.text),
                        "rename this one",
                    );
                }
            }
            let entry = |name: &Name| match entries.get(&*name.text) {
                Some(entry) => Ok(*entry),
                None => {
                    let known: Vec<&str> = states
                        .iter()
                        .map(|it| &*it.name.text)
                        .chain(["accept", "reject"])
                        .collect();
                    fail(
                        name.span,
                        format!("there is no state `{}`", name.text),
                        suggest(&name.text, "states", &known),
                    )
                }
            };
            let start =
                entry(&Name { text: "start".into(), span: parser.closure.declaration.name.span })?;
            code[last].next.push(start);
            for state in states {
                this.in_scope(this.scope.inner(), |this| {
                    let last = this.add_statements(code, entry(&state.name)?, &state.statements)?;
                    let select = this.add(
                        code,
                        Some(last),
                        Step::Select(state.transition.clone()),
                        state.transition.span,
                    )?;
                    code[select].next = state
                        .transition
                        .cases
                        .iter()
                        .map(|it| entry(&it.1))
                        .collect::<Eval<_>>()?;
                    Ok(())
                })?;
            }
            Ok(())
        })
    }

    fn add_declaration(
        &mut self,
        code: &mut Instructions,
        last: usize,
        declaration: &Rc<Declaration>,
    ) -> Eval<usize> {
        let DeclarationKind::Variable(ty, _) = &declaration.kind else {
            return self.declare(declaration).map(|()| last);
        };
        let zero = self.initial_value(ty, None)?;
        let place = self.new_place(zero);
        let step = Step::Copy(Copy::Initialize(place.clone(), declaration.clone()));
        let own = self.add(code, Some(last), step, declaration.name.span)?;
        self.scope.add(&declaration.name, Binding::Variable(place)).map(|()| own)
    }

    fn add_statements(
        &mut self,
        code: &mut Instructions,
        last: usize,
        statements: &[Rc<Statement>],
    ) -> Eval<usize> {
        statements.iter().try_fold(last, |last, it| {
            self.nested(it.span, |this| this.add_statement(code, last, it))
        })
    }

    fn add_statement(
        &mut self,
        code: &mut Instructions,
        last: usize,
        statement: &Rc<Statement>,
    ) -> Eval<usize> {
        let span = statement.span;
        if as_apply(statement).is_some() {
            return self.add_sub_parser(code, last, statement);
        }
        match &statement.kind {
            S::Declaration(declaration) => self.add_declaration(code, last, declaration),
            S::Block(statements) => self
                .in_scope(self.scope.inner(), |this| this.add_statements(code, last, statements)),
            S::If { then, otherwise, .. } => {
                let fork = self.add(code, Some(last), Step::Statement(statement.clone()), span)?;
                let join = self.add(code, None, Step::Nothing, span)?;
                for side in [std::slice::from_ref(then), otherwise.as_slice()] {
                    let first = self.add(code, Some(fork), Step::Nothing, span)?;
                    let last = self.in_scope(self.scope.inner(), |this| {
                        this.add_statements(code, first, side)
                    })?;
                    code[last].next.push(join);
                }
                Ok(join)
            }
            _ => self.add(code, Some(last), Step::Statement(statement.clone()), span),
        }
    }

    /// An `out` or `inout` argument that no other overlaps is passed by reference, as p4c does. So it
    /// keeps what was extracted before an error.
    fn add_sub_parser(
        &mut self,
        code: &mut Instructions,
        mut last: usize,
        statement: &Rc<Statement>,
    ) -> Eval<usize> {
        let (span, (object, call)) =
            (statement.span, as_apply(statement).expect("the caller has checked"));
        let Value::Instance(parser) = self.receiver(object)? else {
            return fail(object.span, "this is not a parser", "only a parser can be applied here");
        };
        let (parameters, name) =
            (&parser_block(&parser)?.parameters, &parser.closure.declaration.name.text);
        let (positions, mut scope) =
            (positions(parameters, &call.arguments, name)?, parser.closure.scope.inner());
        let mut fixed = Vec::new();
        for (at, argument) in positions.iter().zip(&call.arguments) {
            let is_shared = parameters[*at].direction.is_copied_out() && is_fixed(&argument.value);
            fixed.push(is_shared.then(|| self.place(&argument.value)).transpose()?);
        }
        let (mut cleared, mut results) = (Vec::new(), Vec::new());
        for (parameter, at) in parameters.iter().zip(0..) {
            let Some(number) = positions.iter().position(|it| *it == at) else {
                let Some(default) = &parameter.default else {
                    return missing(parameter, name, span);
                };
                let value = self.within(scope.clone(), |this| {
                    this.resolve(&parameter.ty).and_then(|ty| this.value_as(default, &ty))
                })?;
                scope.add(&parameter.name, Binding::Constant(value))?;
                continue;
            };
            let argument = &call.arguments[number].value;
            let known = (parameter.direction == Direction::None || is_fixed(argument))
                .then(|| self.value(argument))
                .transpose()?;
            known
                .iter()
                .filter(|it| !it.is_untyped())
                .for_each(|it| infer(&parameter.ty, &it.ty(), &mut scope));
            let ty = self.within(scope.clone(), |this| this.resolve(&parameter.ty))?;
            let known = known.map(|it| self.convert(it, &ty, argument.span)).transpose()?;
            let is_alone =
                |own: &&Place| fixed.iter().flatten().filter(|it| it.overlaps(own)).count() == 1;
            let place = match (parameter.direction, fixed[number].as_ref().filter(is_alone), known)
            {
                (Direction::None, _, Some(value)) => {
                    scope.add(&parameter.name, Binding::Constant(value))?;
                    continue;
                }
                (_, Some(place), _) => place.clone(),
                (direction, None, _) => {
                    let zero = self.zero(&ty, argument.span)?;
                    let place = self.new_place(zero);
                    if direction != Direction::Out {
                        last = self.add(
                            code,
                            Some(last),
                            Step::Copy(Copy::In(place.clone(), statement.clone(), number)),
                            span,
                        )?;
                    }
                    if direction.is_copied_out() && !matches!(argument.kind, E::DontCare) {
                        results.push(Copy::Out(place.clone(), statement.clone(), number));
                    }
                    place
                }
            };
            cleared.extend(
                (parameter.direction == Direction::Out).then(|| Copy::Clear(place.clone())),
            );
            let mut place = place;
            place.is_read_only = parameter.direction == Direction::In;
            scope.add(&parameter.name, Binding::Variable(place))?;
        }
        for copy in cleared {
            last = self.add(code, Some(last), Step::Copy(copy), span)?;
        }
        let accept = self.add(code, None, Step::Nothing, span)?;
        self.add_parser(code, last, accept, &parser, scope)?;
        results
            .into_iter()
            .try_fold(accept, |last, copy| self.add(code, Some(last), Step::Copy(copy), span))
    }

    pub(super) fn copy(&mut self, copy: &Copy, span: Span) -> Eval {
        let (Copy::Initialize(own, _) | Copy::Clear(own) | Copy::In(own, ..) | Copy::Out(own, ..)) =
            copy;
        let old = self.read(own, span)?;
        let new = match copy {
            Copy::Initialize(_, declaration) => match &declaration.kind {
                DeclarationKind::Variable(_, Some(value)) => self.value_as(value, &old.ty())?,
                _ => self.zero(&old.ty(), span)?,
            },
            Copy::Clear(_) => self.zero(&old.ty(), span)?,
            Copy::In(_, statement, at) | Copy::Out(_, statement, at) => {
                let argument =
                    &as_apply(statement).expect("it was made from one").1.arguments[*at].value;
                if let Copy::Out(..) = copy {
                    let place = self.place(argument)?;
                    let ty = self.read(&place, span)?.ty();
                    let value = self.convert(old, &ty, argument.span)?;
                    return self.write(&place, value, span);
                }
                self.value_as(argument, &old.ty())?
            }
        };
        self.write(own, new, span)
    }
}

fn parser_block(instance: &Instance) -> Eval<&Block> {
    match &instance.closure.declaration.kind {
        DeclarationKind::Block(block @ Block { body: Body::States(_), .. }) => Ok(block),
        _ => fail(
            instance.span,
            format!("`{}` is not a parser", instance.name),
            "a parser is needed here",
        ),
    }
}
