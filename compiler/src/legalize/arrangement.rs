//! One state object in several memories, and its reads and writes in terms of theirs.

use crate::graph::Graph;
use kugel_ir::program::{NodeKind, State, StateId, Value};
use kugel_ir::state::{Shape, StateKind};
use kugel_ir::{StateBinding, bank_depth};

/// Each of the `copies` has `banks` one after another, and each bank `columns` memories side by
/// side. They are numbered from `first`.
#[derive(Clone, Copy)]
pub struct Arrangement {
    pub whole: Shape,
    pub memory: Shape,
    pub columns: u32,
    pub banks: u32,
    pub copies: u32,
    pub first: usize,
}

impl Arrangement {
    pub fn unchanged(&State { shape, .. }: &State) -> Self {
        Self { whole: shape, memory: shape, columns: 1, banks: 1, copies: 1, first: 0 }
    }

    pub fn memories(self) -> u32 {
        self.columns * self.banks * self.copies
    }

    /// The state, and the offset and the count of the bits in it, for each column of a bank.
    fn columns_of(
        self,
        copy: u32,
        bank: u32,
    ) -> impl DoubleEndedIterator<Item = (StateId, u32, u32)> {
        (0..self.columns).map(move |column| {
            let number = (copy * self.banks + bank) * self.columns + column;
            let offset = column * self.memory.width;
            (
                StateId::new(self.first + number as usize),
                offset,
                self.memory.width.min(self.whole.width - offset),
            )
        })
    }

    fn all_banks(self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.copies).flat_map(move |copy| (0..self.banks).map(move |bank| (copy, bank)))
    }

    pub fn pieces(self, name: &str) -> impl Iterator<Item = StateBinding> {
        let shape = self.whole.stored();
        self.all_banks().flat_map(move |(copy, bank)| {
            self.columns_of(copy, bank).map(move |(_, offset, width)| StateBinding {
                name: name.to_owned(),
                shape,
                offset: bank * shape.width + offset,
                bits: Shape { width, ..self.whole }.stored_width(),
                copy,
                memory: 0,
                memory_width: self.memory.stored_width(),
            })
        })
    }

    /// The bits of an index that tell a bank's entries apart.
    fn offset_width(self) -> u32 {
        bank_depth(self.whole.capacity, self.banks).ilog2()
    }

    /// The index within the memory that holds an entry.
    fn inner_index(self, graph: &mut Graph, index: Value) -> Value {
        let offset = match (self.banks, self.offset_width()) {
            (1, _) => index,
            (_, 0) => graph.number(1, 0),
            (_, width) => graph.slice(index, 0, width),
        };
        graph.resize(offset, self.memory.index_width())
    }

    fn is_in_bank(self, graph: &mut Graph, index: Value, bank: u32) -> Value {
        let width = self.whole.index_width() - self.offset_width();
        let (own, wanted) =
            (graph.slice(index, self.offset_width(), width), graph.number(width, bank));
        graph.equal(own, wanted)
    }

    /// The outputs of the state's read with this number.
    pub fn read(self, graph: &mut Graph, number: u32, address: Value) -> Vec<Value> {
        let copy = number % self.copies;
        if self.whole.kind.is_searched() {
            return self.search(graph, copy, address).to_vec();
        }
        let index = self.inner_index(graph, address);
        let read_bank = |graph: &mut Graph, bank| {
            let part = |(array, _, bits)| {
                let stored = graph.add(NodeKind::ArrayRead(array), vec![index]);
                graph.resize(stored, bits)
            };
            let parts: Vec<Value> = self.columns_of(copy, bank).rev().map(part).collect();
            graph.merge(&parts)
        };
        let mut values: Vec<Value> = (0..self.banks).map(|bank| read_bank(graph, bank)).collect();
        // A tree of multiplexers, with a level for each bit of the bank's number.
        for at in (self.offset_width()..self.whole.index_width()).filter(|_| self.banks > 1) {
            let (bit, zero) = (graph.slice(address, at, 1), graph.number(self.whole.width, 0));
            let choose = |pair: &[Value]| graph.select(bit, *pair.get(1).unwrap_or(&zero), pair[0]);
            values = values.chunks(2).map(choose).collect();
        }
        values
    }

    /// The hit and the index, from the first bank that has the key.
    fn search(self, graph: &mut Graph, copy: u32, key: Value) -> [Value; 2] {
        let (key, width) = (graph.resize(key, self.memory.width), self.whole.index_width());
        let search_bank = |bank| {
            let (table, ..) = self.columns_of(copy, bank).next().expect("a bank has a column");
            let hit = graph.add(NodeKind::TableLookup(table), vec![key]);
            let index = graph.resize(hit.node.output(1), width);
            if bank == 0 {
                return [hit, index];
            }
            let start = graph.number(width, bank << self.offset_width());
            let (index, zero) = (graph.or(index, start), graph.number(width, 0));
            [hit, graph.select(hit, index, zero)]
        };
        let mut answers: Vec<[Value; 2]> = (0..self.banks).map(search_bank).collect();
        while answers.len() > 1 {
            let join = |pair: &[[Value; 2]]| match *pair {
                [[hit, index], [later_hit, later]] => {
                    [graph.or(hit, later_hit), graph.select(hit, index, later)]
                }
                _ => pair[0],
            };
            answers = answers.chunks(2).map(join).collect();
        }
        answers[0]
    }

    pub fn write(self, graph: &mut Graph, inputs: &[Value]) -> Vec<Value> {
        let is_table = self.whole.kind != StateKind::Array;
        let (address, data) =
            if is_table { (inputs[2], inputs[1]) } else { (inputs[1], inputs[2]) };
        // A larger memory would keep what is written past the state's capacity.
        let is_larger = self.memory.capacity > self.whole.capacity || self.banks > 1;
        let mut enable =
            if is_larger { graph.lands(self.whole, inputs[0], address) } else { inputs[0] };
        let index = self.inner_index(graph, address);
        let mut outputs = Vec::new();
        // A bank does not know whether another has the key.
        if is_table && self.banks > 1 {
            let [hit, found] = self.search(graph, 0, data);
            let is_absent = graph.not(hit);
            enable = graph.and(enable, is_absent);
            outputs.push(graph.select(hit, found, address));
        }
        for (copy, bank) in self.all_banks() {
            let is_meant = (self.banks > 1).then(|| self.is_in_bank(graph, address, bank));
            let enable = is_meant.map_or(enable, |it| graph.and(enable, it));
            for (state, offset, bits) in self.columns_of(copy, bank) {
                let part = graph.slice(data, offset, bits);
                let part = graph.resize(part, self.memory.width);
                if is_table {
                    let found = graph.add(NodeKind::TableWrite(state), vec![enable, part, index]);
                    outputs.push(graph.resize(found, self.whole.index_width()));
                } else {
                    graph.add(NodeKind::ArrayWrite(state), vec![enable, index, part]);
                }
            }
        }
        outputs
    }
}
