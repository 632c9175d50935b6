//! What commands do to the files that are where they write.

use crate::sandbox::Sandbox;
use kugel_toolchain::files_in;
use std::fs;

const COMMANDS: [(&str, &str); 3] = [
    ("rtl fixed --program passthrough -o out", "out/machine-code.json"),
    ("corundum passthrough --arch fixed -o out", "out/vivado.tcl"),
    ("corundum passthrough --arch fixed -o out", "out/kugel_pipeline.v"),
];

#[test]
fn a_users_file_is_never_replaced() {
    let project = ("cost fixed --program passthrough --design-compiler out", "out/constraints.sdc");
    for (line, name) in COMMANDS.into_iter().chain([project]) {
        let sandbox = Sandbox::new();
        sandbox.write(name, "mine");
        sandbox.kugel(line).expect(2, &[name, "Kugel did not write it"]);
        assert_eq!(
            (files_in(&sandbox.path("")), sandbox.read(name)),
            (vec![name.into()], "mine".into())
        );
    }
}

#[test]
fn an_imported_module_is_an_input_under_any_name() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.kprog", "import \"module.kprog\";\nheader H { a: u8 } packet p: H;\nforward(0);");
    sandbox.write("module.kprog", "const A = 1;");
    fs::create_dir(sandbox.path("out")).unwrap();
    fs::hard_link(sandbox.path("module.kprog"), sandbox.path("out/kugel_fifo.v")).unwrap();
    sandbox.kugel("rtl fixed --program p.kprog -o out").expect(2, &["module.kprog", "this input"]);
}

#[test]
fn a_folder_without_a_record_is_written_again_but_loses_no_module() {
    for (line, _) in COMMANDS {
        let sandbox = Sandbox::new();
        let other = line.replace("passthrough", "nat");
        sandbox.kugel(&other).expect(0, &[]);
        // This is all that sets the first release's folders apart.
        fs::remove_file(sandbox.path("out/.kugel-files.json")).unwrap();
        sandbox.kugel(line).expect(0, &["another design"]);
        assert_eq!(sandbox.json("out/machine-code.json")["program"], "passthrough");
        sandbox.kugel(&other).expect(0, &[]);
    }
}

#[test]
fn a_cut_model_is_built_again() {
    let sandbox = Sandbox::new();
    sandbox.kugel("new").expect(0, &[]);
    let line = "run passthrough --arch fixed:bus=64 --in 0=sample.pcap --out out --json";
    let runtimes = concat!(env!("CARGO_TARGET_TMPDIR"), "/cache/verilator-runtime");
    [sandbox.path("cache"), runtimes.into()].iter().for_each(|it| fs::create_dir_all(it).unwrap());
    std::os::unix::fs::symlink(runtimes, sandbox.path("cache/verilator-runtime")).unwrap();
    let run = || {
        let mut kugel = sandbox.command(&line.split(' ').collect::<Vec<_>>());
        let ended =
            crate::sandbox::Ended::from(kugel.env("KUGEL_CACHE", "cache").output().unwrap());
        ended.expect(0, &[]).json()
    };
    let whole = run();
    let model = files_in(&sandbox.path("cache")).into_iter().find(|it| it.ends_with("pipeline.so"));
    let model = fs::File::options().write(true).open(sandbox.path("cache").join(model.unwrap()));
    model.unwrap().set_len(10_000).unwrap();
    assert_eq!(run(), whole);
}
