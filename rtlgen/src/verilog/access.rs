//! The control side's way to each memory, in pieces that repeat however many memories there are.

use super::memories::any;
use super::outline::{Form, Outline, Owner, Purpose, signal};
use super::syntax::zero_extend;
use kugel_ir::hardware::MemoryId;

/// The most answers that one statement joins.
const GROUP: usize = 8;

fn owner() -> Owner {
    Owner::shared("state access", Purpose::Configuration)
}

/// Drives `{stem}_selected` while the control side means this memory.
pub fn select(outline: &mut Outline, id: MemoryId, stem: &str) {
    let number = format!("{stem}_number");
    outline.wire(owner(), signal(&number, 16), &format!("16'd{}", id.index()));
    let text = format!("wire [0:0] {stem}_selected = state_memory == {number};");
    let part = outline.statements(owner(), vec![signal(format!("{stem}_selected"), 1)], &text);
    (part.form, part.declares_outputs) = (Form::Generic, true);
}

/// ORs the `_found` and `_occupied` of `memories`, each a width and a stem, into the datapath's
/// outputs.
pub fn gather(outline: &mut Outline, mut memories: Vec<(u32, String)>, width: u32) {
    memories.sort_by_key(|&(width, _)| width);
    let mut answers: Vec<Answer> = (memories.into_iter())
        .map(|(width, stem)| Answer::new(width, format!("{stem}_found"), stem + "_occupied"))
        .collect();
    let mut count = 0;
    while answers.len() > GROUP {
        let join_group = |group: &[Answer]| {
            count += 1;
            let width = group[group.len() - 1].width;
            let joined = Answer::new(width, format!("found{count}"), format!("occupied{count}"));
            outline.declare(&signal(&joined.value, width));
            outline.declare(&signal(&joined.present, 1));
            joined.drive(outline, group);
            joined
        };
        answers = answers.chunks(GROUP).map(join_group).collect();
    }
    Answer::new(width, "found_value".into(), "found_present".into()).drive(outline, &answers);
}

struct Answer {
    width: u32,
    value: String,
    present: String,
}

impl Answer {
    fn new(width: u32, value: String, present: String) -> Self {
        Self { width, value, present }
    }

    fn drive(&self, outline: &mut Outline, from: &[Answer]) {
        let Self { width, value, present } = self;
        let values = from.iter().map(|it| zero_extend(&it.value, it.width, *width)).collect();
        let presences = from.iter().map(|it| it.present.clone()).collect();
        let text = format!(
            "assign {value} = {};\nassign {present} = {};\n",
            any(values, *width),
            any(presences, 1)
        );
        outline.statements(owner(), vec![signal(value, *width), signal(present, 1)], &text);
    }
}
