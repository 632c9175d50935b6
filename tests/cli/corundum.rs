//! `kugel corundum` and `kugel load`. The block's behaviour is tested in its own crate; here a plain
//! file stands for the BAR, which shows what is read and written and nothing more.

use crate::sandbox::Sandbox;
use crate::verilog::assert_clean;
use kugel_corundum_glue::register as block;
use kugel_rtlgen::control::register as pipeline;

const STATE: &str = r#"{ "format": "kugel-state", "version": 1,
    "entries": [{ "state": "rules", "index": 1, "value": "0x01c0a80100ffffff00" }] }"#;

/// The registers of a block whose pipeline takes `code.json`.
pub fn bar_for(sandbox: &Sandbox) -> Vec<u8> {
    let code = sandbox.json("code.json");
    let hash = u64::from_str_radix(code["architecture_hash"].as_str().unwrap(), 16).unwrap();
    let mut bar = vec![0; 4096];
    for (address, value) in [
        (block::ID, u32::from_be_bytes(*b"KAPP")),
        (block::VERSION, 1),
        (block::BYPASS, 1),
        (block::BAD_FRAMES, 7),
        (pipeline::ID, u32::from_be_bytes(*b"KUGL")),
        (pipeline::VERSION, 1),
        (pipeline::HASH_LOW, hash as u32),
        (pipeline::HASH_HIGH, (hash >> 32) as u32),
        (pipeline::CODE_WORDS, code["words"].as_array().unwrap().len() as u32),
        (pipeline::FRAMES_IN, 1234),
    ] {
        bar[address as usize..][..4].copy_from_slice(&value.to_le_bytes());
    }
    bar
}

#[test]
fn the_folder_holds_a_clean_block_its_source_list_and_its_flow() {
    let sandbox = Sandbox::new();
    sandbox.write("rules.json", STATE);
    let line = "corundum firewall:entries=16 --arch fixed -o out --boot --state rules.json \
                --clock 125 --interface 1 --part xcu250-figd2104-2-e --json";
    let json = sandbox.kugel(line).expect(0, &[]).json();
    assert_clean(&sandbox.path("out"), "mqnic_app_block");
    let files = json["files"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
    assert!(files.filter(|name| name.ends_with(".v")).eq(sandbox.read("out/sources.txt").lines()));
    for (file, phrase) in [
        ("kugel_app.v", "PIPELINE_MHZ = 125;"),
        ("kugel_app_boot.v", "_ffffff00;"),
        ("mqnic_app_block.v", "INTERFACE = 1;"),
        ("vivado.tcl", "set part xcu250-figd2104-2-e"),
        ("parameters.tcl", "APP_AXIS_IF_ENABLE 1"),
        ("machine-code.json", json["architecture_hash"].as_str().unwrap()),
    ] {
        assert!(sandbox.read(&format!("out/{file}")).contains(phrase), "{file}");
    }
}

#[test]
fn bad_options_write_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("rules.json", STATE);
    for (flags, cause) in [
        ("--part a;exit", "letters, digits and dashes"),
        ("--clock 0", "10..=1000"),
        ("--stream-width 100", "64, 128, 256, 512"),
        ("--state rules.json", "--boot"),
        ("--state rules.json --boot", "rules.json: entry 1: `nat` has no state `rules`"),
    ] {
        sandbox.kugel(&format!("corundum nat --arch fixed -o out {flags}")).expect(2, &[cause]);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn load_writes_only_to_the_right_hardware_and_reads_the_counters() {
    let sandbox = Sandbox::new();
    sandbox.kugel("compile firewall --arch fixed -o code.json").expect(0, &[]);
    sandbox.kugel("compile nat --arch fixed -o other.json").expect(0, &[]);
    sandbox.write("rules.json", STATE);
    let (bar, now) = (bar_for(&sandbox), || std::fs::read(sandbox.path("resource2")).unwrap());
    for (contents, arguments, code, cause) in [
        (&vec![0; 4096], "code.json", 2, "not the BAR"),
        (&vec![0xff; 4096], "code.json", 4, "does not answer"),
        (&vec![0; 16], "code.json", 2, "4 KiB"),
        (&bar, "other.json", 2, "another architecture"),
        (&bar, "rules.json", 2, "kugel-machine-code"),
        (&bar, "code.json --state code.json", 2, "kugel-state"),
        (&bar, "code.json --read rules", 2, "does not run this machine code"),
        (&bar, "code.json --read", 0, ""),
    ] {
        sandbox.write("resource2", contents);
        sandbox.kugel(&format!("load {arguments} --device resource2")).expect(code, &[cause]);
        assert!(now() == *contents, "{arguments}");
    }
    sandbox.kugel("load code.json").expect(2, &["--device"]);
    sandbox.kugel("load code.json --device resource2_wc").expect(2, &["combines writes"]);

    let json = sandbox
        .kugel("load code.json --state rules.json --device resource2 --json")
        .expect(0, &[])
        .json();
    assert_eq!([&json["counters"]["frames_in"], &json["counters"]["bad_frames"]], [1234, 7]);
    assert_eq!(now()[pipeline::STATE_DATA as usize..][..9], [0, 255, 255, 255, 0, 1, 168, 192, 1]);
    assert_eq!(now()[block::BYPASS as usize], 0);
    sandbox.kugel("load code.json --device resource2 --read rule").expect(2, &["no state `rule`"]);
}
