//! The loaded shared library. All of the crate's `unsafe` is here.

use super::beat::MAX_BUS_BYTES;
use super::{Pipeline, build, gating, interconnect};
use crate::generate::{self, Cams};
use crate::netlist::Netlist;
use crate::{RtlError, Target, Verilog};
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::metadata::Metadata;
use libloading::Library;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// As in `shim.cpp`.
#[repr(C)]
pub(super) struct StreamPins {
    pub data: [u8; MAX_BUS_BYTES],
    pub keep: [u8; 16],
    pub port: u8,
    pub last: bool,
    pub valid: bool,
    pub ready: bool,
}

/// As in `shim.cpp`.
#[repr(C)]
#[derive(Default)]
pub(super) struct Pins {
    pub metadata_in: Metadata,
    pub metadata_out: Metadata,
    pub input: StreamPins,
    pub output: StreamPins,
    pub address: u32,
    pub write_data: u32,
    pub read_data: u32,
    pub reset: bool,
    pub write: bool,
    pub read: bool,
    pub taken: bool,
    pub answered: bool,
    pub refused: bool,
    pub dropped: bool,
    pub idle: bool,
}

impl Default for StreamPins {
    fn default() -> Self {
        Self {
            data: [0; MAX_BUS_BYTES],
            keep: [0; 16],
            port: 0,
            last: false,
            valid: false,
            ready: false,
        }
    }
}

#[derive(Clone, Copy)]
struct Functions {
    create: unsafe extern "C" fn() -> *mut c_void,
    destroy: unsafe extern "C" fn(*mut c_void),
    cycle: unsafe extern "C" fn(*mut c_void, *mut Pins),
    begin_trace: Option<unsafe extern "C" fn(*mut c_void, c_int)>,
    end_trace: Option<unsafe extern "C" fn(*mut c_void) -> c_int>,
}

/// Verilator's runtime keeps some state for the whole process while it makes and ends models.
static LIFECYCLE: Mutex<()> = Mutex::new(());

/// An architecture's Verilog, compiled. One model makes any number of pipelines.
#[derive(Clone)]
pub struct Model {
    functions: Functions,
    pub(super) bus_bytes: usize,
    pub(super) metadata_bytes: (u32, u32),
    pub(super) baked: Option<Arc<[u32]>>,
}

impl Model {
    /// Builds the model, or takes it from the cache. With `baked`, the settings are constants and
    /// empty stages are skipped, which simulates much faster, and the model runs that code alone.
    pub fn build(
        architecture: &Architecture,
        baked: Option<&MachineCode>,
    ) -> Result<Self, RtlError> {
        if baked.is_some() {
            return Self::build_with(architecture, baked, Cams::Modelled, false);
        }
        Self::build_tabulated_if(architecture, interconnect::is_large)
    }

    /// A slower model, whose pipelines can [`Pipeline::begin_trace`].
    pub fn build_traced(
        architecture: &Architecture,
        baked: Option<&MachineCode>,
    ) -> Result<Self, RtlError> {
        Self::build_with(architecture, baked, Cams::Modelled, true)
    }

    /// With baked code, but with every stage computed in every cycle, as the generated Verilog says.
    #[doc(hidden)]
    pub fn build_ungated(
        architecture: &Architecture,
        code: &MachineCode,
    ) -> Result<Self, RtlError> {
        let netlist = Verilog::netlist(architecture, Target::Sim, Some(code), Cams::Modelled)?;
        Self::compile(architecture, &Verilog::print(&netlist), Some(code), false)
    }

    /// With the CAMs that synthesis gets, to test their models against.
    #[doc(hidden)]
    pub fn build_with_synthesized_cams(architecture: &Architecture) -> Result<Self, RtlError> {
        Self::build_with(architecture, None, Cams::Synthesized, false)
    }

    /// Without baked code. If `is_wanted`, the selectors are a table. Tests compare both forms.
    #[doc(hidden)]
    pub fn build_tabulated_if(
        architecture: &Architecture,
        is_wanted: impl Fn(&Netlist) -> bool,
    ) -> Result<Self, RtlError> {
        let mut netlist = generate::netlist(architecture, Target::Sim, None, Cams::Modelled);
        if is_wanted(&netlist) {
            interconnect::tabulate(&mut netlist);
        }
        Self::compile(architecture, &Verilog::print(&netlist), None, false)
    }

