use kugel_compiler::{
    CompileOptions, FixedOptions, Lateness, SolverKind, Verdict, compile, fixed_architecture,
    program_from_source,
};
use kugel_ir::program::Program;
use kugel_ir::random;

const SLOW_UPDATE: &str = "state x: u32; packet p: u32; x = (x * p + 1) * x; p = x; forward(0);";

fn on_fixed(source: &str, interval: Option<u32>) -> (u32, Verdict) {
    let program = program_from_source("test", source).unwrap();
    let architecture =
        fixed_architecture(&program, FixedOptions { interval, ..FixedOptions::default() }).unwrap();
    (architecture.interval(), compile(&program, &architecture, &CompileOptions::default()).unwrap())
}

#[test]
fn every_program_fits_its_own_architecture() {
    for seed in 0..300 {
        let program = random::program(seed, 30);
        let depth = [1, 12, 32, 1000][seed as usize % 4];
        let architecture =
            fixed_architecture(&program, FixedOptions { depth, ..FixedOptions::default() })
                .unwrap();
        let solver = [SolverKind::Cadical, SolverKind::Varisat][seed as usize / 4 % 2];
        let verdict = compile(
            &program,
            &architecture,
            &CompileOptions { solver, ..CompileOptions::default() },
        );
        assert!(matches!(verdict, Ok(Verdict::Feasible(_))), "seed {seed}: {verdict:?}");
    }
}

#[test]
fn a_counter_runs_at_a_packet_a_cycle() {
    let (interval, verdict) =
        on_fixed("state n: array(u32, 256); packet p: u8; n[p] += 1; forward(0);", None);
    assert!(interval == 1 && matches!(verdict, Verdict::Feasible(_)), "{interval} {verdict:?}");
}

#[test]
fn a_long_update_sets_the_interval() {
    let (interval, _) = on_fixed(SLOW_UPDATE, None);
    assert!(interval > 2);
    let (_, verdict) = on_fixed(SLOW_UPDATE, Some(interval - 1));
    assert!(
        matches!(&verdict, Verdict::Infeasible(reason) if reason.to_string().contains("`x`")),
        "{verdict:?}"
    );
}

#[test]
fn relaxed_state_reports_its_window() {
    let (atomic_interval, _) = on_fixed(SLOW_UPDATE, None);
    let (1, Verdict::Feasible(mapping)) = on_fixed(&format!("relaxed {SLOW_UPDATE}"), None) else {
        panic!("relaxed state should fit at a packet a cycle");
    };
    assert_eq!(mapping.late_state, [Lateness { state: "x".into(), packets: atomic_interval }]);
}

#[test]
fn an_interval_past_the_limit_is_refused() {
    let late_read = "state s: u8; state t: array(u8, 256); packet p: u8; t[s] += 1; forward(0);";
    let program = program_from_source("test", late_read).unwrap();
    let options = FixedOptions { interval: Some(u32::MAX), ..FixedOptions::default() };
    let refusal = fixed_architecture(&program, options).map(drop).unwrap_err();
    assert_eq!(refusal.to_string(), "`fixed`: the interval must be 1 to 4096 cycles");
}

/// A search over this many units would not end.
#[test]
fn a_large_program_has_a_definite_verdict() {
    let states = (0..300).map(|at| format!("state s{at}: u32;")).collect::<String>();
    let updates = (0..300).map(|at| format!("s{at} = (s{at} * p + 1) * p;")).collect::<String>();
    let source = format!(
        "{states} packet p: u32; {updates}
         p = xor_all([(p + i) & (p - 3 * i) for i in 0..6000]); forward(1);"
    );
    assert_eq!(on_fixed(&source, None).1.name(), "feasible");
    let (_, Verdict::Infeasible(reason)) = on_fixed(&source, Some(1)) else {
        panic!("no update takes one cycle");
    };
    assert!(reason.ends_with("284 more causes"), "{reason}");
}

#[test]
fn hardware_for_another_program_is_searched_and_not_trusted() {
    let build = |body| {
        program_from_source("test", &format!("packet p: u8[3]; {body} forward(0);")).unwrap()
    };
    let architecture =
        fixed_architecture(&build("p[0] += 1; p[1] += 2;"), FixedOptions::default()).unwrap();
    for (body, verdict) in
        [("p[1] += 2; p[0] += 1;", "feasible"), ("p[0] += 2; p[1] += 1;", "infeasible")]
    {
        let found = compile(&build(body), &architecture, &CompileOptions::default()).unwrap();
        assert_eq!(found.name(), verdict, "{body}");
    }
}

#[test]
fn the_terms_of_a_long_sum_do_not_wait_in_registers() {
    let source = "state s: u32; packet p: u32[2];
        for i in 0..4000 { p[0] ^= p[1] + i + s; } s = p[1]; forward(1);";
    let program = program_from_source("test", source).unwrap();
    let architecture = fixed_architecture(&program, FixedOptions::default()).unwrap();
    assert!(architecture.all_elements().len() < 30_000, "{}", architecture.all_elements().len());
    assert_eq!(on_fixed(source, None).1.name(), "feasible");
}

fn names_in(program: &Program) -> Vec<String> {
    let architecture = fixed_architecture(program, FixedOptions::default()).unwrap();
    architecture.all_elements().map(|(_, element)| element.name.clone()).collect()
}

const NAMED: &str = r#"
    import "std/hash";
    header Frame { ttl: u8, port: u16, sum: u16 }
    state counts: array(u16, 4);
    packet p: Frame;
    fn doubled(x) { let inner = x + x; return inner; }
    let is_web = p.ttl != 0 && p.port == 80;
    let copy = is_web;
    let slot = hash(p.port, 0);
    let twice = doubled(p.sum);
    counts[slot[0..2]] += twice;
    for round in 0..2 { p.ttl -= 1; }
    if copy || p.port < 7 { drop; }
    forward(0);"#;

#[test]
fn elements_have_the_programs_names() {
    let names = names_in(&program_from_source("test", NAMED).unwrap());
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    let declared = ["is_web", "slot", "twice", "ttl", "ttl_next", "ttl_next_2", "counts_next"];
    let derived = ["is_web_eq", "port_ult", "slot_lowered", "counts_read", "counts_write"];
    for wanted in declared.into_iter().chain(derived).chain(["twice_c1", "out_prefix"]) {
        assert!(has(wanted), "no {wanted} in {names:?}");
    }
    assert!(!has("copy") && !has("inner"), "{names:?}");
}

#[test]
fn names_are_stored_with_a_program_and_leave_the_hash_alone() {
    let program = program_from_source("test", NAMED).unwrap();
    assert_eq!(names_in(&Program::from_json(&program.to_json()).unwrap()), names_in(&program));
    // These are the names that other nodes get.
    let renamed = NAMED.replace("twice", "ttl_next_2").replace("is_web", "out");
    let renamed = program_from_source("test", &renamed).unwrap();
    let hash = |it| fixed_architecture(it, FixedOptions::default()).unwrap().hash();
    assert_ne!(names_in(&renamed), names_in(&program));
    assert_eq!(hash(&renamed), hash(&program));
}
