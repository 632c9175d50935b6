//! A control plane for hardware: an RTL model or a board, behind its registers.

use crate::error::EntriesError;
use crate::file::EntriesFile;
use crate::listing::{Line, list};
use crate::memories::{Memories, id_of};
use crate::plane::ControlPlane;
use kugel_ir::engine::Contents;
use kugel_ir::program::Program;
use kugel_ir::schema::{Object, Schema};
use kugel_ir::state_file::{Entry, State};
use kugel_ir::{Bits, MachineCode};
use kugel_rtlgen::control::{Command, Control, ControlError};
use kugel_rtlgen::switch::{self, Size};
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct Driver {
    pub plane: ControlPlane,
    code: MachineCode,
    /// What the hardware was last known to hold. Registers are slow to read.
    copy: Contents,
    /// The state objects that the hardware has, each with its capacity if packets change it.
    bound: FxHashMap<String, Option<u32>>,
}

struct Hardware<'a> {
    control: &'a mut dyn Control,
    code: &'a MachineCode,
    copy: &'a mut Contents,
    bound: &'a FxHashMap<String, Option<u32>>,
}

impl Driver {
    /// Checks the whole file, and touches no hardware.
    pub fn new(
        schema: Schema,
        code: &MachineCode,
        file: EntriesFile,
    ) -> Result<Self, EntriesError> {
        let mut copy = Contents::new(schema.storage());
        let mut storage = FxHashMap::default();
        for object in &schema.objects {
            let own = object.storage().into_iter();
            storage.extend(
                own.map(|(name, shape)| (name, object.is_written.then_some(shape.capacity))),
            );
        }
        let bound = code.state.iter().filter_map(|it| storage.remove_entry(&it.name)).collect();
        Ok(Self {
            plane: ControlPlane::load(schema, file, &mut copy)?,
            code: code.clone(),
            copy,
            bound,
        })
    }

    /// What must be written to empty hardware before the first frame.
    pub fn initial_state(&self) -> State {
        let mut entries = Vec::new();
        for (name, _) in self.plane.schema.storage().filter(|it| self.bound.contains_key(&it.0)) {
            let entry = |(index, value)| Entry { state: name.clone(), index, value };
            entries.extend(self.raw_entries(&name).map(entry));
        }
        State::from_pipeline(entries)
    }

    /// For an interpreter that starts as the hardware does. Call this before the first change.
    pub fn contents_for(&self, program: &Program) -> Contents {
        let states = program.all_states().iter();
        let mut contents = Contents::new(states.map(|it| (it.name.clone(), it.shape)));
        for (name, _) in self.plane.schema.storage() {
            let id = id_of(&contents, &name);
            self.raw_entries(&name).for_each(|(index, it)| contents.store(id, index, Some(&it)));
        }
        contents
    }

    /// Makes the changes that are due, with the pipeline stopped, so that no packet sees a part of one.
    pub fn apply_until(
        &mut self,
        now_ns: u64,
        control: &mut dyn Control,
    ) -> Result<(), EntriesError> {
        if self.plane.next_change().is_none_or(|time| time > now_ns) {
            return Ok(());
        }
        control.command(Command::Stop)?;
        let Self { plane, code, copy, bound } = self;
        let applied = plane.apply_until(now_ns, &mut Hardware { control, code, copy, bound });
        applied.and(control.command(Command::Start).map_err(Into::into))
    }

    /// Whether hardware with this traffic manager, or with none, can run the program, with its
    /// groups as they are now and after each change that is still to come.
    pub fn check_fit(&self, size: Option<Size>) -> Result<(), EntriesError> {
        let program = self.plane.schema.switch;
        switch::check_fit(size, program, &self.plane.groups)?;
        if program.is_some() && self.plane.pending() > 0 {
            let (mut plane, mut copy) = (self.plane.clone(), self.copy.clone());
            while let Some(time) = plane.next_change() {
                plane.apply_until(time, &mut copy)?;
                switch::check_fit(size, program, &plane.groups)?;
            }
        }
        Ok(())
    }

    /// As [`Self::apply_until`], for hardware with a traffic manager, which holds the groups. All of
    /// a frame's passes come before a change, or all after it.
    pub fn apply_to_switch_until(
        &mut self,
        now_ns: u64,
        control: &mut dyn Control,
    ) -> Result<(), EntriesError> {
        if self.plane.next_change().is_none_or(|time| time > now_ns) {
            return Ok(());
        }
        let before = self.plane.groups.clone();
        switch::paused(control, |control| {
            self.apply_until(now_ns, control)?;
            if self.plane.groups != before {
                switch::write_configuration(control, self.plane.schema.switch, &self.plane.groups)?;
            }
            Ok(())
        })
    }

    /// The object's entries, read from the hardware.
    pub fn read(
        &mut self,
        object: &Object,
        control: &mut dyn Control,
    ) -> Result<Vec<Line>, ControlError> {
        for (name, shape) in
            object.storage().into_iter().filter(|it| self.bound.contains_key(&it.0))
        {
            Hardware { control, code: &self.code, copy: &mut self.copy, bound: &self.bound }
                .refresh(&name, shape.capacity)?;
        }
        Ok(self.last_known(object))
    }

    /// The object's entries, as they were last written or read.
    pub fn last_known(&self, object: &Object) -> Vec<Line> {
        list(object, &self.copy).collect()
    }

    /// The entries in use of one of LogicIR's state objects, as they were last written or read.
    pub fn raw_entries(&self, state: &str) -> impl Iterator<Item = (u32, Bits)> {
        let id = id_of(&self.copy, state);
        self.copy.used(id).filter_map(move |index| Some((index, self.copy.entry(id, index)?)))
    }
}

impl Hardware<'_> {
    fn refresh(&mut self, state: &str, capacity: u32) -> Result<(), ControlError> {
        (0..capacity).try_for_each(|index| {
            let entry = self.control.read_state(self.code, state, index)?;
            self.copy.write(state, index, entry.as_ref())
        })
    }
}

impl Memories for Hardware<'_> {
    fn read(&mut self, state: &str, index: u32) -> Result<Option<Bits>, ControlError> {
        match self.bound.get(state) {
            Some(Some(_)) => self.control.read_state(self.code, state, index),
            _ => self.copy.read(state, index),
        }
    }

    fn write(&mut self, state: &str, index: u32, entry: Option<&Bits>) -> Result<(), ControlError> {
        if self.bound.contains_key(state) {
            self.control.write_state(self.code, state, index, entry)?;
        }
        self.copy.write(state, index, entry)
    }

    fn find(&mut self, table: &str, key: &Bits) -> Result<Option<u32>, ControlError> {
        if let Some(&Some(capacity)) = self.bound.get(table) {
            self.refresh(table, capacity)?;
        }
        Memories::find(self.copy, table, key)
    }
}
