//! Every program compiles, and stays small enough for a programmable pipeline.

use crate::load;
use kugel_compiler::{CompileOptions, FixedOptions, Verdict, compile, fixed_architecture};
use kugel_ir::program::Program;

/// The operations and state accesses, counted in 32-bit words, and their longest chain.
fn measure(program: &Program) -> (u32, u32) {
    let (live, mut depths, mut operations) = (program.live_nodes(), Vec::new(), 0);
    for (id, node) in program.all_nodes() {
        let words = match (node.kind.op(), node.kind.state()) {
            (Some(_), _) => program.width(*node.inputs.last().unwrap()).div_ceil(32),
            (_, state) => state.is_some().into(),
        };
        let words = if live[id.index()] { words } else { 0 };
        let inputs = node.inputs.iter().map(|input| depths[input.node.index()]);
        depths.push(inputs.max().unwrap_or(0) + words.min(1));
        operations += words;
    }
    (operations, depths.into_iter().max().unwrap())
}

#[test]
fn every_program_fits_fixed_and_its_budget() {
    for name in kugel_library::PROGRAMS.names() {
        let program = load(name);
        let architecture = fixed_architecture(&program, FixedOptions::default()).unwrap();
        let verdict = compile(&program, &architecture, &CompileOptions::default()).unwrap();
        let Verdict::Feasible(mapping) = verdict else { panic!("{name}: {verdict:?}") };
        // Some state, such as the firewall's rules, is written only by the control plane. Three
        // programs have a state object that only a parameter puts to use.
        let unused = usize::from(["nat", "memcached", "telemetry"].contains(&name));
        assert_eq!(mapping.code.state.len() + unused, program.all_states().len(), "{name}");
        let ((operations, depth), interval) = (measure(&program), architecture.interval());
        println!("{name}: {operations} operations, depth {depth}, interval {interval}");
        let (most_operations, most_depth, longest_interval) = match name {
            "memcached" => (1040, 32, 2),
            "load_balancer" | "vxlan" => (240, 24, 3),
            "router" => (160, 20, 2),
            "nat" | "firewall" => (160, 20, 1),
            "policer" => (80, 21, 2),
            "domino_codel" => (60, 15, 4),
            _ if name.starts_with("mini_") => (30, 8, 1),
            _ => (140, 18, 2),
        };
        assert!(operations <= most_operations && depth <= most_depth, "{name}");
        assert!(interval <= longest_interval, "{name}");
    }
}
