//! LogicIR's state objects, wherever they are.

use kugel_ir::Bits;
use kugel_ir::engine::Contents;
use kugel_ir::program::{StateId, StateView};
use kugel_rtlgen::control::ControlError;

pub trait Memories {
    /// `None` is an empty place in a table.
    fn read(&mut self, state: &str, index: u32) -> Result<Option<Bits>, ControlError>;
    fn write(&mut self, state: &str, index: u32, entry: Option<&Bits>) -> Result<(), ControlError>;
    /// The index of a plain table's key.
    fn find(&mut self, table: &str, key: &Bits) -> Result<Option<u32>, ControlError>;
}

pub fn id_of(contents: &Contents, state: &str) -> StateId {
    contents.id_of(state).expect("the contents were made for the schema")
}

impl Memories for Contents {
    fn read(&mut self, state: &str, index: u32) -> Result<Option<Bits>, ControlError> {
        Ok(self.entry(id_of(self, state), index))
    }

    fn write(&mut self, state: &str, index: u32, entry: Option<&Bits>) -> Result<(), ControlError> {
        self.store(id_of(self, state), index, entry);
        Ok(())
    }

    fn find(&mut self, table: &str, key: &Bits) -> Result<Option<u32>, ControlError> {
        Ok(StateView::find(self, id_of(self, table), key))
    }
}
