//! How the methods count their effort.

/// About a microsecond. It is counted and never timed, so that the methods take the same turns, and
/// find the same mapping, on any machine and under any load.
pub type Work = u64;
