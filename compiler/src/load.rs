//! From what the user typed to a program or an architecture.

use crate::error::LoadError;
use crate::eval::{
    Evaluated, Extra, Module, Parameter, ParameterValue, evaluate_architecture, evaluate_program,
};
use crate::fixed::{FixedOptions, fixed_architecture};
use crate::source::{SourceError, Warning};
use crate::spec::Spec;
use crate::stack::with_deep_stack;
use kugel_diagnostics::suggest;
use kugel_ir::hardware::{Architecture, Cycles};
use kugel_ir::program::Program;
use kugel_library::{ARCHITECTURES, PROGRAMS};
use std::path::Path;

/// Loads a bundled program, or a `.kprog`, `.p4` or `.json` file. Paths are relative to `folder`.
pub fn load_program(spec: &str, folder: &Path) -> Result<Program, LoadError> {
    read_program(spec, folder, Extra::Nothing).map(|it| it.program)
}

/// Like [`load_program`], and also finds the code in it that can never run.
pub fn load_program_with_warnings(
    spec: &str,
    folder: &Path,
) -> Result<(Program, Vec<Warning>), LoadError> {
    read_program(spec, folder, Extra::Warnings).map(|it| (it.program, it.warnings))
}

pub(crate) fn read_program(
    spec: &str,
    folder: &Path,
    extra: Extra,
) -> Result<Evaluated, LoadError> {
    let Spec { target, parameters } = Spec::parse(spec, folder)?;
    if let Some(text) = PROGRAMS.get(target) {
        let module = Module { name: format!("{target}.kprog"), text: text.to_owned(), path: None };
        return Ok(evaluate_program(target, &module, &parameters, extra)?);
    }
    let module = read_module(target, folder, "program", &PROGRAMS.names())?;
    let path = folder.join(target);
    let has_extension = |wanted| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
    if has_extension("p4") {
        return read_p4(&path, &module.text, &parameters, extra);
    }
    if !has_extension("json") {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        return Ok(evaluate_program(&name, &module, &parameters, extra)?);
    }
    if let Some((name, _)) = parameters.first() {
        return Err(LoadError::Spec(format!(
            "`{name}` is set, but a JSON program has no parameters"
        )));
    }
    let program = Program::from_json(&module.text);
    let program = program.map_err(|cause| LoadError::Format { path, cause })?;
    Ok(Evaluated { program, warnings: Vec::new(), events: Vec::new() })
}

fn read_p4(
    path: &Path,
    text: &str,
    parameters: &[Setting],
    extra: Extra,
) -> Result<Evaluated, LoadError> {
    let (mut options, folder) = (kugel_p4::Options::default(), path.parent().unwrap_or(path));
    for (name, value) in parameters {
        options.set(name, value, folder).map_err(LoadError::Spec)?;
    }
    match kugel_p4::compile(path, text, &options, extra == Extra::Trace) {
        (Ok(kugel_p4::Compiled { program, warnings, events }), sources) => {
            let mut warnings: Vec<_> =
                warnings.iter().map(|it| Warning::new(it, &sources)).collect();
            // A block that is applied twice warns twice.
            let mut seen = std::collections::HashSet::new();
            warnings.retain(|it| seen.insert(it.to_string()));
            Ok(Evaluated { program, warnings, events })
        }
        (Err(diagnostic), sources) => Err(SourceError::new(diagnostic, sources).into()),
    }
}

/// Loads a bundled architecture or a `.karch` file. `fixed` needs the `program` to derive from.
pub fn load_architecture(
    spec: &str,
    folder: &Path,
    program: Option<&Program>,
) -> Result<Architecture, LoadError> {
    load_parameterized(spec, folder, program).map(|(architecture, _)| architecture)
}

