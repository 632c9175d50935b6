//! The commands for action profiles and selectors.

use super::tables::{action_data, exact, new_entry};
use super::{Session, number, refusal};
use crate::change::{Change, Verb};
use crate::error::Fault;
use kugel_ir::Bits;
use kugel_ir::schema::p4::{group_members, group_sizes};
use std::collections::BTreeSet;

const FORMS: [&str; 7] = [
    "act_prof_create_member PROFILE ACTION ARGUMENTS",
    "act_prof_modify_member PROFILE ACTION MEMBER ARGUMENTS",
    "act_prof_delete_member PROFILE MEMBER",
    "act_prof_create_group PROFILE",
    "act_prof_delete_group PROFILE GROUP",
    "act_prof_add_member_to_group PROFILE MEMBER GROUP",
    "act_prof_remove_member_from_group PROFILE MEMBER GROUP",
];

/// By handle. As in BMv2, a group's members are in the order of theirs.
#[derive(Default)]
pub struct Profile {
    members: Vec<bool>,
    groups: Vec<Option<BTreeSet<u32>>>,
}

impl Session<'_> {
    pub(super) fn profile_command(
        &mut self,
        command: &str,
        words: &[&str],
    ) -> Result<Vec<Change>, Fault> {
        let words: Vec<&str> = words.iter().copied().filter(|it| *it != "=>").collect();
        let Some((name, words)) = words.split_first() else { return Err(refusal(command, &FORMS)) };
        let (object, table) = self.table(name)?;
        let (name, capacity) =
            (&self.schema.objects[object].name, self.schema.objects[object].capacity);
        let profile = self.profiles.entry(object).or_default();
        let absent = |what, handle: &str| Fault::Unknown {
            what,
            name: handle.to_owned(),
            help: "handles count from 0, in the order of creation".to_owned(),
        };
        let member = |profile: &Profile, text| {
            Some(number("member", text)?)
                .filter(|it| profile.members.get(*it as usize) == Some(&true))
                .ok_or_else(|| absent("member", text))
        };
        let full = || Fault::Full { name: name.clone(), capacity };
        let (verb, handle, data) = match (command, words) {
            ("act_prof_create_member", [action, arguments @ ..]) => {
                profile.members.push(true);
                let handle = Some(profile.members.len() as u32 - 1)
                    .filter(|it| *it < capacity)
                    .ok_or_else(full)?;
                (Verb::Add, handle, action_data(table, action, arguments)?)
            }
            ("act_prof_modify_member", [action, handle, arguments @ ..]) => {
                (Verb::Change, member(profile, handle)?, action_data(table, action, arguments)?)
            }
            ("act_prof_delete_member", [handle]) => {
                let handle = member(profile, handle)?;
                profile.members[handle as usize] = false;
                (Verb::Delete, handle, Bits::zero(0))
            }
            ("act_prof_create_group", []) => {
                profile.groups.push(Some(BTreeSet::new()));
                return (profile.groups.len() as u32 <= capacity).then(Vec::new).ok_or_else(full);
            }
            ("act_prof_delete_group", [group])
            | ("act_prof_add_member_to_group" | "act_prof_remove_member_from_group", [_, group]) => {
                let (at, changed) = (
                    number("group", group)?,
                    (words.len() == 2).then(|| member(profile, words[0])).transpose()?,
                );
                let own = profile
                    .groups
                    .get_mut(at as usize)
                    .filter(|it| it.is_some())
                    .ok_or_else(|| absent("group", group))?;
                let before = own.clone().unwrap_or_default();
                match changed.zip(own.as_mut()) {
                    Some((member, members)) if command.contains("add") => {
                        _ = members.insert(member)
                    }
                    Some((member, members)) => _ = members.remove(&member),
                    None => *own = None,
                }
                let after = own.clone().unwrap_or_default();
                return self.regroup(name, at, &before, &after);
            }
            _ => return Err(refusal(command, &FORMS)),
        };
        Ok(vec![Change::Entry {
            object,
            entry: new_entry(verb, vec![exact(Bits::new(table.key_width(), handle))], 0, data),
        }])
    }

    fn regroup(
        &self,
        selector: &str,
        group: u32,
        before: &BTreeSet<u32>,
        after: &BTreeSet<u32>,
    ) -> Result<Vec<Change>, Fault> {
        let no_selector =
            |_| Fault::Expected("an action selector, since a plain profile has no groups");
        let (object, table) = self.table(&group_members(selector)).map_err(no_selector)?;
        let (mut old, mut new, mut changes) = (before.iter(), after.iter(), Vec::new());
        for position in 0..before.len().max(after.len()) as u32 {
            let (verb, member) = match (old.next(), new.next()) {
                (old, new) if old == new => continue,
                (None, new) => (Verb::Add, new),
                (_, None) => (Verb::Delete, None),
                (_, new) => (Verb::Change, new),
            };
            let key = table
                .key
                .iter()
                .zip([group, position])
                .map(|(field, it)| exact(Bits::new(field.width, it)));
            let data = Bits::new(table.data_width(), member.copied().unwrap_or(0));
            changes.push(Change::Entry { object, entry: new_entry(verb, key.collect(), 0, data) });
        }
        changes.push(self.set(
            self.object("state", &group_sizes(selector))?,
            group,
            &[after.len().into()],
        )?);
        Ok(changes)
    }
}
