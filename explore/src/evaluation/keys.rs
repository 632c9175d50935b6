//! The digests by which answers are cached. Each takes the digests of its inputs.

use crate::error::Result;
use kugel_ir::program::Program;
use kugel_toolchain::{CacheKey, build_digest};

/// Every key starts from it, so that no answer outlives the executable that gave it.
pub struct Build(CacheKey);

impl Build {
    pub fn own() -> Result<Self> {
        Ok(Self(CacheKey::new("evaluations").with(build_digest()?)))
    }

    pub fn compilation(&self, architecture: &str, program: &str) -> String {
        self.key(&["compile", architecture, program])
    }

    pub fn costing(&self, architecture: &str, flow: &str) -> String {
        self.key(&["cost", architecture, flow])
    }

    pub fn simulation(&self, architecture: &str, manifest: &str, clock_hz: u64) -> String {
        self.key(&["simulate", architecture, manifest, &clock_hz.to_string()])
    }

    /// Takes designs of a bundled architecture, which this build and their names determine.
    pub fn profiles(&self, designs: &[String]) -> String {
        self.key(&["profiles", &designs.join("\n")])
    }

    fn key(&self, parts: &[&str]) -> String {
        parts.iter().fold(self.0.clone(), CacheKey::with).hex()
    }
}

pub fn program(program: &Program) -> String {
    CacheKey::new("programs").with(program.to_json()).hex()
}
