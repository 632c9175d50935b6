//! Programs, architectures, manifests and spaces, and the machine code that was made from them.

use crate::{copy_of_fixtures, fixture, stems, text};
use kugel_compiler::{check, load_architecture, load_program};
use kugel_ir::MachineCode;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::Duration;

/// By file name, each frame after its time.
fn frames(folder: &Path) -> BTreeMap<String, Vec<(Duration, Vec<u8>)>> {
    let read = |name: String| {
        let file = fs::File::open(folder.join(&name)).unwrap();
        let mut reader = pcap_file::pcap::PcapReader::new(file).unwrap();
        let next = || reader.next_packet()?.map(|it| (it.timestamp(), it.data().to_vec())).ok();
        (name, std::iter::from_fn(next).collect())
    };
    let names = fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name().into_string());
    names.flatten().filter(|name| name.ends_with(".pcap")).map(read).collect()
}

#[test]
fn programs_emit_the_same_frames() {
    let sandbox = copy_of_fixtures();
    for (folder, ending) in [("sources", ".kprog"), ("logic", ".json")] {
        for name in stems(folder, ending) {
            let inputs = "--in 0=frames/in0.pcap 1=frames/in1.pcap";
            sandbox
                .kugel(&format!("run {folder}/{name}{ending} {inputs} --out out"))
                .expect(0, &[]);
            let expected = frames(&fixture("frames").join(&name));
            assert_eq!(frames(&sandbox.path("out")), expected, "{folder}/{name}");
        }
    }
}

#[test]
fn architectures_keep_their_hashes() {
    for line in text("hashes.txt").lines() {
        let (arch, hash) = line.split_once(' ').unwrap();
        let architecture = load_architecture(arch, &fixture(""), None).unwrap();
        assert_eq!(format!("{:016x}", architecture.hash()), hash, "{arch}");
    }
}

#[test]
fn machine_code_still_implements_its_program_on_its_architecture() {
    for line in text("machine-code.txt").lines() {
        let [name, program, arch] = line.split(' ').collect::<Vec<_>>().try_into().unwrap();
        let stored = text(&format!("machine-code/{name}.json"));
        let code = MachineCode::from_json(&stored).unwrap();
        // A board knows its running code by a checksum of this text.
        assert_eq!(code.to_json(), stored);
        let program = load_program(&format!("sources/{program}.kprog"), &fixture("")).unwrap();
        let architecture = load_architecture(arch, &fixture(""), None).unwrap();
        check(&program, &architecture, &code).unwrap_or_else(|cause| panic!("{name}: {cause}"));
    }
}

#[test]
fn manifests_and_spaces_are_valid() {
    let sandbox = copy_of_fixtures();
    for name in stems("sources", ".toml") {
        let path = sandbox.path(&format!("sources/{name}.toml"));
        let outcome = match name.ends_with("-space") {
            true => kugel_explore::Space::load(&path).map(drop).map_err(|it| it.to_string()),
            false => {
                kugel_experiments::Manifest::load(&path).map(drop).map_err(|it| it.to_string())
            }
        };
        assert_eq!(outcome, Ok(()));
    }
}
