use kugel_compiler::{CompileOptions, FixedOptions, Verdict, compile, fixed_architecture};
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::{Frame, Interpreter, Program};
use kugel_rtlgen::{Pace, Pipeline};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn code_for(program: &Program, architecture: &Architecture) -> MachineCode {
    match compile(program, architecture, &CompileOptions::default()).unwrap() {
        Verdict::Feasible(mapping) => mapping.code,
        other => panic!("{} does not fit {}: {other:?}", program.name(), architecture.name()),
    }
}

pub fn on_fixed(program: &Program, options: FixedOptions) -> (Architecture, MachineCode) {
    let architecture = fixed_architecture(program, options).unwrap();
    let code = code_for(program, &architecture);
    (architecture, code)
}

/// Runs back to back, then with gaps and backpressure, reloading the code each time.
pub fn assert_matches_interpreter(
    pipeline: &mut Pipeline,
    program: &Program,
    code: &MachineCode,
    frames: &[Frame],
) {
    let mut interpreter = Interpreter::new(program);
    let expected: Vec<Option<Frame>> =
        frames.iter().map(|frame| interpreter.process(frame)).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for (offer, ready) in [(1.0, 1.0), (0.5, 1.0), (1.0, 0.1), (0.7, 0.6)] {
        pipeline.load(code).unwrap();
        let pace = || Pace { offer: rng.random_bool(offer), ready: rng.random_bool(ready) };
        let found = pipeline.run(frames, pace).unwrap();
        for (index, (found, expected)) in found.iter().zip(&expected).enumerate() {
            assert_eq!(found, expected, "{}, frame {index}, pace {offer}/{ready}", program.name());
        }
        assert_eq!(found.len(), expected.len());
    }
}

/// Every setting is as high as it goes. A choice past the end means the last.
pub fn highest_code(architecture: &Architecture) -> MachineCode {
    MachineCode {
        program: "none".to_owned(),
        architecture: architecture.name().to_owned(),
        architecture_hash: architecture.hash(),
        words: vec![u32::MAX; architecture.code_layout().words()],
        state: Vec::new(),
    }
}
