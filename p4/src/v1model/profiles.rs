//! Action profiles and selectors. A table's entry names a member, which holds the action, or a group
//! of members, of which a hash chooses one.

use crate::eval::{Eval, Evaluator, Instance, TableState, Value, Wire, at, fail};
use kugel_builder::builder::{Match, MatchStorage};
use kugel_diagnostics::Span;
use kugel_ir::index_width;
use kugel_ir::schema::p4::{ENTRY_NUMBER, GROUP_ACTION, MEMBER_ACTION, group_members, group_sizes};
use kugel_ir::schema::{Action, Field, MatchTable};
use std::rc::Rc;

/// Of a position in a group.
const POSITION_WIDTH: u32 = 16;

pub struct Profile {
    members: MatchStorage,
    /// The sizes of a selector's groups, and their members.
    groups: Option<(Rc<str>, MatchStorage)>,
    handle_width: u32,
}

impl Evaluator<'_> {
    /// Gives the table's own storage.
    pub fn attach_profile(
        &mut self,
        instance: &Instance,
        table: &TableState,
        span: Span,
    ) -> Eval<MatchTable> {
        let profile = match self.target.profiles.get(&instance.name) {
            Some(known) if known.members.table.actions == table.layout.actions => known.clone(),
            Some(_) => {
                return fail(
                    span,
                    format!("another table has `{}` with other actions", instance.name),
                    "list the same actions in both, in the same order",
                );
            }
            None => {
                let profile = Rc::new(self.declare_profile(instance, table)?);
                self.target.profiles.entry(instance.name.clone()).or_insert(profile).clone()
            }
        };
        let mut parameters = vec![Field::new("handle", profile.handle_width)];
        parameters
            .extend((table.number_width > 0).then(|| Field::new(ENTRY_NUMBER, table.number_width)));
        let names =
            [MEMBER_ACTION].into_iter().chain(profile.groups.as_ref().map(|_| GROUP_ACTION));
        let actions = names
            .map(|name| Action { name: name.to_owned(), parameters: parameters.clone() })
            .collect();
        Ok(MatchTable { actions, default: None, ..table.layout.clone() })
    }

    fn declare_profile(&mut self, instance: &Instance, table: &TableState) -> Eval<Profile> {
        let (span, is_selector) = (instance.span, instance.arguments.len() > 1);
        let size = self.known_count(&instance.arguments[usize::from(is_selector)], span)?.max(1);
        let (handle_width, fixed) =
            (index_width(size), MatchTable { has_fixed_default: true, ..MatchTable::default() });
        let handle = |name| Field::new(name, handle_width);
        let members = MatchTable {
            key: vec![handle("member")],
            actions: table.layout.actions.clone(),
            ..fixed.clone()
        };
        let members = self
            .logic
            .declare_match_table(&instance.name, members, size, false)
            .map_err(at(span))?;
        let mut groups = None;
        if is_selector {
            let sizes = group_sizes(&instance.name).into();
            self.declare_register(&sizes, vec![Field::new("value", POSITION_WIDTH)], size, span)?;
            let own = MatchTable {
                key: vec![handle("group"), Field::new("position", POSITION_WIDTH)],
                value: vec![handle("member")],
                ..fixed
            };
            groups = Some((
                sizes,
                self.logic
                    .declare_match_table(&group_members(&instance.name), own, size, false)
                    .map_err(at(span))?,
            ));
        }
        Ok(Profile { members, groups, handle_width })
    }

    /// From the table's own data to that of an action. Without a member, that is the table's default.
    pub fn through_profile(
        &mut self,
        table: &TableState,
        data: Wire,
        selected_by: &[Value],
        span: Span,
    ) -> Eval<Wire> {
        let instance = table.profile.as_ref().expect("the caller has checked");
        let profile = self.target.profiles[&instance.name].clone();
        let (graph, top) = (self.graph(), table.number_width + profile.handle_width);
        let (mut member, kind) = (
            graph.slice(data, table.number_width, profile.handle_width),
            graph.slice(data, top, graph.width(data) - top),
        );
        let mut is_found = self.is_equal(kind, 1);
        if let Some((sizes, members)) = &profile.groups {
            let (is_group, cell) = (self.is_equal(kind, 2), self.cell(sizes, member, span));
            let hash = self.hash_of(
                &instance.arguments[0],
                &Value::List(selected_by.to_vec().into()),
                false,
                span,
            )?;
            let (size, width) =
                (self.read_cell(cell)?, self.logic.graph.width(hash).max(POSITION_WIDTH));
            let [hash, size] = [hash, size].map(|it| self.graph().resize(it, width));
            let position = self.remainder(hash, size);
            let key = [member, self.graph().resize(position, POSITION_WIDTH)];
            let key = self.graph().merge(&key);
            let Match { hit, data } = self.logic.match_key(members, key).map_err(at(span))?;
            member = self.graph().select(is_group, data.expect("it has a value"), member);
            is_found = self.multiplex(is_group, hit, is_found);
        }
        let Match { hit, data } =
            self.logic.match_key(&profile.members, member).map_err(at(span))?;
        let Some(data) = data else {
            return fail(span, format!("`{}` has no actions", table.name), "list one");
        };
        let (is_found, default) =
            (self.and(is_found, hit), self.graph().constant(table.layout.declared_default()));
        Ok(self.graph().select(is_found, data, default))
    }
}
