//! Written against the released types, so that it tests their conversions too.

#![allow(clippy::disallowed_methods)]

use kugel_ir::config::{Architecture, Design, Element, ElementId, ElementKind, Setting};
use kugel_ir::{Bits, MachineCode};

fn element(name: &str, kind: ElementKind, inputs: &[(usize, u8)]) -> Element {
    let inputs = inputs.iter().map(|&(from, output)| ElementId::new(from).output(output)).collect();
    Element { name: name.to_owned(), kind, inputs }
}

fn one_stage() -> Design {
    let elements = vec![
        element("in", ElementKind::PacketIn { prefix_bytes: 5, adjustable: false }, &[]),
        element("prefix", ElementKind::Register, &[(0, 0)]),
        element("length", ElementKind::Register, &[(0, 1)]),
        element("command", ElementKind::Immediate { width: 8 }, &[]),
        element("stamp", ElementKind::Immediate { width: 40 }, &[]),
        element("choice", ElementKind::Router, &[(1, 0), (4, 0)]),
        element(
            "out",
            ElementKind::PacketOut { prefix_bytes: 5, adjustable: false, cycle: 1 },
            &[(3, 0), (5, 0), (2, 0)],
        ),
    ];
    Design { name: "one".to_owned(), bus_bytes: 8, interval: 1, memories: vec![], elements }
}

#[test]
fn inputs_from_different_packets_are_rejected() {
    let mut design = one_stage();
    design.elements[5] = element("choice", ElementKind::Router, &[(1, 0), (0, 0)]);
    let error = Architecture::new(design).unwrap_err();
    assert_eq!(error.element, Some(ElementId::new(5)));
    assert!(error.message.contains("`prefix` is in cycle 1 and `in` in cycle 0"), "{error}");
}

#[test]
fn a_field_can_span_words_without_touching_its_neighbours() {
    let architecture = Architecture::new(one_stage()).unwrap();
    let stamp = architecture.layout().field(ElementId::new(4), Setting::Value).unwrap();
    let mut words = vec![u32::MAX; architecture.layout().words()];
    let value = Bits::new(40, 0x12_3456_789a_u64);
    stamp.write(&mut words, &value);
    assert_eq!(words, [0x5678_9aff, 0xffff_1234]);
    assert_eq!(stamp.read(&words), value);
}

#[test]
fn the_hash_follows_structure_and_not_names() {
    let hash = |design| Architecture::new(design).unwrap().hash();
    let (mut renamed, mut rewired) = (one_stage(), one_stage());
    renamed.elements[1].name = "other".to_owned();
    rewired.elements[5] = element("choice", ElementKind::Router, &[(4, 0), (1, 0)]);
    assert_eq!(hash(renamed), hash(one_stage()));
    assert_ne!(hash(rewired), hash(one_stage()));
}

/// Stored machine code names its hardware by this hash, so a release must not change it.
#[test]
fn version_1_machine_code_still_matches_its_architecture() {
    let stored = include_str!("fixtures/machine_code_v1.json");
    let code = MachineCode::from_json(stored).unwrap();
    assert_eq!(code.to_json(), stored);
    assert_eq!(code.architecture_hash, Architecture::new(one_stage()).unwrap().hash());
}
