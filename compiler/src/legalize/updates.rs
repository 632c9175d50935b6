//! Moves out of a state's update all that does not depend on the state, which leaves the least for an atom.

use super::simplify::{rewrite, substituted, with_states_of};
use crate::dataflow::Dataflow;
use crate::deadline::checkpoint;
use crate::graph::Graph;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{NodeKind, Program, StateId, Value};
use rustc_hash::FxHashMap;

/// `keeps ? old + step : fresh`, in which only `old` depends on the state.
#[derive(Clone, Copy)]
struct Linear {
    keeps: Value,
    /// `old` and `step`, unless it never keeps.
    sum: Option<[Value; 2]>,
    /// `None` if it always keeps.
    fresh: Option<Value>,
}

struct Update<'g> {
    graph: &'g mut Graph,
    /// The states that are in one loop with the written one.
    states: &'g [StateId],
    is_in_loop: FxHashMap<Value, bool>,
    linear: FxHashMap<Value, Option<Linear>>,
    plain: FxHashMap<Value, Value>,
}

pub fn with_plain_updates(program: &Program) -> Program {
    let dataflow = Dataflow::of(program);
    let states_of = |members: Vec<_>| {
        Vec::from_iter(members.into_iter().filter_map(|it| dataflow[it].action.state()))
    };
    let loops = Vec::from_iter(dataflow.loops().into_iter().map(states_of));
    rewrite(program, with_states_of(program), |graph, kind, inputs| {
        let NodeKind::ArrayWrite(state) = kind else { return None };
        let states = loops.iter().find(|it| it.contains(state))?;
        let (is_in_loop, linear, plain) = Default::default();
        let mut update = Update { graph, states, is_in_loop, linear, plain };
        let inputs = vec![update.enable(inputs[0]), inputs[1], update.value(inputs[2])];
        graph.add(kind.clone(), inputs);
        Some(Vec::new())
    })
}

