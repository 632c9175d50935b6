//! The test program on an architecture, and the block round it.

use kugel_compiler::{CompileOptions, Verdict, compile, load_architecture, load_program};
use kugel_corundum_glue::{BlockOptions, Files, State, application_block};
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Interpreter, Program, StateId};
use std::path::Path;

/// Unlike `fixed`, it does nothing right without its machine code, and splits `stamps` in two.
pub const FLEX: &str =
    "flex:stages=6,alus=6,lanes=2,prefix=9,ram_depth=4,cam_depth=4,cam_width=8,bus=128";

const STATE: &str = r#"{
    "format": "kugel-state", "version": 1,
    "entries": [
        { "state": "keys", "index": 2, "value": "0x0" },
        { "state": "keys", "index": 3, "value": "0x1" },
        { "state": "stamps", "index": 2, "value": "0xa1a2a3a4a5a6" },
        { "state": "stamps", "index": 3, "value": "0xb1b2b3b4b5b6" }
    ]
}"#;

pub struct Design {
    pub program: Program,
    pub architecture: Architecture,
    pub code: MachineCode,
    pub state: State,
}

impl Design {
    pub fn on(arch: &str) -> Self {
        Self::of("steer.kprog", arch)
    }

    /// The program must have the state of `steer.kprog`.
    pub fn of(program: &str, arch: &str) -> Self {
        let design = Self::stateless(program, arch);
        Self { state: State::from_json(STATE, &design.code).unwrap(), ..design }
    }

    pub fn stateless(program: &str, arch: &str) -> Self {
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
        let program = load_program(program, &fixtures).unwrap();
        let architecture = load_architecture(arch, &fixtures, Some(&program)).unwrap();
        let code = match compile(&program, &architecture, &CompileOptions::default()).unwrap() {
            Verdict::Feasible(mapping) => mapping.code,
            other => panic!("the program does not fit {arch}: {other:?}"),
        };
        Self { program, architecture, code, state: State::default() }
    }

    pub fn block(&self, choose: impl FnOnce(&mut BlockOptions)) -> Files {
        let mut options = BlockOptions::default();
        options.schema = self.program.schema();
        choose(&mut options);
        application_block(&self.architecture, &self.code, &options)
    }

    /// As the pipeline is just after a load.
    pub fn interpreter(&self) -> Interpreter<'_> {
        let mut interpreter = Interpreter::new(&self.program);
        for entry in self.state.entries() {
            let id =
                self.program.all_states().iter().position(|it| it.name == entry.state).unwrap();
            interpreter.store(StateId::new(id), entry.index, entry.value.clone());
        }
        interpreter
    }
}
