//! Finds what a name stands for. As in P4's tools, the last parts of a dotted name are enough.

use crate::error::Fault;
use kugel_diagnostics::suggest;

fn ends_with(name: &str, last_parts: &str) -> bool {
    name.strip_suffix(last_parts).is_some_and(|rest| rest.ends_with('.'))
}

pub fn position_of<'a>(
    what: &'static str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, Fault> {
    if let Some(at) = known.clone().position(|it| it == name) {
        return Ok(at);
    }
    let known: Vec<&str> = known.collect();
    let close: Vec<usize> = (0..known.len()).filter(|at| ends_with(known[*at], name)).collect();
    let help = match close[..] {
        [only] => return Ok(only),
        [] => {
            let last_parts: Vec<&str> =
                known.iter().map(|it| it.rsplit('.').next().unwrap_or(it)).collect();
            let mut names = known.iter().chain(&last_parts).copied();
            kugel_diagnostics::did_you_mean(name, &mut names)
                .unwrap_or_else(|| suggest(name, "names", &known))
        }
        _ => format!(
            "it could be {}",
            close.iter().map(|at| known[*at]).collect::<Vec<_>>().join(" or ")
        ),
    };
    Err(Fault::Unknown { what, name: name.to_owned(), help })
}
