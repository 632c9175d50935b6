//! Whether a design is built for the size of a switch chip.

use kugel_ir::hardware::{Architecture, Memory};
use kugel_ir::state::StateKind;

/// The widest entry whose update fits a cycle with ordinary adders.
const WORD: u32 = 32;

/// Whether it has a pipelined TCAM, or a pipelined RAM that is wider than a word. Such a design spends
/// registers on the control side's paths and on its queues, and gates on the adders of its updates.
///
/// The counts of its memories play no part, so that its hardware does not change in kind as it grows.
pub fn is_large(architecture: &Architecture) -> bool {
    let is_large = |memory: &Memory| match memory.shape.kind {
        StateKind::Array => memory.shape.width > WORD,
        StateKind::Table => false,
        StateKind::Ternary => true,
    };
    architecture.all_memories().iter().any(|it| it.is_pipelined() && is_large(it))
}
