//! The traffic manager in `kugel rtl`, `kugel corundum` and `kugel load`. Its behaviour is tested in
//! the crates that make it.

use crate::corundum::bar_for;
use crate::sandbox::Sandbox;
use crate::verilog::assert_clean;
use kugel_rtlgen::switch::register;

const PROGRAM: &str = "switch(ports: 2, recirculations: 1); packet p: u8;
    if is_egress { forward(egress_port); }
    multicast(p as u16);";
const FLEX: &str = "flex:stages=1,alus=2,prefix=2,bus=64,ram_depth=4,cam_depth=4,cam_width=8";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("copy.kprog", PROGRAM);
    sandbox.write("groups", "group 1 => 0 1:0xabcd");
    sandbox.write("later", "group 1 => 0\nat 1 ms group 2 => 1:0x1234");
    sandbox.write("too-high", "group 1 => 0\nat 1 ms group 4 => 1");
    sandbox
}

#[test]
fn rtl_writes_one_for_a_program_that_declares_a_switch_and_on_request() {
    let sandbox = sandbox();
    let line = "rtl fixed:bus=64 --program copy.kprog --buffer 2KiB --groups 4 -o out --json";
    assert_eq!(sandbox.kugel(line).expect(0, &[]).json()["top"], "kugel_switch");
    assert_clean(&sandbox.path("out"), "kugel_switch");
    let top = sandbox.read("out/kugel_switch.v");
    for parameter in ["EGRESS(1)", "RECIRCULATIONS(1)", "OFFSET_WIDTH(11)", "GROUP_WIDTH(2)"] {
        assert!(top.contains(parameter), "{parameter} in {top}");
    }

    let line = format!("rtl {FLEX},metadata_in=12,metadata_out=2 -o out");
    sandbox.kugel(&format!("{line} --egress")).expect(0, &[]);
    assert!(sandbox.read("out/kugel_switch.v").contains("EGRESS(1)"));
    sandbox.kugel(&line).expect(0, &[]);
    assert!(!sandbox.path("out/kugel_switch.v").exists());
}

#[test]
fn one_that_cannot_be_built_or_used_is_refused() {
    let sandbox = sandbox();
    let fixed = "rtl fixed --program copy.kprog";
    let boot = "corundum copy.kprog --arch fixed --boot --entries groups";
    for (line, cause) in [
        (format!("rtl {FLEX} --traffic-manager"), "2 bytes or more of `metadata_out`"),
        (format!("rtl {FLEX},metadata_out=2 --egress"), "12 bytes or more of `metadata_in`"),
        (format!("{fixed} --buffer 3000"), "a power of two from 256 to 1048576, and not 3000"),
        (format!("{fixed} --groups 0"), "number of groups"),
        (format!("{fixed} --recirculations 16"), "at most 15"),
        (format!("{boot} --members 1"), "number of members"),
    ] {
        sandbox.kugel(&format!("{line} -o out")).expect(2, &[cause]);
    }
    sandbox.write("groups", "group 2 => 0");
    sandbox.kugel(&format!("{boot} --groups 2 -o out")).expect(2, &["no group 2", "--groups"]);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn groups_reach_the_boot_memory_and_a_board() {
    let sandbox = sandbox();
    let line = "corundum copy.kprog --arch fixed -o out --boot --entries groups";
    sandbox.kugel(line).expect(0, &[]);
    assert!(sandbox.read("out/kugel_app_boot.v").contains("_124_abcd0001;"));

    sandbox.write("code.json", sandbox.read("out/machine-code.json"));
    let plain = bar_for(&sandbox);
    let mut bar = plain.clone();
    for (address, value) in [
        (register::ID, u32::from_be_bytes(*b"KGTM")),
        (register::VERSION, 1),
        (register::PASSES, 1 << 16 | 1 << 12),
        (register::GROUPS, 4),
        (register::MEMBERS, 4),
        (register::STATUS, 1),
        (register::UNDELIVERABLE, 9),
    ] {
        bar[address as usize..][..4].copy_from_slice(&value.to_le_bytes());
    }
    let load =
        |entries| sandbox.kugel(&format!("load code.json --device bar --entries {entries} --json"));
    let now = || std::fs::read(sandbox.path("bar")).unwrap();
    for (contents, entries, cause) in
        [(&plain, "groups", "without a traffic manager"), (&bar, "too-high", "no group 4")]
    {
        sandbox.write("bar", contents);
        load(entries).expect(2, &[cause]);
        assert!(now() == *contents, "{entries}");
    }
    for (entries, last_member) in [("groups", 0xabcd_0001_u32), ("later", 0x1234_0001)] {
        assert_eq!(load(entries).expect(0, &[]).json()["traffic_manager"]["undeliverable"], 9);
        assert_eq!(now()[register::ADD_MEMBER as usize..][..4], last_member.to_le_bytes());
        assert_eq!(now()[register::PAUSE as usize], 0);
    }
}
