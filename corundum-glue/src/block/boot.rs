//! Machine code as the reset state: the loader's writes, kept in a memory that replays them.

use crate::board::{code_tag, register::CODE_TAG};
use kugel_ir::MachineCode;
use kugel_ir::state_file::State;
use kugel_rtlgen::control::{Command, Control, ControlError, register, write_entries};
use kugel_rtlgen::switch::register::PAUSE;

/// A pipeline that is never busy.
#[derive(Default)]
struct Recorder(Vec<(u32, u32)>);

impl Control for Recorder {
    fn read(&mut self, _: u32) -> Result<u32, ControlError> {
        Ok(0)
    }

    fn write(&mut self, address: u32, value: u32) -> Result<(), ControlError> {
        self.0.push((address, value));
        Ok(())
    }
}

/// Each is an address and a value. `switch` has the writes that set up any traffic manager.
pub fn steps(
    code: &MachineCode,
    state: &State,
    switch: Option<Vec<(u32, u32)>>,
) -> Vec<(u32, u32)> {
    let mut recorder = Recorder(vec![
        (register::CODE_HASH_LOW, code.architecture_hash as u32),
        (register::CODE_HASH_HIGH, (code.architecture_hash >> 32) as u32),
        (register::COMMAND, Command::Load as u32),
    ]);
    recorder.0.extend(code.words.iter().map(|&word| (register::CODE_DATA, word)));
    write_entries(&mut recorder, code, state).expect("the state was checked against this code");
    if let Some(writes) = switch {
        recorder.0.extend([(PAUSE, 1)].into_iter().chain(writes).chain([(PAUSE, 0)]));
    }
    recorder.0.extend([(register::COMMAND, Command::Start as u32), (CODE_TAG, code_tag(code))]);
    recorder.0
}

pub fn cases(steps: &[(u32, u32)], index_width: u32) -> String {
    let case = |(index, (address, value)): (usize, &(u32, u32))| {
        format!("        {index_width}'d{index}: step <= 45'h1_{address:03x}_{value:08x};\n")
    };
    steps.iter().enumerate().map(case).collect()
}
