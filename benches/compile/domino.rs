//! The weakest Banzai atom that each Domino algorithm fits, and then the fewest stages.

use crate::common::head;
use crate::process::kugel;

const ATOMS: [&str; 7] = ["write", "raw", "praw", "ifelseraw", "sub", "nested", "pairs"];
const STAGES: u32 = 16;

pub fn table() {
    head("algorithm | weakest atom | fewest stages");
    for name in
        kugel_library::PROGRAMS.names().into_iter().filter(|name| name.starts_with("domino_"))
    {
        let hashes = kugel_library::PROGRAMS.get(name).is_some_and(|it| it.contains("uses_crc"));
        let program = &*format!("{name}{}", if hashes { ":uses_crc=true" } else { "" });
        let fits = |atom: &str, stages: u32| {
            let arch = format!(
                "banzai:atom={atom},stages={stages},alus=6,lanes=6,atoms=3,hashes=3,mul=true"
            );
            let verdict =
                kugel(&["compile", program, "--arch", &arch, "--timeout", "600", "--no-advice"])
                    .verdict();
            assert_ne!(verdict, "unknown", "{name} on {arch}");
            verdict == "feasible"
        };
        match ATOMS.into_iter().find(|atom| fits(atom, STAGES)) {
            Some(atom) => println!(
                "| `{name}` | {atom} | {} |",
                (1..STAGES).find(|&stages| fits(atom, stages)).unwrap_or(STAGES)
            ),
            None => println!("| `{name}` | none | |"),
        }
    }
}
