//! How evaluation stops, and the builder's faults in the language's words.

use crate::builder::{BuildError, Stop};
use crate::source::{Diagnostic, Span};

pub type Eval<T> = Result<T, Stop<Diagnostic>>;

pub fn fail<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Eval<T> {
    Err(Diagnostic::new(span, message, help).into())
}

pub fn out_of_range<T>(span: Span, shown: &str, count: usize) -> Eval<T> {
    fail(
        span,
        format!("{shown} is out of range"),
        format!("stay within 0..{count}, which ends before {count}"),
    )
}

pub fn explain_at(span: Span) -> impl Fn(BuildError<Span>) -> Diagnostic {
    move |error| {
        let with_help = |help: &str| Diagnostic::new(span, error.to_string(), help);
        match error {
            BuildError::SecondPacket => with_help("keep one `packet` line"),
            BuildError::NoPacket => with_help(
                "declare the bytes that the program reads first, as in `packet p: Ethernet;`",
            ),
            BuildError::PartialByte { width } => {
                with_help(&format!("add a field of {} bits", 8 - width % 8))
            }
            BuildError::Shape { .. } => with_help("change its size"),
            BuildError::SecondWrite { first, .. } => with_help(
                "put the writes on the two sides of one `if` and `else`, or split the state",
            )
            .note(first, "the other write"),
            BuildError::Schema(_) => with_help("change its declaration"),
            BuildError::NoSwitch => {
                with_help("declare one before the packet, as in `switch(ports: 4);`")
            }
            BuildError::LateSwitch => with_help("keep one `switch(..);`, above the `packet` line"),
            BuildError::NoEgress => with_help("use it within `if is_egress { .. }`"),
            BuildError::TernaryWrite(_) => {
                with_help("keep what packets learn in a table of exact keys")
            }
            BuildError::ReturnOutsideCall => with_help("use `forward(port);` or `drop;`"),
            BuildError::Undecided => with_help("end it with `forward(port);` or `drop;`"),
            BuildError::Width { .. } | BuildError::Operands(_) | BuildError::Invalid(_) => {
                with_help("the language's types should rule this out; report it as a bug in Kugel")
            }
        }
    }
}
