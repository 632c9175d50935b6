//! Cell libraries in the Liberty format.

mod cell;
mod error;
pub mod syntax;
mod table;

pub use cell::{Arc, Cell, Edges};
pub use error::LibertyError;
pub use table::Context;

use kugel_ir::typed_index;
use rustc_hash::FxHashMap;
use syntax::{Group, numbers};

typed_index!(pub CellId);

pub struct Library {
    pub name: String,
    cells: Vec<Cell>,
    by_name: FxHashMap<String, CellId>,
    /// What buffer trees are made of.
    pub buffer: Buffer,
    wire_load: Option<WireLoad>,
}

#[derive(Clone, Copy)]
pub struct Buffer {
    pub cell: CellId,
    pub input: usize,
    pub output: usize,
}

/// The library's guess at a wire's capacitance, from the number of pins that it feeds.
struct WireLoad {
    fanouts: Vec<f32>,
    capacitances: Vec<f32>,
    slope: f32,
}

impl Library {
    pub fn parse(text: &str) -> Result<Self, LibertyError> {
        let file = syntax::parse(text)?;
        let [library] = &file[..] else { return Err(LibertyError::SeveralLibraries) };
        let context = Context::of(library)?;
        let cells = read_cells(&context)?;
        if !cells.iter().any(|cell| cell.is_flip_flop && !cell.arcs.is_empty()) {
            return Err(LibertyError::NoFlipFlop);
        }
        let buffer = best_buffer(&cells).ok_or(LibertyError::NoBuffer)?;
        let mut this = Self {
            name: library.name.to_owned(),
            cells: Vec::new(),
            by_name: FxHashMap::default(),
            buffer,
            wire_load: WireLoad::read(&context)?,
        };
        this.add(cells);
        Ok(this)
    }

    /// Adds the cells of another file.
    pub fn absorb(&mut self, text: &str) -> Result<(), LibertyError> {
        for library in &syntax::parse(text)? {
            self.add(read_cells(&Context::of(library)?)?);
        }
        Ok(())
    }

    fn add(&mut self, cells: Vec<Cell>) {
        for cell in cells {
            self.by_name.insert(cell.name.clone(), CellId::new(self.cells.len()));
            self.cells.push(cell);
        }
    }

    pub fn find(&self, name: &str) -> Option<CellId> {
        self.by_name.get(name).copied()
    }

    pub fn has_wire_load(&self) -> bool {
        self.wire_load.is_some()
    }

    pub fn wire_capacitance(&self, fanout: u32) -> f32 {
        let Some(WireLoad { fanouts, capacitances, slope }) = &self.wire_load else { return 0.0 };
        let (fanout, last) = (fanout as f32, fanouts.len() - 1);
        if fanout >= fanouts[last] {
            return capacitances[last] + (fanout - fanouts[last]) * slope;
        } else if fanout < fanouts[0] {
            return (capacitances[0] - (fanouts[0] - fanout) * slope).max(0.0);
        }
        let (low, high, share) = table::locate(fanouts, fanout);
        capacitances[low] + (capacitances[high] - capacitances[low]) * share
    }

    /// The input capacitance of the trees' buffer, as a yardstick for loads.
    pub fn unit_load(&self) -> f32 {
        let [rising, falling] = self[self.buffer.cell].pins[self.buffer.input].capacitance;
        rising.max(falling)
    }
}

impl std::ops::Index<CellId> for Library {
    type Output = Cell;

    fn index(&self, id: CellId) -> &Cell {
        &self.cells[id.index()]
    }
}

fn read_cells(context: &Context) -> Result<Vec<Cell>, LibertyError> {
    let read =
        |group: &Group| Cell::read(group, context).map_err(LibertyError::in_cell(group.name));
    context.library.groups("cell").map(read).collect()
}

