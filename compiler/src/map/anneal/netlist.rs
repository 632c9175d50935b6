//! A form as the annealer and the global router see it: cells to place, and whole words between them.

use super::draft::Draft;
use super::operands::Operand;
use crate::dataflow::{Action, OperationId};
use crate::fabric::{FeedersId, Interconnect, UnitId};
use crate::map::problem::Problem;
use crate::map::schedule::Reservation;
use kugel_ir::hardware::Cycles;
use kugel_ir::interface::Pin;
use kugel_ir::typed_index;
use rustc_hash::FxHashMap;

typed_index!(pub CellId);

/// An operation, or one of its copies. It comes after its producers.
pub struct Cell {
    pub operation: OperationId,
    pub action: Action,
    /// In the draft.
    pub start: Cycles,
    /// The connections that it consumes.
    pub inputs: Vec<usize>,
    /// The signals that it is the source of.
    pub outputs: Vec<usize>,
    pub producers: Vec<CellId>,
    pub consumers: Vec<CellId>,
}

/// One output of a cell, or one word of the packet.
pub struct Signal {
    pub value: Reservation,
    /// The cell, and the output of its unit. `None` for the packet.
    pub source: Option<(CellId, usize)>,
    pub connections: Vec<usize>,
}

/// A signal's use in one operand.
pub struct Connection {
    pub signal: usize,
    pub consumer: CellId,
    /// Up to the highest bit that it uses.
    pub width: u32,
    pin: Pin,
}

impl Connection {
    /// What the operand can choose from, if the consumer is placed on `unit`.
    #[inline]
    pub fn input(&self, interconnect: &Interconnect, unit: UnitId, is_swapped: bool) -> FeedersId {
        let other = if self.pin == Pin::A { Pin::B } else { Pin::A };
        interconnect[unit].input(if is_swapped { other } else { self.pin })
    }
}

#[derive(Default)]
pub struct Netlist {
    pub cells: Vec<Cell>,
    pub signals: Vec<Signal>,
    pub connections: Vec<Connection>,
    /// For each operation, its earliest copy.
    first_cells: Vec<usize>,
}

impl Netlist {
    pub fn new(problem: &Problem, operands: &[Vec<Operand>], draft: &Draft) -> Self {
        let (mut this, mut first_cells) = (Self::default(), Vec::new());
        let mut numbers = FxHashMap::default();
        for (operation, it) in problem.rules.dataflow.operations() {
            first_cells.push(this.cells.len());
            for &(start, _) in draft.copies(operation) {
                let consumer = CellId::new(this.cells.len());
                let [inputs, outputs] = Default::default();
                let [producers, consumers] = Default::default();
                this.cells.push(Cell {
                    operation,
                    action: it.action,
                    start,
                    inputs,
                    outputs,
                    producers,
                    consumers,
                });
                for &(value, width, pin) in &operands[operation.index()] {
                    let source = match value {
                        Reservation::Result(id, output) => Some((
                            CellId::new(first_cells[id.index()] + draft.used_at(id, start)),
                            problem.rules.dataflow[id].action.unit_output(output).into(),
                        )),
                        Reservation::Packet(_) => None,
                    };
                    let signal = *numbers
                        .entry((value, source))
                        .or_insert_with(|| this.add_signal(value, source));
                    this.connect(Connection { signal, consumer, width, pin });
                }
            }
        }
        Self { first_cells, ..this }
    }

    pub fn first_cell(&self, operation: OperationId) -> CellId {
        CellId::new(self.first_cells[operation.index()])
    }

    fn add_signal(&mut self, value: Reservation, source: Option<(CellId, usize)>) -> usize {
        let signal = self.signals.len();
        self.signals.push(Signal { value, source, connections: Vec::new() });
        source.into_iter().for_each(|(it, _)| self.cells[it.index()].outputs.push(signal));
        signal
    }

    fn connect(&mut self, connection: Connection) {
        let (signal, consumer) = (&mut self.signals[connection.signal], connection.consumer);
        let cell = &mut self.cells[consumer.index()];
        let is_same = |it: &Connection| (it.signal, it.pin) == (connection.signal, connection.pin);
        if let Some(&same) = cell.inputs.iter().find(|&&it| is_same(&self.connections[it])) {
            let width = &mut self.connections[same].width;
            *width = connection.width.max(*width);
            return;
        }
        signal.connections.push(self.connections.len());
        cell.inputs.push(self.connections.len());
        self.connections.push(connection);
        if let Some((producer, _)) = signal.source.filter(|it| !cell.producers.contains(&it.0)) {
            cell.producers.push(producer);
            self.cells[producer.index()].consumers.push(consumer);
        }
    }

    pub fn cell_ids(&self) -> impl DoubleEndedIterator<Item = CellId> + use<> {
        (0..self.cells.len()).map(CellId::new)
    }

    pub fn input_signals(&self, cell: CellId) -> impl Iterator<Item = usize> + use<'_> {
        self[cell].inputs.iter().map(|&it| self.connections[it].signal)
    }

    /// The signals that a cell takes or gives.
    pub fn signals_of(&self, cell: CellId) -> impl Iterator<Item = usize> + use<'_> {
        self.input_signals(cell).chain(self[cell].outputs.iter().copied())
    }
}

impl std::ops::Index<CellId> for Netlist {
    type Output = Cell;

    fn index(&self, id: CellId) -> &Cell {
        &self.cells[id.index()]
    }
}
