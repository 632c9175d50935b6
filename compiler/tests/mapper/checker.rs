use crate::{architecture, code, program, report, source};
use kugel_compiler::check;
use kugel_ir::Bits;
use kugel_ir::hardware::{ElementKind, Setting};

#[test]
fn it_rejects_changes_that_matter_and_accepts_the_others() {
    let (program, flex) =
        (program("mini_cache"), architecture("flex:stages=10,alus=5,prefix=24,cam_every=0"));
    let code = code(report(&program, &flex));
    let accepts = |field: &kugel_ir::hardware::Field| {
        let mut changed = code.clone();
        let value = field.read(&code.words).value() ^ Bits::new(field.width, 1u8).value();
        field.write(&mut changed.words, &Bits::new(field.width, value));
        check(&program, &flex, &changed).is_ok()
    };
    let (mut rejected, mut accepted) = (0, 0);
    for field in flex.code_layout().fields() {
        let (name, kind) =
            (&flex.element_at(field.element).name, &flex.element_at(field.element).kind);
        let matters = match (field.setting, kind) {
            (Setting::Write, _)
            | (_, ElementKind::PacketIn { .. } | ElementKind::PacketOut { .. }) => true,
            // An operation other than the first, `add`, was chosen for a reason, and so was a constant.
            (Setting::Choice, ElementKind::Alu { .. }) | (Setting::Value, _) => {
                !field.read(&code.words).is_zero()
            }
            _ => false,
        };
        if matters {
            assert!(!accepts(field), "a change to {name} went unseen");
            rejected += 1;
        } else if name.starts_with("stage9.ram_read") {
            assert!(accepts(field), "{name} is unused");
            accepted += 1;
        }
    }
    assert!(rejected > 40 && accepted > 0, "{rejected} and {accepted}");
}

#[test]
fn it_rejects_wrong_state_bindings_and_other_architectures() {
    let (program, flex) = (program("mini_cache"), architecture("flex:stages=10,alus=10"));
    let code = code(report(&program, &flex));
    assert!(check(&program, &flex, &code).is_ok());
    let changes: [fn(&mut kugel_ir::MachineCode); 4] = [
        |code| {
            (code.state[0].memory, code.state[1].memory) =
                (code.state[1].memory, code.state[0].memory)
        },
        |code| code.state[0].bits -= 1,
        |code| _ = code.state.pop(),
        |code| code.architecture_hash ^= 1,
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let mut changed = code.clone();
        change(&mut changed);
        assert!(check(&program, &flex, &changed).is_err(), "change {number}");
    }
}

#[test]
fn it_rejects_an_update_that_is_not_atomic() {
    let counter = |kind| source(&format!("{kind} s: u32; packet p: u32; s += p; forward(0);"));
    let text = "pipeline(bus: 64, interval: 1); let entry = packet_in(4); let words = ram(32, 1);
        let sum = alu([\"add\"], read(words, constant(1, 0), cycle: 0), register(entry.prefix), latency: 2);
        write(words, constant(1, 1), constant(1, 0), sum);
        packet_out(constant(8, 0), entry.prefix, entry.length);";
    let slow = kugel_compiler::architecture_from_source("slow", text).unwrap();
    let code = code(report(&counter("relaxed state"), &slow));
    assert_eq!(check(&counter("relaxed state"), &slow, &code).unwrap()[0].packets, 3);
    assert!(check(&counter("state"), &slow, &code).is_err());
    assert_eq!(report(&counter("state"), &slow).verdict.name(), "infeasible");
}
