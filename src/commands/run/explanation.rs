//! The text of `--explain`.

use kugel_compiler::{EventKind, Explainer, Happening};
use kugel_control_plane::{Fields, Line};
use kugel_ir::Bits;
use kugel_ir::engine::Contents;
use kugel_ir::metadata::{Packet, incoming};
use kugel_ir::schema::{Field, ObjectKind, Schema};

/// The lines for one pass of a frame, whose state is as it finds it.
pub fn of_pass(
    explainer: &Explainer,
    schema: &Schema,
    state: &Contents,
    packet: &Packet,
) -> Vec<String> {
    let (get, length) = (|field| packet.metadata.get(field), packet.frame.bytes.len());
    let heading = match (get(incoming::IS_EGRESS), get(incoming::RECIRCULATIONS)) {
        (0, 0) => format!(
            "{length} bytes enter by port {} at {} ns",
            packet.port(),
            get(incoming::ARRIVAL_NS)
        ),
        (0, count) => format!("{length} bytes enter again, in recirculation {count}"),
        _ => format!(
            "a copy of {length} bytes for port {} enters the egress part",
            get(incoming::EGRESS_PORT)
        ),
    };
    let happenings = explainer.explain(state, packet);
    let width = happenings.iter().map(|it| it.line.chars().count()).max().unwrap_or(0);
    let mut lines: Vec<_> = happenings
        .iter()
        .map(|it| format!("  {:width$}  {}", it.line, describe(it, schema)))
        .collect();
    // A program may read one entry for each of its fields.
    lines.dedup();
    lines.insert(0, heading);
    lines
}

fn describe(Happening { kind, values, .. }: &Happening, schema: &Schema) -> String {
    let is_set = |at: usize| !values[at].is_zero();
    let table_of = |name| match &schema.object(name)?.kind {
        ObjectKind::MatchTable(table) if table.data_width() > 0 && values.len() > 2 => Some(table),
        _ => None,
    };
    let data =
        |name| table_of(name).map(|table| Line::default().with_data(table, &values[2]).data());
    let is_plain =
        |name| schema.object(name).is_none_or(|it| !matches!(it.kind, ObjectKind::MatchTable(_)));
    match kind {
        EventKind::Branch(condition) => {
            format!(
                "if {}: {}",
                condition.split_whitespace().collect::<Vec<_>>().join(" "),
                is_set(0)
            )
        }
        EventKind::Read(name) => format!(
            "read {}: {}",
            place(schema, name, &values[0]),
            fields(schema, name, &values[1])
        ),
        EventKind::Write(name) => format!(
            "write {}: {}",
            place(schema, name, &values[0]),
            fields(schema, name, &values[1])
        ),
        EventKind::Lookup(name) => {
            let outcome = match (is_set(1), data(name).filter(|it| !it.is_empty())) {
                (true, _) if is_plain(name) => format!("hit at index {}", values[2].value()),
                (true, Some(data)) => format!("hit => {data}"),
                (false, Some(data)) => format!("miss => {data}"),
                (is_hit, None) => if is_hit { "hit" } else { "miss" }.to_owned(),
            };
            format!("look up {} in {name}: {outcome}", fields(schema, name, &values[0]))
        }
        EventKind::Insert(name) => {
            let outcome = match data(name) {
                _ if is_plain(name) => format!("at index {}", values[1].value()),
                _ if !is_set(1) => "no room".to_owned(),
                data => data.map_or("stored".to_owned(), |it| format!("stored => {it}")),
            };
            format!("insert {} in {name}: {outcome}", fields(schema, name, &values[0]))
        }
        EventKind::Remove(name) => {
            format!(
                "remove {} from {name}: {}",
                fields(schema, name, &values[0]),
                if is_set(1) { "removed" } else { "absent" }
            )
        }
        EventKind::Exit(statement) => (*statement).to_owned(),
    }
}

fn place(schema: &Schema, name: &str, index: &Bits) -> String {
    match schema.object(name).is_some_and(|it| it.capacity == 1) {
        true => name.to_owned(),
        false => format!("{name}[{}]", index.value()),
    }
}

/// An array's value, or a table's key.
fn fields(schema: &Schema, name: &str, bits: &Bits) -> Fields {
    match schema.object(name).map(|it| &it.kind) {
        Some(ObjectKind::Array { value: fields } | ObjectKind::Table { key: fields }) => {
            Fields::of(fields, bits)
        }
        Some(ObjectKind::MatchTable(table)) => Fields::of(&table.key, bits),
        None => Fields::of(&[Field::new("value", bits.width())], bits),
    }
}
