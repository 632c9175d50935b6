//! What a run tells its caller while it goes on.

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// Something that the user should read.
    Note(&'a str),
    /// One that is known at the start. The results have it too.
    Warning(&'a str),
    /// What the cache had is not counted.
    Working { activity: &'static str, done: usize, total: usize },
}
