//! `kugel rtl`, and its output as other tools read it.

use crate::sandbox::Sandbox;
use kugel_toolchain::Tool;

/// Every `.v` file in the folder must be clean in Verilator, Icarus and Yosys.
pub fn assert_clean(folder: &std::path::Path, top: &str) {
    let names = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let sources: Vec<_> = names.filter(|name| name.as_encoded_bytes().ends_with(b".v")).collect();
    let script =
        format!("hierarchy -check -top {top}; proc; check -assert; select -assert-none t:$dlatch");
    for (tool, flags) in [
        (Tool::VERILATOR, &["--lint-only", "-Wall"][..]),
        (Tool::ICARUS, &["-g2005", "-tnull"]),
        (Tool::YOSYS, &["-q", "-f", "verilog -defer", "-p", &script]),
    ] {
        let output = tool
            .command()
            .unwrap()
            .current_dir(folder)
            .args(flags)
            .args(&sources)
            .output()
            .unwrap();
        let printed =
            String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        // Newer Verilators always end with a report of their time.
        let is_silent = printed.lines().all(|line| line.starts_with("- V"));
        assert!(output.status.success() && is_silent, "{}:\n{printed}", tool.program);
    }
}

#[test]
fn each_bundled_program_gives_clean_verilog_and_its_machine_code() {
    // Yosys takes minutes over a table of 1,024 keys, and learns nothing more from it.
    for (program, target) in [
        ("passthrough", "sim"),
        ("nat:entries=32", "asic"),
        ("firewall:entries=32", "fpga"),
        ("memcached", "sim"),
    ] {
        let sandbox = Sandbox::new();
        let line = format!("rtl fixed --program {program} --target {target} -o out --json");
        let json = sandbox.kugel(&line).expect(0, &[]).json();
        assert_clean(&sandbox.path("out"), json["top"].as_str().unwrap());
        assert_eq!(
            sandbox.json("out/machine-code.json")["architecture_hash"],
            json["architecture_hash"]
        );
        let written = sandbox.json("out/.kugel-files.json")["files"].as_object().unwrap().len();
        assert_eq!(written, json["files"].as_array().unwrap().len());
    }
}

#[test]
fn an_earlier_designs_modules_go_unless_they_were_edited() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.kugel("rtl fixed --program nat -o out").expect(0, &[]).stderr, "");
    sandbox.write("out/kugel_cam.v", "// mine");
    sandbox
        .kugel("rtl fixed --program passthrough -o out")
        .expect(0, &["another design: kugel_cam.v\n"]);
    assert!(!sandbox.path("out/kugel_cam_bank.v").exists());
    sandbox.kugel("rtl fixed --program nat -o out").expect(2, &["kugel_cam.v", "has changed"]);
    assert_eq!(sandbox.read("out/kugel_cam.v"), "// mine");
}

#[test]
fn bad_arguments_write_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    for (arguments, cause) in [
        ("fixed -o out", "--program"),
        ("fixed:bus=100 --program nat -o out", "bus"),
        ("fixed --program nat --target gpu -o out", "sim, asic, fpga"),
        ("fixed --program nat -o file/out", "file/out"),
    ] {
        sandbox.kugel(&format!("rtl {arguments}")).expect(2, &[cause]);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn signals_have_the_programs_own_names() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "hop.kprog",
        r#"import "std/net";
        header Frame { ethernet: Ethernet, ip: Ipv4 }
        state expired: u32;
        packet p: Frame;
        let is_last_hop = p.ip.ttl == 1;
        if is_last_hop { expired += 1; drop; }
        p.ip.ttl -= 1;
        // A keyword of Verilog, and a port of the module.
        let wire = p.ip.source + p.ip.destination;
        let clk = wire ^ 5;
        p.ip.source = clk;
        forward(0);"#,
    );
    let json = sandbox.kugel("rtl fixed --program hop.kprog -o out --json").expect(0, &[]).json();
    assert_clean(&sandbox.path("out"), json["top"].as_str().unwrap());
    let verilog = sandbox.read("out/kugel_datapath.v");
    for wanted in ["is_last_hop = ttl == ", "ttl_next = ttl - ", "expired_next = expired_read + "] {
        assert!(verilog.contains(&format!(" {wanted}")), "no `{wanted}` in\n{verilog}");
    }
}