    fn build_with(
        architecture: &Architecture,
        baked: Option<&MachineCode>,
        cams: Cams,
        can_trace: bool,
    ) -> Result<Self, RtlError> {
        let mut netlist = Verilog::netlist(architecture, Target::Sim, baked, cams)?;
        if baked.is_some() && !can_trace {
            gating::gate(&mut netlist);
        }
        Self::compile(architecture, &Verilog::print(&netlist), baked, can_trace)
    }

    fn compile(
        architecture: &Architecture,
        verilog: &Verilog,
        baked: Option<&MachineCode>,
        can_trace: bool,
    ) -> Result<Self, RtlError> {
        let metadata_bytes = architecture.metadata_bytes();
        // Baked models are for long runs: a quarter more time to build them saves a quarter of each.
        let level = if baked.is_some() && !can_trace { "-O2" } else { "-O1" };
        let path = build::shared_library(verilog, metadata_bytes, level, can_trace)?;
        let functions = open(&path).map_err(|cause| RtlError::Unloadable { path, cause })?;
        let baked = baked.map(|code| code.words.as_slice().into());
        Ok(Self { functions, bus_bytes: architecture.bus_bytes() as usize, metadata_bytes, baked })
    }

    /// A pipeline just after reset. It takes no frames until it is loaded.
    pub fn instantiate(&self) -> Pipeline {
        let _alone = LIFECYCLE.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the function takes nothing, and its library is never unloaded.
        let handle = unsafe { (self.functions.create)() };
        Pipeline::new(self.clone(), Verilated { functions: self.functions, handle, trace: None })
    }
}

fn open(path: &Path) -> Result<Functions, libloading::Error> {
    // SAFETY: we built the library from `shim.cpp`, which defines these names with these types.
    // It stays loaded, because its runtime leaves destructors with the threads that used it.
    unsafe {
        let library: &Library = Box::leak(Box::new(Library::new(path)?));
        Ok(Functions {
            create: *library.get(b"kugel_create")?,
            destroy: *library.get(b"kugel_destroy")?,
            cycle: *library.get(b"kugel_cycle")?,
            begin_trace: library.get(b"kugel_begin_trace").ok().map(|it| *it),
            end_trace: library.get(b"kugel_end_trace").ok().map(|it| *it),
        })
    }
}

pub(super) struct Verilated {
    functions: Functions,
    handle: *mut c_void,
    /// Open for as long as the shim may write to it.
    trace: Option<File>,
}

// SAFETY: each instance has its own Verilator context, and is only reached through `&mut`.
unsafe impl Send for Verilated {}

impl Verilated {
    #[inline]
    pub fn cycle(&mut self, pins: &mut Pins) {
        // SAFETY: the handle is live, `Pins` has the shim's layout, and the shim stores only
        // one-bit signals and comparisons in its `bool`s.
        unsafe { (self.functions.cycle)(self.handle, pins) }
    }

    pub fn begin_trace(&mut self, file: File) -> io::Result<()> {
        let begin = self.functions.begin_trace.ok_or(io::ErrorKind::Unsupported)?;
        self.end_trace()?;
        // SAFETY: the handle is live, and the file stays open until the trace or the instance ends.
        unsafe { begin(self.handle, self.trace.insert(file).as_raw_fd()) };
        Ok(())
    }

    pub fn end_trace(&mut self) -> io::Result<()> {
        let (Some(end), Some(_open)) = (self.functions.end_trace, self.trace.take()) else {
            return Ok(());
        };
        // SAFETY: the handle is live, and the file is still open.
        match unsafe { end(self.handle) } {
            0 => Ok(()),
            code => Err(io::Error::from_raw_os_error(code)),
        }
    }
}

impl Drop for Verilated {
    fn drop(&mut self) {
        let _alone = LIFECYCLE.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the handle came from `create`, and is not used again.
        unsafe { (self.functions.destroy)(self.handle) }
    }
}
