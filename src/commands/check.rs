use super::working_folder;
use crate::failure::{Failure, Outcome};
use crate::terminal::Terminal;
use kugel_compiler::load_architecture;
use kugel_experiments::Manifest;
use kugel_explore::Space;
use kugel_ir::MachineCode;
use kugel_ir::hardware::ElementKind;
use kugel_library::ARCHITECTURES;
use serde_json::{Value, json};
use std::path::Path;

#[derive(clap::Args)]
pub struct Arguments {
    /// A path or a bundled name, with optional parameters.
    file: String,
    /// Build every design of a space, however long that takes.
    #[arg(long)]
    all: bool,
}

impl super::NamesProgram for Arguments {
    fn program(&mut self) -> Option<&mut String> {
        Some(&mut self.file)
    }
}

pub fn run(Arguments { file, all }: &Arguments, terminal: &Terminal) -> Outcome {
    let path = Path::new(file);
    let has_extension = |wanted| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
    let (kind, summary) = if has_extension("toml") && Space::is_at(path) {
        ("space", space(path, *all, terminal)?)
    } else if has_extension("toml") {
        ("manifest", manifest(path, terminal)?)
    } else if names_architecture(file) {
        ("architecture", architecture(file)?)
    } else if let Some(text) = machine_code_text(path) {
        (
            "machine code",
            machine_code(&text).map_err(|it| Failure::bad_input(format!("{file}: {it}")))?,
        )
    } else {
        ("program", program(file, terminal)?)
    };
    let json =
        json!({ "valid": true, "kind": kind, "summary": summary, "warnings": terminal.warnings() });
    terminal.result(format_args!("{file}: valid {kind}; {summary}"), &json)
}

fn manifest(path: &Path, terminal: &Terminal) -> Outcome<String> {
    let manifest = Manifest::load(path)?;
    manifest.program_warnings().iter().for_each(|warning| terminal.warn(warning));
    manifest.check()?;
    Ok(format!("{} points, and every program fits", manifest.points().len()))
}

fn space(path: &Path, builds_all: bool, terminal: &Terminal) -> Outcome<String> {
    let space = Space::load(path)?;
    let designs = space.design_count();
    let (built, invalid) = match builds_all {
        true => (designs, space.check()?),
        false => space.check_sample().map(|sample| (sample.built, sample.invalid))?,
    };
    space.warnings().iter().for_each(|warning| terminal.warn(warning));
    let mut summary = format!("{designs} designs, {} programs", space.program_names().len());
    if built < designs {
        summary +=
            &format!("; {built} designs from all over it were built (--all builds every one)");
    }
    Ok(match invalid.first() {
        Some(first) => format!("{summary}; {} designs are invalid, such as {first}", invalid.len()),
        None => summary,
    })
}

fn names_architecture(spec: &str) -> bool {
    let target = spec.split(':').next().unwrap_or_default();
    let is_source = |name: &str| name.to_lowercase().ends_with(".karch");
    is_source(spec) || is_source(target) || target == "fixed" || ARCHITECTURES.get(target).is_some()
}

fn architecture(spec: &str) -> Outcome<String> {
    let architecture = load_architecture(spec, working_folder(), None)?;
    let alus =
        architecture.all_elements().filter(|(_, it)| matches!(it.kind, ElementKind::Alu { .. }));
    Ok(format!(
        "{} ALUs, {} memories, {} cycles deep, a packet every {}",
        alus.count(),
        architecture.physical_memories().count(),
        architecture.depth(),
        architecture.interval()
    ))
}

fn machine_code_text(path: &Path) -> Option<String> {
    let text = path.is_file().then(|| kugel_toolchain::read_text(path))?.ok()?;
    kugel_formats::MACHINE_CODE
        .is_claimed_by(&serde_json::from_str::<Value>(&text).ok()?)
        .then_some(text)
}

fn machine_code(text: &str) -> Result<String, kugel_ir::FormatError> {
    let MachineCode { program, architecture, words, .. } = MachineCode::from_json(text)?;
    Ok(format!("`{program}` on `{architecture}`, {} words", words.len()))
}

fn program(spec: &str, terminal: &Terminal) -> Outcome<String> {
    let program = super::compile::program(spec, terminal)?;
    let operations = program.all_nodes().filter(|(_, node)| node.kind.op().is_some()).count();
    Ok(format!("{operations} operations, {} state objects", program.all_states().len()))
}
