//! The verdicts that the manual gives.

use crate::{architecture, program, report, source};
use kugel_compiler::CauseKind;

fn assert_fits(programs: &[&str], arch: &str) {
    let architecture = architecture(arch);
    for name in programs {
        let verdict = report(&program(name), &architecture).verdict;
        assert_eq!(verdict.name(), "feasible", "{name} on {arch}: {verdict:?}");
    }
}

#[test]
fn the_programs_fit_flex() {
    assert_fits(
        &["passthrough", "nat", "firewall", "memcached", "vlan_switch"],
        "flex:stages=50,alus=50",
    );
    assert_fits(&["nat", "firewall"], "flex:stages=30,alus=16,latency=3");
    assert_fits(&["nat"], "flex:stages=30,alus=14");
    assert_fits(
        &["router", "acl", "l2_switch", "vxlan", "policer", "load_balancer", "telemetry"],
        "flex:stages=60,alus=32,mul=true,checksums=true,tcam_every=2,metadata_in=20,metadata_out=6,update=17",
    );
    assert_fits(&["mini_nat", "mini_wall", "mini_cache"], "flex:stages=10,alus=10");
    assert_fits(&["mini_nat", "mini_wall", "mini_cache"], "flex:stages=10,alus=10,neighbours=2");
}

#[test]
fn annealing_fits_the_nat_into_few_lanes() {
    // The scheduler alone fits today's `nat` here, but not the first release's.
    let nat = source(include_str!("../../../tests/fixtures/first-release/sources/nat.kprog"));
    let report = report(&nat, &architecture("flex:stages=30,alus=14"));
    assert_eq!((report.verdict.name(), report.method.unwrap().name()), ("feasible", "scheduler"));
}

#[test]
fn the_vlan_switch_fits_menshen() {
    assert_fits(&["vlan_switch"], "menshen");
    assert_fits(&["vlan_switch", "per_entry_actions.kprog"], "menshen:actions=5");
    let cause = report(&program("mini_nat"), &architecture("menshen")).cause.unwrap();
    assert_eq!(cause.kind, CauseKind::Opcode);
}

#[test]
fn only_one_of_the_tutorials_pipelines_fits() {
    assert_fits(&["sum_and_difference.kprog"], "two_by_two.karch:crossed=true");
    let cause = report(&program("sum_and_difference.kprog"), &architecture("two_by_two.karch"))
        .cause
        .unwrap();
    assert_eq!(cause.kind, CauseKind::Conflict);
}

#[test]
fn two_pipelines_share_storage() {
    assert_fits(&["running_product.kprog"], "shared_storage.karch");
}

/// AVQ and CONGA take seconds at this size; the benchmark has them.
#[test]
fn each_domino_algorithm_needs_its_atom() {
    let atoms = ["write", "raw", "praw", "ifelseraw", "sub", "nested", "pairs"];
    let weakest: [(_, usize); _] = [
        ("bloom_filter", 0),
        ("heavy_hitters", 1),
        ("flowlets", 2),
        ("rcp", 2),
        ("netflow", 3),
        ("hull", 4),
        ("wfq", 3),
        ("dns_ttl", 2),
        ("codel", 7),
    ];
    for (name, weakest) in weakest {
        let program = program(&format!("domino_{name}"));
        for (rank, atom) in atoms.iter().enumerate().take(weakest + 1).skip(weakest.max(1) - 1) {
            let verdict = report(
                &program,
                &architecture(&format!("banzai:atom={atom},stages=16,alus=6,lanes=6,atoms=3")),
            )
            .verdict;
            let expected = if rank == weakest { "feasible" } else { "infeasible" };
            assert_eq!(verdict.name(), expected, "{name} with {atom}");
        }
    }
}

#[test]
fn with_hash_units_those_that_hash_fit_their_published_stages() {
    for (name, atom, stages) in [
        ("bloom_filter", "write", 4),
        ("heavy_hitters", "raw", 10),
        ("flowlets", "praw", 6),
        ("wfq", "ifelseraw", 4),
        ("dns_ttl", "praw", 6),
    ] {
        let banzai = format!("banzai:atom={atom},stages={stages},alus=6,lanes=6,atoms=3,hashes=3");
        assert_fits(&[&format!("domino_{name}:uses_crc=true")], &banzai);
    }
}
