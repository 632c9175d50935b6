//! Reduced ordered binary decision diagrams, with a limit on the work of each operation.

use rustc_hash::{FxHashMap, FxHashSet};

/// Of all operations that make nodes. It bounds the memory.
const MOST_STEPS: usize = 3_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Function(u32);

pub const NEVER: Function = Function(0);
pub const ALWAYS: Function = Function(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    /// Lower ones are nearer the root.
    variable: u32,
    low: Function,
    high: Function,
}

pub struct Diagrams {
    nodes: Vec<Node>,
    unique: FxHashMap<Node, Function>,
    choices: FxHashMap<[Function; 3], Function>,
    /// Pairs of which the first never holds while the second has that value.
    excluded: FxHashSet<(Function, Function, bool)>,
    /// Operations give `None` when this has run out.
    pub allowance: usize,
}

impl Default for Diagrams {
    fn default() -> Self {
        let leaf = |own| Node { variable: u32::MAX, low: own, high: own };
        let (unique, choices, excluded) = Default::default();
        Self { nodes: vec![leaf(NEVER), leaf(ALWAYS)], unique, choices, excluded, allowance: 0 }
    }
}

impl Diagrams {
    pub fn variable(&mut self, variable: u32) -> Function {
        self.node(Node { variable, low: NEVER, high: ALWAYS })
    }

    fn node(&mut self, node: Node) -> Function {
        if node.low == node.high {
            return node.low;
        }
        *self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Function(self.nodes.len() as u32 - 1)
        })
    }

    /// The topmost variable of the functions, and what each is without it and with it.
    fn split<const N: usize>(&self, functions: [Function; N]) -> (u32, [[Function; N]; 2]) {
        let nodes = functions.map(|it| self.nodes[it.0 as usize]);
        let top = nodes.iter().map(|it| it.variable).min().unwrap_or(u32::MAX);
        let side = |is_set| {
            std::array::from_fn(|at| match nodes[at] {
                Node { variable, .. } if variable != top => functions[at],
                Node { low, high, .. } => {
                    if is_set {
                        high
                    } else {
                        low
                    }
                }
            })
        };
        (top, [side(false), side(true)])
    }

    pub fn choose(
        &mut self,
        condition: Function,
        then: Function,
        otherwise: Function,
    ) -> Option<Function> {
        let key = [condition, then, otherwise];
        match key {
            [ALWAYS, ..] => return Some(then),
            [NEVER, ..] => return Some(otherwise),
            [_, ALWAYS, NEVER] => return Some(condition),
            _ if then == otherwise => return Some(then),
            _ => {}
        }
        if let Some(known) = self.choices.get(&key) {
            return Some(*known);
        }
        self.allowance =
            self.allowance.checked_sub(1).filter(|_| self.choices.len() < MOST_STEPS)?;
        let (variable, [low, high]) = self.split(key);
        let low = self.choose(low[0], low[1], low[2])?;
        let high = self.choose(high[0], high[1], high[2])?;
        let result = self.node(Node { variable, low, high });
        self.choices.insert(key, result);
        Some(result)
    }

    pub fn not(&mut self, operand: Function) -> Option<Function> {
        self.choose(operand, NEVER, ALWAYS)
    }

    pub fn and(&mut self, left: Function, right: Function) -> Option<Function> {
        self.choose(left.min(right), left.max(right), NEVER)
    }

    pub fn or(&mut self, left: Function, right: Function) -> Option<Function> {
        self.choose(left.min(right), ALWAYS, left.max(right))
    }

    pub fn xor(&mut self, left: Function, right: Function) -> Option<Function> {
        let inverse = self.not(right)?;
        self.choose(left, inverse, right)
    }

    /// Whether `function` can have this `value` while `given` holds. Yes, if the allowance runs out.
    pub fn can_be(&mut self, given: Function, function: Function, value: bool) -> bool {
        let (wanted, other) = if value { (ALWAYS, NEVER) } else { (NEVER, ALWAYS) };
        if given == NEVER || function == other {
            return false;
        }
        if given == ALWAYS || function == wanted || given == function {
            return given != function || given == ALWAYS || value;
        }
        if self.excluded.contains(&(given, function, value)) {
            return false;
        }
        let Some(rest) = self.allowance.checked_sub(1) else { return true };
        self.allowance = rest;
        let sides = self.split([given, function]).1;
        let can = sides.into_iter().any(|[given, function]| self.can_be(given, function, value));
        if !can {
            if self.excluded.len() == MOST_STEPS {
                self.excluded.clear();
            }
            self.excluded.insert((given, function, value));
        }
        can
    }
}
