//! Tells one build of the running executable from another.

use crate::{CacheKey, ToolError};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// An ELF note's fixed part for a 20-byte GNU build id, and how far into the file to look.
const BUILD_ID_NOTE: &[u8] = b"\x04\0\0\0\x14\0\0\0\x03\0\0\0GNU\0";
const HEAD_BYTES: u64 = 4096;

/// Stands for this executable, and so for the compiler, the generator and the simulators in it.
pub fn build_digest() -> Result<String, ToolError> {
    let (path, mut bytes) = (Path::new("/proc/self/exe"), Vec::new());
    let mut read = || {
        let mut file = File::open(path)?;
        file.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes)?;
        // The linker's own digest of the file spares reading the rest.
        if !bytes.windows(BUILD_ID_NOTE.len()).any(|window| window == BUILD_ID_NOTE) {
            file.read_to_end(&mut bytes)?;
        }
        Ok(())
    };
    read().map_err(ToolError::io("read", path))?;
    Ok(CacheKey::new("builds").with(bytes).hex())
}
