//! What a program may ask of the compiler. The manual lists these.

/// Read from all files, and again after macros are expanded.
pub const TOKENS: usize = 2_000_000;
pub const INCLUDE_DEPTH: usize = 64;
/// Of macros in the arguments of macros.
pub const MACRO_DEPTH: usize = 200;
pub const NAME_LENGTH: usize = 1024;
pub const SYNTAX_DEPTH: usize = 1000;
pub const EVALUATION_DEPTH: usize = 4000;
pub const INTEGER_BITS: u64 = 8192;
/// The fields of a type, with those of its stacks' items and of its members.
pub const TYPE_FIELDS: u64 = 65_536;
pub const TYPE_DEPTH: u32 = 64;
pub const LOOP_ROUNDS: usize = 4096;
pub const OPERATIONS: usize = 1_000_000;
pub const STEPS: u64 = 20_000_000;
/// What LogicIR lets a program read of a frame, and write.
pub const PREFIX_BYTES: u32 = kugel_ir::MAX_WIDTH / 8;
