//! HTML pages. Each is one file, with nothing to fetch.

use minijinja::{Environment, Error, Value};
use std::path::Path;

/// The name of a run's report in its folder.
pub const REPORT: &str = "report.html";

/// Renders a template that extends `page.html`, which shows the context's `title`.
///
/// The template may import `macros.html`, and each of `imports`, which are names and sources. A
/// name must end in `.html`, since that turns escaping on.
pub fn render(template: &str, imports: &[(&str, &str)], context: Value) -> Result<String, Error> {
    let mut environment = Environment::new();
    environment.add_template("page.html", include_str!("page.html"))?;
    environment.add_template("macros.html", include_str!("macros.html"))?;
    imports.iter().try_for_each(|&(name, source)| environment.add_template(name, source))?;
    environment.add_template("body.html", template)?;
    environment.get_template("body.html")?.render(context)
}

/// Whether a file starts as the first release's pages do, for a folder that has no record.
pub fn is_page(path: &Path) -> bool {
    let style = "<style>\n  body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128;";
    kugel_toolchain::head_of(path).contains(style)
}