/// Also gives the values that the parameters have.
pub(crate) fn load_parameterized(
    spec: &str,
    folder: &Path,
    program: Option<&Program>,
) -> Result<(Architecture, Vec<Parameter>), LoadError> {
    let Spec { target, parameters } = Spec::parse(spec, folder)?;
    if let Some(text) = ARCHITECTURES.get(target) {
        let module = Module { name: format!("{target}.karch"), text: text.to_owned(), path: None };
        return Ok(evaluate_architecture(spec, &module, &parameters)?);
    }
    if target != "fixed" {
        let bundled = [&["fixed"], &ARCHITECTURES.names()[..]].concat();
        let module = read_module(target, folder, "architecture", &bundled)?;
        return Ok(evaluate_architecture(spec, &module, &parameters)?);
    }
    let program = program.ok_or_else(|| {
        LoadError::Spec("`fixed` is derived from a program; name one with --program".into())
    })?;
    let options = FixedOptions::parse(&parameters)?;
    let architecture = with_deep_stack(|| fixed_architecture(program, options))?;
    let number = |name: &str, value: u32| Parameter {
        name: name.to_owned(),
        value: ParameterValue::Number(value.into()),
    };
    let parameters =
        vec![number("interval", architecture.interval()), number("depth", options.depth)];
    Ok((architecture, parameters))
}

/// The architecture to try for a packet every `interval` cycles: `fixed` is made for that interval if
/// it would be slower by itself. Any other `spec` stays as it is.
pub fn spec_for_interval(
    spec: &str,
    folder: &Path,
    program: &Program,
    interval: Cycles,
) -> Result<String, LoadError> {
    let Spec { target, parameters } = Spec::parse(spec, folder)?;
    let is_free = target == "fixed" && parameters.iter().all(|(name, _)| name != "interval");
    Ok(match is_free && load_architecture(spec, folder, Some(program))?.interval() > interval {
        true => respecified(spec, folder, &[("interval".to_owned(), interval.to_string())]),
        false => spec.to_owned(),
    })
}

/// A parameter's name, and the text of its value.
pub(crate) type Setting = (String, String);

/// A valid `spec` with some parameters set anew. Of two changes to one, the later holds.
pub(crate) fn respecified(spec: &str, folder: &Path, changes: &[Setting]) -> String {
    let Ok(Spec { target, mut parameters }) = Spec::parse(spec, folder) else {
        return spec.to_owned();
    };
    for change in changes {
        match parameters.iter_mut().find(|(name, _)| *name == change.0) {
            Some(known) => known.clone_from(change),
            None => parameters.push(change.clone()),
        }
    }
    let settings: Vec<_> =
        parameters.iter().map(|(name, value)| format!("{name}={value}")).collect();
    if settings.is_empty() { target.to_owned() } else { format!("{target}:{}", settings.join(",")) }
}

/// Compiles program text that is in no file. Its imports are relative to the working folder.
pub fn program_from_source(name: &str, text: &str) -> Result<Program, SourceError> {
    let module = Module { name: format!("{name}.kprog"), text: text.to_owned(), path: None };
    evaluate_program(name, &module, &[], Extra::Nothing).map(|it| it.program)
}

/// Evaluates architecture text that is in no file.
pub fn architecture_from_source(name: &str, text: &str) -> Result<Architecture, SourceError> {
    let module = Module { name: format!("{name}.karch"), text: text.to_owned(), path: None };
    evaluate_architecture(name, &module, &[]).map(|(architecture, _)| architecture)
}

fn read_module(
    target: &str,
    folder: &Path,
    what: &str,
    bundled: &[&str],
) -> Result<Module, LoadError> {
    let path = folder.join(target);
    if !target.contains(['.', '/']) && !path.is_file() {
        let hint = suggest(target, "bundled ones", bundled);
        return Err(LoadError::Spec(format!(
            "`{target}` is no file and no bundled {what}; {hint}"
        )));
    }
    match kugel_toolchain::read_text(&path) {
        Ok(text) => Ok(Module { name: path.display().to_string(), text, path: Some(path) }),
        Err(cause) => Err(LoadError::Unreadable { path, cause }),
    }
}
