use crate::ToolError;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// An outside program that Kugel looks for on `PATH`.
#[derive(Clone, Copy, Debug)]
pub struct Tool {
    pub program: &'static str,
    /// Completes "Kugel needs it for ...".
    pub purpose: &'static str,
    /// The Debian package that holds it.
    pub package: &'static str,
    pub version_flag: &'static str,
}

impl Tool {
    pub const VERILATOR: Self = Self::new("verilator", "simulating RTL", "verilator", "--version");
    pub const CXX: Self = Self::new("g++", "compiling RTL models", "g++", "--version");
    pub const ICARUS: Self = Self::new("iverilog", "checking Verilog in tests", "iverilog", "-V");
    pub const YOSYS: Self = Self::new("yosys", "synthesis", "yosys", "-V");
    pub const TCL: Self = Self::new("tclsh", "checking Vivado scripts in tests", "tcl", "");
    pub const QEMU: Self =
        Self::new("qemu-system-x86_64", "simulating hosts", "qemu-system-x86", "--version");
    pub const ETHTOOL: Self = Self::new(
        "ethtool",
        "setting a guest's queues and interrupt moderation",
        "ethtool",
        "--version",
    );
    pub const MEMCACHED: Self = Self::new("memcached", "the guest's server", "memcached", "-V");

    pub const fn new(
        program: &'static str,
        purpose: &'static str,
        package: &'static str,
        version_flag: &'static str,
    ) -> Self {
        Self { program, purpose, package, version_flag }
    }

    pub fn find(&self) -> Result<PathBuf, ToolError> {
        let Self { program, purpose, package, .. } = *self;
        // Only root has this folder on the path.
        let for_root = |_| which::which(Path::new("/usr/sbin").join(program));
        which::which(program).or_else(for_root).map_err(|_| ToolError::Missing {
            program,
            purpose,
            package,
        })
    }

    pub fn command(&self) -> Result<Command, ToolError> {
        self.find().map(Command::new)
    }

    /// The first line that the program prints about its version.
    pub fn version(&self) -> Result<String, ToolError> {
        let path = self.find()?;
        let output = Command::new(&path)
            .arg(self.version_flag)
            .stdin(Stdio::null())
            .output()
            .map_err(ToolError::io("start", &path))?;
        let printed = if output.stdout.is_empty() { output.stderr } else { output.stdout };
        Ok(String::from_utf8_lossy(&printed).lines().next().unwrap_or_default().trim().to_owned())
    }
}