impl Update<'_> {
    fn is_in_loop(&mut self, value: Value) -> bool {
        if let Some(&known) = self.is_in_loop.get(&value) {
            return known;
        }
        checkpoint();
        let node = self.graph.node(value).clone();
        let is_in_loop = node.kind.state().is_some_and(|it| self.states.contains(&it))
            || node.inputs.iter().any(|&input| self.is_in_loop(input));
        self.is_in_loop.insert(value, is_in_loop);
        is_in_loop
    }

    /// The conditions from outside the loop become one, which is joined to the loop's own first.
    fn enable(&mut self, enable: Value) -> Value {
        let mut terms = Vec::new();
        for term in self.conjuncts(enable) {
            let decided = self.only_test(term).map_or(term, |test| {
                let [then, otherwise] = [1, 0].map(|outcome| {
                    let mut known = FxHashMap::from_iter([(test, self.graph.number(1, outcome))]);
                    substituted(self.graph, term, test, &mut known)
                });
                self.graph.select(test, then, otherwise)
            });
            terms.extend(self.conjuncts(decided));
        }
        terms.sort_by_cached_key(|&term| (self.is_in_loop(term), term));
        terms.into_iter().reduce(|a, b| self.graph.and(a, b)).expect("there is a term")
    }

    fn conjuncts(&mut self, value: Value) -> Vec<Value> {
        let (mut open, mut terms) = (vec![value], Vec::new());
        while let Some(term) = open.pop() {
            let node = self.graph.node(term).clone();
            if node.kind == NodeKind::Binary(BinaryOp::And) && self.is_in_loop(term) {
                open.extend(node.inputs);
            } else if !terms.contains(&term) {
                terms.push(term);
            }
        }
        terms
    }

    /// The one bit through which the loop decides a condition. `None` if it is not in the loop.
    fn only_test(&mut self, condition: Value) -> Option<Value> {
        let (mut open, mut tests) = (vec![condition], Vec::new());
        while let Some(bit) = open.pop().filter(|&it| self.is_in_loop(it)) {
            let mut inner = self.graph.node(bit).inputs.clone();
            let is_outside = inner.extract_if(.., |it| !self.is_in_loop(*it)).count() > 0;
            match self.graph.is_gate(bit) && (is_outside || inner.len() == 1) {
                true => open.extend(inner),
                false if tests.contains(&bit) => {}
                false => tests.push(bit),
            }
        }
        tests.first().copied().filter(|_| tests.len() == 1)
    }

    fn value(&mut self, value: Value) -> Value {
        if let Some(&known) = self.plain.get(&value) {
            return known;
        }
        let node = self.graph.node(value).clone();
        let result = match (self.linear(value), node.kind) {
            (Some(Linear { keeps, sum, fresh }), _) => {
                let sum = sum.map(|[old, step]| self.graph.binary(BinaryOp::Add, old, step));
                self.either(keeps, sum, fresh).expect("it keeps, or it does not")
            }
            (None, NodeKind::Conditional) => {
                let [then, otherwise] = [1, 2].map(|arm| self.value(node.inputs[arm]));
                // An atom chooses by one test or by one outside condition.
                let condition = self.enable(node.inputs[0]);
                let terms = self.conjuncts(condition).into_iter();
                terms.fold(then, |inner, term| self.choice(term, inner, otherwise))
            }
            (None, _) => value,
        };
        self.plain.insert(value, result);
        result
    }

    /// Unlike [`Graph::select`], it leaves the value in one piece.
    fn choice(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        match (self.graph.inverse_of(condition), self.graph.as_constant(condition)) {
            (Some(inverse), _) => self.choice(inverse, otherwise, then),
            (_, Some(known)) if known.is_zero() => otherwise,
            (_, known) if known.is_some() || then == otherwise => then,
            _ => self.graph.add(NodeKind::Conditional, vec![condition, then, otherwise]),
        }
    }

    /// An arm that is `None` is never taken.
    fn either(&mut self, condition: Value, a: Option<Value>, b: Option<Value>) -> Option<Value> {
        a.zip(b).map(|(a, b)| self.choice(condition, a, b)).or(a).or(b)
    }

    fn linear(&mut self, value: Value) -> Option<Linear> {
        if let Some(&known) = self.linear.get(&value) {
            return known;
        }
        let found = self.find_linear(value);
        self.linear.insert(value, found);
        found
    }

    fn find_linear(&mut self, value: Value) -> Option<Linear> {
        if !self.is_in_loop(value) {
            return Some(Linear { keeps: self.graph.number(1, 0), sum: None, fresh: Some(value) });
        }
        let node = self.graph.node(value).clone();
        match (node.kind, &node.inputs[..]) {
            (NodeKind::ArrayRead(_), _) => {
                let sum = Some([value, self.graph.number(self.graph.width(value), 0)]);
                Some(Linear { keeps: self.graph.number(1, 1), sum, fresh: None })
            }
            (NodeKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub)), &[left, right]) => {
                let is_swapped = op == BinaryOp::Add && self.is_in_loop(right);
                let (inner, outer) = if is_swapped { (right, left) } else { (left, right) };
                let Linear { keeps, sum, fresh } =
                    self.linear(inner).filter(|_| !self.is_in_loop(outer))?;
                let sum = sum.map(|[old, step]| [old, self.graph.binary(op, step, outer)]);
                Some(Linear { keeps, sum, fresh: fresh.map(|it| self.graph.binary(op, it, outer)) })
            }
            (NodeKind::Conditional, &[condition, then, otherwise])
                if !self.is_in_loop(condition) =>
            {
                let (a, b) = (self.linear(then)?, self.linear(otherwise)?);
                let old = a.sum.or(b.sum).map(|it| it[0]);
                if b.sum.is_some_and(|it| Some(it[0]) != old) {
                    return None;
                }
                let step = self.either(condition, a.sum.map(|it| it[1]), b.sum.map(|it| it[1]));
                Some(Linear {
                    keeps: self.graph.select(condition, a.keeps, b.keeps),
                    sum: old.zip(step).map(Into::into),
                    fresh: self.either(condition, a.fresh, b.fresh),
                })
            }
            _ => None,
        }
    }
}
