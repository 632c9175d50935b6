//! An entries file in use: what it has put where, and the changes that are still to come.

use crate::change::{Change, Verb};
use crate::error::{EntriesError, Fault};
use crate::file::{Command, EntriesFile, Origin};
use crate::memories::Memories;
use crate::numbers::Numbers;
use crate::tables::Table;
use kugel_ir::engine::Contents;
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::{ObjectKind, Schema};
use kugel_ir::traffic_manager::Groups;
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Clone)]
pub struct ControlPlane {
    pub schema: Arc<Schema>,
    pub groups: Groups,
    file: Arc<EntriesFile>,
    /// For each of the schema's objects.
    tables: Vec<Option<Table>>,
    numbers: Vec<Option<Numbers>>,
    /// Whether the program lists entries for it. A listing of its state has those too, and can be loaded.
    is_preloaded: Vec<bool>,
    /// In the order of their times.
    pending: VecDeque<Command>,
}

impl ControlPlane {
    /// Makes the changes that have no time in `contents`, which must be empty. The others are tried
    /// on a copy, so that a wrong line is refused before any frame is run.
    pub fn load(
        schema: Schema,
        file: EntriesFile,
        contents: &mut Contents,
    ) -> Result<Self, EntriesError> {
        let (schema, file) = (Arc::new(schema), Arc::new(file));
        let tables = schema.objects.iter().map(Table::of).collect();
        let mut this = Self {
            schema: schema.clone(),
            groups: Groups::new(),
            file: file.clone(),
            tables,
            numbers: schema.objects.iter().map(Numbers::of).collect(),
            is_preloaded: vec![false; schema.objects.len()],
            pending: VecDeque::new(),
        };
        file.commands(&schema, |command| match command.time_ns {
            Some(_) => {
                this.pending.push_back(command);
                Ok(())
            }
            None => this.run(&command, contents),
        })?;
        for (table, object) in this.tables.iter_mut().zip(&schema.objects) {
            let laid_out = table.iter_mut().try_for_each(|it| it.finish_loading(object, contents));
            laid_out.expect("the rows were counted as they were added");
        }
        this.pending.make_contiguous().sort_by_key(|command| command.time_ns);
        if !this.pending.is_empty() {
            this.clone().apply_until(u64::MAX, &mut contents.clone())?;
        }
        Ok(this)
    }

    /// In nanoseconds.
    pub fn next_change(&self) -> Option<u64> {
        self.pending.front()?.time_ns
    }

    /// How many changes are still to come.
    pub fn pending(&self) -> usize {
        self.pending.len()
    }

    /// Makes the changes that are due at `now_ns`. No packet may be under way.
    pub fn apply_until(
        &mut self,
        now_ns: u64,
        memories: &mut impl Memories,
    ) -> Result<(), EntriesError> {
        while let Some(command) = self.pending.pop_front_if(|it| it.time_ns <= Some(now_ns)) {
            self.run(&command, memories)?;
        }
        Ok(())
    }

    fn run(&mut self, command: &Command, memories: &mut impl Memories) -> Result<(), EntriesError> {
        let applied = self.apply(command, memories);
        applied.map_err(|cause| self.file.error_at(command.origin, &self.schema, cause))
    }

    fn apply(&mut self, command: &Command, memories: &mut impl Memories) -> Result<(), Fault> {
        match command.change {
            Change::Entry { object: number, ref entry } => {
                let (object, table) = (&self.schema.objects[number], self.tables[number].as_mut());
                self.is_preloaded[number] |= matches!(command.origin, Origin::Program(_));
                let is_shared = object.is_written && command.time_ns.is_some()
                    || self.is_preloaded[number] && entry.verb == Verb::Add;
                let numbered = self.numbers[number].as_mut().map(|it| it.assign(entry));
                let entry = numbered.as_ref().unwrap_or(entry);
                table.ok_or(Fault::NoKey)?.apply(object, entry, is_shared, memories)?;
            }
            Change::Default { object, ref data } => {
                let object = &self.schema.objects[object];
                if let ObjectKind::MatchTable(table) = &object.kind
                    && let Some(name) = table.default_name(&object.name)
                {
                    memories.write(
                        &name,
                        0,
                        Some(&BinaryOp::Xor.apply(data, &table.declared_default())),
                    )?;
                }
            }
            Change::Set { object, index, ref value } => {
                memories.write(&self.schema.objects[object].name, index, Some(value))?
            }
            Change::Group { number, ref members } => {
                _ = self.groups.insert(number, members.clone())
            }
        }
        Ok(())
    }
}
