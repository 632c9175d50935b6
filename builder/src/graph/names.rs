//! The names of nodes. They come from the program where it has them, and become Verilog signals.
//!
//! Names never decide which nodes are built, or in what order.

use kugel_ir::program::{Node, NodeId, NodeKind, State, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Of two nodes that want one name, that with the greater source gets it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum NameSource {
    /// The node is a step towards the value of this name.
    Enclosing,
    Field,
    Definition,
    /// The whole node had the name in the program that this one is rewritten from.
    Inherited,
}

/// What the program has said of each node's name.
#[derive(Default)]
pub struct Names {
    given: Vec<Option<(NameSource, Arc<str>)>>,
    /// Of the innermost open definition.
    enclosing: Option<Arc<str>>,
}

/// A declaration or an assignment whose value is being built.
pub struct Definition {
    name: Arc<str>,
    first_node: usize,
    outer: Option<Arc<str>>,
}

impl Names {
    pub(super) fn add_node(&mut self) {
        self.given.push(self.enclosing.clone().map(|name| (NameSource::Enclosing, name)));
    }

    /// Until the definition is closed, new nodes with no name of their own are named after it.
    pub fn open(&mut self, name: Arc<str>) -> Definition {
        let outer = self.enclosing.replace(name.clone());
        Definition { name, first_node: self.given.len(), outer }
    }

    /// Names the `result`, unless it had a name before. So a caller's name for a function's result
    /// replaces the function's own, but a copy of a value does not rename it.
    pub fn close(&mut self, definition: Definition, result: Option<Value>) {
        self.enclosing = definition.outer;
        let Some(index) = result.map(|it| it.node.index()) else { return };
        let may_rename = match self.given[index] {
            None | Some((NameSource::Enclosing, _)) => true,
            Some((NameSource::Field | NameSource::Inherited, _)) => false,
            Some((NameSource::Definition, _)) => index >= definition.first_node,
        };
        if may_rename {
            self.given[index] = Some((NameSource::Definition, definition.name));
        }
    }

    /// Says that `value` is a header's field. That is its name, unless it has one.
    pub fn name_field(&mut self, value: Value, field: &str) {
        self.name_once(value, NameSource::Field, field);
    }

    /// Says that `value` is a copy of another program's node.
    pub fn inherit(&mut self, value: Value, original: &Node) {
        if let Some(name) = given_name(original) {
            self.name_once(value, NameSource::Inherited, name);
        }
    }

    fn name_once(&mut self, value: Value, source: NameSource, name: &str) {
        let given = &mut self.given[value.node.index()];
        if matches!(given, None | Some((NameSource::Enclosing, _))) {
            *given = Some((source, name.into()));
        }
    }

    /// Gives each node a name that no other has. `origins` has the ids that they were built with.
    pub(super) fn apply(&self, nodes: &mut [Node], origins: &[NodeId], states: &[State]) {
        // What the nodes that use a node, and have no other name, are named after.
        let mut stems: Vec<Option<&str>> = Vec::with_capacity(nodes.len());
        let mut ranks = Vec::with_capacity(nodes.len());
        for (index, origin) in origins.iter().enumerate() {
            let (node, given) = (&nodes[index], self.given[origin.index()].as_ref());
            // The name of a value would mislead on a node with several outputs.
            let is_one_value = node.kind.interface().pins.outputs.len() == 1;
            let given =
                given.filter(|(source, _)| is_one_value || *source == NameSource::Inherited);
            // Unrelated code shares a constant.
            let given = given.filter(|_| !matches!(node.kind, NodeKind::Constant(_)));
            let own = given.filter(|(source, _)| *source != NameSource::Enclosing);
            let stem = given.map(|(_, name)| &**name);
            let stem = stem.or_else(|| node.kind.state().map(|it| &*states[it.index()].name));
            let stem = stem.or_else(|| operand_stem(node, nodes, &stems));
            let name = match (own, stem, node.kind.interface().access, node.kind.op()) {
                (Some((_, name)), ..) => name.to_string(),
                (None, _, Some(access), _) => {
                    format!("{}_{}", states[access.state.index()].name, label(&node.kind))
                }
                (None, Some(stem), None, Some(op)) => format!("{stem}_{op}"),
                (None, _, None, _) if matches!(node.kind, NodeKind::PacketOut { .. }) => {
                    label(&node.kind)
                }
                (None, _, None, _) => format!("{}{index}", label(&node.kind)),
            };
            stems.push(stem);
            ranks.push(own.map(|(source, _)| *source));
            nodes[index].name = name;
        }
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(ranks[index]));
        make_unique(nodes, order);
    }
}

/// `None` for a name such as `slice12`, which only tells a node's kind and place.
pub fn given_name(node: &Node) -> Option<&str> {
    let kind = node.name.trim_end_matches(|it: char| it.is_ascii_digit());
    (kind.len() == node.name.len() || kind != label(&node.kind)).then_some(&node.name)
}

fn operand_stem<'a>(node: &Node, nodes: &[Node], stems: &[Option<&'a str>]) -> Option<&'a str> {
    // A multiplexer is known by what it carries, before its condition.
    let conditions = usize::from(node.kind == NodeKind::Conditional);
    let (conditions, operands) = node.inputs.split_at(conditions);
    operands.iter().chain(conditions).find_map(|input| match &nodes[input.node.index()].kind {
        entry @ NodeKind::PacketIn { .. } => {
            Some(entry.interface().pins.output_pin(input.output).name())
        }
        _ => stems[input.node.index()],
    })
}

/// The first node in `order` that has a name keeps it, and the others get `_2`, `_3` and so on.
fn make_unique(nodes: &mut [Node], mut order: Vec<usize>) {
    // Each name that is taken, with the last number that was tried after it.
    let mut taken = FxHashMap::<String, u32>::default();
    order.retain(|&index| taken.insert(nodes[index].name.clone(), 1).is_some());
    for index in order {
        let wanted = std::mem::take(&mut nodes[index].name);
        let numbered = (taken[&wanted] + 1..).map(|number| (number, format!("{wanted}_{number}")));
        let mut free = numbered.filter(|(_, name)| !taken.contains_key(name));
        let (number, name) = free.next().expect("there are more numbers than nodes");
        taken.extend([(wanted, number), (name.clone(), 1)]);
        nodes[index].name = name;
    }
}

fn label(kind: &NodeKind) -> String {
    match kind {
        NodeKind::Constant(_) => "constant".into(),
        NodeKind::Slice { .. } => "slice".into(),
        NodeKind::Merge => "merge".into(),
        NodeKind::Extend { .. } => "extend".into(),
        NodeKind::PacketIn { .. } => "in".into(),
        NodeKind::PacketOut { .. } => "out".into(),
        NodeKind::ArrayRead(_) | NodeKind::TableLookup(_) => "read".into(),
        NodeKind::ArrayWrite(_) | NodeKind::TableWrite(_) => "write".into(),
        NodeKind::Unary(_) | NodeKind::Binary(_) | NodeKind::Conditional => {
            kind.op().map(|op| op.to_string()).unwrap_or_default()
        }
    }
}
