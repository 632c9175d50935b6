//! The manual's signatures are the real ones.

use super::{Builtin, COMMON, ELEMENTS};

const LANGUAGE: &str = include_str!("../../../../docs/language.md");
const ARCHITECTURES: &str = include_str!("../../../../docs/architectures.md");

fn signature(builtin: &Builtin) -> String {
    format!("`{}({})`", builtin.name, builtin.parameters.join(", "))
}

#[test]
fn the_manual_gives_every_builtin_with_its_parameters_names() {
    for (page, builtins) in [(LANGUAGE, COMMON), (ARCHITECTURES, ELEMENTS)] {
        let missing = builtins.iter().map(signature).filter(|it| !page.contains(it));
        assert_eq!(missing.collect::<Vec<_>>(), [""; 0]);
    }
}

#[test]
fn the_manual_says_which_arguments_of_an_element_are_optional() {
    for builtin in ELEMENTS {
        let row = ARCHITECTURES.lines().find(|line| line.contains(&signature(builtin))).unwrap();
        let cell = row.rsplit('|').nth(1).unwrap();
        let is_listed = |name: &&&str| cell.contains(&format!("`{name}`"));
        let listed: Vec<&str> = builtin.parameters.iter().filter(is_listed).copied().collect();
        assert_eq!(listed, builtin.parameters[builtin.required..], "{row}");
    }
}
