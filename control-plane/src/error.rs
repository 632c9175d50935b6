//! Why an entries file is refused.

use kugel_formats::ReadError;
use kugel_rtlgen::control::ControlError;
use kugel_rtlgen::switch::SwitchError;

const LONGEST_QUOTATION: usize = 200;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EntriesError {
    #[error("cannot read {file}: {cause}")]
    Unreadable { file: String, cause: std::io::Error },
    #[error("{file}:{number}: {cause}\n  {text}")]
    Line { file: String, number: usize, text: String, cause: Box<Fault> },
    #[error("{file}: {cause}")]
    Json { file: String, cause: String },
    #[error(transparent)]
    Control(#[from] ControlError),
    #[error(transparent)]
    Switch(#[from] SwitchError),
}

/// What is wrong with one line.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    #[error(transparent)]
    Version(#[from] ReadError),
    #[error(
        "this is JSON, and an entries file has a command on each line; give a `kugel-state` file to --state"
    )]
    Json,
    #[error("`{found}` is no command; {help}")]
    Command { found: String, help: String },
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("write it as `{0}`")]
    Form(&'static str),
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("{0}")]
    Item(String),
    #[error("the table takes no entries, since it has no key or its entries are constant")]
    NoKey,
    #[error("the time {0}")]
    Time(String),
    #[error("there is no {what} `{name}`; {help}")]
    Unknown { what: &'static str, name: String, help: String },
    #[error("`{name}` is {kind}; {help}")]
    WrongCommand { name: String, kind: &'static str, help: &'static str },
    #[error("`{0}` is given twice")]
    Repeated(String),
    #[error("`{0}` is missing")]
    Missing(String),
    #[error("`{0}` is a value too many")]
    Surplus(String),
    #[error("`{text}` cannot be `{field}`: {cause}")]
    Value { field: String, text: String, cause: ValueError },
    #[error(
        "`{0}` takes no priority: of its entries, only the one with the longest prefix can match"
    )]
    Priority(String),
    #[error("`{name}` has {capacity} entries, and so none at index {index}")]
    Index { name: String, capacity: u32, index: u32 },
    #[error("the program's switch has the ports 0 to {}", .0 - 1)]
    Port(u16),
    #[error("the program declares no `switch`, so it has no multicast groups")]
    NoSwitch,
    #[error("the program fixes the default of `{0}`")]
    FixedDefault(String),
    #[error("`{0}` has this entry already; use `change` to give it other data")]
    Present(String),
    #[error("`{0}` has no such entry")]
    Absent(String),
    #[error("index {index} of `{name}` is taken")]
    Taken { name: String, index: u32 },
    #[error("`{name}` has no room for this entry; raise its capacity of {capacity}")]
    Full { name: String, capacity: u32 },
    #[error(
        "this entry takes {rows} rows of `{name}`, which has {free} of its {capacity} left; raise its capacity"
    )]
    TooManyRows { name: String, rows: u64, free: u64, capacity: u32 },
    #[error(transparent)]
    Control(#[from] ControlError),
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ValueError {
    #[error("write a number, such as 80 or 0x50, or an IPv4, IPv6 or MAC address")]
    Malformed,
    #[error("it does not fit in {0} bits")]
    TooLarge(u32),
    #[error("such an address has {address} bits, and the field {field}")]
    AddressWidth { address: u32, field: u32 },
    #[error("the field is matched as `{kind}`, which takes {forms}")]
    WrongKind { kind: &'static str, forms: &'static str },
    #[error("a prefix of this field has 0 to {0} bits")]
    PrefixLength(u32),
    #[error("it has bits set outside its mask; did you mean {0}?")]
    OutsideMask(String),
    #[error("write a range with a dash, as in 1024-2047, which includes both ends")]
    RangeForm,
    #[error("the range ends before it starts")]
    Backwards,
}

impl EntriesError {
    pub(crate) fn at(file: &str, number: usize, text: &str, cause: Fault) -> Self {
        if let Fault::Control(cause) = cause {
            return Self::Control(cause);
        }
        let text = text.trim().chars().take(LONGEST_QUOTATION).collect();
        Self::Line { file: file.to_owned(), number, text, cause: cause.into() }
    }
}
