//! The mapper's figures, as Markdown tables. An argument picks one table.
//!
//! Times are processor time, so that other work on the machine changes them little.

mod baseline;
#[path = "../common/mod.rs"]
mod common;
mod domino;
mod limits;
mod process;
mod random;
mod tight;

use common::{choice, head};
use process::kugel;

const TABLES: [(&str, fn()); 9] = [
    ("large", large),
    ("rmt", rmt),
    ("baseline", baseline::table),
    ("random", random::table),
    ("tight", tight::table),
    ("domino", domino::table),
    ("fixed", limits::fixed),
    ("timeout", limits::timeout),
    ("verilog", verilog),
];

fn main() {
    let only = choice();
    for (name, table) in
        TABLES.iter().filter(|(name, _)| only.as_deref().is_none_or(|only| only == *name))
    {
        println!("\n## {name}");
        table();
    }
}

fn large() {
    head("program | architecture | operations | verdict | seconds | MB");
    let roomy = ["nat", "firewall", "memcached"].map(|program| (program, "flex:stages=50,alus=50"));
    let smaller = [
        ("nat", "flex:stages=30,alus=14"),
        ("nat", "flex:stages=30,alus=10"),
        ("nat", "flex:stages=40,alus=8"),
        ("firewall", "flex:stages=20,alus=8"),
        ("memcached", "flex:stages=50,alus=32"),
        ("memcached", "flex:stages=50,alus=16"),
        ("nat", "flex:stages=50,alus=50,neighbours=4"),
        ("memcached", "flex:stages=50,alus=50,neighbours=4"),
        ("nat", "flex_line:stages=30,alus=30"),
        ("firewall", "flex_line:stages=30,alus=30"),
        ("memcached", "flex_line:stages=30,alus=100,update=2"),
    ];
    print_verdicts(roomy.into_iter().chain(smaller));
}

fn rmt() {
    const PUBLISHED: &str = "rmt:stages=32,srams=106,tcams=16";
    head("program | architecture | operations | verdict | seconds | MB");
    let programs = ["router", "acl", "l2_switch", "vxlan", "policer", "telemetry"];
    let large = ["router:entries=500000", "vxlan:entries=1048576"];
    let published = programs.into_iter().chain(large).map(|program| (program, PUBLISHED));
    print_verdicts([("router", "rmt")].into_iter().chain(published));
}

fn print_verdicts<'a>(cases: impl Iterator<Item = (&'a str, &'a str)>) {
    for (program, arch) in cases {
        let run = kugel(&["compile", program, "--arch", arch, "--timeout", "20", "--no-advice"]);
        let (operations, verdict) = (&run.json["operations"], run.verdict());
        println!(
            "| `{program}` | `{arch}` | {operations} | {verdict} | {:.2} | {} |",
            run.seconds,
            run.kilobytes / 1024
        );
    }
}

fn verilog() {
    let folder = tempfile::tempdir().unwrap();
    let run = kugel(&["rtl", "flex:stages=30,alus=100", "-o", folder.path().to_str().unwrap()]);
    assert!(run.json["files"].is_array());
    println!("\nVerilog for Flex 30×100: {:.2} s, {} MB", run.seconds, run.kilobytes / 1024);
}
