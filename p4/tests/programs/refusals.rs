//! Errors and warnings name their cause and their place.

use crate::program;

/// Its locals are on line 3, and its statements on line 4.
fn ingress(locals: &str, statements: &str) -> String {
    format!(
        "#include \"bytes.p4\"\ncontrol In(inout Headers h, inout Meta m, inout standard_metadata_t s) {{\n\
         {locals}\napply {{ {statements} }} }}\n#include \"main.p4\""
    )
}

#[test]
fn wrong_programs_are_refused_at_their_lines() {
    let table = |body: &str| {
        format!("action a(bit<8> v) {{}} table t {{ key = {{ h.x.a: exact; }} {body} }}")
    };
    for (locals, statements, line, cause) in [
        ("", "h.x.d = 1;", 4, "`Bytes` has no field `d`"),
        (
            "",
            "h.x.a = s.egress_spec;",
            4,
            "expected `bit<8>`, and found a value of the type `bit<9>`",
        ),
        ("", "h.x.a = 1", 4, "expected `;`"),
        ("", "if (h.x.a) {}", 4, "expected `bool`"),
        ("", "h.x.a = h.x.a / h.x.b;", 4, "divisor is not known"),
        ("", "h.x.a[8:1] = 0;", 4, "not within 8 bits"),
        ("", "if (false) { mark_to_dorp(s); }", 4, "did you mean `mark_to_drop`"),
        ("", "recirculate_preserving_field_list(1);", 4, "works only in egress"),
        ("", "resubmit(m); clone3(CloneType.I2E, 1, { s });", 4, "clone_preserving_field_list"),
        ("", "hash(h.x.a, HashAlgorithm.random, 0, { h.x.b }, 2);", 4, "`random` is not supported"),
        ("", "for (bit<16> i = 0; i < 5000; i += 1) {}", 4, "more than 4096 rounds"),
        ("action f(in bit<8> v) { v = 1; }", "f(1);", 3, "cannot be changed"),
        ("action f() { f(); }", "f();", 3, "`f` is not declared"),
        ("bit<8> v; bit<8> v;", "", 3, "declared twice"),
        ("bit<5000> v;", "", 3, "at most 4096 bits"),
        ("Bytes[60000] v;", "", 3, "more than 65536 fields"),
        ("register<bit<8>>(1 << 25) r;", "", 3, "In.r"),
        (&table("actions = { a; } colour = 1;"), "t.apply();", 3, "`colour` is not supported"),
        (
            &table("actions = { a; } default_action = a;"),
            "t.apply();",
            3,
            "needs an argument for `v`",
        ),
        (
            &table("actions = { a; } const entries = { 1 &&& 1: a(1); }"),
            "t.apply();",
            3,
            "matched as `exact`",
        ),
        (&format!("bit<8> v = {}1;", "-".repeat(2000)), "", 3, "nested too deeply"),
    ] {
        let error = program(&ingress(locals, statements)).unwrap_err();
        assert!(error.contains(cause) && error.contains(&format!("t.p4:{line}")), "{error}");
    }
}

#[test]
fn other_languages_architectures_and_externs_are_refused_by_name() {
    let own_extern =
        ingress("Cipher() c;", "").replace("control In", "extern Cipher { Cipher(); } control In");
    for (text, cause) in [
        ("header_type ethernet_t { fields { dstAddr : 48; } }", "P4-14"),
        (
            "control C() { apply {} } control T(); package Top(T t); Top(C()) main;",
            "architecture of `Top`",
        ),
        ("#include <core.p4>", "no `main`"),
        (&own_extern, "extern `Cipher` is not supported"),
    ] {
        let error = program(text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn what_hardware_cannot_do_as_bmv2_does_is_warned_of() {
    for (statements, cause) in [
        ("log_msg(\"a\");", "prints nothing"),
        ("s.priority = h.x.a[2:0];", "`priority`"),
        ("truncate((bit<32>) h.x.a);", "`truncate` works only within"),
        ("for (bit<2> i = 0; i <= h.x.a[1:0]; i += 1) { h.x.b += 1; }", "may never end"),
    ] {
        let warnings = program(&ingress("", statements)).unwrap().1;
        assert!(warnings.contains(cause), "{warnings}");
    }
    assert_eq!(program(&ingress("", "h.x.a = 1;")).unwrap().1, "");
}

#[test]
fn egress_takes_a_pass_of_its_own_only_if_it_must() {
    for (statements, egress, is_unicast, has_egress) in [
        ("", "h.x.a = s.egress_port[7:0];", true, false),
        ("s.mcast_grp = 1;", "h.x.a = 1;", false, false),
        ("s.mcast_grp = 1;", "h.x.a = s.egress_port[7:0];", false, true),
        ("", "h.x.a = s.deq_qdepth[7:0];", false, true),
        ("clone(CloneType.I2E, 1);", "", false, true),
    ] {
        let own = format!(
            "control Out(inout Headers h, inout Meta m, inout standard_metadata_t s) {{ apply {{ {egress} }} }}"
        );
        let text = ingress("", statements)
            .replace("#include \"main", &format!("{own}\n#define EGRESS\n#include \"main"));
        let switch = program(&text).unwrap().0.schema().switch.unwrap();
        assert_eq!(
            (switch.is_unicast, switch.has_egress),
            (is_unicast, has_egress),
            "{statements} {egress}"
        );
    }
}