/// The one with the least area times delay, when it drives ten typical inputs.
fn best_buffer(cells: &[Cell]) -> Option<Buffer> {
    let inputs = cells.iter().flat_map(|cell| &cell.pins).filter(|pin| !pin.is_output);
    let mut loads: Vec<f32> = inputs.map(|pin| pin.capacitance[0]).collect();
    loads.sort_by(f32::total_cmp);
    let load = 10.0 * loads.get(loads.len() / 2)?;
    let price = |cell: &Cell| {
        cell.area * cell.arcs.iter().map(|arc| arc.delay.at(0.0, load)).fold(0.0, f32::max)
    };
    let buffers = cells.iter().enumerate().filter(|(_, cell)| {
        cell.is_buffer && cell.area > 0.0 && cell.pins[cell.arcs[0].from].capacitance[0] > 0.0
    });
    let (index, cell) = buffers.min_by(|a, b| price(a.1).total_cmp(&price(b.1)))?;
    Some(Buffer { cell: CellId::new(index), input: cell.arcs[0].from, output: cell.arcs[0].to })
}

impl WireLoad {
    fn read(Context { library, femtofarads, .. }: &Context) -> Result<Option<Self>, LibertyError> {
        let name = library.text("default_wire_load");
        let Some(model) = library.groups("wire_load").find(|it| Some(it.name) == name) else {
            return Ok(None);
        };
        let per_length = model.number("capacitance")?.unwrap_or(0.0) * femtofarads;
        let mut points = model.all("fanout_length").map(numbers).collect::<Result<Vec<_>, _>>()?;
        points.retain(|point| point.len() >= 2);
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.dedup_by(|a, b| a[0] == b[0]);
        let (fanouts, capacitances) = points.iter().map(|it| (it[0], it[1] * per_length)).unzip();
        let slope = model.number("slope")?.unwrap_or(0.0) * per_length;
        Ok((!points.is_empty()).then_some(Self { fanouts, capacitances, slope }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In picoseconds and picofarads, with load as the first index.
    const TINY: &str = r#"library ("tiny") { time_unit : "1ps"; capacitive_load_unit (1, pf)
        /* a comment */ default_wire_load : w;
        wire_load (w) { capacitance : 0.001; slope : 2; fanout_length (1, 1); fanout_length (3, 4); }
        lu_table_template (t) { variable_1 : total_output_net_capacitance;
            variable_2 : input_net_transition; index_1 ("0.001, 0.003"); index_2 ("10, 20, 40"); }
        cell (B) { area : 2; pin (A) { direction : input; capacitance : 0.002; }
            pin (Y) { direction : output; function : "(A)"; timing () { related_pin : "A";
                timing_sense : positive_unate; cell_rise (t) { values ("1, 2, 4", \
                "11, 12, 14"); } rise_transition (scalar) { values ("5"); } } } }
        cell (F) { area : 5; ff (S, N) { } pin (C, D) { direction : input; }
            pin (Q) { direction : output; timing () { related_pin : C; timing_type : rising_edge;
                cell_rise (scalar) { values ("9"); } rise_transition (scalar) { values ("5"); } } } } }"#;

    #[test]
    fn units_and_axes_are_converted() {
        let library = Library::parse(TINY).unwrap();
        let delay = &library[library.buffer.cell].arcs[0].delay;
        let found = [
            (delay.at(0.030, 2.0), 0.008),
            (delay.at(0.010, 5.0), 0.021),
            (library.unit_load(), 2.0),
            (library.wire_capacitance(2), 2.5),
            (library.wire_capacitance(5), 8.0),
        ];
        assert!(found.iter().all(|(found, right)| (found - right).abs() < 1e-5), "{found:?}");
    }

    #[test]
    fn damage_is_an_error_and_never_a_panic() {
        for at in 0..TINY.len() {
            assert!(Library::parse(&TINY[..at]).is_err(), "cut at {at}");
            for stray in ["", "é", "\"", "}", "(", "/*"] {
                let _ = Library::parse(&format!("{}{stray}{}", &TINY[..at], &TINY[at + 1..]));
            }
        }
        let error =
            Library::parse(&TINY.replace("11, 12, 14", "11, 12")).err().unwrap().to_string();
        assert!(error.starts_with("cell `B`: the values"), "{error}");
    }
}
