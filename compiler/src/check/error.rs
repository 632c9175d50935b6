//! Why the checker refuses.

use crate::sat::ProofError;
use kugel_ir::interface::Pin;

/// A fault in Kugel, or machine code that it did not write.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct CheckError(Rejection);

#[derive(Debug, thiserror::Error)]
enum Rejection {
    #[error("the machine code does not implement the program: {0}")]
    MachineCode(Mismatch),
    #[error("the proof that the program does not fit was rejected: {0}")]
    Refutation(ProofError),
}

/// How machine code differs from a form of the program.
#[derive(Debug, thiserror::Error)]
pub enum Mismatch {
    #[error("it is for another architecture")]
    OtherArchitecture,
    #[error("the program has no such state as `{state}`")]
    UnknownState { state: String },
    #[error("`{state}` is not in a memory of its shape")]
    WrongShape { state: String },
    #[error("`{state}` does not have one memory to itself")]
    SharedMemory { state: String },
    #[error("`{state}` has no memory")]
    NoMemory { state: String },
    #[error("two ports write `{memory}`")]
    TwoWriters { memory: String },
    #[error("the emitted {} differs", .0.name())]
    Emitted(Pin),
    #[error("what is written to `{memory}` differs")]
    Written { memory: String },
}

impl CheckError {
    pub(crate) fn of_machine_code(mismatch: Mismatch) -> Self {
        Self(Rejection::MachineCode(mismatch))
    }

    pub(crate) fn of_refutation(error: ProofError) -> Self {
        Self(Rejection::Refutation(error))
    }
}
