//! Runs Verilator and the C++ compiler. Verilator's own makefiles refuse paths with spaces.

use crate::Verilog;
use kugel_toolchain::{Cache, CacheKey, Process, Tool, ToolError, progress, run_logged};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

const SHIM: &str = include_str!("../../templates/shim.cpp");
const LIBRARY: &str = "pipeline.so";
const TIME_LIMIT: Duration = Duration::from_secs(4 * 3600);
const VERILATOR_FLAGS: &str = "--cc -Wno-fatal --top-module kugel_pipeline --Mdir objects -O3 --x-assign fast \
                               --x-initial unique --output-split 20000 --output-split-cfuncs 2000 --unroll-count 1024";
/// Signals of any width, but no memory of more than 32 entries.
const TRACE_FLAGS: &str =
    "--trace --trace-max-width 65536 --trace-max-array 32 --timescale 1ns/1ns";
const CXX_FLAGS: &str = "-std=c++17 -fPIC -fvisibility=hidden -fno-strict-aliasing -w -c";
/// Each compiler run pays for the model's headers, so small sources share one.
const BYTES_PER_UNIT: u64 = 400_000;

/// The path of the shared library, built now or earlier. `level` is the C++ compiler's `-O` flag.
pub fn shared_library(
    verilog: &Verilog,
    (metadata_in, metadata_out): (u32, u32),
    level: &str,
    can_trace: bool,
) -> Result<PathBuf, ToolError> {
    let cache = Cache::open()?;
    let tools = [Tool::VERILATOR.version()?, Tool::CXX.version()?].join("\n");
    let flags = format!("{VERILATOR_FLAGS} {}", if can_trace { TRACE_FLAGS } else { "" });
    let shim = format!(
        "#define VM_TRACE {}\n#define HAS_METADATA_IN {metadata_in}\n#define HAS_METADATA_OUT {metadata_out}\n{SHIM}",
        u8::from(can_trace)
    );
    let key =
        CacheKey::new("models").with(&tools).with(&shim).with(&flags).with(CXX_FLAGS).with(level);
    let key = verilog.files().iter().fold(key, |key, file| key.with(&file.text));
    let folder = cache.get_or_build(&key, |folder| {
        let _phase = progress::phase("building the RTL model, which the cache will keep");
        verilog.write_to(folder)?;
        let mut verilator = Tool::VERILATOR.command()?;
        verilator.current_dir(folder).args(flags.split_whitespace());
        verilator.args(verilog.files().iter().map(|file| &file.name));
        run_logged("Verilator", &mut verilator, &folder.join("verilator.log"), TIME_LIMIT)?;

        let (include, objects) = (include_folder()?, folder.join("objects"));
        let runtime_key = CacheKey::new("verilator-runtime").with(&tools).with(CXX_FLAGS);
        let runtime = cache.get_or_build(&runtime_key, |folder| {
            let source = "#include \"verilated.cpp\"\n#include \"verilated_threads.cpp\"\n";
            compile(folder, "runtime", source, &["-O1".as_ref()], &include)?.finish(TIME_LIMIT)
        })?;
        let [fast, run_once] = [level, "-O0"].map(|level| {
            let header = precompiled_header(&cache, runtime_key.clone(), level, &include)?;
            Ok::<_, ToolError>([level.into(), "-include".into(), header])
        });
        let mut linker = Tool::CXX.command()?;
        linker.current_dir(&objects).args(["-shared", "-pthread", "-o"]).arg(folder.join(LIBRARY));
        linker
            .args(compile_model(&objects, &include, shim, [&fast?, &run_once?], can_trace)?)
            .arg(runtime.join("runtime.o"));
        run_logged("the linker", &mut linker, &folder.join("link.log"), TIME_LIMIT)?;
        fs::remove_dir_all(&objects).map_err(ToolError::io("remove", &objects))
    })?;
    Ok(folder.join(LIBRARY))
}

fn include_folder() -> Result<PathBuf, ToolError> {
    let verilator = Tool::VERILATOR.find()?;
    let output = Command::new(&verilator).args(["--getenv", "VERILATOR_ROOT"]).output();
    let root = output.map_err(ToolError::io("start", &verilator))?.stdout;
    Ok(Path::new(String::from_utf8_lossy(&root).trim()).join("include"))
}

/// Reading Verilator's header takes longer than compiling a small model. The compiler falls back on
/// the plain header if it cannot use this one.
fn precompiled_header(
    cache: &Cache,
    key: CacheKey,
    level: &str,
    include: &Path,
) -> Result<PathBuf, ToolError> {
    let folder = cache.get_or_build(&key.with(level), |folder| {
        let options = [level, "-x", "c++-header", "-o", "header.cpp.gch"].map(Path::new);
        compile(folder, "header", "#include \"verilated.h\"\n", &options, include)?
            .finish(TIME_LIMIT)
    })?;
    Ok(folder.join("header.cpp"))
}

/// Gives the names of the object files. `options` are for the fast code, and for what runs once.
fn compile_model(
    folder: &Path,
    include: &Path,
    shim: String,
    options: [&[PathBuf; 3]; 2],
    can_trace: bool,
) -> Result<Vec<String>, ToolError> {
    let (mut fast, mut run_once, mut fast_bytes) = (vec![shim], String::new(), 0);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    for entry in fs::read_dir(folder).map_err(ToolError::io("read", folder))?.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let line = format!("#include \"{name}\"\n");
        if name.ends_with("__Slow.cpp") {
            run_once += &line;
        } else if name.ends_with(".cpp") {
            fast_bytes += entry.metadata().map_or(0, |it| it.len());
            let unit = (fast_bytes / BYTES_PER_UNIT) as usize % cores;
            fast.resize(fast.len().max(unit + 1), String::new());
            fast[unit] += &line;
        }
    }
    if can_trace {
        fast.push("#include \"verilated_vcd_c.cpp\"\n".to_owned());
    }
    let units = fast.iter().map(|source| (source, options[0])).chain([(&run_once, options[1])]);
    let mut running = Vec::new();
    for (number, (source, options)) in units.enumerate() {
        let options = options.each_ref().map(PathBuf::as_path);
        running.push(compile(folder, &format!("unit{number}"), source, &options, include)?);
    }
    let names = (0..running.len()).map(|number| format!("unit{number}.o")).collect();
    running.into_iter().try_for_each(|compiler| compiler.finish(TIME_LIMIT))?;
    Ok(names)
}

fn compile(
    folder: &Path,
    name: &str,
    source: &str,
    options: &[&Path],
    include: &Path,
) -> Result<Process, ToolError> {
    let path = folder.join(format!("{name}.cpp"));
    fs::write(&path, source).map_err(ToolError::io("write", &path))?;
    let mut compiler = Tool::CXX.command()?;
    compiler.current_dir(folder).args(CXX_FLAGS.split_whitespace()).args(options).arg(&path);
    compiler.arg("-I").arg(include).arg("-I").arg(include.join("vltstd"));
    Process::spawn("the C++ compiler", &mut compiler, &path.with_extension("log"))
}
